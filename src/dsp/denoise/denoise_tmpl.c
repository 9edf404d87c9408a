/* The kernels of denoise.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

#define SHARE(value) ((int) (GF_VARIANCE_ONE * (value)))

/* A cell's squares are kept in such a unit that this many make a gain of 1. */
#define OUTLIER_GAIN 255
#define PER_VARIANCE (0.088f * OUTLIER_GAIN)

/* Of the residual, for the cells of a vector of quads. */
typedef struct {
  vreal squares[2]; /* the first half of the cells, and the second */
  vpairs sums;
} Cells;

INLINE Cells
measure_cells (const GfDenoiseCompare *row, int y, gssize quad)
{
  Cells cells;
  vsum sums[2];

  for (int i = 0; i < 2; i++) {
    const gssize x = 4 * quad + (gssize) 2 * LANES * i;
    const vpairs top = pairs_subtract (load_pairs (row->current[y] + x, 0),
        load_pairs (row->predicted[y] + x, 0));
    const vpairs bottom =
        pairs_subtract (load_pairs (row->current[y + 1] + x, 0),
            load_pairs (row->predicted[y + 1] + x, 0));

    sums[i] = add_pairs (pairs_add (top, bottom));
    cells.squares[i] = sum_to_real (add_squares (top, bottom));
  }
  cells.sums = pack_pairs ((vint) sums[0], (vint) sums[1]);
  return cells;
}

INLINE vreal
mean_variance (const guint16 *const rows[2], gssize quad)
{
  return sum_to_real (add_pairs (load_pairs (rows[0] + 2 * quad, 0)) +
             add_pairs (load_pairs (rows[1] + 2 * quad, 0))) *
      (0.25f / GF_VARIANCE_ONE);
}

INLINE void
store_shares (guint16 *cells, gssize quad, vreal share)
{
  store_pairs (
      cells + 2 * quad, 0, pairs_of (round_to_int (share * GF_VARIANCE_ONE)));
}

INLINE void
compare_row (gboolean of_means, const GfDenoiseCompare *original)
{
  const GfDenoiseCompare row = *original;
  const GfChangeTests tests = row.tests;
  const float is_news = row.repeats ? 0 : 1;

  for (gssize x = 0; x < row.n_quads; x += LANES) {
    const vreal fresh =
        of_means ? mean_variance (row.in_variance, x) : splat (1);
    const vreal old = of_means ? mean_variance (row.variance, x) + tests.lag
                               : mean_variance (row.variance, x);
    const vreal own = of_means ? fresh + tests.lag : fresh;
    const vreal expected = own + old;
    const vreal per_expected = 1 / (expected + tests.drift);
    const vreal news = (old + tests.drift) * is_news *
        load_real (row.controls[GF_CHANGE_TESTS + 1] + x, 0);
    /* A quad that has long been still is less likely to have changed. */
    const vreal calm = 0.25f +
        0.25f * tests.calm * max_real (own - 4 * old, splat (0)) * per_expected;
    vreal units[GF_CHANGE_TESTS + 1], outliers[2];

    for (int k = 0; k <= GF_CHANGE_TESTS; k++) {
      const vreal control = load_real (row.controls[k] + x, 0);

      units[k] = control * control * per_expected;
    }
    store_shares (row.out.kept, x, own / (own + news));
    /* The lag does not hide what has just appeared. */
    double_reals (units[GF_CHANGE_TESTS] * (PER_VARIANCE * tests.outliers) *
            (of_means ? expected / (expected - 2 * tests.lag * fresh)
                      : splat (1)),
        outliers);

    Cells cells[2];
    for (int y = 0; y < 2; y++) {
      cells[y] = measure_cells (&row, 2 * y, x);
      store_pairs (row.out.squares[y] + 2 * x, 0,
          pack_reals (cells[y].squares[0] * outliers[0],
              cells[y].squares[1] * outliers[1]));
    }

    /* Two squares of a word can reach 2^31, which would convert as negative. */
    const vreal sums[] = {
      add_neighbours (cells[0].squares[0] + cells[1].squares[0],
          cells[0].squares[1] + cells[1].squares[1]),
      sum_to_real (multiply_pairs (cells[0].sums, cells[0].sums) >> 2) * 4 +
          sum_to_real (multiply_pairs (cells[1].sums, cells[1].sums) >> 2) * 4,
    };
    for (int k = 0; k < 2; k++)
      store_real (
          row.out.sums[k] + x, 0, sums[k] * units[k] - tests.margins[k] * calm);
    store_real (row.out.sums[2] + x, 0,
        sum_to_real (add_pairs (cells[0].sums) + add_pairs (cells[1].sums)) *
            units[2] * inverse_root (units[2]));
    store_real (row.out.sums[3] + x, 0, tests.margins[2] * calm);
    prefetch_along (row.upcoming[0], x, LANES, 32);
    prefetch_along (row.upcoming[1], x, LANES, 8);
    prefetch_along (row.upcoming[2], x, LANES, 16);
  }
}

