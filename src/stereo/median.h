/* The plain and the weighted median filter, which occlusion.c runs on 16-bit
 * planes of whole disparities.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"

/* The weighted median takes the pixels @spacing apart within @radius, which is
 * from 1 to 32. Their weights are those of a bilateral filter under @guide. */
typedef struct {
  const GfPlane *in, *out;
  const GfRgb *guide;
  int radius, spacing;
  const GfPlane *mask; /* bytes: a pixel that is 0 here is only copied */
} GfMedian;

/* Reserves the scratch memory of both filters for planes @width wide. */
void gf_median_need_scratch (GfFilter *filter, int width);

/* Writes the median of each 3x3 square, with the border replicated. */
void gf_median_plain (
    const GfPlane *in, const GfPlane *out, GfWorkers *workers);

/* Writes the weighted median of each pixel in the mask. */
void gf_median_weighted (const GfMedian *median, GfWorkers *workers);
