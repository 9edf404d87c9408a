/* The kernel of obmc.h, compiled once for each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd.h"
#include "dsp/tiers.h"

#define SIDE GF_OBMC_SIDE

INLINE vreal
predict (const float *plane, const GfObmcPrediction *p, int x, int y)
{
  const float *above = plane + y * p->stride, *below = above + p->stride;
  const vreal a = load_real (above, x), c = load_real (below, x);
  const vreal top = a + (load_real (above, x + 1) - a) * p->fraction_x;

  return top +
      (c + (load_real (below, x + 1) - c) * p->fraction_x - top) *
      p->fraction_y;
}

/* Sums the absolute luma errors of three neighbours in each row. The first loop
 * finishes before the second, so that no load has to wait for a store. */
INLINE void
sum_errors (float sums[SIDE + 2][SIDE], GfObmcPrediction p)
{
  float errors[SIDE + 2][2 * SIDE];

  for (int y = 0; y < SIDE + 2; y++) {
    for (int x = 0; x < SIDE + 2; x += LANES)
      store_real (errors[y], x,
          abs_real (load_real (p.luma + y * p.stride, x) -
              predict (p.previous_luma, &p, x, y)));
  }
  for (int y = 0; y < SIDE + 2; y++) {
    for (int x = 0; x < SIDE; x += LANES)
      store_real (sums[y], x,
          load_real (errors[y], x + 1) +
              (load_real (errors[y], x + 2) + load_real (errors[y], x)));
  }
}

static void
warp (const GfObmcSquare *square)
{
  const float scale = 1 / (9 * square->half_error);
  const gboolean mixes_vectors = square->means[1] != NULL;
  float errors[4][SIDE + 2][SIDE];

  for (int i = 0; i < square->n_predictions; i++)
    sum_errors (errors[i], square->predictions[i]);
  for (int y = square->top; y < square->bottom; y++) {
    const gssize row = (y - square->top) * square->stride;

    for (int x = 0; x < SIDE; x += LANES) {
      vreal sums[2] = { splat (0), splat (0) }, total = splat (0),
            best = splat (0);

      for (int i = 0; i < square->n_predictions; i++) {
        const GfObmcPrediction *p = &square->predictions[i];
        const vreal error =
            (load_real (errors[i][y], x) + load_real (errors[i][y + 1], x) +
                load_real (errors[i][y + 2], x)) *
            scale;
        const vreal s = 1 / (1 + error * error);
        const vreal weight = (s * s) * (s * s) * p->count;

        sums[0] += weight *
            (mixes_vectors ? splat (p->vector[0])
                           : predict (p->previous, p, x + 1, y + 1));
        sums[1] += weight * p->vector[1];
        total += weight;
        best = max_real (best, s);
      }
      store_real (square->means[0] + row, x, sums[0] / total);
      if (mixes_vectors)
        store_real (square->means[1] + row, x, sums[1] / total);
      store_real (square->similarity + row, x, best);
    }
  }
}

void
GF_INIT (obmc) (GfDsp *dsp)
{
  dsp->obmc.warp = warp;
}
