/* The kernels of stereo.h, compiled once for each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

/* BT.601's shares, in half feature units so that a difference is a slope. */
static void
grey (gint16 *out, const guint8 *const rgb[3], int width)
{
  for (int x = 0; x < width; x += WORDS) {
    const vwords sum = multiply_low (load_bytes (rgb[0], x), splat_words (77)) +
        multiply_low (load_bytes (rgb[1], x), splat_words (150)) +
        multiply_low (load_bytes (rgb[2], x), splat_words (29));

    store_words (out, x, sum / (2 * 256 / GF_FEATURE_UNIT));
  }
}

static void
describe (gint16 *const features[GF_FEATURES], const guint8 *const rgb[3],
    const gint16 *const greys[3], int width)
{
  for (int x = 0; x < width; x += WORDS) {
    const vwords center = load_words (greys[1], x);
    vwords census = splat_words (0);

    for (int c = 0; c < 3; c++)
      store_words (features[c], x, load_bytes (rgb[c], x) * GF_FEATURE_UNIT);
    store_words (features[GF_FEATURE_SLOPE_X], x,
        load_words (greys[1], x + 1) - load_words (greys[1], x - 1));
    store_words (features[GF_FEATURE_SLOPE_Y], x,
        load_words (greys[2], x) - load_words (greys[0], x));
    for (int i = 0; i < 15; i++) {
      const vwords excess = load_words (greys[i / 5], x + i % 5 - 2) - center;

      census += census + (excess >> 15);
    }
    store_words (features[GF_FEATURE_CENSUS], x, census);
  }
}

INLINE vwords
difference (const GfComparison *match, int feature, int x)
{
  return abs_words (load_words (match->from + feature * match->spacing, x) -
      load_words (match->to + feature * match->spacing, x));
}

INLINE vwords
weigh (vwords value, int limit, int weight)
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
match (guint8 *costs, const GfComparison *original, int width)
{
  const GfComparison row = *original;
  const GfCostWeights weights = *row.weights;
  const gssize census = GF_FEATURE_CENSUS * row.spacing;

  for (int x = 0; x < width; x += WORDS) {
    vwords cost = weigh (difference (&row, GF_FEATURE_RED, x) +
            difference (&row, GF_FEATURE_GREEN, x) +
            difference (&row, GF_FEATURE_BLUE, x),
        weights.color.limit, weights.color.weight);

    cost += weigh (difference (&row, GF_FEATURE_SLOPE_X, x),
        weights.slope_x.limit, weights.slope_x.weight);
    cost += weigh (difference (&row, GF_FEATURE_SLOPE_Y, x),
        weights.slope_y.limit, weights.slope_y.weight);
    cost += multiply_low (splat_words (weights.census_weight),
        count_bits (load_words (row.from + census, x) ^
            load_words (row.to + census, x)));
    store_bytes (costs, x, cost >> 8);
  }
}

INLINE vwords
middle (vwords a, vwords b, vwords c)
{
  return max_words (min_words (a, b), min_words (max_words (a, b), c));
}

/* With each column sorted, it is the middle one of the greatest low, the middle
 * middle and the least high. */
static void
median (gint16 *out, const gint16 *const rows[3], int width)
{
  for (int x = 0; x < width; x += WORDS) {
    vwords low = splat_words (0), high = splat_words (G_MAXINT16), middles[3];

    for (int i = 0; i < 3; i++) {
      const vwords a = load_words (rows[0], x + i - 1);
      const vwords b = load_words (rows[1], x + i - 1);
      const vwords c = load_words (rows[2], x + i - 1);

      low = max_words (low, min_words (min_words (a, b), c));
      high = min_words (high, max_words (max_words (a, b), c));
      middles[i] = middle (a, b, c);
    }
    store_words (out, x,
        middle (low, middle (middles[0], middles[1], middles[2]), high));
  }
}

/* Weighted sums of 1, t, t t, v and t v, for values v that are t rows on. */
typedef struct {
  vreal n, t, tt, v, tv;
} Moments;

/* The same from a row that is @by further back, and weakened by @link. */
INLINE Moments
move_moments (Moments m, Real by, vreal link)
{
  return (Moments){ link * m.n, link * (m.t + by * m.n),
    link * (m.tt + 2 * by * m.t + m.n), link * m.v, link * (m.tv + by * m.v) };
}

INLINE vreal
line_value (const GfLines *lines, gssize at)
{
  return int_to_real (load_samples (lines->values + at, 0, 2));
}

INLINE void
add_value (Moments *m, const GfLines *lines, gssize at)
{
  const vreal weight = SELECT (load_samples (lines->doubted + at, 0, 1) > 0,
      splat (lines->weights->doubted_weight), splat (1));

  m->n += weight;
  m->v += weight * line_value (lines, at);
}

/* The share of weight that passes between two rows: (1 - distance / 4)^4 is
 * near exp (-distance), and ends at 0. */
INLINE vreal
line_link (const GfLines *lines, gssize from, gssize to)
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
    vreal link; /* to the row above */
  } *kept = (void *) lines.scratch;

  lines.weights = &weights;
  for (int x = 0; x < GF_LINES; x += LANES) {
    Moments m = { 0 };

    for (int y = 0; y < lines.length; y++) {
      const gssize at = y * lines.stride + x;

      kept[y].link = line_link (&lines, y > 0 ? at - lines.stride : at, at);
      kept[y].above = m = move_moments (m, -1, kept[y].link);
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
      m = move_moments (m, 1, kept[y].link);
    }
  }
}

void
GF_INIT (stereo) (GfDsp *dsp)
{
  dsp->stereo = (GfStereoKernels){ grey, describe, match, median, fit_lines };
}
