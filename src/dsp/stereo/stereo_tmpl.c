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
      store_words (features[c], x, load_bytes (rgb[c], x) * GF_FEATURE_UNIT);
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
difference (const GfComparison *match, int feature, int x)
{
  return abs_words (load_words (match->from + feature * match->stride, x) -
      load_words (match->to + feature * match->stride, x));
}

INLINE vwords
truncated_cost (vwords value, int limit, int weight)
{
  return multiply_low (
      min_words (value, splat_words (limit)), splat_words (weight));
}

INLINE vwords
count_bits (vwords v)
{
  v -= v >> 1 & 0x5555;
  v = (v & 0x3333) + (v >> 2 & 0x3333);
  v = (v + (v >> 4)) & 0x0f0f;
  return (v + (v >> 8)) & 0xff;
}

static void
match (guint8 *costs, const GfComparison *arguments, int width)
{
  const GfComparison row = *arguments;
  const GfCostWeights weights = *row.weights;
  const gssize census = GF_FEATURE_CENSUS * row.stride;

  for (int x = 0; x < width; x += WORDS) {
    vwords cost = truncated_cost (difference (&row, GF_FEATURE_RED, x) +
            difference (&row, GF_FEATURE_GREEN, x) +
            difference (&row, GF_FEATURE_BLUE, x),
        weights.color.limit, weights.color.weight);

    cost += truncated_cost (difference (&row, GF_FEATURE_GRADIENT_X, x),
        weights.gradient_x.limit, weights.gradient_x.weight);
    cost += truncated_cost (difference (&row, GF_FEATURE_GRADIENT_Y, x),
        weights.gradient_y.limit, weights.gradient_y.weight);
    cost += multiply_low (splat_words (weights.census_weight),
        count_bits (load_words (row.from + census, x) ^
            load_words (row.to + census, x)));
    store_bytes (costs, x, cost >> 8);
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
  dsp->stereo =
      (GfStereoKernels){ luma, extract_features, match, median, fit_lines };
}
