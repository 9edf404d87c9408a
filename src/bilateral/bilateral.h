/* Tomasi and Manduchi's bilateral filter, on each component.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

#define GF_BILATERAL_MAX_RADIUS 32

typedef struct {
  guint radius;
  double sigma_spatial;
  double sigma_range;
} GfBilateralSettings;

extern const GfFilterClass gf_bilateral_class;
