/* Vectors of 16-bit words with wrapping arithmetic, for fixed-point kernels. A
 * vwords has WORDS of them. A vpairs has two for each 32-bit lane of simd.h, so
 * that a kernel can mix words at full resolution with floats at half
 * resolution.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/motion/u14.h"
#include "simd.h"

#if LANES > 1
#include "simd_words_vector.h"
#else
#include "simd_words_scalar.h"
#endif

INLINE vwords
clamp_u14 (vwords v)
{
  return min_words (max_words (v, splat_words (0)), splat_words (GF_U14_MAX));
}

/* Stores two consecutive vectors, as store_bytes() would. */
INLINE void
store_byte_pair (guint8 *start, vwords first, vwords second)
{
#if LANES == 8
  store_words (start, 0,
      (vwords) _mm256_permute4x64_epi64 (
          _mm256_packus_epi16 ((xint) first, (xint) second), 0xd8));
#elif defined(X86) && LANES == 4
  store_words (
      start, 0, (vwords) _mm_packus_epi16 ((xint) first, (xint) second));
#else
  store_bytes (start, 0, first);
  store_bytes (start, WORDS, second);
#endif
}

/* Prefetches the next part of the memory at @start, from a loop that is at
 * element @x and takes @step elements of @bytes at a time. */
INLINE void
prefetch_along (const void *start, gssize x, int step, int bytes)
{
#if LANES > 1
  for (int i = 0; i < step * bytes; i += 64)
    __builtin_prefetch ((const guint8 *) start + x * bytes + i, 0, 2);
#endif
}

/* Adds all products to @sum, in unspecified lanes, for a later horizontal sum.
 */
INLINE vsum
add_products_any_lane (vsum sum, vpairs a, vpairs b)
{
#ifdef NEON
  const int16x8_t p = (int16x8_t) a, q = (int16x8_t) b;

  return (vsum) vmlal_high_s16 (
      vmlal_s16 ((int32x4_t) sum, vget_low_s16 (p), vget_low_s16 (q)), p, q);
#else
  return sum + multiply_pairs (a, b);
#endif
}

/* Returns the sum of the squares of the four words in each lane. */
INLINE vsum
add_squares (vpairs a, vpairs b)
{
#ifdef NEON
  const int16x8_t p = (int16x8_t) a, q = (int16x8_t) b;
  const int16x4_t low_p = vget_low_s16 (p), low_q = vget_low_s16 (q);

  return (vsum) vpaddq_s32 (vmlal_s16 (vmull_s16 (low_p, low_p), low_q, low_q),
      vmlal_high_s16 (vmull_high_s16 (p, p), q, q));
#else
  return multiply_pairs (a, a) + multiply_pairs (b, b);
#endif
}

INLINE vsum
sum_each_pair (vpairs v)
{
#ifdef NEON
  return (vsum) vpaddlq_s16 ((int16x8_t) v);
#else
  return multiply_pairs (v, pairs_of ((vint){ 0 } + 1));
#endif
}
