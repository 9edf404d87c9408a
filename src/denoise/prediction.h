/* A plane's estimate from the last frame, moved to where things are now.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "motion.h"

typedef struct {
  GfCanvas estimate; /* the mean over time, in levels */
  GfCanvas variance; /* the share of the noise left in each of its cells */
} GfEstimate;

typedef struct {
  GfEstimate previous;
  const GfMotion *motion; /* NULL if nothing is taken to move */
  int sub_x, sub_y;       /* of the plane, against the one that was searched */
} GfPrediction;

/* Writes the block at @x, @y, moved by the vector of its first sample, and
 * returns its variances. */
static inline GfBlock
gf_predict_block (const GfPrediction *prediction, int x, int y, int width,
    int height, guint16 *out, gssize stride)
{
  const GfMotion *motion = prediction->motion;
  GfVector v = { 0 };

  if (motion)
    v = motion
            ->matches[(y << prediction->sub_y) / GF_BLOCK * motion->columns +
                (x << prediction->sub_x) / GF_BLOCK]
            .vector;

  G_STATIC_ASSERT (GF_SUBPIXELS == 8);
  x = 8 * x + (prediction->sub_x ? v.x / 2 : v.x);
  y = 8 * y + (prediction->sub_y ? v.y / 2 : v.y);
  gf_dsp ()->motion.predict (out, stride,
      gf_canvas_block (&prediction->previous.estimate, x >> 3, y >> 3), x & 7,
      y & 7, width, height);
  return gf_canvas_block (
      &prediction->previous.variance, (x + 8) >> 4, (y + 8) >> 4);
}
