/* Medians that clean up a plane of labels, in words.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"

#define GF_MEDIAN_MAX_LABELS 16384

/* Of each 3x3 square, with the border repeated. */
void gf_median_plain (
    const GfPlane *in, const GfPlane *out, GfWorkers *workers);

/* Of pixels @spacing apart within @radius, each weighted by how near it is in
 * place and in the guide's colour. */
typedef struct {
  const GfRgb *guide;
  int radius, spacing;
  float color_sigma;     /* in code values */
  const GfPlane *chosen; /* bytes: only pixels that are not 0 here change */
} GfMedian;

void gf_median_need_scratch (GfFilter *filter);
void gf_median_weighted (const GfMedian *median, const GfPlane *in,
    const GfPlane *out, GfWorkers *workers);
