/* The kernels of small.h, in vectors. They take a vector of bytes at a time,
 * whose first column @x is also its byte offset in every row of column sums.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/box.h"
#include "dsp/simd/simd_fused.h"
#include "dsp/tiers.h"

typedef struct {
  guint8 *rows[GF_SMALL_MOMENT_ROWS];
} Moments;

INLINE vwords
unsigned_byte_of (vwords v, int which)
{
  return which ? v >> 8 : v & 0xff;
}

#ifdef NEON
/* Its loads part even and odd bytes, and its arithmetic widens. */
INLINE void
slide_frames (
    int n_frames, const Moments moments, const GfSlide rows, int width)
{
  for (gssize x = 0; x < width; x += BYTES) {
    int32x4_t low[2] = { 0 }, high[2] = { 0 };
    vwords sums[2] = { load_words (moments.rows[0] + x, 0),
      load_words (moments.rows[1] + x, 0) };

    for (int i = 0; i < n_frames; i++) {
      const uint8x8x2_t enter = vld2_u8 ((const guint8 *) rows.enter[i] + x);
      const uint8x8x2_t leave = vld2_u8 ((const guint8 *) rows.leave[i] + x);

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
      const int32x4x2_t dealt = vuzpq_s32 (low[k], high[k]);

      store_words (moments.rows[k] + x, 0, sums[k]);
      add_to_sum (moments.rows[2 + k] + x, 0, (vsum) dealt.val[0]);
      add_to_sum (moments.rows[4 + k] + x, 0, (vsum) dealt.val[1]);
    }
  }
}
#else
INLINE void
slide_frames (
    int n_frames, const Moments moments, const GfSlide rows, int width)
{
  for (gssize x = 0; x < width; x += BYTES) {
    for (int parity = 0; parity < 2; parity++) {
      vwords sum = load_words (moments.rows[parity] + x, 0);
      vsum low = load_sum (moments.rows[2 + parity] + x, 0);
      vsum high = load_sum (moments.rows[4 + parity] + x, 0);

      for (int i = 0; i < n_frames; i++) {
        const vwords enter = unsigned_byte_of (
            load_words ((const guint8 *) rows.enter[i] + x, 0), parity);
        const vwords leave = unsigned_byte_of (
            load_words ((const guint8 *) rows.leave[i] + x, 0), parity);
        const vsum both = (vsum) (enter + leave);

        sum += enter - leave;
        low = add_products (low, enter - leave, (vwords) (both & 0xffff));
        high = add_products (high, enter - leave, (vwords) (both & 0xffff0000));
      }
      store_words (moments.rows[parity] + x, 0, sum);
      store_sum (moments.rows[2 + parity] + x, 0, low);
      store_sum (moments.rows[4 + parity] + x, 0, high);
    }
  }
}
#endif

static void
slide (guint8 *const columns[], const GfSlide *rows, int n_frames, int width)
{
  Moments moments;

  memcpy (moments.rows, columns, sizeof moments.rows);
  if (n_frames == 1)
    slide_frames (1, moments, *rows, width);
  else if (n_frames == 2)
    slide_frames (2, moments, *rows, width);
  else
    slide_frames (3, moments, *rows, width);
}

/* Of the rows that the columns from @x on were dealt to, the one for x + @i. */
INLINE vwords
word_column (guint8 *const rows[], gssize x, int i)
{
  return load_words (rows[i & 1] + x, i >> 1);
}

INLINE vsum
long_column (guint8 *const rows[], gssize x, int i)
{
  return load_sum (rows[i & 3] + x, i >> 2);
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
    vsum shared = long_column (rows, x, i) + long_column (rows, x, i + 1);

    if (radius == 2)
      shared += long_column (rows, x, i - 1) + long_column (rows, x, i + 2);
    sums[i] = shared + long_column (rows, x, i - radius);
    sums[i + 1] = shared + long_column (rows, x, i + 1 + radius);
  }
}

/* Vectors from the second up to here have no window at a border. */
INLINE gssize
inner_end (int width, int radius)
{
  return MAX ((width - radius) & -BYTES, BYTES);
}

/* 1 / the columns of the windows at x + @i, x + @i + 4, ... */
INLINE vreal
shares_at (
    gboolean inner, int radius, const GfSmallShares *shares, gssize x, int i)
{
  return inner ? splat (1 / (float) (2 * radius + 1))
               : load_real (shares->rows[i] + x / 4, 0);
}

