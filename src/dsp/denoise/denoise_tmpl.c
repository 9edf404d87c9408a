/* The Kalman filter's kernels, which denoise.h describes. This template is
 * compiled once for each tier. The network was trained with the constants here,
 * so a change to them needs new weights.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

#define FIXED(value) ((int) (GF_VARIANCE_ONE * (value)))

/* A cell's energy is scaled so that this excess over the outlier threshold
 * gives a Kalman gain of 1. ENERGY_UNIT then stands for the noise's variance.
 */
#define FULL_GAIN_ENERGY 255
#define ENERGY_UNIT (0.088f * FULL_GAIN_ENERGY)

/* The outlier test's thresholds, in ENERGY_UNITs: on a cell's energy, and on
 * the sum of 3x3 cells. */
#define OUTLIER_CELL_ENERGY 5.3f
#define OUTLIER_WINDOW_ENERGY 61

/* A quad counts as static as its variance falls below the input's over this. */
#define STATIC_VARIANCE_RATIO 4

/* Chroma's edge factor starts at the least, and rises by the slope times luma's
 * gradient over the noise in it. Luma's relative variance is raised by the
 * floor for that, so that a converged state does not make every gradient an
 * edge. */
#define LEAST_EDGE_FACTOR 0.67f
#define GREATEST_EDGE_FACTOR 1.58f
#define EDGE_FACTOR_SLOPE 0.72f
#define EDGE_VARIANCE_FLOOR 0.015f

/* Luma's relative variance counts as discarded past above this value. Chroma
 * follows what exceeds the given share of its own gain. */
#define LUMA_RESET_VARIANCE 0.023f
#define OWN_GAIN_SHARE 0.78f

/* A cell starts to count as isolated when its relative variance is this far
 * above its neighbours', and counts fully 0.25 higher. */
#define ISOLATION_MARGIN 0.1f

/* The residual's energy and sum in the cells of a vector of quads. */
typedef struct {
  vreal energies[2]; /* the first half of the cells, and the second */
  vpairs sums;
} Cells;

INLINE Cells
measure_cells (const GfResidualRow *row, int y, gssize quad)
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

    sums[i] = sum_each_pair (pairs_add (top, bottom));
    cells.energies[i] = sum_to_real (add_squares (top, bottom));
  }
  cells.sums = pack_pairs ((vint) sums[0], (vint) sums[1]);
  return cells;
}

INLINE vreal
mean_variance (const guint16 *const rows[2], gssize quad)
{
  return sum_to_real (sum_each_pair (load_pairs (rows[0] + 2 * quad, 0)) +
             sum_each_pair (load_pairs (rows[1] + 2 * quad, 0))) *
      (0.25f / GF_VARIANCE_ONE);
}

INLINE void
store_fractions (guint16 *cells, gssize quad, vreal fraction)
{
  store_pairs (cells + 2 * quad, 0,
      pairs_of (round_to_int (fraction * GF_VARIANCE_ONE)));
}

INLINE void
measure_row (gboolean is_fusion, const GfResidualRow *original)
{
  const GfResidualRow row = *original;
  const GfChangeTests tests = row.tests;
  const float is_new = row.is_duplicate ? 0 : 1;

  for (gssize x = 0; x < row.n_quads; x += LANES) {
    /* These are the variances of the input and of the prediction. */
    const vreal in_variance =
        is_fusion ? mean_variance (row.in_variance, x) : splat (1);
    const vreal prior = is_fusion
        ? mean_variance (row.variance, x) + tests.bias_variance
        : mean_variance (row.variance, x);
    const vreal measurement =
        is_fusion ? in_variance + tests.bias_variance : in_variance;
    const vreal expected = measurement + prior;
    const vreal per_expected = 1 / (expected + tests.process_noise);
    const vreal weighted_prior = (prior + tests.process_noise) * is_new *
        load_real (row.controls[GF_CHANGE_TESTS + 1] + x, 0);
    /* A quad that has long been static is less likely to have changed. Each
     * quad holds a quarter of a window's threshold. */
    const vreal threshold_scale = 0.25f +
        0.25f * tests.static_threshold_rise *
            max_real (measurement - STATIC_VARIANCE_RATIO * prior, splat (0)) *
            per_expected;
    vreal units[GF_CHANGE_TESTS + 1], outliers[2];

    for (int k = 0; k <= GF_CHANGE_TESTS; k++) {
      const vreal control = load_real (row.controls[k] + x, 0);

      units[k] = control * control * per_expected;
    }
    store_fractions (
        row.out.prior_weight, x, measurement / (measurement + weighted_prior));
    /* The outlier test leaves out the bias, which would hide an object that has
     * just appeared. */
    duplicate_reals (units[GF_CHANGE_TESTS] * (ENERGY_UNIT * tests.outliers) *
            (is_fusion ? expected /
                        (expected - 2 * tests.bias_variance * in_variance)
                       : splat (1)),
        outliers);

    Cells cells[2];
    for (int y = 0; y < 2; y++) {
      cells[y] = measure_cells (&row, 2 * y, x);
      store_pairs (row.out.energies[y] + 2 * x, 0,
          pack_reals (cells[y].energies[0] * outliers[0],
              cells[y].energies[1] * outliers[1]));
    }

    /* Two squares of a word can reach 2^31, which would convert as negative. */
    const vreal sums[] = {
      add_neighbours (cells[0].energies[0] + cells[1].energies[0],
          cells[0].energies[1] + cells[1].energies[1]),
      sum_to_real (multiply_pairs (cells[0].sums, cells[0].sums) >> 2) * 4 +
          sum_to_real (multiply_pairs (cells[1].sums, cells[1].sums) >> 2) * 4,
    };
    for (int k = 0; k < 2; k++)
      store_real (row.out.sums[k] + x, 0,
          sums[k] * units[k] - tests.thresholds[k] * threshold_scale);
    store_real (row.out.sums[2] + x, 0,
        sum_to_real (
            sum_each_pair (cells[0].sums) + sum_each_pair (cells[1].sums)) *
            units[2] * inverse_root (units[2]));
    store_real (row.out.sums[3] + x, 0, tests.thresholds[2] * threshold_scale);
    /* The last argument is the count of bytes for each quad. */
    prefetch_along (row.prefetch[0], x, LANES, 32);
    prefetch_along (row.prefetch[1], x, LANES, 8);
    prefetch_along (row.prefetch[2], x, LANES, 16);
    prefetch_along (row.prefetch[3], x, LANES, 32);
  }
}

