/* Vectors of 16-bit words, which wrap. A vwords has WORDS of them. A vpairs
 * has two for each lane of simd.h, so that kernels can mix full-size words
 * with half-size reals. The scalar versions below define the operations.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/motion/u14.h"
#include "dsp/window.h"
#include "simd.h"

#if LANES > 1
#include "simd_words_vector.h"
#else

#define WORDS 1

typedef guint16 vwords;
DEFINE_ACCESS (words, vwords, guint16)

INLINE vwords
splat_words (int value)
{
  return value;
}

INLINE vwords
load_bytes (const void *row, int x)
{
  return ((const guint8 *) row)[x];
}

INLINE void
store_bytes (void *row, int x, vwords v)
{
  ((guint8 *) row)[x] = CLAMP ((gint16) v, 0, 255);
}

INLINE vwords
multiply_low (vwords a, vwords b)
{
  return (guint32) a * b;
}

INLINE vwords
multiply_high (vwords a, vwords b)
{
  return (guint32) a * b >> 16;
}

INLINE vwords
multiply_q15 (vwords a, vwords b)
{
  return ((gint16) a * (gint16) b + (1 << 14)) >> 15;
}

INLINE vwords
add_saturated (vwords a, vwords b)
{
  return MIN (a + b, G_MAXUINT16);
}

INLINE vwords
subtract_saturated (vwords a, vwords b)
{
  return MAX (a - b, 0);
}

INLINE vwords
average_words (vwords a, vwords b)
{
  return (a + b + 1) >> 1;
}

INLINE vwords
min_words (vwords a, vwords b)
{
  return MIN ((gint16) a, (gint16) b);
}

INLINE vwords
max_words (vwords a, vwords b)
{
  return MAX ((gint16) a, (gint16) b);
}

INLINE vwords
abs_words (vwords v)
{
  return ABS ((gint16) v);
}

/* Each word twice, in order. */
INLINE void
double_words (vwords v, vwords halves[2])
{
  halves[0] = halves[1] = v;
}

/* The first of those halves. */
INLINE vwords
load_doubled (const guint16 *start)
{
  return *start;
}

/* The same for reals. */
INLINE void
double_reals (vreal v, vreal halves[2])
{
  halves[0] = halves[1] = v;
}

/* The even lanes of @a and then of @b, and likewise the odd ones. */
INLINE void
deinterleave_reals (vreal a, vreal b, vreal out[2])
{
  out[0] = a;
  out[1] = b;
}

/* The sums of lanes side by side: those of @a, and then those of @b. */
INLINE vreal
add_neighbours (vreal a, vreal b)
{
  return a + b;
}

typedef struct {
  vwords even, odd;
} vpairs;
DEFINE_ACCESS (pairs, vpairs, guint16)

INLINE vpairs
pairs_of (vint v)
{
  return (vpairs){ v, v };
}

/* The low words of both. */
INLINE vpairs
join_pairs (vint even, vint odd)
{
  return (vpairs){ even, odd };
}

INLINE vpairs
splat_pair (const gint16 pair[2])
{
  return join_pairs (pair[0], pair[1]);
}

/* The lanes of @a and then of @b, clamped to signed words. */
INLINE vpairs
pack_pairs (vint a, vint b)
{
  return (vpairs){ CLAMP (a, G_MININT16, G_MAXINT16),
    CLAMP (b, G_MININT16, G_MAXINT16) };
}

/* The same for reals from 0 up. What is too large gives 32767 or 32768. */
INLINE vpairs
pack_reals (vreal a, vreal b)
{
  return (vpairs){ round_to_int (MIN (a, G_MAXINT16)),
    round_to_int (MIN (b, G_MAXINT16)) };
}

INLINE vpairs
pairs_above_zero (vpairs v)
{
  return (vpairs){ max_words (v.even, 0), max_words (v.odd, 0) };
}

INLINE vpairs
pairs_add (vpairs a, vpairs b)
{
  return (vpairs){ a.even + b.even, a.odd + b.odd };
}

INLINE vpairs
pairs_subtract (vpairs a, vpairs b)
{
  return (vpairs){ a.even - b.even, a.odd - b.odd };
}

INLINE vpairs
pairs_add_scaled (vpairs base, vpairs v, vint q15)
{
  return (vpairs){ base.even + multiply_q15 (v.even, q15),
    base.odd + multiply_q15 (v.odd, q15) };
}

INLINE vsum
multiply_pairs (vpairs a, vpairs b)
{
  return (vsum) ((gint16) a.even * (gint16) b.even) +
      (vsum) ((gint16) a.odd * (gint16) b.odd);
}

INLINE vsum
add_products (vsum sum, vpairs a, vpairs b)
{
  return sum + multiply_pairs (a, b);
}
#endif

INLINE vwords
clamp_u14 (vwords v)
{
  return min_words (max_words (v, splat_words (0)), splat_words (GF_U14_MAX));
}

/* Two vectors in a row, as store_bytes() would. */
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

/* Asks for a share of the memory from @start on, in a loop that is at element
 * @x and takes @step at a time: @bytes for each element. */
INLINE void
prefetch_along (const void *start, gssize x, int step, int bytes)
{
#if LANES > 1
  for (int i = 0; i < step * bytes; i += 64)
    __builtin_prefetch ((const guint8 *) start + x * bytes + i, 0, 2);
#endif
}

/* Adds all products to @sum, in whichever lanes: for a total. */
INLINE vsum
tally_products (vsum sum, vpairs a, vpairs b)
{
#ifdef NEON
  const int16x8_t p = (int16x8_t) a, q = (int16x8_t) b;

  return (vsum) vmlal_high_s16 (
      vmlal_s16 ((int32x4_t) sum, vget_low_s16 (p), vget_low_s16 (q)), p, q);
#else
  return sum + multiply_pairs (a, b);
#endif
}

/* The squares of the four words in each lane. */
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
add_pairs (vpairs v)
{
#ifdef NEON
  return (vsum) vpaddlq_s16 ((int16x8_t) v);
#else
  return multiply_pairs (v, pairs_of ((vint){ 0 } + 1));
#endif
}

/* Takes one model's changes to its three frames, and gives the whole change to
 * the first. */
INLINE vwords
exchange_pending (
    const GfPending *pending, gssize x, vwords first, vwords next, vwords last)
{
  const vwords whole = load_words (pending->changes[0] + x, 0) + first;

  store_words (pending->changes[0] + x, 0, last);
  store_words (pending->changes[1] + x, 0,
      load_words (pending->changes[1] + x, 0) + next);
  return whole;
}
