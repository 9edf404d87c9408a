/* The kernels of small.h, on vectors of 16-bit words.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "box.h"
#include "simd_words.h"
#include "tiers.h"

INLINE void
slide_frames (
    int n_frames, const GfSmallMoments moments, const GfSlide rows, int width)
{
  for (int x = 0; x < width; x += WORDS) {
    vwords sum = load_words (moments.sums, x);
    vsum even = load_sum (moments.squares[0], x >> 1);
    vsum odd = load_sum (moments.squares[1], x >> 1);

    for (int i = 0; i < n_frames; i++) {
      const vwords enter = load_bytes (rows.enter[i], x);
      const vwords leave = load_bytes (rows.leave[i], x);
      const vwords change = enter - leave;
      const vsum both = (vsum) (enter + leave);

      sum += change;
      even += multiply_pairs (change, (vwords) (both & 0xffff));
      odd += multiply_pairs (change, (vwords) (both & 0xffff0000));
    }
    store_words (moments.sums, x, sum);
    store_sum (moments.squares[0], x >> 1, even);
    store_sum (moments.squares[1], x >> 1, odd);
  }
}

static void
slide (
    const GfSmallMoments *moments, const GfSlide *rows, int n_frames, int width)
{
  if (n_frames == 1)
    slide_frames (1, *moments, *rows, width);
  else if (n_frames == 2)
    slide_frames (2, *moments, *rows, width);
  else
    slide_frames (3, *moments, *rows, width);
}

INLINE vwords
pairs_before (const guint16 *columns)
{
  return load_words (columns, -WORDS) + load_words (columns, 1 - WORDS);
}

/* @pairs carries sums of two neighbours from one vector to the next. */
INLINE vwords
box_words (int radius, const guint16 *columns, int x, vwords *pairs)
{
#if LANES == 16
  /* Every unaligned load straddles two cache lines, so half are saved. */
  if (radius == 2) {
    const vwords before = *pairs;

    *pairs = load_words (columns, x) + load_words (columns, x + 1);
    return *pairs + load_words (columns, x + 2) +
        (vwords) _mm512_alignr_epi32 ((xint) *pairs, (xint) before, 15);
  }
#endif

  vwords sum = load_words (columns, x);

  for (int i = 1; i <= radius; i++)
    sum += load_words (columns, x - i) + load_words (columns, x + i);
  return sum;
}

/* The windows of an even column and the next differ only at their ends. */
INLINE void
box_squares (int radius, guint32 *const columns[2], int pair, vsum sums[2])
{
  const guint32 *even = columns[0], *odd = columns[1];
  vsum shared = load_sum (even, pair) + load_sum (odd, pair);

  if (radius == 2)
    shared += load_sum (odd, pair - 1) + load_sum (even, pair + 1);
  sums[0] = shared + load_sum (radius == 2 ? even : odd, pair - 1);
  sums[1] = shared + load_sum (radius == 2 ? odd : even, pair + 1);
}

/* The samples in the windows of even or odd columns. */
INLINE vreal
count_at (const GfWindow *window, int x, int parity)
{
  return window_counts (window, lane_numbers () * 2 + (float) (x + parity));
}

/* The variance is rounded here, by up to 0.01 squared code values, which is
 * why a tiny epsilon needs the general kernels. */
INLINE vint
pull_of (vint sum, vsum squares, vreal count, vreal epsilon, vreal scaled)
{
  const vreal total = int_to_real (sum);
  const vreal spread = sum_to_real (squares) * count + epsilon - total * total;

  return round_to_int (scaled / spread);
}

INLINE void
fit_row (int radius, const GfSmallFit row)
{
  const vwords unit = splat_words (row.unit);
  vwords pairs = pairs_before (row.moments.sums);

  for (int x = 0; x < row.window.width;) {
    const int end = span_end (&row.window, x, WORDS);
    vreal count[2], epsilon[2], scaled[2];
    vint coarse[2], fine[2];

    /* sum * coarse * fine >> 16 is the mean, with 255 as 2^15 - 1. */
    for (int i = 0; i < 2; i++) {
      count[i] = count_at (&row.window, x, i);
      epsilon[i] = row.epsilon * count[i] * count[i];
      scaled[i] = epsilon[i] * (float) row.unit;
      coarse[i] = round_to_int (257 / count[i] - 0.499f);
      fine[i] =
          round_to_int (257 * 32767.0f / (count[i] * int_to_real (coarse[i])));
    }
    const vwords to_coarse = join_words (coarse[0], coarse[1]);
    const vwords to_mean = join_words (fine[0], fine[1]);

    for (; x < end; x += WORDS) {
      const vwords sum = box_words (radius, row.moments.sums, x, &pairs);
      vsum squares[2];

      box_squares (radius, row.moments.squares, x >> 1, squares);

      const vwords pull = min_words (unit,
          join_words (pull_of (even_words (sum), squares[0], count[0],
                          epsilon[0], scaled[0]),
              pull_of (odd_words (sum), squares[1], count[1], epsilon[1],
                  scaled[1])));
      const vwords offset =
          multiply_q15 (pull, multiply_high (sum * to_coarse, to_mean));

      store_words (row.pulls, x,
          load_words (row.pulls, x) - load_words (row.leave, x) + pull);
      store_words (row.offsets, x,
          load_words (row.offsets, x) - load_words (row.leave + row.half, x) +
              offset);
      store_words (row.keep, x, pull);
      store_words (row.keep + row.half, x, offset);
      prefetch (row.prefetch, x);
    }
  }
}

static void
fit (const GfSmallFit *row)
{
  if (row->window.radius == 1)
    fit_row (1, *row);
  else
    fit_row (2, *row);
}

INLINE vwords
add_frames (const GfSmallApply *row, int x, vwords sum)
{
  const vwords earlier =
      load_words (row->previous, x) + load_words (row->leave, x);

  store_words (row->keep, x, sum);
  return average_words (earlier, sum) >> 1;
}

INLINE void
apply_row (int radius, gboolean temporal, const GfSmallApply row)
{
  const float row_gain = gf_small_gain (&row);
  vwords pull_pairs = pairs_before (row.pulls);
  vwords offset_pairs = pairs_before (row.offsets);

  for (int x = 0; x < row.window.width;) {
    const int end = span_end (&row.window, x, WORDS);
    const vwords gain = join_words (
        round_to_int (row_gain / count_at (&row.window, x, 0)) & 0xffff,
        round_to_int (row_gain / count_at (&row.window, x, 1)) & 0xffff);

    for (; x < end; x += WORDS) {
      const vwords in = load_bytes (row.in, x);
      vwords pull = box_words (radius, row.pulls, x, &pull_pairs);
      vwords offset = box_words (radius, row.offsets, x, &offset_pairs);

      if (temporal) {
        pull = add_frames (&row, x, pull);
        offset = add_frames (&row, row.half + x, offset);
      }

      const vwords change = offset - multiply_high (pull, in * 257);
      const vwords eighths = multiply_q15 (change, gain);

      store_bytes (
          row.out, x, in + multiply_q15 (eighths, splat_words (1 << 12)));
      prefetch (row.prefetch, x);
    }
  }
}

static void
apply (const GfSmallApply *row)
{
  if (row->window.radius == 1 && row->previous)
    apply_row (1, TRUE, *row);
  else if (row->window.radius == 1)
    apply_row (1, FALSE, *row);
  else if (row->previous)
    apply_row (2, TRUE, *row);
  else
    apply_row (2, FALSE, *row);
}

void
GF_INIT (small) (GfDsp *dsp)
{
  dsp->small = (GfSmallKernels){ slide, fit, apply };
}
