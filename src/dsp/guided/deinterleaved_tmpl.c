/* The vector kernels of deinterleaved.h: the self-guided filter on 8-bit
 * samples, at radii up to 2. They take a vector of bytes at a time, whose first
 * column @x is also its byte offset in every row of column sums.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "box_spans.h"
#include "dsp/tiers.h"
#include "temporal.h"
#include "vector_ops.h"

INLINE vwords
unsigned_byte_of (vwords v, int which)
{
  return which ? v >> 8 : v & 0xff;
}

#ifdef NEON
/* NEON's loads deinterleave bytes, and its arithmetic widens. */
INLINE void
slide_frames (int n_frames, const GfMomentSlide row)
{
  for (gssize x = 0; x < row.width; x += BYTES) {
    int32x4_t low[2] = { 0 }, high[2] = { 0 };
    vwords sums[2] = { load_words (aligned (row.moments[0]) + x, 0),
      load_words (aligned (row.moments[1]) + x, 0) };

    for (int i = 0; i < n_frames; i++) {
      const uint8x8x2_t enter =
          vld2_u8 ((const guint8 *) row.channels[0].enter[i] + x);
      const uint8x8x2_t leave =
          vld2_u8 ((const guint8 *) row.channels[0].leave[i] + x);

      for (int k = 0; k < 2; k++) {
        const int16x8_t change =
            (int16x8_t) vsubl_u8 (enter.val[k], leave.val[k]);
        const int16x8_t both =
            (int16x8_t) vaddl_u8 (enter.val[k], leave.val[k]);

        sums[k] += (vwords) change;
        low[k] = vmlal_s16 (low[k], vget_low_s16 (change), vget_low_s16 (both));
        high[k] = vmlal_high_s16 (high[k], change, both);
      }
    }
    for (int k = 0; k < 2; k++) {
      const int32x4x2_t parted = vuzpq_s32 (low[k], high[k]);

      store_words (aligned (row.moments[k]) + x, 0, sums[k]);
      add_to_sum (aligned (row.moments[2 + k]) + x, 0, (vsum) parted.val[0]);
      add_to_sum (aligned (row.moments[4 + k]) + x, 0, (vsum) parted.val[1]);
    }
    prefetch (row.prefetch, (int) x);
  }
}
#else
INLINE void
slide_frames (int n_frames, const GfMomentSlide row)
{
  for (gssize x = 0; x < row.width; x += BYTES) {
    vwords enter[2][GF_DIRECT_FRAMES], leave[2][GF_DIRECT_FRAMES];

    for (int i = 0; i < 2 * n_frames; i++) {
      enter[i % 2][i / 2] = unsigned_byte_of (
          load_words ((const guint8 *) row.channels[0].enter[i / 2] + x, 0),
          i % 2);
      leave[i % 2][i / 2] = unsigned_byte_of (
          load_words ((const guint8 *) row.channels[0].leave[i / 2] + x, 0),
          i % 2);
    }
    for (int k = 0; k < 2; k++) {
      const Change change = moment_change (n_frames, enter[k], leave[k]);

      add_to_words (aligned (row.moments[k]) + x, change.sum);
      add_to_sum (aligned (row.moments[2 + k]) + x, 0, change.squares[0]);
      add_to_sum (aligned (row.moments[4 + k]) + x, 0, change.squares[1]);
    }
    prefetch (row.prefetch, (int) x);
  }
}
#endif

static void
slide (const GfMomentSlide *row)
{
  WITH_FRAMES (row, slide_frames, *row);
}

/* These return the column sums at @x + @i, and at every second or fourth column
 * from there. */
INLINE vwords
word_column (guint8 *const rows[], gssize x, int i)
{
  return load_words (aligned (rows[i & 1]) + x, i >> 1);
}

INLINE vsum
square_column (guint8 *const rows[], gssize x, int i)
{
  return load_sum (aligned (rows[i & 3]) + x, i >> 2);
}

/* The windows of two neighbours differ only at their ends. */
INLINE void
box_words (int radius, guint8 *const rows[], gssize x, vwords sums[2])
{
  vwords shared = word_column (rows, x, 0) + word_column (rows, x, 1);

  if (radius == 2)
    shared += word_column (rows, x, -1) + word_column (rows, x, 2);
  sums[0] = shared + word_column (rows, x, -radius);
  sums[1] = shared + word_column (rows, x, 1 + radius);
}

INLINE void
box_squares (int radius, guint8 *const rows[], gssize x, vsum sums[4])
{
  vsum pairs[3];

  for (int i = 0; i < 3; i++)
    pairs[i] = square_column (rows, x, 2 * i + 1 - radius) +
        square_column (rows, x, 2 * i + 2 - radius);
  for (int i = 0; i < 4; i += 2) {
    const vsum shared =
        radius == 2 ? pairs[i / 2] + pairs[i / 2 + 1] : pairs[i / 2];

    sums[i] = shared + square_column (rows, x, i - radius);
    sums[i + 1] = shared + square_column (rows, x, i + 1 + radius);
  }
}

/* Calls @function (inner, ..., x) for each vector of @row. The inner ones have
 * no window at a border, and go a cache line at a time. */
#define EACH_VECTOR(function, row, radius, ...)                        \
  for (gssize x = 0, end = (row).width - (radius); x < (row).width;) { \
    function (radius, FALSE, __VA_ARGS__, x);                          \
    prefetch ((row).prefetch, (int) x);                                \
    for (x += BYTES; x + 64 <= end; x += 64) {                         \
      _Pragma ("GCC unroll 4") for (gssize i = 0; i < 64; i += BYTES)  \
          function (radius, TRUE, __VA_ARGS__, x + i);                 \
      prefetch ((row).prefetch, (int) (x + 63) & ~63);                 \
    }                                                                  \
  }

