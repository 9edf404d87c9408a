/* Vectors of 16-bit words, which wrap. A vwords has WORDS of them. A vpairs
 * has two for each lane of simd.h, so that kernels can mix full-size words
 * with half-size reals. The scalar versions below define the operations.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/level/level.h"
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

typedef struct {
  vwords even, odd;
} vpairs;
DEFINE_ACCESS (pairs, vpairs, guint16)

INLINE vpairs
pairs_of (vint v)
{
  return (vpairs){ v, v };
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
  return (gint16) a.even * (gint16) b.even + (gint16) a.odd * (gint16) b.odd;
}
#endif

INLINE vwords
clamp_level (vwords v)
{
  return min_words (max_words (v, splat_words (0)), splat_words (GF_LEVEL_MAX));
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
