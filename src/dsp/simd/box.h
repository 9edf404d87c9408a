/* Horizontal box sums of a row of column sums, a vector at a time. The kernels
 * of the guided filter and of the cost volume include it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/window.h"
#include "simd.h"

/* @taps is a compile-time constant: a radius of 1 or 2, to add the 3 or 5
 * columns directly, or RUNNING, which costs the same at any radius. */
#define RUNNING 0
#define WITH_TAPS(radius, function, ...)              \
  ((radius) == 1          ? function (1, __VA_ARGS__) \
          : (radius) == 2 ? function (2, __VA_ARGS__) \
                          : function (RUNNING, __VA_ARGS__))

typedef struct {
  const Sum *enter,
      *leave; /* the first window's last column, and the one before its first */
  vsum carry; /* the sum left of the next vector, in every lane */
} Box;

/* Prepares to sum @columns over windows of @radius. */
INLINE Box
box_start (int taps, const void *columns, int radius)
{
  Box box = { .enter = (const Sum *) columns + radius,
    .leave = (const Sum *) columns - radius - 1 };

  if (taps == RUNNING) {
    for (int x = radius - LANES; x > -LANES; x -= LANES)
      box.carry += load_sum (columns, x);
    box.carry = broadcast_last (prefix_sum (box.carry));
  }
  return box;
}

/* Returns the sums of the windows from @x on. Call it for x = 0, LANES, 2
 * LANES, ... in turn. */
INLINE vsum
box_next (int taps, Box *box, int x)
{
  if (taps == RUNNING) {
    const vsum sum = box->carry +
        prefix_sum (load_sum (box->enter, x) - load_sum (box->leave, x));

    box->carry = broadcast_last (sum);
    return sum;
  }

  vsum sum = load_sum (box->enter, x);
  for (int i = 1; i <= 2 * taps; i++)
    sum += load_sum (box->enter - i, x);
  return sum;
}