INLINE void
fit_vector (int radius, gboolean inner, const GfSmallFit *row, gssize x)
{
  vwords sums[2];
  vsum squares[4], pulls[4], offsets[4];

  box_words (radius, row->moments, x, sums);
  box_squares (radius, row->moments + 2, x, squares);
  for (int i = 0; i < 4; i++) {
    const vreal share =
        row->column_share * shares_at (inner, radius, row->shares, x, i);
    const vreal mean =
        int_to_real (i < 2 ? even_words (sums[i]) : odd_words (sums[i - 2])) *
        share;
    const vreal square = sum_to_real (squares[i]) * share + row->epsilon;
    vreal pull =
        divide_roughly (row->unit * row->epsilon, square - mean * mean);

    if (!inner)
      pull = SELECT (share > 0, pull, splat (0));
    pulls[i] = round_low (pull, 1);
    offsets[i] = round_low (pull * mean, 256);
  }
  for (int i = 0; i < GF_SMALL_TERM_ROWS; i++) {
    const vsum *terms = i < 2 ? &pulls[i] : &offsets[i - 2];
    const vwords term = narrow_words (terms[0], terms[2]);

    store_words (row->terms[i] + x, 0,
        load_words (row->terms[i] + x, 0) -
            load_words (row->leave + 2 * x, i * WORDS) + term);
    store_words (row->keep + 2 * x, i * WORDS, term);
  }
  prefetch (row->prefetch, (int) x);
}

INLINE void
fit_row (int radius, const GfSmallFit row)
{
  const gssize end = inner_end (row.width, radius);

  for (gssize x = 0; x < row.width;) {
    fit_vector (radius, FALSE, &row, x);
    for (x += BYTES; x < end; x += BYTES)
      fit_vector (radius, TRUE, &row, x);
  }
}

static void
fit (const GfSmallFit *row)
{
  if (row->radius == 1)
    fit_row (1, *row);
  else
    fit_row (2, *row);
}

/* Summed over the windows of even and of odd columns. */
typedef struct {
  vwords pulls[2], offsets[2], scales[2];
} Models;

INLINE vwords
change_of (const Models *models, const guint8 *in, int parity)
{
  const vwords bytes = load_words (in, 0);

  return multiply_q15 (models->scales[parity],
      models->offsets[parity] -
          multiply_high (
              models->pulls[parity], parity ? bytes & 0xff00 : bytes << 8));
}

INLINE void
apply_vector (int radius, gboolean temporal, gboolean inner,
    const GfSmallApply *row, gssize x)
{
  const GfPending *pending = &row->pending;
  const float scale = gf_small_scale (row);
  Models models;
  vwords out[2];

  box_words (radius, row->terms, x, models.pulls);
  box_words (radius, row->terms + 2, x, models.offsets);
  for (int i = 0; i < 2; i++) {
    models.scales[i] = narrow_words (
        round_low (scale * shares_at (inner, radius, row->shares, x, i), 1),
        round_low (
            scale * shares_at (inner, radius, row->shares, x, i + 2), 1));

    vwords change = change_of (&models, row->in + x, i);
    if (temporal) {
      change = exchange_pending (pending, x + i * BYTES / 2, change,
          change_of (&models, (const guint8 *) pending->in[0] + x, i),
          change_of (&models, (const guint8 *) pending->in[1] + x, i));
      change = multiply_q15 (change, splat_words ((int) (row->gain * 32767)));
    }
    out[i] = unsigned_byte_of (load_words (row->in + x, 0), i) +
        multiply_q15 (change, splat_words (1 << 10));
  }
  store_words (row->out + x, 0, join_bytes (out[0], out[1]));
  prefetch (row->prefetch, (int) x);
}

INLINE void
apply_row (int radius, gboolean temporal, const GfSmallApply row)
{
  const gssize end = inner_end (row.width, radius);

  for (gssize x = 0; x < row.width;) {
    apply_vector (radius, temporal, FALSE, &row, x);
    for (x += BYTES; x < end; x += BYTES)
      apply_vector (radius, temporal, TRUE, &row, x);
  }
}

static void
apply (const GfSmallApply *row)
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
GF_INIT (small) (GfDsp *dsp)
{
  dsp->small = (GfSmallKernels){ slide, fit, apply };
}
