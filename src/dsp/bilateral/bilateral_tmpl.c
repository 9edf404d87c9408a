/* The bilateral filter's kernels, compiled for each tier. Weights are computed:
 * a polynomial is cheaper than a vector gather, and serves every bit depth.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/power.h"
#include "dsp/tiers.h"

/* This many vectors are filtered together, to share the loop over the taps. */
#define GROUP 2

static void
scale_samples (float *scaled, const void *row, int size, float scale, int width)
{
  for (int x = 0; x < width; x += LANES)
    store_real (scaled, x, int_to_real (load_samples (row, x, size)) * scale);
}

static void
filter (void *row, int max, const float *center, const GfBilateralTap *taps,
    int n_taps, float scale, int width)
{
  for (int x = 0; x < width; x += GROUP * LANES) {
    vreal own[GROUP], change[GROUP], total[GROUP];

    for (int i = 0; i < GROUP; i++) {
      own[i] = load_real (center, x + i * LANES);
      change[i] = splat (0);
      total[i] = splat (1);
    }
    for (const GfBilateralTap *tap = taps; tap < taps + n_taps; tap++) {
      float *stored = tap->weights;
      vreal d[GROUP], weight[GROUP];

      for (int i = 0; i < GROUP; i++)
        d[i] = load_real (tap->scaled + x, i * LANES) - own[i];
      if (tap->loads) {
        for (int i = 0; i < GROUP; i++)
          weight[i] = load_real (stored + x, i * LANES);
      } else {
        for (int i = 0; i < GROUP; i++)
          weight[i] = power_of_two (tap->exponent - d[i] * d[i]);
        for (int i = 0; stored && i < GROUP; i++)
          store_real (stored + x, i * LANES, weight[i]);
      }
      for (int i = 0; i < GROUP; i++) {
        change[i] += weight[i] * d[i];
        total[i] += weight[i];
      }
    }
    for (int i = 0; i < GROUP; i++)
      store_samples (row, x + i * LANES, max > 255 ? 2 : 1, max,
          round_to_int ((own[i] + change[i] / total[i]) * (1 / scale)));
  }
}

void
GF_INIT (bilateral) (GfDsp *dsp)
{
  dsp->bilateral = (GfBilateralKernels){ scale_samples, filter };
}
