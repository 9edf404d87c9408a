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
slide_frames (int n_frames, const GfGeneralSlide row)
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
  }
}
#else
INLINE void
slide_frames (int n_frames, const GfGeneralSlide row)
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
  }
}
#endif

static void
slide (const GfGeneralSlide *row)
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
  for (int i = 0; i < 4; i += 2) {
    vsum shared = square_column (rows, x, i) + square_column (rows, x, i + 1);

    if (radius == 2)
      shared += square_column (rows, x, i - 1) + square_column (rows, x, i + 2);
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

/* Returns 1 / the columns of the windows at x + @i, x + @i + 4, ... */
INLINE vreal
inverse_columns_at (
    gboolean inner, int radius, const GfInverseColumns *table, gssize x, int i)
{
  return inner ? splat (1 / (float) (2 * radius + 1))
               : load_real (table->rows[i] + x / 4, 0);
}

/* Returns the columns of the windows at @x, @x + 2, ... */
INLINE vwords
columns_at (gboolean inner, int radius, int width, gssize x)
{
  const vwords left = 2 * word_numbers () + (guint16) x;
  const vwords right = subtract_saturated (splat_words (width - 1), left);
  const vwords most = splat_words (radius);

  return 1 +
      (inner ? 2 * most : min_words (left, most) + min_words (right, most));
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
 * variance times the square of the count is a whole number, and is exact. */
INLINE void
fit_columns (int radius, gboolean inner, const GfDeinterleavedFit *row,
    gssize x, int parity, vwords sums, const vsum squares[4], vwords terms[])
{
  const vwords counts = splat_words (row->column_count) *
      columns_at (inner, radius, row->width, x + parity);
  vsum weights[2], factors[2];

  for (int i = 0; i < 2; i++) {
    const vreal inverse_columns = inverse_columns_at (
        inner, radius, row->inverse_columns, x, parity + 2 * i);
    const vint count = (vint) widen_words (counts, i),
               sum = (vint) widen_words (sums, i);
    const vreal epsilon =
        sum_to_real (multiply_samples (count, count)) * row->epsilon;
    const vsum variance =
        squares[parity + 2 * i] * (vsum) count - multiply_samples (sum, sum);
    const vreal weight =
        divide_roughly (epsilon * row->unit, sum_to_real (variance) + epsilon);

    weights[i] = round_low (weight, 1);
    if (!inner)
      weights[i] &= (vsum) (inverse_columns > 0);
    factors[i] =
        round_to_sum (gf_deinterleaved_mean_factor (row) * inverse_columns);
  }
  terms[parity] = narrow_words (weights[0], weights[1]);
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
    add_to_words (aligned (row->terms[i]) + x,
        terms[i] - load_words (aligned (row->leave) + 4 * x, i * WORDS));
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

/* The terms, summed over the windows of even and of odd columns. */
typedef struct {
  vwords weights[2], offsets[2], scales[2];
} Models;

INLINE vwords
correction_of (const Models *models, vwords bytes, int parity)
{
  return multiply_q15 (models->scales[parity],
      models->offsets[parity] -
          multiply_by_byte (models->weights[parity], bytes, parity));
}

INLINE vwords
add_32nds (vwords whole, vwords parts)
{
#ifdef NEON
  return (vwords) vrsraq_n_s16 ((int16x8_t) whole, (int16x8_t) parts, 5);
#else
  return whole + multiply_q15 (parts, splat_words (1 << 10));
#endif
}

INLINE void
apply_vector (int radius, gboolean inner, gboolean temporal,
    const GfDeinterleavedApply *row, gssize x)
{
  const float scale = gf_deinterleaved_scale (row);
  const vwords in = load_words (row->in + x, 0);
  vwords later[2], out[2];
  GfPending pending;
  Models models;

  for (int i = 0; temporal && i < 2; i++) {
    later[i] = load_words ((const guint8 *) row->pending.in[i] + x, 0);
    pending.sums[i] = (void *) aligned (row->pending.sums[i]);
  }
  box_words (radius, row->terms, x, models.weights);
  box_words (radius, row->terms + 2, x, models.offsets);
  for (int i = 0; i < 2; i++) {
    models.scales[i] = round_to_words (
        scale * inverse_columns_at (inner, radius, row->inverse_columns, x, i),
        scale *
            inverse_columns_at (inner, radius, row->inverse_columns, x, i + 2),
        1);

    vwords correction = correction_of (&models, in, i);
    if (temporal) {
      correction = add_to_pending (&pending, x + i * BYTES / 2, correction,
          correction_of (&models, later[0], i),
          correction_of (&models, later[1], i));
      correction =
          multiply_q15 (correction, splat_words ((int) (row->gain * 32767)));
    }
    out[i] = add_32nds (unsigned_byte_of (in, i), correction);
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
