/* The units of the half-resolution block search, which motion.c,
 * illumination_samples.c and cut.c share.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "motion.h"

/* The side and the area of a block, in cells. */
enum {
  CELLS = GF_BLOCK / 2,
  CELL_AREA = CELLS * CELLS
};

/* A cell's side in the units of a vector. */
#define PER_CELL (2 * GF_SUBPIXELS)

/* Converts squared 14-bit values to the kernels' 10 bits. */
#define TO_TEN_BITS (1.0f / 256)
/* Rounding to 10 bits is noise too. */
#define MIN_NOISE 0.5f

#define CELL_TO_U14 (1 << (GF_U14_BITS - GF_CELL_BITS))

/* Divides, and rounds to the nearest. */
static inline int
divide_rounded (int value, int unit)
{
  return (value + (value < 0 ? -unit / 2 : unit / 2)) / unit;
}

/* Converts a variance from 14 bits to those of a cell. */
static inline float
in_ten_bits (float noise)
{
  return MAX (noise * TO_TEN_BITS, MIN_NOISE);
}

/* Returns the step that visits at most @most blocks. It is odd, so that they
 * seldom line up in columns. */
static inline int
sampling_step (const GfMotion *motion, int most)
{
  return gf_div_up (motion->columns * motion->rows, most) | 1;
}

/* Returns the step between the blocks whose match has statistics. */
static inline int
statistics_step (const GfMotion *motion, const GfMotionSearch *search)
{
  return search->sparse_statistics
      ? sampling_step (motion, GF_ILLUMINATION_SAMPLES)
      : 1;
}
