/* The kernels of bilateral.h. Weights are computed, not looked up: a
 * polynomial is cheaper than a vector gather, and serves every bit depth.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/power.h"
#include "dsp/tiers.h"

/* Vectors filtered together, to share the work of walking the taps. */
#define GROUP 2

static void
to_levels (float *levels, const void *row, int size, float scale, int width)
{
  for (int x = 0; x < width; x += LANES)
    store_real (levels, x, int_to_real (load_samples (row, x, size)) * scale);
}

static void
filter (void *row, int max, const float *center, const GfBilateralTap *taps,
    int n_taps, float scale, int width)
{
  for (int x = 0; x < width; x += GROUP * LANES) {
    vreal level[GROUP], change[GROUP], total[GROUP];

    for (int i = 0; i < GROUP; i++) {
      level[i] = load_real (center, x + i * LANES);
      change[i] = splat (0);
      total[i] = splat (1);
    }
    for (const GfBilateralTap *tap = taps; tap < taps + n_taps; tap++) {
      for (int i = 0; i < GROUP; i++) {
        const vreal d = load_real (tap->levels, x + i * LANES) - level[i];
        const vreal weight = power_of_two (tap->exponent - d * d);

        change[i] += weight * d;
        total[i] += weight;
      }
    }
    for (int i = 0; i < GROUP; i++)
      store_samples (row, x + i * LANES, max > 255 ? 2 : 1, max,
          round_to_int ((level[i] + change[i] / total[i]) * (1 / scale)));
  }
}

void
GF_INIT (bilateral) (GfDsp *dsp)
{
  dsp->bilateral = (GfBilateralKernels){ to_levels, filter };
}
