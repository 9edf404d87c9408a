/* Tone mapping by a base and a detail layer of log luminance.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

typedef struct {
  double compression;
  double detail;
  guint radius;
  double epsilon;
  gboolean auto_exposure;
} GfTonemapSettings;

extern const GfFilterClass gf_tonemap_class;
