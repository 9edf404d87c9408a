/* The kernel of overlapped block motion compensation, called by
 * src/motion/obmc.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

#define GF_OBMC_SIDE 16
/* The kernel reads GF_OBMC_SIDE + 3 rows of this many samples of each input. */
#define GF_OBMC_READ_WIDTH (2 * GF_OBMC_SIDE + 1)

/* One vector's prediction of a square of GF_OBMC_SIDE samples. The pointers lie
 * one row above and one column left of the square, and those into the previous
 * frame are displaced by the whole part of the vector. */
typedef struct {
  const float *luma, *previous_luma, *previous;
  gssize stride;
  float fraction_x, fraction_y; /* of a sample: the rest of the vector */
  float vector[2];
  float count; /* of the blocks that have the vector */
} GfObmcPrediction;

typedef struct {
  int n_predictions;
  GfObmcPrediction predictions[4];
  float half_error;
  /* The outputs point to the square's row @top, and end before its row @bottom.
   */
  int top, bottom;
  float *means[2], *similarity;
  gssize stride;
} GfObmcSquare;

typedef struct {
  /* With e the mean absolute luma error of a prediction in the 3x3 samples
   * around, its similarity is s = 1 / (1 + (e / half_error)^2), and its weight
   * is count s^4. This writes the greatest similarity, and the weighted mean of
   * the predictions. If there is a second plane of means, it writes those of
   * the vectors' components instead, and does not read the previous plane. */
  void (*warp) (const GfObmcSquare *square);
} GfObmcKernels;
