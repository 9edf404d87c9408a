/* Horizontal box sums, a vector at a time, for use inside other kernels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/window.h"
#include "simd.h"

/* @taps is a constant: the radius, to add that many neighbours directly, or
 * RUNNING, which costs the same at any radius. */
#define RUNNING 0
#define WITH_TAPS(radius, function, ...)              \
  ((radius) == 1          ? function (1, __VA_ARGS__) \
          : (radius) == 2 ? function (2, __VA_ARGS__) \
                          : function (RUNNING, __VA_ARGS__))

typedef struct {
  const Sum *enter, *leave; /* the columns that do so at the first window */
  vsum carry;               /* the sum left of the next vector, in every lane */
} Box;

INLINE Box
box_start (int taps, const void *columns, int radius)
{
  Box box = { .enter = (const Sum *) columns + radius,
    .leave = (const Sum *) columns - radius - 1 };

  if (taps == RUNNING) {
    for (int x = radius - LANES; x > -LANES; x -= LANES)
      box.carry += load_sum (columns, x);
    box.carry = spread_last (prefix_sum (box.carry));
  }
  return box;
}

/* Must be called for x = 0, LANES, 2 LANES, ... in turn. */
INLINE vsum
box_next (int taps, Box *box, int x)
{
  if (taps == RUNNING) {
    const vsum sum = box->carry +
        prefix_sum (load_sum (box->enter, x) - load_sum (box->leave, x));

    box->carry = spread_last (sum);
    return sum;
  }

  vsum sum = load_sum (box->enter, x);
  for (int i = 1; i <= 2 * taps; i++)
    sum += load_sum (box->enter - i, x);
  return sum;
}

INLINE vreal
window_counts (const GfWindow *window, vreal position)
{
  const Real radius = (Real) window->radius;
  const vreal first = max_real (position - radius, splat (0));
  const vreal end =
      min_real (position + (radius + 1), splat ((Real) window->width));

  return max_real (end - first, splat (1)) * (Real) window->column_count;
}

/* A span is vectors whose windows hold the same numbers of samples: all of the
 * row's interior, or one vector near a border. */
INLINE int
span_end (const GfWindow *window, int x, int lanes)
{
  const int interior_end = (window->width - window->radius) & -lanes;

  return x >= window->radius && x < interior_end ? interior_end : x + lanes;
}

typedef struct {
  int start, end;
  vreal count;
} Span;

INLINE Span
span_at (const GfWindow *window, int x)
{
  return (Span){ x, span_end (window, x, LANES),
    window_counts (window, lane_numbers () + (Real) x) };
}

#define FOR_EACH_SPAN(span, window)                                     \
  for (Span span = span_at (window, 0); (span).start < (window)->width; \
       (span) = span_at (window, (span).end))

/* Slides a column sum down: @value enters, and is kept until it leaves. */
INLINE void
slide_column (void *columns, const void *leave, void *keep, int x, vsum value)
{
  add_to_sum (columns, x, value - load_sum (leave, x));
  store_sum (keep, x, value);
}

INLINE void
prefetch (const GfPrefetch *rows, int x)
{
#ifdef __GNUC__
  if ((x & 63) == 0) {
    for (int i = 0; i < rows->count; i++)
      __builtin_prefetch (rows->start[i] + x);
  }
#endif
}

/* For long lists: a quarter of the rows every 16 elements. */
INLINE void
prefetch_spread (const GfPrefetch *rows, int x)
{
#ifdef __GNUC__
  for (int i = x >> 4 & 3; (x & 15) == 0 && i < rows->count; i += 4)
    __builtin_prefetch (rows->start[i] + (x & ~63), 0, 2);
#endif
}
