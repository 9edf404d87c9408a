/* The kernels of shrink.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

/* Takes a row's vectors in turn, and gives them back @distance columns late. */
typedef struct {
  vwords past[WORDS == 1 ? 8 : 1];
} Delay;

#define LATE(lane, first) ((lane) + (first))
#define SHIFTED(before, v, by)                                        \
  __builtin_shufflevector (before, v, EACH_LANE (LATE, WORDS - (by)), \
      EACH_LANE (LATE, WORDS + LANES - (by)))

INLINE vwords
delayed (Delay *delay, int distance, gssize x, vwords v)
{
  vwords *slot = &delay->past[WORDS == 1 ? x % distance : 0];
  const vwords before = *slot;

  *slot = v;
#if WORDS == 1
  return before;
#else
  return distance == 1 ? SHIFTED (before, v, 1)
      : distance == 2  ? SHIFTED (before, v, 2)
      : distance == 4  ? SHIFTED (before, v, 4)
                       : SHIFTED (before, v, 8);
#endif
}

/* Completes a sum down four rows, of which @upper and @lower are the last. */
INLINE void
add_to_column (
    const GfShrink *rows, int direction, gssize x, vwords upper, vwords lower)
{
  guint16 *state = rows->state + 3 * x;
  const vwords magnitudes = abs_words (upper) + abs_words (lower);

  store_words (rows->columns[direction] + x, 0,
      add_saturated (load_words (state, direction * WORDS), magnitudes));
  store_words (state, direction * WORDS, magnitudes);
}

INLINE vwords
certainty_at (const GfShrink *rows, gboolean of_cells, gssize x)
{
  return of_cells ? load_words (rows->certainty + x, 0)
                  : load_doubled (rows->certainty + (x >> 1));
}

/* The guided filter's pull is epsilon / (variance + epsilon). The square of
 * this, a clipped parabola in the activity, stands in for the division. 45^2 is
 * nearly a sixteenth in Q15. */
INLINE vwords
root_of_pull (const guint16 *scales, vwords activity, vwords certainty)
{
  const vwords scale = load_words (scales, 0);
  const vwords most = splat_words (45) -
      subtract_saturated (scale, splat_words (G_MAXUINT16 - 45));

  return min_words (most,
      subtract_saturated (splat_words (GF_SHRINK_END),
          multiply_high (activity, multiply_high (certainty, scale))));
}

/* Of two samples side by side. */
typedef struct {
  vwords left, sum, difference;
} Side;

INLINE Side
side_at (const guint16 *row, gssize x)
{
  const vwords left = load_words (row + x, 0), right = load_words (row + x, 1);

  return (Side){ left, left + right, left - right };
}

INLINE vwords
detail_of (Side top, Side bottom, int direction)
{
  return direction == 0 ? top.difference + bottom.difference
      : direction == 1  ? top.sum - bottom.sum
                        : top.difference - bottom.difference;
}

/* Weighs five columns as 1, 2, 2, 2, 1 quarters. */
INLINE vwords
wide_activity (const guint16 *column)
{
  const vwords ends =
      average_words (load_words (column, -2), load_words (column, 2));

  return add_saturated (average_words (ends, load_words (column, 0)),
      average_words (load_words (column, -1), load_words (column, 1)));
}

/* Each sample is in sixteen details. A square takes what it removes from its
 * four corners; for the lower two, @carries keeps the part that is opposite on
 * the left and the right, and the part that is equal. */
static void
squares (const GfShrink *original)
{
  const GfShrink rows = *original;
  Delay right[2] = { 0 };

  for (gssize x = 0; x < rows.width + 2; x += (gssize) WORDS) {
    const Side sides[] = { side_at (rows.in[1], x), side_at (rows.in[2], x),
      side_at (rows.below[2], x) };

    for (int i = 0; i < 3; i++)
      add_to_column (&rows, i, x, detail_of (sides[0], sides[1], i),
          detail_of (sides[1], sides[2], i));
  }
  for (gssize x = 0; x < rows.width; x += (gssize) WORDS) {
    const vwords certainty = certainty_at (&rows, FALSE, x);
    vwords pulls[3];

    for (int i = 0; i < 3; i++) {
      const vwords root = root_of_pull (
          rows.scales[i] + x, wide_activity (rows.columns[i] + x), certainty);

      pulls[i] = multiply_low (root, root);
    }

    const Side sides[] = { side_at (rows.in[0], x), side_at (rows.in[1], x),
      side_at (rows.in[2], x) };
    vwords opposite = load_words (rows.carries[0] + x, 0);
    vwords equal = load_words (rows.carries[1] + x, 0);

    for (int y = 0; y < 2; y++) {
      vwords taken[3];

      for (int i = 0; i < 3; i++)
        taken[i] =
            multiply_q15 (detail_of (sides[y], sides[y + 1], i), pulls[i]);
      opposite += taken[0] + taken[2];
      equal -= taken[1];
      store_words (rows.out[y] + x, 0,
          sides[y].left + (equal - opposite) +
              delayed (&right[y], 1, x, equal + opposite));
      opposite = taken[0] - taken[2];
      equal = taken[1];
    }
    store_words (rows.carries[0] + x, 0, opposite);
    store_words (rows.carries[1] + x, 0, equal);
    prefetch_along (rows.upcoming, x, WORDS, 4);
  }
}

