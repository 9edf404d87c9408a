/* Detects scene cuts and global changes of illumination in a series of
 * thumbnails, for atmosphere.c and meter.c. Either must show both in most
 * pixels, which rules out a passing object, and in the histogram, which rules
 * out a pan. It thus needs no motion search.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/plane.h"

typedef struct {
  GfPlane previous;
  int histogram[256]; /* of the previous frame */
  /* The slowly decaying peak of the median absolute frame difference, in code
   * values. A repeated frame hardly lowers it. */
  int motion;
} GfChangeDetector;

typedef struct {
  gboolean is_cut;
  float brightening; /* as a fraction of the brightness; negative for dimming */
} GfChange;

/* Prepares for planes of bytes of up to this size. */
void gf_change_init (
    GfChangeDetector *detector, int width, int height, GfArena *arena);

/* Compares @now with the plane of the last call. The @first counts as a cut. */
GfChange gf_change_detect (
    GfChangeDetector *detector, const GfPlane *now, gboolean first);

/* Returns the position below which @fraction of a histogram lies. Bin i spans
 * from i to i + 1, and the result is interpolated within it. */
float gf_histogram_quantile (const int *counts, int n_bins, double fraction);
