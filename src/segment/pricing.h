/* The cost of each label at each pixel of a tracker's current frame.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "tracker.h"

/* What the expected labels rest on, which says how far to trust them. */
typedef enum {
  GF_FROM_COLORS, /* nothing: one side has no scribble to measure a way from */
  GF_FROM_SCRIBBLES,
  GF_FROM_LAST_FRAME,
  GF_FROM_OTHER_TIME, /* the last frame before a seek */
} GfBasis;

/* Sets up the tracker's cues, votes and costs, after its scribbles. */
void gf_pricing_init (GfTracker *tracker, GfFilter *filter, GfArena *arena);

/* Fills the tracker's costs. Outside @area all is background. */
void gf_price_labels (
    GfTracker *tracker, GfBasis basis, GfRect area, GfWorkers *workers);