static void
measure_residual (const GfResidualRow *row)
{
  if (row->in_variance[0])
    measure_row (TRUE, row);
  else
    measure_row (FALSE, row);
}

/* What the residual shows beyond noise counts as variance of the prediction,
 * which lowers its weight. A weight below least_weight becomes 0: it would
 * leave a ghost image, which the spatial filter cannot remove as it can noise.
 */
static void
detect_change (guint16 *unchanged, const GfResidualSums *above,
    const GfResidualSums *below, const GfChangeTests *original,
    guint16 *scratch, int n_quads)
{
  const GfResidualSums rows[] = { *above, *below };
  const GfChangeTests tests = *original;
  const float least_weight = 0.16f;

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
    store_fractions (scratch, x,
        max_real (1 / change - least_weight, splat (0)) *
            (1 / (1 - least_weight)));
  }
  /* This interpolates from corners to cells. */
  for (gssize x = 0; x < (gssize) 2 * n_quads; x += (gssize) WORDS)
    store_words (unchanged + x, 0,
        average_words (load_words (scratch + x, 1),
            average_words (
                load_words (scratch + x, 0), load_words (scratch + x, 2))));
}

INLINE vwords
abs_difference (const guint16 *a, const guint16 *b, int x)
{
  return abs_words (load_words (a, x) - load_words (b, x));
}

/* Returns the mean of the one or two luma cells that cover chroma cell @x. */
INLINE vreal
load_luma (int sub_x, const guint16 *row, int x)
{
  return sub_x ? 0.5f * sum_to_real (sum_each_pair (load_pairs (row, 2 * x)))
               : int_to_real (load_samples (row, x, 2));
}

/* The edge factor rises with luma's gradients, relative to the noise that is
 * left in them. */
INLINE void
guide_row (int sub_x, const GfChromaGuideRow row)
{
  for (int x = 0; x < (row.n_cells << sub_x) + 2; x += WORDS)
    store_words (row.gradients, x,
        abs_difference (row.cells[1] - 2, row.cells[1], x) +
            abs_difference (row.cells[2] - 2, row.cells[2], x) +
            abs_difference (row.cells[0] - 1, row.cells[2] - 1, x) +
            abs_difference (row.cells[1] - 1, row.cells[3] - 1, x));
  for (int x = 0; x < row.n_cells; x += LANES) {
    const vreal variance =
        load_luma (sub_x, row.variance, x) * (1.0f / GF_VARIANCE_ONE);
    const vreal gradient = load_luma (sub_x, row.gradients, x) +
        load_luma (sub_x, row.gradients + 2, x);
    const vreal contrast = gradient *
        inverse_root (
            (variance + EDGE_VARIANCE_FLOOR) * load_real (row.noise, x));

    store_samples (row.luma_reset, x, 2, GF_VARIANCE_ONE,
        round_to_int (row.reset_weight * GF_VARIANCE_ONE *
            (variance - LUMA_RESET_VARIANCE)));
    store_samples (row.edge_factor, x, 2, FIXED (GREATEST_EDGE_FACTOR),
        round_to_int (GF_VARIANCE_ONE *
            (LEAST_EDGE_FACTOR + EDGE_FACTOR_SLOPE * contrast)));
  }
}

static void
guide_chroma (const GfChromaGuideRow *row)
{
  if (row->sub_x)
    guide_row (1, *row);
  else
    guide_row (0, *row);
}

INLINE vwords
times (vwords v, float fraction)
{
  return multiply_q15 (v, splat_words (FIXED (fraction)));
}

/* Returns up to 1.0 where a cell's variance is far above that of the cells
 * three to its left and right, as it is after an outlier. */