/* Weighs three columns as 1, 2 and 1 halves. */
INLINE vwords
narrow_activity (const guint16 *column)
{
  return add_saturated (load_words (column, 0),
      average_words (load_words (column, -1), load_words (column, 1)));
}

/* Up to a quarter, in Q15. */
INLINE vwords
flow_share (const GfShrink *rows, gboolean of_cells, int direction, gssize x)
{
  const guint16 *column = rows->columns[direction] + x;
  const vwords root = root_of_pull (rows->scales[direction] + x,
      of_cells ? wide_activity (column) : narrow_activity (column),
      certainty_at (rows, of_cells, x));

  return multiply_low (root, root << 2);
}

/* A share of each difference flows from the higher sample to the lower. */
INLINE void
flow_down (const GfShrink *rows, gssize x, vwords share)
{
  for (int y = 0; y < 2; y++) {
    const vwords sample = load_words (rows->in[y] + x, 0);
    const vwords outflow =
        multiply_q15 (sample - load_words (rows->below[y] + x, 0), share);

    store_words (rows->out[y] + x, 0,
        sample + load_words (rows->carries[y] + x, 0) - outflow);
    store_words (rows->carries[y] + x, 0, outflow);
  }
}

/* The same within the result of that, with the shares in the third scratch row.
 */
INLINE void
flow_across (const GfShrink *rows, int distance)
{
  Delay inflows[2] = { 0 };

  for (gssize x = 0; x < rows->width; x += (gssize) WORDS) {
    const vwords share = load_words (rows->columns[2] + x, 0);

    for (int y = 0; y < 2; y++) {
      const vwords sample = load_words (rows->out[y] + x, 0);
      const vwords outflow = multiply_q15 (
          sample - load_words (rows->out[y] + x, distance), share);

      store_words (rows->out[y] + x, 0,
          sample - outflow + delayed (&inflows[y], distance, x, outflow));
    }
  }
}

static void
fine (const GfShrink *original)
{
  const GfShrink rows = *original;

  for (gssize x = 0; x < rows.width; x += (gssize) WORDS) {
    vwords across[2], down[2];

    for (int y = 0; y < 2; y++) {
      const vwords sample = load_words (rows.in[y + 1] + x, 0);

      across[y] = sample - load_words (rows.in[y + 1] + x, 2);
      down[y] = sample - load_words (rows.below[y + 1] + x, 0);
    }
    add_to_column (&rows, 0, x, across[0], across[1]);
    add_to_column (&rows, 1, x, down[0], down[1]);
  }
  for (gssize x = 0; x < rows.width; x += (gssize) WORDS) {
    const vwords down = flow_share (&rows, FALSE, 1, x);

    store_words (rows.columns[2] + x, 0, flow_share (&rows, FALSE, 0, x));
    flow_down (&rows, x, down);
  }
  flow_across (&rows, 2);
}

/* Coarse details are faint, and would need scales beyond a word. */
INLINE vwords
enlarged_magnitude (vwords difference)
{
  const vwords twice = abs_words (difference) << 1;

  return add_saturated (twice, twice);
}

/* The state has the magnitudes of the last row of cells, and of the last two.
 */
INLINE void
measure_cells (const GfShrink *rows, int distance)
{
  for (gssize x = 0; x < rows->width / 2; x += (gssize) WORDS) {
    const vwords cell = load_words (rows->cells[0] + x, 0);
    const vwords magnitudes[] = {
      enlarged_magnitude (cell - load_words (rows->cells[0] + x, distance / 2)),
      enlarged_magnitude (cell - load_words (rows->cells[1] + x, 0))
    };

    for (int i = 0; i < 2; i++) {
      guint16 *state = rows->state + 4 * x + (gssize) 2 * (gssize) WORDS * i;
      const vwords last = load_words (state, 0);

      store_words (rows->columns[i] + x, 0,
          add_saturated (load_words (state, WORDS), magnitudes[i]));
      store_words (state, 0, magnitudes[i]);
      store_words (state, WORDS, add_saturated (last, magnitudes[i]));
    }
  }
}

INLINE void
coarse_rows (int distance, const GfShrink rows)
{
  measure_cells (&rows, distance);
  for (gssize x = 0; x < rows.width / 2; x += (gssize) WORDS) {
    vwords across[2], down[2];

    double_words (flow_share (&rows, TRUE, 0, x), across);
    double_words (flow_share (&rows, TRUE, 1, x), down);
    for (gssize i = 0; i < 2; i++) {
      store_words (rows.columns[2] + 2 * x + i * (gssize) WORDS, 0, across[i]);
      flow_down (&rows, 2 * x + i * (gssize) WORDS, down[i]);
    }
  }
  flow_across (&rows, distance);
}

static void
coarse (const GfShrink *rows)
{
  if (rows->distance == 4)
    coarse_rows (4, *rows);
  else
    coarse_rows (8, *rows);
}

void
GF_INIT (shrink) (GfDsp *dsp)
{
  dsp->shrink = (GfShrinkKernels){ squares, fine, coarse };
}
