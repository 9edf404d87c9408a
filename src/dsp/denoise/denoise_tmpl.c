/* The kernels of denoise.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/box.h"
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

INLINE vpairs
residual (const guint16 *current, const guint16 *predicted, int cell)
{
  return pairs_subtract (
      load_pairs (current, 2 * cell), load_pairs (predicted, 2 * cell));
}

INLINE vreal
sum_of_three (const float *cells, int x)
{
  return load_real (cells, x - 1) + load_real (cells, x) +
      load_real (cells, x + 1);
}

static void
residuals (const GfResiduals *out, const guint16 *const current[2],
    const guint16 *const predicted[2], int n_cells)
{
  const GfResiduals rows = *out;
  const guint16 *const in[] = { current[0], predicted[0], current[1],
    predicted[1] };

  for (int x = 0; x < n_cells; x += LANES) {
    const vpairs top = residual (in[0], in[1], x);
    const vpairs bottom = residual (in[2], in[3], x);

    store_real (
        rows.sums, x, sum_to_real (add_pairs (top) + add_pairs (bottom)));
    store_real (rows.squares, x,
        sum_to_real (
            multiply_pairs (top, top) + multiply_pairs (bottom, bottom)));
  }
  rows.sums[-1] = rows.sums[0];
  rows.sums[n_cells] = rows.sums[n_cells - 1];
  rows.squares[-1] = rows.squares[0];
  rows.squares[n_cells] = rows.squares[n_cells - 1];
  for (int x = 0; x < n_cells; x += LANES) {
    const vreal a = load_real (rows.sums, x - 1), b = load_real (rows.sums, x),
                c = load_real (rows.sums, x + 1);

    store_real (rows.across[0], x, sum_of_three (rows.squares, x));
    store_real (rows.across[1], x, a * a + b * b + c * c);
    store_real (rows.across[2], x, a + b + c);
  }
}

INLINE vreal
load_variance (const guint16 *row, int x)
{
  return int_to_real (load_samples (row, x, 2)) * (1.0f / GF_VARIANCE_ONE);
}

/* The gain that a cell needs if it stands out on its own, and its window does
 * too. Both are sums of squares in units of the noise's variance. */
INLINE vreal
outlier_gain (vreal cell, vreal window)
{
  return min_real (0.082f * (cell - 5.3f), 0.046f * (window - 61));
}

/* How far a mean has started afresh in a cell, and not three cells away. */
INLINE vreal
isolation (const guint16 *variance, int x)
{
  const vreal around = max_real (
      load_variance (variance, x - 3), load_variance (variance, x + 3));

  return 4 * max_real (load_variance (variance, x) - around - 0.1f, splat (0));
}

/* A Kalman gain, in which what the residual shows beyond noise counts as
 * variance of the prediction. Three tests see changes of three sizes. Each
 * has a margin for the scatter of its statistic, and a weight over its number
 * of terms. */
INLINE void
gain_row (gboolean of_means, const GfDenoiseGain *original)
{
  const GfDenoiseGain row = *original;
  const GfChangeTests tests = row.tests;
  const float is_news = row.repeats ? 0 : 1, drift = is_news * tests.drift;

  for (int x = 0; x < row.n_cells; x += LANES) {
    const vsum level = add_pairs (load_pairs (row.predicted, 2 * x));
    const vint piece =
        (vint) (level / (2 * (GF_LEVEL_MAX + 1) / GF_NOISE_PIECES));
    const vreal factor = look_up (row.profile[0], piece) +
        look_up (row.profile[1], piece) * sum_to_real (level);
    const vreal noise = factor * load_real (row.noise, x);
    const vreal old = load_variance (row.variance, x);
    const vreal fresh =
        of_means ? load_variance (row.in_variance, x) : splat (1);
    const vreal variance = (of_means ? old + tests.lag : old) * noise;
    const vreal own = of_means ? (fresh + tests.lag) * noise : noise;
    const vreal expected = own + variance;
    /* A cell that has long been still is less likely to have changed. */
    const vreal calm =
        expected + tests.calm * max_real (own - 4 * variance, splat (0));
    vreal change = noise * drift, seen[GF_CHANGE_TESTS];

    for (int k = 0; k < GF_CHANGE_TESTS; k++) {
      seen[k] = load_real (row.residuals[0].across[k], x) +
          load_real (row.residuals[1].across[k], x) +
          load_real (row.residuals[2].across[k], x);
      change += tests.weights[k] *
          max_real ((k == 2 ? seen[k] * seen[k] : seen[k]) -
                  load_real (row.margins[k], x) * calm,
              splat (0));
    }
    store_real (
        row.gains, x, (is_news * variance + change) / (expected + change));

    /* What has just appeared does not lag. A mean knows its own outliers. */
    const vreal unit = load_real (row.outliers, x) /
        (of_means ? expected - 2 * tests.lag * noise * fresh : expected);
    const vreal least = outlier_gain (
        load_real (row.residuals[1].squares, x) * unit, seen[0] * unit);
    store_real (row.least_gains, x,
        of_means ? least * isolation (row.in_variance, x) : least);
    store_real (row.factors, x, factor);
    prefetch_spread (&original->prefetch, x);
  }
}

