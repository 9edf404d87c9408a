/* The unary costs of tracker.c: what each label costs at each pixel of the
 * current frame, before the costs are filtered.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "tracker.h"

/* Where the tracker's predicted labels come from, which sets the weights of the
 * costs. */
typedef enum {
  GF_FROM_COLORS, /* only one label has scribbles, so distances are of no use */
  GF_FROM_SCRIBBLES,
  GF_FROM_LAST_FRAME,  /* warped along a valid flow */
  GF_FROM_BEFORE_SEEK, /* the last frame before a discontinuity, not warped */
} GfPrediction;

/* Sets up the tracker's models and costs. Its scribbles must be initialised. */
void gf_unary_init (GfTracker *tracker, GfFilter *filter, GfArena *arena);

/* Fills the tracker's costs. Outside @area they make every pixel background. */
void gf_unary_compute (GfTracker *tracker, GfPrediction prediction, GfRect area,
    GfWorkers *workers);
