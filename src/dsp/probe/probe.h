/* Statistics of one 16x16 block of levels, from which noise is estimated.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/denoise/denoise.h"
#include "dsp/motion/motion.h"

#define GF_BLOCK_AREA (GF_BLOCK * GF_BLOCK)

/* In squared levels, scaled so that white noise gives its variance in each. */
typedef struct {
  /* The Haar details across, down and diagonal, at each scale. */
  float band[GF_NOISE_SCALES][3];
  float quarter[4]; /* the two finest scales, in each quarter of the block */
} GfEnergy;

/* The variance of the block's samples. */
static inline float
gf_energy_total (const GfEnergy *energy)
{
  float total = 0;

  for (int s = GF_NOISE_SCALES - 1; s >= 0; s--)
    total =
        (total + energy->band[s][0] + energy->band[s][1] + energy->band[s][2]) /
        4;
  return total;
}

typedef struct {
  GfEnergy own, residual;
  float mean;
  float error; /* the residual's mean square */
  /* The share of the residual that a small shift of each quarter explains. */
  float explained;
  GfLevelRange range;
  int n_low, n_high; /* samples at each end of that */
} GfBlockDetail;

typedef struct {
  /* Copies @block over @last, and returns the mean squared difference. */
  float (*exchange) (guint16 last[GF_BLOCK_AREA], GfBlock block);
  void (*analyse) (GfBlockDetail *detail, const guint16 block[GF_BLOCK_AREA],
      const guint16 predicted[GF_BLOCK_AREA]);
} GfProbeKernels;
