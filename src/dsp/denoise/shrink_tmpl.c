/* The spatial filter's kernels, which shrink.h describes. This template is
 * compiled once for each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

/* A delay line, which takes a row's vectors in turn and returns them shifted
 * right by a few columns. */
typedef struct {
  vwords past[WORDS == 1 ? 8 : 1];
} Delay;

#define SHIFTED_LANE(lane, first) ((lane) + (first))
#define SHIFTED(before, v, by)                                                \
  __builtin_shufflevector (before, v, EACH_LANE (SHIFTED_LANE, WORDS - (by)), \
      EACH_LANE (SHIFTED_LANE, WORDS + LANES - (by)))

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

/* Completes a sum down four rows, of which @upper and @lower are the last. */
INLINE void
add_to_column (
    const GfShrink *rows, int direction, gssize x, vwords upper, vwords lower)
{
  guint16 *state = rows->state + 3 * x;
  const vwords magnitudes = abs_words (upper) + abs_words (lower);

  store_words (rows->columns[direction] + x, 0,
      add_saturated (load_words (state, direction * WORDS), magnitudes));
  store_words (state, direction * WORDS, magnitudes);
}

INLINE vwords
inverse_sigma_at (const GfShrink *rows, gboolean of_cells, gssize x)
{
  return of_cells ? load_words (rows->inverse_sigma + x, 0)
                  : load_duplicated (rows->inverse_sigma + (x >> 1));
}

/* The guided filter would remove epsilon / (variance + epsilon) of a detail. A
 * clipped parabola in the activity approximates that without a division, and
 * this returns its square root. The maximum, 45^2, is nearly 1/16 in Q15. */
INLINE vwords
sqrt_attenuation (const guint16 *scales, vwords activity, vwords inverse_sigma)
{
  const vwords scale = load_words (scales, 0);
  const vwords maximum = splat_words (45) -
      subtract_saturated (scale, splat_words (G_MAXUINT16 - 45));

  return min_words (maximum,
      subtract_saturated (splat_words (GF_SHRINK_CUTOFF),
          multiply_high (activity, multiply_high (inverse_sigma, scale))));
}

/* Two adjacent samples of a row. */
typedef struct {
  vwords left, sum, difference;
} Pair;

INLINE Pair
pair_at (const guint16 *row, gssize x)
{
  const vwords left = load_words (row + x, 0), right = load_words (row + x, 1);

  return (Pair){ left, left + right, left - right };
}

INLINE vwords
detail_of (Pair top, Pair bottom, int direction)
{
  return direction == 0 ? top.difference + bottom.difference
      : direction == 1  ? top.sum - bottom.sum
                        : top.difference - bottom.difference;
}

/* Weighs five columns as 1, 2, 2, 2, 1 quarters. */
INLINE vwords
wide_activity (const guint16 *column)
{
  const vwords ends =
      average_words (load_words (column, -2), load_words (column, 2));

  return add_saturated (average_words (ends, load_words (column, 0)),
      average_words (load_words (column, -1), load_words (column, 1)));
}

/* Each sample is in four squares. A square subtracts what it removes from its
 * four corners. For the lower two, @pending keeps the part that has opposite
 * signs on the left and the right, and the part that is equal. */
static void
haar (const GfShrink *original)
{
  const GfShrink rows = *original;
  Delay right[2] = { 0 };

  for (gssize x = 0; x < rows.width + 2; x += (gssize) WORDS) {
    const Pair pairs[] = { pair_at (rows.in[1], x), pair_at (rows.in[2], x),
      pair_at (rows.below[2], x) };

    for (int i = 0; i < 3; i++)
      add_to_column (&rows, i, x, detail_of (pairs[0], pairs[1], i),
          detail_of (pairs[1], pairs[2], i));
  }
  for (gssize x = 0; x < rows.width; x += (gssize) WORDS) {
    const vwords inverse_sigma = inverse_sigma_at (&rows, FALSE, x);
    vwords attenuations[3];

    for (int i = 0; i < 3; i++) {
      const vwords root = sqrt_attenuation (rows.scales[i] + x,
          wide_activity (rows.columns[i] + x), inverse_sigma);

      attenuations[i] = multiply_low (root, root);
    }

    const Pair pairs[] = { pair_at (rows.in[0], x), pair_at (rows.in[1], x),
      pair_at (rows.in[2], x) };
    vwords opposite = load_words (rows.pending[0] + x, 0);
    vwords equal = load_words (rows.pending[1] + x, 0);

    for (int y = 0; y < 2; y++) {
      vwords removed[3];

      for (int i = 0; i < 3; i++)
        removed[i] = multiply_q15 (
            detail_of (pairs[y], pairs[y + 1], i), attenuations[i]);
      opposite += removed[0] + removed[2];
      equal -= removed[1];
      store_words (rows.out[y] + x, 0,
          pairs[y].left + (equal - opposite) +
              delayed (&right[y], 1, x, equal + opposite));
      opposite = removed[0] - removed[2];
      equal = removed[1];
    }
    store_words (rows.pending[0] + x, 0, opposite);
    store_words (rows.pending[1] + x, 0, equal);
    prefetch_along (rows.prefetch, x, WORDS, 4);
  }
}

