/* Tells cuts and changes of light from motion, in a series of small pictures.
 * Both must show in most pixels, which a passing object does not, and in the
 * histogram, which a pan does not.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/plane.h"

typedef struct {
  GfPlane previous;
  int histogram[256]; /* of the previous picture */
  int motion; /* the peak of recent differences, so repeats do not lower it */
} GfChangeDetector;

typedef struct {
  gboolean is_cut;
  float light; /* the rise in brightness, as a share of it */
} GfChange;

/* For planes of bytes of up to this size. */
void gf_change_init (
    GfChangeDetector *detector, int width, int height, GfArena *arena);

/* The @first picture counts as a cut. */
GfChange gf_change_detect (
    GfChangeDetector *detector, const GfPlane *now, gboolean first);

/* The place, between bins too, below which @share of a histogram lies. Bin i
 * reaches from i to i + 1. */
float gf_histogram_quantile (const int *counts, int n_bins, double share);