INLINE vwords
isolation (const guint16 *variance)
{
  const vwords around =
      max_words (load_words (variance, -3), load_words (variance, 3));

  return min_words (splat_words (FIXED (0.25f)),
             subtract_saturated (load_words (variance, 0),
                 around + splat_words (FIXED (ISOLATION_MARGIN))))
      << 2;
}

/* Returns the Kalman gain that the outlier test asks for. It is above 0 only if
 * the cell's energy passes one threshold, and that of the 3x3 cells around it
 * passes another. */
INLINE vwords
outlier_gain (const GfUpdateRow *row, gssize x)
{
  const vwords own = load_words (row->energies[1] + x, 0);
  vwords window = own;

  for (int i = 0; i < 9; i++) {
    if (i != 4)
      window = add_saturated (
          window, load_words (row->energies[i / 3] + x, i % 3 - 1));
  }
  return min_words (splat_words (FULL_GAIN_ENERGY),
             min_words (
                 subtract_saturated (own,
                     splat_words ((int) (OUTLIER_CELL_ENERGY * ENERGY_UNIT))),
                 subtract_saturated (window,
                     splat_words (
                         (int) (OUTLIER_WINDOW_ENERGY * ENERGY_UNIT))) >>
                     1))
      << 7;
}

/* Approximates GF_INVERSE_SIGMA_ONE / sqrt (@variance) by the polynomial 1
 * + 1.43 c^2 + 4.6 c^16 in that unit, where c is 1 - @variance. It is within
 * 10% down to a variance of 0.04, and at most 7 times the unit. */
INLINE vwords
approximate_inverse_sigma (vwords variance)
{
  const vwords complement = splat_words (GF_VARIANCE_ONE) - variance;
  const vwords square = multiply_q15 (complement, complement);
  vwords power = square;

  for (int i = 0; i < 3; i++)
    power = multiply_q15 (power, power);

  const vwords steep = times (power, 4.6f / 8);
  return splat_words (GF_INVERSE_SIGMA_ONE) + times (square, 1.43f / 4) +
      steep + steep;
}

/* Multiplies by an unsigned Q15 @factor, which is below 2. */
INLINE vwords
scale_saturated (vwords v, vwords factor)
{
  const vwords half = multiply_high (v, factor);

  return add_saturated (half, half);
}

INLINE void
update_row (gboolean is_fusion, gboolean is_guided, const GfUpdateRow *original)
{
  const GfUpdateRow row = *original;
  const vwords one = splat_words (GF_VARIANCE_ONE);

  for (gssize x = 0; x < row.n_cells; x += (gssize) WORDS) {
    const vwords nearer = load_words (row.unchanged[0] + x, 0);
    const vwords unchanged = average_words (
        nearer, average_words (nearer, load_words (row.unchanged[1] + x, 0)));
    const vwords prior_weight =
        multiply_q15 (unchanged, load_words (row.prior_weight + x, 0));
    vwords gain = one - prior_weight;

    /* Chroma's gain rises where luma has discarded its past. */
    if (is_guided)
      gain += multiply_q15 (prior_weight,
          subtract_saturated (load_words (row.luma_reset + x, 0),
              times (gain, OWN_GAIN_SHARE)));

    /* An outlier, such as a snowflake or a spark, takes the input's value and
     * is exempt from spatial smoothing. In a fusion, only what was an outlier
     * in the forward pass counts. */
    const vwords outlier_excess =
        subtract_saturated (is_fusion ? multiply_q15 (outlier_gain (&row, x),
                                            isolation (row.in_variance + x))
                                      : outlier_gain (&row, x),
            gain);
    gain += outlier_excess;

    const vwords prior = load_words (row.variance + x, 0);
    const vwords square = multiply_q15 (gain, gain);
    const vwords variance =
        (is_fusion ? multiply_q15 (square, load_words (row.in_variance + x, 0))
                   : square) +
        multiply_q15 (prior,
            row.is_duplicate ? one - square
                             : multiply_q15 (one - gain, one - gain));
    const vwords exempt = multiply_q15 (variance, outlier_excess);

    store_words (row.gains + x, 0, gain);
    store_words (row.new_variance + x, 0, variance);
    store_words (row.inverse_sigma + x, 0,
        subtract_saturated (variance, add_saturated (exempt, exempt + exempt)));
  }
  for (gssize x = 0; x < row.n_cells; x += (gssize) WORDS) {
    const vwords inverse_sigma =
        approximate_inverse_sigma (load_words (row.inverse_sigma + x, 0));
    vwords gains[2];

    store_words (row.inverse_sigma + x, 0,
        is_guided ? scale_saturated (
                        inverse_sigma, load_words (row.edge_factor + x, 0))
                  : inverse_sigma);
    duplicate_words (load_words (row.gains + x, 0), gains);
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
update (const GfUpdateRow *row)
{
  if (row->in_variance)
    update_row (TRUE, row->edge_factor != NULL, row);
  else if (row->edge_factor)
    update_row (FALSE, TRUE, row);
  else
    update_row (FALSE, FALSE, row);
}

void
GF_INIT (denoise) (GfDsp *dsp)
{
  dsp->denoise = (GfDenoiseKernels){ measure_residual, detect_change,
    guide_chroma, update };
}
