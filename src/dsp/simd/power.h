/* Polynomial approximations of exp2 and log2 on vectors, for the kernels of the
 * bilateral filter, tone mapping and the denoiser's network.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "simd.h"

/* 2^x for x < 60, within 1.1e-4 of the value and exact for whole x, by a
 * minimax cubic for the fraction. It stops at 2^-60, well short of the slow
 * denormal numbers. */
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
  vreal power = 1 + f * (0.69328293f + f * (0.24221096f + f * 0.05500893f));
  const vsum bits = load_sum (&power, 0) + (load_sum (&shifted, 0) << 23);

  return load_real (&bits, 0);
#endif
}

/* log2 (x) for a positive, normal x, within 1.1e-3. The bits of a float are a
 * piecewise linear logarithm, and a cubic in the fraction corrects that. */
INLINE vreal
binary_logarithm (vreal x)
{
  const vint bits = load_int (&x, 0);
  const vreal f = int_to_real (bits & 0x7fffff) * 0x1p-23f;

  return int_to_real (bits - 0x3f800000) * 0x1p-23f +
      f * (1 - f) * (0.4228f - 0.1592f * f);
}
