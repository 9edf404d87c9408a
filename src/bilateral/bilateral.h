/* The bilateral filter of Tomasi and Manduchi, on each colour component. The
 * bilateralfilter element runs it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

#define GF_BILATERAL_MAX_RADIUS 32

/* The properties of bilateralfilter; docs/elements.md gives their meanings. */
typedef struct {
  guint radius;
  double sigma_spatial;
  double sigma_range;
} GfBilateralSettings;

extern const GfFilterClass gf_bilateral_class;
