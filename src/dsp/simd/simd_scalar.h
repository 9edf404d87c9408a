/* The operations of simd.h on one lane, in plain C. They serve the C tier, and
 * define what the vector versions must do.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <math.h>

#define LANES 1

typedef gint32 vint;
typedef Sum vsum;
typedef Real vreal;

INLINE vreal
splat (Real value)
{
  return value;
}

/* Takes the lanes of @a where the comparison @mask holds, and of @b elsewhere.
 */
#define SELECT(mask, a, b) ((mask) ? (a) : (b))

/* Returns whether a comparison holds in any lane. It needs 32-bit lanes. */
INLINE gboolean
any_lane (vint mask)
{
  return mask != 0;
}

INLINE vreal
min_real (vreal a, vreal b)
{
  return a < b ? a : b;
}

INLINE vreal
max_real (vreal a, vreal b)
{
  return a > b ? a : b;
}

/* Returns 1 / sqrt (v), accurate to 11 bits. */
INLINE vreal
inverse_root (vreal v)
{
  return 1 / sqrtf ((float) v);
}

INLINE vreal
int_to_real (vint v)
{
  return (vreal) v;
}

INLINE vsum
int_to_sum (vint v)
{
  return (vsum) v;
}

/* Rounds to nearest, ties to even. */
INLINE vint
round_to_int (vreal v)
{
  return (vint) (sizeof v == sizeof (float) ? lrintf ((float) v) : lrint (v));
}

/* Multiplies samples. In 32-bit lanes, @a must be 0..32767 and @b must fit in
 * 16 signed bits. */
INLINE vsum
multiply_samples (vint a, vint b)
{
  return (vsum) a * (vsum) b;
}

#ifdef GF_F64
INLINE vreal
sum_to_real (vsum v)
{
  return v;
}

INLINE vsum
round_to_sum (vreal v)
{
  return rint (v);
}
#else
INLINE vreal
sum_to_real (vsum v)
{
  return (vreal) (gint32) v;
}

INLINE vsum
round_to_sum (vreal v)
{
  return (vsum) round_to_int (v);
}
#endif

/* @size is 1 or 2 bytes. */
INLINE vint
load_samples (const void *row, int x, int size)
{
  return size == 1 ? ((const guint8 *) row)[x] : ((const guint16 *) row)[x];
}

/* Clamps to 0..@max, which is 255 if @size is 1. */
INLINE void
store_samples (void *row, int x, int size, int max, vint v)
{
  if (size == 1)
    ((guint8 *) row)[x] = CLAMP (v, 0, 255);
  else
    ((guint16 *) row)[x] = CLAMP (v, 0, max);
}

/* Each lane becomes the sum of the lanes up to it. */
INLINE vsum
prefix_sum (vsum v)
{
  return v;
}

/* Broadcasts the last lane. */
INLINE vsum
broadcast_last (vsum v)
{
  return v;
}

/* Returns table[index], for indices below LANES. It may read MAX (LANES, 8)
 * entries. */
INLINE vreal
look_up (const Real *table, vint index)
{
  return table[index];
}
