/* The operations of simd_words.h on one lane, in plain C. They serve the C
 * tier, and define what the vector versions must do.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "simd.h"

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

/* These three treat words as signed. */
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

/* Repeats each word, in order, into two vectors. */
INLINE void
duplicate_words (vwords v, vwords halves[2])
{
  halves[0] = halves[1] = v;
}

/* Loads words, and returns the first vector of duplicate_words(). */
INLINE vwords
load_duplicated (const guint16 *start)
{
  return *start;
}

/* Repeats each real, in order, into two vectors. */
INLINE void
duplicate_reals (vreal v, vreal halves[2])
{
  halves[0] = halves[1] = v;
}

/* Gathers the even lanes of @a and then of @b, and likewise the odd ones. */
INLINE void
deinterleave_reals (vreal a, vreal b, vreal out[2])
{
  out[0] = a;
  out[1] = b;
}

/* This is the reverse of deinterleave_reals(). */
INLINE void
interleave_reals (vreal even, vreal odd, vreal out[2])
{
  out[0] = even;
  out[1] = odd;
}

/* Returns the sums of adjacent lanes: those of @a, and then those of @b. */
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

/* Interleaves the low words of both vectors. */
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

/* Packs the lanes of @a and then of @b into signed words, with saturation. */
INLINE vpairs
pack_pairs (vint a, vint b)
{
  return (vpairs){ CLAMP (a, G_MININT16, G_MAXINT16),
    CLAMP (b, G_MININT16, G_MAXINT16) };
}

/* Packs reals from 0 up. What is too large gives 32767 or 32768. */
INLINE vpairs
pack_reals (vreal a, vreal b)
{
  return (vpairs){ round_to_int (MIN (a, G_MAXINT16)),
    round_to_int (MIN (b, G_MAXINT16)) };
}

INLINE vpairs
pairs_max_zero (vpairs v)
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