/* Weighs three columns as 1, 2 and 1 halves. */
INLINE vwords
narrow_activity (const guint16 *column)
{
  return add_saturated (load_words (column, 0),
      average_words (load_words (column, -1), load_words (column, 1)));
}

/* Returns the fraction of a difference that diffuses: up to 1/4, in Q15. */
INLINE vwords
conductance_at (
    const GfShrink *rows, gboolean of_cells, int direction, gssize x)
{
  const guint16 *column = rows->columns[direction] + x;
  const vwords root = sqrt_attenuation (rows->scales[direction] + x,
      of_cells ? wide_activity (column) : narrow_activity (column),
      inverse_sigma_at (rows, of_cells, x));

  return multiply_low (root, root << 2);
}

/* Moves a fraction of each vertical difference from the higher sample to the
 * lower. */
INLINE void
diffuse_vertically (const GfShrink *rows, gssize x, vwords conductance)
{
  for (int y = 0; y < 2; y++) {
    const vwords sample = load_words (rows->in[y] + x, 0);
    const vwords flux =
        multiply_q15 (sample - load_words (rows->below[y] + x, 0), conductance);

    store_words (rows->out[y] + x, 0,
        sample + load_words (rows->pending[y] + x, 0) - flux);
    store_words (rows->pending[y] + x, 0, flux);
  }
}

/* Does the same along the output rows, with the conductances in the third
 * scratch row. */
INLINE void
diffuse_horizontally (const GfShrink *rows, int distance)
{
  Delay delays[2] = { 0 };

  for (gssize x = 0; x < rows->width; x += (gssize) WORDS) {
    const vwords conductance = load_words (rows->columns[2] + x, 0);

    for (int y = 0; y < 2; y++) {
      const vwords sample = load_words (rows->out[y] + x, 0);
      const vwords flux = multiply_q15 (
          sample - load_words (rows->out[y] + x, distance), conductance);

      store_words (rows->out[y] + x, 0,
          sample - flux + delayed (&delays[y], distance, x, flux));
    }
  }
}

static void
diffuse_fine (const GfShrink *original)
{
  const GfShrink rows = *original;

  for (gssize x = 0; x < rows.width; x += (gssize) WORDS) {
    vwords across[2], down[2];

    for (int y = 0; y < 2; y++) {
      const vwords sample = load_words (rows.in[y + 1] + x, 0);

      across[y] = sample - load_words (rows.in[y + 1] + x, 2);
      down[y] = sample - load_words (rows.below[y + 1] + x, 0);
    }
    add_to_column (&rows, 0, x, across[0], across[1]);
    add_to_column (&rows, 1, x, down[0], down[1]);
  }
  for (gssize x = 0; x < rows.width; x += (gssize) WORDS) {
    const vwords down = conductance_at (&rows, FALSE, 1, x);

    store_words (rows.columns[2] + x, 0, conductance_at (&rows, FALSE, 0, x));
    diffuse_vertically (&rows, x, down);
  }
  diffuse_horizontally (&rows, 2);
}

/* Returns 4 |difference|. Coarse details are faint, and their scales would
 * otherwise not fit in a word. */
INLINE vwords
enlarged_magnitude (vwords difference)
{
  const vwords twice = abs_words (difference) << 1;

  return add_saturated (twice, twice);
}

/* Sums the magnitudes down three rows of cells. The state holds those of the
 * last row, and of the last two. */
INLINE void
measure_cells (const GfShrink *rows, int distance)
{
  for (gssize x = 0; x < rows->width / 2; x += (gssize) WORDS) {
    const vwords cell = load_words (rows->cells[0] + x, 0);
    const vwords magnitudes[] = {
      enlarged_magnitude (cell - load_words (rows->cells[0] + x, distance / 2)),
      enlarged_magnitude (cell - load_words (rows->cells[1] + x, 0))
    };

    for (int i = 0; i < 2; i++) {
      guint16 *state = rows->state + 4 * x + (gssize) 2 * (gssize) WORDS * i;
      const vwords last = load_words (state, 0);

      store_words (rows->columns[i] + x, 0,
          add_saturated (load_words (state, WORDS), magnitudes[i]));
      store_words (state, 0, magnitudes[i]);
      store_words (state, WORDS, add_saturated (last, magnitudes[i]));
    }
  }
}

INLINE void
coarse_rows (int distance, const GfShrink rows)
{
  measure_cells (&rows, distance);
  for (gssize x = 0; x < rows.width / 2; x += (gssize) WORDS) {
    vwords across[2], down[2];

    duplicate_words (conductance_at (&rows, TRUE, 0, x), across);
    duplicate_words (conductance_at (&rows, TRUE, 1, x), down);
    for (gssize i = 0; i < 2; i++) {
      store_words (rows.columns[2] + 2 * x + i * (gssize) WORDS, 0, across[i]);
      diffuse_vertically (&rows, 2 * x + i * (gssize) WORDS, down[i]);
    }
  }
  diffuse_horizontally (&rows, distance);
}

static void
diffuse_coarse (const GfShrink *rows)
{
  if (rows->distance == 4)
    coarse_rows (4, *rows);
  else
    coarse_rows (8, *rows);
}

void
GF_INIT (shrink) (GfDsp *dsp)
{
  dsp->shrink = (GfShrinkKernels){ haar, diffuse_fine, diffuse_coarse };
}
