/* How most of a picture differs from the one before. Whatever covers less than
 * half of it has no say, so a passing object is neither a cut nor new light.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/plane.h"

typedef struct {
  int difference; /* the median of the absolute differences, in codes */
  float light;    /* the rise in brightness, as a share of it */
} GfChange;

/* Of two planes of bytes, of one size. */
GfChange gf_change_measure (const GfPlane *before, const GfPlane *now);

/* The place, between bins too, below which @share of a histogram lies. Bin i
 * reaches from i to i + 1. */
float gf_histogram_quantile (const int *counts, int n_bins, double share);
