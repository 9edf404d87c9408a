/* Samples blocks and their matches to estimate the global illumination change,
 * before and after the search of motion.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cells.h"

/* The number of blocks that are sampled before the search. */
#define PREDICTION_SAMPLES 192

/* Compares the first row of a block's cells. */
static void
add_predicted_sample (const GfMotion *motion, const GfPlane *plane, int index)
{
  const int x = index % motion->columns * CELLS,
            y = index / motion->columns * CELLS;
  const GfVector v = motion->previous[index].vector;
  const GfBlock cells = gf_u16_block (&motion->cells,
      x + divide_rounded (v.x, PER_CELL), y + divide_rounded (v.y, PER_CELL));
  const GfPlane part = gf_crop_columns (plane, 2 * x, GF_BLOCK);
  GfIlluminationSamples *points = motion->illumination_samples;
  guint16 u14[GF_ROW_ALIGN], samples[GF_ROW_ALIGN] = { 0 };
  int now = 0, before = 0;

  for (int row = 0; row < 2; row++) {
    gf_read_u14_row (&part, 2 * y + row, u14, (guint8 *) samples);
    for (int i = 0; i < GF_BLOCK; i++)
      now += u14[i];
  }
  for (int i = 0; i < CELLS; i++)
    before += cells.data[i];
  points->now[points->count] = (float) now / (2 * GF_BLOCK);
  points->before[points->count++] = (float) before * CELL_TO_U14 / CELLS;
}

GfIllumination
gf_motion_predict_illumination (const GfMotion *motion, const GfPlane *plane)
{
  const int total = motion->columns * motion->rows;
  const int step = sampling_step (motion, PREDICTION_SAMPLES);

  motion->illumination_samples->count = 0;
  for (int i = 0; i < total; i += step)
    add_predicted_sample (motion, plane, i);

  const GfIllumination change =
      gf_illumination_fit (motion->illumination_samples);
  return gf_illumination_is_significant (change, motion->illumination_samples)
      ? change
      : (GfIllumination){ 0 };
}

GfIllumination
gf_motion_residual_illumination (const GfMotion *motion)
{
  const int total = motion->columns * motion->rows;
  const int step = sampling_step (motion, GF_ILLUMINATION_SAMPLES);
  GfIlluminationSamples *points = motion->illumination_samples;

  points->count = 0;
  for (int i = 0; i < total; i += step) {
    points->now[points->count] = motion->matches[i].mean * CELL_TO_U14;
    points->before[points->count++] =
        motion->matches[i].reference_mean * CELL_TO_U14;
  }
  return gf_illumination_fit (points);
}
