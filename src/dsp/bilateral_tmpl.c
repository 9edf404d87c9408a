/* The kernels of bilateral.h. Weights are computed, not looked up: a
 * polynomial is cheaper than a vector gather, and serves every bit depth.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "simd.h"
#include "tiers.h"

/* Vectors filtered together, to share the work of walking the taps. */
#define GROUP 2

/* 2^x for x <= 0, within 9e-5 of the value, by a minimax cubic for the
 * fraction. It stops at 2^-60, well short of the slow denormal numbers. */
INLINE vreal
power_of_two (vreal x)
{
  x = max_real (x, splat (-60));
#if LANES == 16
  const vreal f = _mm512_reduce_ps (x, _MM_FROUND_TO_NEG_INF);

  return _mm512_scalef_ps (
      1 + f * (0.69511679f + f * (0.22764499f + f * 0.07706704f)), x);
#else
  /* Adding 1.5 * 2^23 leaves the nearest whole number in the low bits. */
  const vreal shifted = x + 0x1.8p23f;
  const vreal f = x - (shifted - 0x1.8p23f);
  vreal power =
      0.99992807f + f * (0.69326099f + f * (0.24261112f + f * 0.05517167f));
  const vsum bits = load_sum (&power, 0) + (load_sum (&shifted, 0) << 23);

  return load_real (&bits, 0);
#endif
}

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
