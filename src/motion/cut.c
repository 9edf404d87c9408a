/* Scene cut detection from the result of the motion search, for motion.h. Like
 * an encoder's, it compares the cost of inter prediction with that of intra
 * prediction.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cells.h"

/* In units of the noise variance. */
#define CUT_MARGIN 6

/* A smooth reference is rounded to 10 bits, and can be out by half a step in
 * every cell at once. This is twice what that adds to a block's error. */
#define MIN_CUT_MARGIN (CELL_AREA * 0.5f)

/* Rows are searched independently, so matches found by chance seldom agree. */
static gboolean
agrees_across_rows (const GfMotion *motion, int index)
{
  const GfVector v = motion->matches[index].vector;

  for (int other = index - motion->columns; other <= index + motion->columns;
       other += 2 * motion->columns) {
    if (other >= 0 && other < motion->columns * motion->rows &&
        ABS (motion->matches[other].vector.x - v.x) <= PER_CELL &&
        ABS (motion->matches[other].vector.y - v.y) <= PER_CELL)
      return TRUE;
  }
  return motion->rows == 1;
}

/* A block votes for a cut if its own mean predicts it better than its match
 * does, by more than noise explains; and against, the other way round. A match
 * that is unlikely to be chance has two votes. */
gboolean
gf_motion_is_cut (const GfMotion *motion, const GfMotionSearch *search,
    GfIllumination residual, gboolean noise_is_guessed)
{
  const int total = motion->columns * motion->rows;
  const float margin =
      MAX (CUT_MARGIN * in_ten_bits (search->cell_noise), MIN_CUT_MARGIN);
  const int step = statistics_step (motion, search);
  int worse = 0, better = 0;

  for (int i = 0; i < total; i += step) {
    const GfMatch *match = &motion->matches[i];
    const float error = match->mean -
        gf_illumination_map (residual, match->reference_mean * CELL_TO_U14) /
            CELL_TO_U14;
    const float error_energy =
        match->residual_energy + CELL_AREA * error * error;

    /* Unknown noise could be all of the block's energy, in both frames. */
    worse += error_energy >
        (noise_is_guessed ? 3.0f : 1.0f) * match->energy + margin;
    if (error_energy < 0.8f * match->energy - margin)
      better += agrees_across_rows (motion, i) ? 2 : 1;
  }
  return worse > better && worse > total / step / 4;
}
