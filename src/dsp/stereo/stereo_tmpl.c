/* The stereo matching kernels of stereo.h, which src/stereo calls. This file is
 * compiled once for each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

/* The weights are BT.601's. In half feature units, a central difference is a
 * gradient. */
static void
luma (gint16 *out, const guint8 *const rgb[3], int width)
{
  for (int x = 0; x < width; x += WORDS) {
    const vwords sum = multiply_low (load_bytes (rgb[0], x), splat_words (77)) +
        multiply_low (load_bytes (rgb[1], x), splat_words (150)) +
        multiply_low (load_bytes (rgb[2], x), splat_words (29));

    store_words (out, x, sum / (2 * 256 / GF_FEATURE_UNIT));
  }
}

static void
extract_features (gint16 *const features[GF_FEATURES],
    const guint8 *const rgb[3], const gint16 *const lumas[3], int width)
{
  for (int x = 0; x < width; x += WORDS) {
    const vwords center = load_words (lumas[1], x);
    vwords census = splat_words (0);

    for (int c = 0; c < 3; c++)
      store_words (features[GF_FEATURE_RED + c], x,
          load_bytes (rgb[c], x) * GF_FEATURE_UNIT);
    store_words (features[GF_FEATURE_GRADIENT_X], x,
        load_words (lumas[1], x + 1) - load_words (lumas[1], x - 1));
    store_words (features[GF_FEATURE_GRADIENT_Y], x,
        load_words (lumas[2], x) - load_words (lumas[0], x));
    for (int i = 0; i < 15; i++) {
      const vwords excess = load_words (lumas[i / 5], x + i % 5 - 2) - center;

      census += census + (excess >> 15);
    }
    store_words (features[GF_FEATURE_CENSUS], x, census);
  }
}

INLINE vwords
truncated_cost (vwords value, GfCostTerm term)
{
  return multiply_low (
      min_words (value, splat_words (term.limit)), splat_words (term.weight));
}

INLINE vwords
count_bits (vwords v)
{
  v -= v >> 1 & 0x5555;
  v = (v & 0x3333) + (v >> 2 & 0x3333);
  v = (v + (v >> 4)) & 0x0f0f;
  return multiply_low (v, splat_words (0x0101)) >> 8;
}

/* Returns the costs of matching the pixels from @x on, or only that one if
 * @broadcast, with those from @to_x on in the other view. */
INLINE vwords
pixel_costs (GfComparison row, gssize x, gssize to_x, gboolean broadcast)
{
  const GfCostWeights *weights = &row.weights;
  vwords change[GF_FEATURES];

  for (int i = 0; i < GF_FEATURES; i++) {
    const gint16 *from = row.from + i * row.stride + x;
    const vwords a = broadcast ? splat_words (*from) : load_words (from, 0);
    const vwords b = load_words (row.to + i * row.stride + to_x, 0);

    change[i] = i == GF_FEATURE_CENSUS ? count_bits (a ^ b) : abs_words (a - b);
  }

  const vwords color = change[GF_FEATURE_RED] + change[GF_FEATURE_GREEN] +
      change[GF_FEATURE_BLUE];
  const vwords cost = truncated_cost (color, weights->color) +
      truncated_cost (change[GF_FEATURE_GRADIENT_X], weights->gradient_x) +
      truncated_cost (change[GF_FEATURE_GRADIENT_Y], weights->gradient_y) +
      multiply_low (
          change[GF_FEATURE_CENSUS], splat_words (weights->census_weight));
  return cost >> 8;
}

static void
match (guint8 *costs, const GfComparison *arguments, int width)
{
  const GfComparison row = *arguments;

  for (int x = 0; x < width; x += WORDS)
    store_bytes (costs, x, pixel_costs (row, x, x, FALSE));
}

/* The lanes are positions in the other view. */
static void
match_cell (
    guint32 *costs, const GfComparison *arguments, GfCellShape shape, int count)
{
  const GfComparison cell = *arguments;

  for (int i = 0; i < count; i += WORDS) {
    vwords sum = splat_words (0);
    guint16 sums[WORDS];

    for (gssize y = 0; y < shape.height; y += shape.row_step) {
      const gssize start = y * GF_FEATURES * cell.stride + y % 2;

      for (int x = 0; x < shape.width; x += 2)
        sum += pixel_costs (cell, start + x, start + x + i, TRUE);
    }
    store_words (sums, 0, sum);
    for (int j = 0; j < WORDS; j++)
      costs[i + j] += sums[j];
  }
}