static void
compare (const GfDenoiseCompare *row)
{
  if (row->in_variance[0])
    compare_row (TRUE, row);
  else
    compare_row (FALSE, row);
}

/* In a Kalman gain, what the residual shows beyond noise counts as variance of
 * the prediction. Where that leaves little of the past, none is kept: it would
 * be a ghost, which the spatial stages cannot remove as they can noise. */
static void
judge (guint16 *unchanged, const GfQuads *above, const GfQuads *below,
    const GfChangeTests *original, guint16 *scratch, int n_quads)
{
  const GfQuads rows[] = { *above, *below };
  const GfChangeTests tests = *original;
  const float ghost = 0.16f;

  for (gssize x = 0; x <= n_quads; x += LANES) {
    vreal sums[GF_CHANGE_TESTS + 1], change = splat (1);

    for (int k = 0; k <= GF_CHANGE_TESTS; k++)
      sums[k] = load_real (rows[0].sums[k] + x, -1) +
          load_real (rows[0].sums[k] + x, 0) +
          load_real (rows[1].sums[k] + x, -1) +
          load_real (rows[1].sums[k] + x, 0);
    sums[2] = sums[2] * sums[2] - sums[3];
    for (int k = 0; k < GF_CHANGE_TESTS; k++)
      change += tests.weights[k] * max_real (sums[k], splat (0));
    store_shares (scratch, x,
        max_real (1 / change - ghost, splat (0)) * (1 / (1 - ghost)));
  }
  /* Each corner stands for the cells on both its sides. */
  for (gssize x = 0; x < (gssize) 2 * n_quads; x += (gssize) WORDS)
    store_words (unchanged + x, 0,
        average_words (load_words (scratch + x, 1),
            average_words (
                load_words (scratch + x, 0), load_words (scratch + x, 2))));
}

INLINE vwords
distance_between (const guint16 *a, const guint16 *b, int x)
{
  return abs_words (load_words (a, x) - load_words (b, x));
}

/* The mean of luma's two cells at chroma's @x, or its one. */
INLINE vreal
load_luma (int sub_x, const guint16 *row, int x)
{
  return sub_x ? 0.5f * sum_to_real (add_pairs (load_pairs (row, 2 * x)))
               : int_to_real (load_samples (row, x, 2));
}

/* The texture factor rises with luma's gradients, over what noise is left in
 * them. */
INLINE void
guide_row (int sub_x, const GfDenoiseGuide row)
{
  for (int x = 0; x < (row.n_cells << sub_x) + 2; x += WORDS)
    store_words (row.gradients, x,
        distance_between (row.cells[1] - 2, row.cells[1], x) +
            distance_between (row.cells[2] - 2, row.cells[2], x) +
            distance_between (row.cells[0] - 1, row.cells[2] - 1, x) +
            distance_between (row.cells[1] - 1, row.cells[3] - 1, x));
  for (int x = 0; x < row.n_cells; x += LANES) {
    const vreal variance =
        load_luma (sub_x, row.variance, x) * (1.0f / GF_VARIANCE_ONE);
    const vreal gradient = load_luma (sub_x, row.gradients, x) +
        load_luma (sub_x, row.gradients + 2, x);
    const vreal contrast = gradient *
        inverse_root ((variance + 0.015f) * load_real (row.noise, x));

    store_samples (row.renewal, x, 2, GF_VARIANCE_ONE,
        round_to_int (row.trust * GF_VARIANCE_ONE * (variance - 0.023f)));
    store_samples (row.texture, x, 2, SHARE (1.58f),
        round_to_int (GF_VARIANCE_ONE * (0.67f + 0.72f * contrast)));
  }
}

static void
guide (const GfDenoiseGuide *row)
{
  if (row->sub_x)
    guide_row (1, *row);
  else
    guide_row (0, *row);
}

INLINE vwords
times (vwords v, float share)
{
  return multiply_q15 (v, splat_words (SHARE (share)));
}

/* How far a mean has started afresh in a cell, and not three cells away. */
INLINE vwords
isolation (const guint16 *variance)
{
  const vwords around =
      max_words (load_words (variance, -3), load_words (variance, 3));

  return min_words (splat_words (SHARE (0.25f)),
             subtract_saturated (
                 load_words (variance, 0), around + splat_words (SHARE (0.1f))))
      << 2;
}

