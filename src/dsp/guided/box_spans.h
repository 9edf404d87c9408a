/* Window sizes along a row, sliding sums of terms, and prefetching, for the
 * guided filter's kernels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/simd/box.h"
#include "general.h"

/* A span is a range of vectors whose windows hold the same numbers of samples:
 * all of the row's interior, or one vector near a border. */
typedef struct {
  int start, end;
  vreal count;
} Span;

/* Returns the span that starts at column @x. */
INLINE Span
span_at (const GfWindow *window, int x)
{
  const int radius = window->radius;
  const int interior_end = (window->width - radius) & -LANES;
  const vreal first =
      max_real (lane_numbers () + (Real) (x - radius), splat (0));
  const vreal end = min_real (
      lane_numbers () + (Real) (x + radius + 1), splat ((Real) window->width));

  return (Span){ x, x >= radius && x < interior_end ? interior_end : x + LANES,
    max_real (end - first, splat (1)) * (Real) window->column_count };
}

#define FOR_EACH_SPAN(span, window)                                     \
  for (Span span = span_at (window, 0); (span).start < (window)->width; \
       (span) = span_at (window, (span).end))

/* Slides a term's sums at @x: @value enters, and is saved until it leaves. */
INLINE void
slide_term (const GfTermRows *rows, int x, vsum value)
{
  add_to_sum (rows->sums, x, value - load_sum (rows->leave, x));
  store_sum (rows->save, x, value);
}

/* Sums over time are too large for the cache, and are read in order. At each
 * new cache line, this prefetches the one that is @ahead elements further on.
 */
INLINE void
prefetch_term (const GfTermRows *rows, int x, int ahead)
{
#if LANES > 1
  if (x * sizeof (Sum) % 64 == 0) {
    __builtin_prefetch ((const Sum *) rows->sums + x + ahead, 0, 2);
    __builtin_prefetch ((const Sum *) rows->leave + x + ahead, 0, 2);
  }
#endif
}

/* Prefetches a cache line of each row whenever @x is a multiple of 64. */
INLINE void
prefetch (const GfPrefetch *rows, int x)
{
#ifdef __GNUC__
  if ((x & 63) == 0) {
    for (int i = 0; i < rows->count; i++)
      __builtin_prefetch ((const void *) (rows->start[i] + x));
  }
#endif
}

/* Does the same for a long list: a quarter of the rows every 16 elements. */
INLINE void
prefetch_spread (const GfPrefetch *rows, int x)
{
#ifdef __GNUC__
  for (int i = x >> 4 & 3; (x & 15) == 0 && i < rows->count; i += 4)
    __builtin_prefetch ((const void *) (rows->start[i] + (x & ~63)), 0, 2);
#endif
}