/* This is added to the lowest cost in the uniqueness test, since a ratio of
 * very low costs is mostly noise. */
#define UNIQUE_MARGIN 16

/* A key holds a cost and its index, so that both loops are plain minima, which
 * the compiler vectorises. */
static int
find_minimum (const guint32 *costs, int count, int percent)
{
  guint32 key = G_MAXUINT32, second = G_MAXUINT32;

  for (int i = 0; i < count; i++)
    key = MIN (key, costs[i] << 10 | (count - 1 - i));

  const int best = count - 1 - (int) (key & 1023);
  for (int i = 0; i < count; i++)
    second = MIN (second, costs[i] | -(guint32) (ABS (i - best) <= 1));
  return (int) (key & 1023) +
      GF_UNIQUE *
      ((guint64) second * percent >= (costs[best] + UNIQUE_MARGIN) * 100ull);
}

/* The colour weight is (1 - difference / limit)^4. */
INLINE vwords
bilateral_weight (const GfMedianWindow *window, const GfMedianSample *sample,
    int x, vwords scale)
{
  vwords difference = splat_words (0);

  for (int c = 0; c < 3; c++)
    difference +=
        abs_words (load_words (sample->colors + c * window->stride, x) -
            load_words (window->center.colors + c * window->stride, x));

  const vwords root = multiply_low (scale,
      subtract_saturated (splat_words (window->color_limit), difference));
  const vwords square = multiply_high (root, root);
  return multiply_high (multiply_high (square, square),
      splat_words (sample->weight) & load_words (sample->inside, x));
}

/* The median is the lowest value with half of the weight at or below it. It is
 * found by bisection between the extremes of the window. */
static void
weighted_median (
    guint16 *out, const guint8 *mask, const GfMedianWindow *window, int width)
{
  static const guint8 zeros[WORDS];
  const vwords scale = splat_words (G_MAXUINT16 / window->color_limit);

  for (int x = 0; x < width; x += WORDS) {
    const vwords center = load_words (window->center.values, x);
    vwords weights[GF_MEDIAN_SAMPLES], values[GF_MEDIAN_SAMPLES];
    vwords total = splat_words (0), low = center, high = center;

    if (memcmp (mask + x, zeros, sizeof zeros) == 0) {
      store_words (out, x, center);
      continue;
    }
    for (int i = 0; i < window->n_samples; i++) {
      values[i] = load_words (window->samples[i].values, x);
      total += weights[i] =
          bilateral_weight (window, &window->samples[i], x, scale);
      /* A sample without weight must not widen the range. */
      values[i] = SELECT (weights[i] == 0, center, values[i]);
      low = min_words (low, values[i]);
      high = max_words (high, values[i]);
    }
    low = SELECT (load_bytes (mask, x) == 0, center, low);
    high = SELECT (load_bytes (mask, x) == 0, center, high);
    while (any_lane ((vint) (low != high))) {
      const vwords middle = (low + high) >> 1;
      vwords below = splat_words (0);

      for (int i = 0; i < window->n_samples; i++)
        below += SELECT (values[i] <= middle, weights[i], splat_words (0));
      low = SELECT (below < total - below, min_words (middle + 1, high), low);
      high = SELECT (below < total - below, high, middle);
    }
    store_words (out, x, low);
  }
}

INLINE vwords
median_of_3 (vwords a, vwords b, vwords c)
{
  return max_words (min_words (a, b), min_words (max_words (a, b), c));
}

/* The median of nine is the median of three values: the largest of the columns'
 * minima, the median of their medians, and the smallest of their maxima. */
static void
median (gint16 *out, const gint16 *const rows[3], int width)
{
  for (int x = 0; x < width; x += WORDS) {
    vwords low = splat_words (0), high = splat_words (G_MAXINT16), medians[3];

    for (int i = 0; i < 3; i++) {
      const vwords a = load_words (rows[0], x + i - 1);
      const vwords b = load_words (rows[1], x + i - 1);
      const vwords c = load_words (rows[2], x + i - 1);

      low = max_words (low, min_words (min_words (a, b), c));
      high = min_words (high, max_words (max_words (a, b), c));
      medians[i] = median_of_3 (a, b, c);
    }
    store_words (out, x,
        median_of_3 (
            low, median_of_3 (medians[0], medians[1], medians[2]), high));
  }
}

