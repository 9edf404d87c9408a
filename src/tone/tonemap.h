/* The filter of guidedtonemap, which maps tones by splitting log luma into a
 * base and a detail layer.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

typedef struct {
  double compression; /* the fraction of the base layer's range to remove */
  double detail;      /* the gain of the detail layer */
  guint radius;       /* this and epsilon are those of the guided filter */
  double epsilon;
  gboolean auto_exposure;
} GfTonemapSettings;

/* This takes GfTonemapSettings, and has no delay. */
extern const GfFilterClass gf_tonemap_class;
