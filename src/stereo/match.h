/* The cost of matching one picture with another that is moved against it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"
#include "dsp/stereo/stereo.h"

/* Disparities are in this many parts of a pixel. */
#define GF_PIXEL 16

typedef struct {
  GfRgb rgb;
  GfPlane features; /* one above the other */
} GfView;

void gf_view_init (
    GfView *view, int width, int height, GfFilter *filter, GfArena *arena);

/* Brings the features in line with the colours. */
void gf_view_describe (const GfView *view, GfWorkers *workers);

/* Costs, as GfCosts wants them, of finding the pixels of @from @dx columns from
 * their place in @to. Those that land outside cost @outside. */
typedef struct {
  const GfView *from, *to;
  const GfCostWeights *weights;
  int outside;
} GfMatcher;

void gf_matcher_row (
    const GfMatcher *matcher, int dx, int x, int y, int width, guint8 *costs);