/* Returns the columns of the windows at @x + @i, @x + @i + 4, ... */
INLINE vreal
columns_at (
    gboolean inner, int radius, const GfWindowColumns *table, gssize x, int i)
{
  return inner ? splat ((float) (2 * radius + 1))
               : load_real (table->rows[i] + x / 4, 0);
}

/* Takes @sums of samples to their means, in 128ths of a code value. The
 * factors are Q15, and may be above 1. */
INLINE vwords
means_of (vwords sums, const vsum factors[2])
{
  return sums * narrow_words (factors[0] >> 15, factors[1] >> 15) +
      multiply_q15 (sums, narrow_words (factors[0], factors[1]) & 0x7fff);
}

/* Fits the weights and the offsets of a vector's even or odd columns. The
 * variance and epsilon are both scaled by the square of the count. */
INLINE void
fit_columns (int radius, gboolean inner, const GfDeinterleavedFit *row,
    gssize x, int parity, vwords sums, const vsum squares[4], vwords terms[])
{
  vreal weights[2];
  vsum factors[2];

  for (int i = 0; i < 2; i++) {
    const vreal count = (float) row->column_count *
        columns_at (inner, radius, row->columns, x, parity + 2 * i);
    const vreal epsilon = count * count * row->epsilon;
    const vreal sum = int_to_real (i ? odd_words (sums) : even_words (sums));
    const vreal divisor =
        sum_to_real (squares[parity + 2 * i]) * count + epsilon - sum * sum;

    /* Beyond the frame the count is 0, and so must the weight be. */
    weights[i] = divide_roughly (
        epsilon * row->unit, inner ? divisor : max_real (divisor, splat (1)));
    factors[i] = round_to_sum (GF_DEINTERLEAVED_MEAN_SCALE / count);
  }
  terms[parity] = round_to_words (weights[0], weights[1], 1);
  terms[2 + parity] = multiply_q15 (terms[parity], means_of (sums, factors));
}

INLINE void
fit_vector (int radius, gboolean inner, const GfDeinterleavedFit *row, gssize x)
{
  vwords sums[2], terms[GF_DEINTERLEAVED_TERM_ROWS];
  vsum squares[4];

  box_words (radius, row->moments, x, sums);
  box_squares (radius, row->moments + 2, x, squares);
  for (int i = 0; i < 2; i++)
    fit_columns (radius, inner, row, x, i, sums[i], squares, terms);
  for (int i = 0; i < GF_DEINTERLEAVED_TERM_ROWS; i++) {
    const vwords rest = load_words (aligned (row->terms[i]) + x, 0) -
        load_words (aligned (row->leave) + 4 * x, i * WORDS);

    store_words (aligned (row->terms[i]) + x, 0, rest + terms[i]);
    store_words (row->save + 2 * x, i * WORDS, terms[i]);
  }
}

INLINE void
fit_row (int radius, const GfDeinterleavedFit row)
{
  EACH_VECTOR (fit_vector, row, radius, &row)
}

static void
fit (const GfDeinterleavedFit *row)
{
  if (row->radius == 1)
    fit_row (1, *row);
  else
    fit_row (2, *row);
}

/* Adds eighths of a code value to whole ones, with rounding. */
INLINE vwords
add_eighths (vwords whole, vwords eighths)
{
#ifdef NEON
  return (vwords) vrsraq_n_s16 ((int16x8_t) whole, (int16x8_t) eighths, 3);
#else
  return whole + multiply_q15 (eighths, splat_words (1 << 12));
#endif
}

INLINE void
apply_vector (int radius, gboolean inner, gboolean temporal,
    const GfDeinterleavedApply *row, gssize x)
{
  const vwords in = load_words (row->in + x, 0);
  vwords later[2], weights[2], offsets[2], out[2];
  GfPending pending;

  for (int i = 0; temporal && i < 2; i++) {
    later[i] = load_words ((const guint8 *) row->pending.in[i] + x, 0);
    pending.sums[i] = (void *) aligned (row->pending.sums[i]);
  }
  box_words (radius, row->terms, x, weights);
  box_words (radius, row->terms + 2, x, offsets);
  for (int i = 0; i < 2; i++) {
    const vwords scales = round_to_words (
        row->scale / columns_at (inner, radius, row->columns, x, i),
        row->scale / columns_at (inner, radius, row->columns, x, i + 2), 1);
    const vwords offset = offsets[i] >> 2;
    vwords correction = offset - multiply_by_byte (weights[i], in, i);

    if (temporal)
      correction = add_to_pending (&pending, x + i * BYTES / 2, correction,
          offset - multiply_by_byte (weights[i], later[0], i),
          offset - multiply_by_byte (weights[i], later[1], i));
    out[i] = add_eighths (
        unsigned_byte_of (in, i), multiply_q15 (correction, scales));
  }
  store_words (row->out + x, 0, join_bytes (out[0], out[1]));
}

INLINE void
apply_row (int radius, gboolean temporal, const GfDeinterleavedApply row)
{
  EACH_VECTOR (apply_vector, row, radius, temporal, &row)
}

static void
apply (const GfDeinterleavedApply *row)
{
  if (row->radius == 1 && row->pending.in[0])
    apply_row (1, TRUE, *row);
  else if (row->radius == 1)
    apply_row (1, FALSE, *row);
  else if (row->pending.in[0])
    apply_row (2, TRUE, *row);
  else
    apply_row (2, FALSE, *row);
}

void
GF_INIT (deinterleaved) (GfDsp *dsp)
{
  dsp->deinterleaved = (GfDeinterleavedKernels){ slide, fit, apply };
}
