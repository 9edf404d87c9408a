/* The kernel of overlapped block motion compensation, called by
 * src/motion/obmc.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#define GF_OBMC_SIDE 16
#define GF_OBMC_STRIDE 48

/* One square of GF_OBMC_SIDE samples. In the inputs it starts at row and column
 * 1, and the previous frame's are already displaced by the whole part of a
 * vector. The outputs have no border. */
typedef struct {
  float luma[(GF_OBMC_SIDE + 3) * GF_OBMC_STRIDE];
  float previous_luma[(GF_OBMC_SIDE + 3) * GF_OBMC_STRIDE];
  float previous[(GF_OBMC_SIDE + 3) * GF_OBMC_STRIDE];

  float sum[GF_OBMC_SIDE * GF_OBMC_SIDE];
  float weight[GF_OBMC_SIDE * GF_OBMC_SIDE];
  float similarity[GF_OBMC_SIDE * GF_OBMC_SIDE];
} GfObmcBlock;

typedef struct {
  /* Adds one vector's prediction, interpolated bilinearly at a fraction of a
   * sample, to the weighted sums. With e the mean absolute luma error of the
   * 3x3 samples around, the similarity is s = 1 / (1 + (e / @half_error)^2),
   * and the weight is @count s^4. The block keeps the greatest similarity. */
  void (*accumulate) (GfObmcBlock *block, float fraction_x, float fraction_y,
      float count, float half_error);
} GfObmcKernels;
