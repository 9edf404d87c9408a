/* The kernel of obmc.h, compiled once for each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd.h"
#include "dsp/tiers.h"

#define SIDE GF_OBMC_SIDE
#define STRIDE GF_OBMC_STRIDE

INLINE vreal
bilinear (const float *at, float x, float y)
{
  const vreal a = load_real (at, 0), c = load_real (at, STRIDE);
  const vreal top = a + (load_real (at, 1) - a) * x;

  return top + (c + (load_real (at, STRIDE + 1) - c) * x - top) * y;
}

static void
accumulate (GfObmcBlock *b, float fraction_x, float fraction_y, float count,
    float half_error)
{
  float row[STRIDE], errors[SIDE + 2][SIDE];

  for (gssize y = 0; y < SIDE + 2; y++) {
    for (int x = 0; x < SIDE + 2; x += LANES)
      store_real (row, x,
          abs_real (load_real (b->luma + y * STRIDE, x) -
              bilinear (
                  b->previous_luma + y * STRIDE + x, fraction_x, fraction_y)));
    for (int x = 0; x < SIDE; x += LANES)
      store_real (errors[y], x,
          load_real (row, x + 1) +
              (load_real (row, x + 2) + load_real (row, x)));
  }
  for (gssize y = 0; y < SIDE; y++) {
    for (int x = 0, i = (int) y * SIDE; x < SIDE; x += LANES, i += LANES) {
      const vreal error =
          (load_real (errors[y], x) + load_real (errors[y + 1], x) +
              load_real (errors[y + 2], x)) *
          (1 / (9 * half_error));
      const vreal s = 1 / (1 + error * error);
      const vreal weight = (s * s) * (s * s) * count;
      const vreal value = bilinear (
          b->previous + (y + 1) * STRIDE + x + 1, fraction_x, fraction_y);

      store_real (b->sum, i, load_real (b->sum, i) + weight * value);
      store_real (b->weight, i, load_real (b->weight, i) + weight);
      store_real (b->similarity, i, max_real (load_real (b->similarity, i), s));
    }
  }
}

void
GF_INIT (obmc) (GfDsp *dsp)
{
  dsp->obmc.accumulate = accumulate;
}