/* Keys' parameter a is -3/4, which blurs texture less than the usual -1/2. */
static void
cubic (guint8 *const out[3], const GfCubicRow *row, int width)
{
  for (int x = 0; x < width; x += LANES) {
    const vreal t = int_to_real (load_samples (row->phases, x, 1)) * 0.0625f;
    const vreal u = 1 - t;
    const vreal taps[] = { -0.75f * t * u * u, 1 - t * t * (2.25f - 1.25f * t),
      1 - u * u * (2.25f - 1.25f * u), -0.75f * t * t * u };

    for (int c = 0; c < 3; c++) {
      const vsum samples = load_sum (row->samples[c], x);
      vreal sum = splat (0);

      for (int i = 0; i < 4; i++)
        sum += taps[i] *
            sum_to_real (
                samples >> 8 * (G_BYTE_ORDER == G_BIG_ENDIAN ? 3 - i : i) &
                255);
      store_samples (out[c], x, 1, 255, round_to_int (sum));
    }
  }
}

/* These are weighted sums of 1, t, t t, v and t v, for values v that lie t rows
 * below the current one. */
typedef struct {
  vreal n, t, tt, v, tv;
} Moments;

/* Returns the moments about the row @by (1 or -1) further up, times @decay. */
INLINE Moments
shift_moments (Moments m, Real by, vreal decay)
{
  return (Moments){ decay * m.n, decay * (m.t + by * m.n),
    decay * (m.tt + 2 * by * m.t + m.n), decay * m.v,
    decay * (m.tv + by * m.v) };
}

INLINE vreal
line_value (const GfLines *lines, gssize at)
{
  return int_to_real (load_samples (lines->values + at, 0, 2));
}

INLINE void
add_value (Moments *m, const GfLines *lines, gssize at)
{
  const vreal weight = SELECT (load_samples (lines->invalid + at, 0, 1) > 0,
      splat (lines->weights->invalid_weight), splat (1));

  m->n += weight;
  m->v += weight * line_value (lines, at);
}

/* Returns the factor by which weights decay between two rows. The polynomial
 * (1 - distance / 4)^4 is near exp (-distance), and reaches 0. */
INLINE vreal
line_decay (const GfLines *lines, gssize from, gssize to)
{
  const GfLineWeights *weights = lines->weights;
  const vreal jump =
      abs_real (line_value (lines, to) - line_value (lines, from));
  vreal distance = weights->per_step +
      weights->per_jump * max_real (jump - weights->free_jump, splat (0));

  for (int c = 0; c < 3; c++)
    distance += weights->per_color *
        abs_real (int_to_real (load_samples (lines->guide[c] + to, 0, 1) -
            load_samples (lines->guide[c] + from, 0, 1)));

  const vreal root = max_real (1 - distance * 0.25f, splat (0));
  return (root * root) * (root * root);
}

/* Sums over the rows above are kept on the way down, and meet those over the
 * rows below on the way up. */
static void
fit_lines (const GfLines *arguments)
{
  const GfLineWeights weights = *arguments->weights;
  GfLines lines = *arguments;
  struct {
    Moments above;
    vreal decay; /* from the row above */
  } *kept = (void *) lines.scratch;

  lines.weights = &weights;
  for (int x = 0; x < GF_LINES; x += LANES) {
    Moments m = { 0 };

    for (int y = 0; y < lines.length; y++) {
      const gssize at = y * lines.stride + x;

      kept[y].decay = line_decay (&lines, y > 0 ? at - lines.stride : at, at);
      kept[y].above = m = shift_moments (m, -1, kept[y].decay);
      add_value (&m, &lines, at);
    }
    m = (Moments){ 0 };
    for (int y = lines.length - 1; y >= 0; y--) {
      const gssize at = y * lines.stride + x;
      const Moments *above = &kept[y].above;

      add_value (&m, &lines, at);

      const vreal n = m.n + above->n, t = m.t + above->t;
      const vreal tt = m.tt + above->tt + weights.ridge * n;
      store_samples (lines.values + at, 0, 2, G_MAXINT16,
          round_to_int (min_real (splat ((Real) lines.max),
              (tt * (m.v + above->v) - t * (m.tv + above->tv)) /
                  (n * tt - t * t))));
      m = shift_moments (m, 1, kept[y].decay);
    }
  }
}

void
GF_INIT (stereo) (GfDsp *dsp)
{
  dsp->stereo = (GfStereoKernels){ luma, extract_features, match, match_cell,
    find_minimum, weighted_median, median, cubic, fit_lines };
}