static void
gain (const GfDenoiseGain *row)
{
  if (row->in_variance)
    gain_row (TRUE, row);
  else
    gain_row (FALSE, row);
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

/* The texture factor: in flat luma, its rise with luma's gradients over what
 * noise is left in them, and its limit. */
#define FLAT_TEXTURE 0.66f
#define TEXTURE_SLOPE 0.74f
#define MOST_TEXTURE 1.51f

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

    store_real (row.renewal, x, row.trust * (variance - 0.025f));
    store_real (row.texture, x,
        min_real (
            FLAT_TEXTURE + TEXTURE_SLOPE * contrast, splat (MOST_TEXTURE)));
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

INLINE void
blend_row (
    gboolean of_means, gboolean is_guided, const GfDenoiseBlend *original)
{
  const GfDenoiseBlend row = *original;
  const float most = 65536.0f / GF_CERTAINTY_ONE; /* that a word holds */

  for (int x = 0; x < row.n_cells; x += LANES) {
    vreal g = (sum_of_three (row.gains[0], x) + sum_of_three (row.gains[1], x) +
                  sum_of_three (row.gains[2], x)) *
        (1.0f / 9);

    /* Chroma starts afresh where luma has, by more than it would alone. */
    if (is_guided)
      g += (1 - g) *
          max_real (load_real (row.renewal, x) - 0.58f * g, splat (0));

    /* Where little of the past is worth keeping, none is: that little would be
     * a ghost, which the spatial stages cannot remove as they can noise. */
    g = min_real (g + 0.15f * (g * g) * (g * g) * (g * g), splat (1));

    /* A flake or a spark is kept whole, and spared by the spatial stages. */
    const vreal lone = max_real (
        min_real (load_real (row.least_gains, x), splat (1)) - g, splat (0));
    g += lone;

    const vreal old = load_variance (row.variance, x);
    const vreal own = of_means ? load_variance (row.in_variance, x) : splat (1);
    const vreal variance = row.repeats ? old + (own - old) * g * g
                                       : (1 - g) * (1 - g) * old + g * g * own;
    const vreal certainty = min_real (splat (1),
        (is_guided ? load_real (row.texture, x) : splat (1)) *
            inverse_root (max_real (variance * (1 - 3 * lone) *
                    load_real (row.factors, x) * (most * most),
                splat (0.25f))));

    for (int i = 0; i < 2; i++)
      store_pairs (row.estimate[i], 2 * x,
          pairs_add_scaled (load_pairs (row.predicted[i], 2 * x),
              residual (row.current[i], row.predicted[i], x),
              round_to_int (g * 32767)));
    store_samples (row.new_variance, x, 2, GF_VARIANCE_ONE,
        round_to_int (variance * GF_VARIANCE_ONE));
    store_pairs (row.certainty, 2 * x,
        pairs_of (round_to_int (certainty * (most * GF_CERTAINTY_ONE - 36))));
    prefetch_spread (&original->prefetch, x);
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

INLINE void
find_details (const guint16 *top, const guint16 *bottom, int distance, gssize x,
    vwords details[3])
{
  const vwords left = load_words (top + x, 0);
  const vwords right = load_words (top + x, distance);
  const vwords below_left = load_words (bottom + x, 0);
  const vwords below_right = load_words (bottom + x, distance);

  details[0] = (left - right) + (below_left - below_right);
  details[1] = (left + right) - (below_left + below_right);
  details[2] = (left - right) - (below_left - below_right);
}

/* The guided filter's pull, epsilon / (variance + epsilon), for each direction
 * apart, with a clipped parabola in the activity standing in for the division.
 * 45^2 is nearly a sixteenth in Q15, as each sample is in sixteen details. */
INLINE vwords
pull (vwords activity, vwords scale, vwords most)
{
  const vwords root = min_words (most,
      subtract_saturated (
          splat_words (GF_SHRINK_END), multiply_high (activity, scale)));

  return multiply_low (root, root);
}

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

/* Takes what is removed of a square's details from its four corners. */
INLINE void
remove_details (int distance, const GfDenoiseShrink *rows, int index, gssize x,
    const vwords details[3], const vwords pulls[3], Delay right[2])
{
  const vwords across = multiply_q15 (details[0], pulls[0]);
  const vwords down = multiply_q15 (details[1], pulls[1]);
  const vwords diagonal = multiply_q15 (details[2], pulls[2]);
  const vwords top = across + diagonal, bottom = across - diagonal;
  guint16 *carry = rows->carries[index] + x;

  store_words (rows->out[index] + x, 0,
      clamp_level (load_words (rows->in[index] + x, 0) - load_words (carry, 0) -
          (down + top) - delayed (&right[0], distance, x, down - top)));
  store_words (carry, 0,
      (bottom - down) - delayed (&right[1], distance, x, bottom + down));
}

/* Those that are measured. At coarse scales the diagonal goes with the others.
 */
#define DIRECTIONS(distance) ((distance) < 4 ? 3 : 2)

/* Sums the details' magnitudes down four rows. */
INLINE void
measure_columns (int distance, const GfDenoiseShrink rows)
{
  for (gssize x = 0; x < rows.width + 2; x += (gssize) WORDS) {
    vwords upper[3], lower[3];

    find_details (rows.in[1], rows.below[1], distance, x, upper);
    find_details (rows.in[2], rows.below[2], distance, x, lower);
    for (int i = 0; i < DIRECTIONS (distance); i++) {
      guint16 *state = rows.state + 3 * x;
      const vwords magnitudes = abs_words (upper[i]) + abs_words (lower[i]);

      store_words (rows.columns[i] + x, 0,
          add_saturated (load_words (state, i * WORDS), magnitudes));
      store_words (state, i * WORDS, magnitudes);
    }
  }
}

/* Weighs five columns as 1, 2, 2, 2, 1 quarters. */
INLINE vwords
activity_at (const guint16 *column)
{
  const vwords ends =
      average_words (load_words (column, -2), load_words (column, 2));

  return add_saturated (average_words (ends, load_words (column, 0)),
      average_words (load_words (column, -1), load_words (column, 1)));
}

INLINE void
shrink_rows (int distance, const GfDenoiseShrink rows)
{
  Delay right[2][2] = { 0 };

  measure_columns (distance, rows);
  for (gssize x = 0; x < rows.width; x += (gssize) WORDS) {
    const vwords local = load_words (rows.scales + x, 0);
    const vwords scale =
        multiply_high (load_words (rows.certainty + x, 0), local);
    const vwords most = splat_words (45) -
        subtract_saturated (local, splat_words (G_MAXUINT16 - 45));
    vwords pulls[3], details[3];

    for (int i = 0; i < DIRECTIONS (distance); i++)
      pulls[i] = pull (multiply_high (activity_at (rows.columns[i] + x),
                           splat_words (rows.directions[i])),
          scale, most);
    if (DIRECTIONS (distance) < 3)
      pulls[2] = average_words (pulls[0], pulls[1]);
    for (int i = 0; i < 2; i++) {
      find_details (rows.in[i], rows.below[i], distance, x, details);
      remove_details (distance, &rows, i, x, details, pulls, right[i]);
    }
    prefetch (rows.prefetch, (int) x);
  }
}

static void
shrink (const GfDenoiseShrink *rows)
{
  if (rows->distance == 1)
    shrink_rows (1, *rows);
  else if (rows->distance == 2)
    shrink_rows (2, *rows);
  else if (rows->distance == 4)
    shrink_rows (4, *rows);
  else
    shrink_rows (8, *rows);
}

void
GF_INIT (denoise) (GfDsp *dsp)
{
  dsp->denoise = (GfDenoiseKernels){ residuals, gain, guide, blend, shrink };
}