/* The gain that a cell needs if it stands out on its own, and the 3x3 cells
 * around it do too. */
INLINE vwords
outlier_gain (const GfDenoiseBlend *row, gssize x)
{
  const vwords own = load_words (row->squares[1] + x, 0);
  vwords window = own;

  for (int i = 0; i < 9; i++) {
    if (i != 4)
      window = add_saturated (
          window, load_words (row->squares[i / 3] + x, i % 3 - 1));
  }
  return min_words (splat_words (OUTLIER_GAIN),
             min_words (subtract_saturated (
                            own, splat_words ((int) (5.3f * PER_VARIANCE))),
                 subtract_saturated (
                     window, splat_words ((int) (61 * PER_VARIANCE))) >>
                     1))
      << 7;
}

/* Stands in for 1 / sqrt (@variance), in the unit of certainty. It is within
 * 10% down to a variance of 0.04, and ends at 7. */
INLINE vwords
inverse_deviation (vwords variance)
{
  const vwords gone = splat_words (GF_VARIANCE_ONE) - variance;
  const vwords square = multiply_q15 (gone, gone);
  vwords power = square;

  for (int i = 0; i < 3; i++)
    power = multiply_q15 (power, power);

  const vwords steep = times (power, 4.6f / 8);
  return splat_words (GF_CERTAINTY_ONE) + times (square, 1.43f / 4) + steep +
      steep;
}

/* @factor is an unsigned share, up to 2. */
INLINE vwords
scale_saturated (vwords v, vwords factor)
{
  const vwords half = multiply_high (v, factor);

  return add_saturated (half, half);
}

INLINE void
blend_row (
    gboolean of_means, gboolean is_guided, const GfDenoiseBlend *original)
{
  const GfDenoiseBlend row = *original;
  const vwords one = splat_words (GF_VARIANCE_ONE);

  for (gssize x = 0; x < row.n_cells; x += (gssize) WORDS) {
    const vwords near = load_words (row.unchanged[0] + x, 0);
    const vwords unchanged = average_words (
        near, average_words (near, load_words (row.unchanged[1] + x, 0)));
    const vwords kept = multiply_q15 (unchanged, load_words (row.kept + x, 0));
    vwords gain = one - kept;

    /* Chroma starts afresh where luma has, by more than it would alone. */
    if (is_guided)
      gain += multiply_q15 (kept,
          subtract_saturated (
              load_words (row.renewal + x, 0), times (gain, 0.78f)));

    /* A flake or a spark is kept whole, and spared by the spatial stages. A
     * mean knows its own outliers. */
    const vwords lone =
        subtract_saturated (of_means ? multiply_q15 (outlier_gain (&row, x),
                                           isolation (row.in_variance + x))
                                     : outlier_gain (&row, x),
            gain);
    gain += lone;

    const vwords old = load_words (row.variance + x, 0);
    const vwords square = multiply_q15 (gain, gain);
    const vwords variance =
        (of_means ? multiply_q15 (square, load_words (row.in_variance + x, 0))
                  : square) +
        multiply_q15 (old,
            row.repeats ? one - square : multiply_q15 (one - gain, one - gain));
    const vwords spared = multiply_q15 (variance, lone);

    store_words (row.gains + x, 0, gain);
    store_words (row.new_variance + x, 0, variance);
    store_words (row.certainty + x, 0,
        subtract_saturated (variance, add_saturated (spared, spared + spared)));
  }
  for (gssize x = 0; x < row.n_cells; x += (gssize) WORDS) {
    const vwords certainty =
        inverse_deviation (load_words (row.certainty + x, 0));
    vwords gains[2];

    store_words (row.certainty + x, 0,
        is_guided ? scale_saturated (certainty, load_words (row.texture + x, 0))
                  : certainty);
    double_words (load_words (row.gains + x, 0), gains);
    for (int i = 0; i < 4; i++) {
      const gssize at = 2 * x + (gssize) (i % 2) * (gssize) WORDS;
      const vwords predicted = load_words (row.predicted[i / 2] + at, 0);

      store_words (row.estimate[i / 2] + at, 0,
          predicted +
              multiply_q15 (load_words (row.current[i / 2] + at, 0) - predicted,
                  gains[i % 2]));
    }
  }
}

static void
blend (const GfDenoiseBlend *row)
{
  if (row->in_variance)
    blend_row (TRUE, row->texture != NULL, row);
  else if (row->texture)
    blend_row (FALSE, TRUE, row);
  else
    blend_row (FALSE, FALSE, row);
}

void
GF_INIT (denoise) (GfDsp *dsp)
{
  dsp->denoise = (GfDenoiseKernels){ compare, judge, guide, blend };
}
