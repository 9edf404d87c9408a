/* A plane's estimate from the last frame, moved to where things are now.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "motion/warp.h"

typedef struct {
  GfCanvas estimate; /* the mean over time, in levels */
  GfCanvas variance; /* the share of the noise left in each of its cells */
} GfEstimate;

/* For a plane of so many cells. */
static inline void
gf_estimate_init (GfEstimate *estimate, GfArena *arena, int columns, int rows)
{
  gf_canvas_init (&estimate->estimate, arena, 2 * columns, 2 * rows);
  gf_canvas_init (&estimate->variance, arena, columns, rows);
}

typedef struct {
  GfEstimate previous;
  GfWarp warp;
} GfPrediction;

/* Writes the block at @x, @y, moved by the vector of its first sample, and
 * returns its variances. */
static inline GfBlock
gf_predict_block (const GfPrediction *prediction, int x, int y, int width,
    int height, guint16 *out, gssize stride)
{
  const GfVector origin = gf_warp_origin (&prediction->warp, x, y);

  gf_warp_block (
      &prediction->previous.estimate, origin, width, height, out, stride);
  return gf_canvas_block (
      &prediction->previous.variance, (origin.x + 8) >> 4, (origin.y + 8) >> 4);
}
