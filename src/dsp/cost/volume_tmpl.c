/* The kernels of volume.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/box.h"
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

#define CENTER 128

INLINE void
box_row (int taps, void *sums, const void *columns, int width, int radius)
{
  Box box = box_start (taps, columns, radius);

  for (int x = 0; x < width; x += LANES)
    store_sum (sums, x, box_next (taps, &box, x));
}

static void
box (void *sums, const void *columns, int width, int radius)
{
  WITH_TAPS (radius, box_row, sums, columns, width, radius);
}

/* Doubles, because a grey guide's matrix is singular but for epsilon. */
static void
factor (const GfVolumeFactor *arguments)
{
  const GfVolumeFactor row = *arguments;
  const int width = row.window.width, radius = row.window.radius;

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC ivdep
#endif
  for (int x = 0; x < width; x++) {
    const int columns = MIN (x + radius + 1, width) - MAX (x - radius, 0);
    const double share = 1.0 / (columns * row.window.column_count);
    double m[GF_GUIDE_MOMENTS];

    for (int i = 0; i < GF_GUIDE_MOMENTS; i++)
      m[i] = ((gint32) (row.moments[i][x] ^ 0x80000000) + 0x1p31) * share;

    const double r = m[0], g = m[2], b = m[5];
    const double rr = m[1] - r * r + row.epsilon;
    const double gr = m[3] - g * r;
    const double gg = m[4] - g * g + row.epsilon;
    const double br = m[6] - b * r;
    const double bg = m[7] - b * g;
    const double bb = m[8] - b * b + row.epsilon;
    const double cofactors[] = { gg * bb - bg * bg, br * bg - gr * bb,
      rr * bb - br * br, gr * bg - br * gg, gr * br - rr * bg,
      rr * gg - gr * gr };
    const double scale = share * row.unit * CENTER /
        (rr * cofactors[0] + gr * cofactors[1] + br * cofactors[3]);

    for (int i = 0; i < 3; i++)
      row.factors[i][x] = (float) (m[gf_moment (3, i, GF_ALONE)] - CENTER);
    for (int i = 0; i < 6; i++)
      row.factors[3 + i][x] = (float) (cofactors[i] * scale);
    row.factors[9][x] = (float) (share * row.unit);
  }
}

INLINE vint
load_guide (const guint8 *row, int x)
{
  return load_samples (row, x, 1) - CENTER;
}

static void
slide (const GfSlice *arguments, const GfCostRow *entering,
    const GfCostRow *leaving)
{
  const GfSlice slice = *arguments;
  const GfCostRow enter = *entering, leave = *leaving;

  for (int x = 0; x < slice.width; x += LANES) {
    const vint in = load_samples (enter.costs, x, 1);
    const vint out = load_samples (leave.costs, x, 1);

    for (int i = 0; i < 3; i++)
      add_to_sum (slice.cost_columns[i], x,
          multiply_samples (in, load_guide (enter.guide[i], x)) -
              multiply_samples (out, load_guide (leave.guide[i], x)));
    add_to_sum (slice.cost_columns[3], x, int_to_sum (in - out));
  }
}

static void
retire (GfSlice slice, const guint32 *models)
{
  for (int x = 0; x < slice.width; x += LANES) {
    for (int i = 0; i < GF_MAX_TERMS; i++, models += LANES)
      add_to_sum (slice.term_columns[i], x, -load_sum (models, 0));
  }
}

static void
fit (const GfSlice *arguments, const float *factors, gsize spacing,
    guint32 *models)
{
  static const int inverse[3][3] = { { 3, 4, 6 }, { 4, 5, 7 }, { 6, 7, 8 } };
  const GfSlice slice = *arguments;
  Box boxes[GF_MAX_TERMS];

  if (!factors) {
    retire (slice, models);
    return;
  }
  for (int i = 0; i < GF_MAX_TERMS; i++)
    boxes[i] = box_start (RUNNING, slice.cost_columns[i], slice.radius);

  for (int x = 0; x < slice.width; x += LANES) {
    const vreal total = sum_to_real (box_next (RUNNING, &boxes[3], x));
    vreal means[3], covariances[3], terms[GF_MAX_TERMS], shift = splat (0);

    for (int i = 0; i < 3; i++) {
      means[i] = load_real (factors + i * spacing, x);
      covariances[i] =
          sum_to_real (box_next (RUNNING, &boxes[i], x)) - means[i] * total;
    }
    for (int i = 0; i < 3; i++) {
      terms[i] =
          covariances[0] * load_real (factors + inverse[i][0] * spacing, x);
      for (int j = 1; j < 3; j++)
        terms[i] +=
            covariances[j] * load_real (factors + inverse[i][j] * spacing, x);
      shift += terms[i] * means[i];
    }
    terms[3] =
        total * load_real (factors + 9 * spacing, x) - shift * (1.0f / CENTER);

    for (int i = 0; i < GF_MAX_TERMS; i++, models += LANES) {
      const vsum term = round_to_sum (terms[i]);

      add_to_sum (slice.term_columns[i], x, term - load_sum (models, 0));
      store_sum (models, 0, term);
    }
  }
}

/* The window's count is the same for every label, so nothing divides by it. */
static void
select_label (const GfSlice *arguments, const guint8 *const guide_rows[3],
    float *least, gint32 *labels, int label)
{
  const GfSlice slice = *arguments;
  const guint8 *guide[] = { guide_rows[0], guide_rows[1], guide_rows[2] };
  Box boxes[GF_MAX_TERMS];

  for (int i = 0; i < GF_MAX_TERMS; i++)
    boxes[i] = box_start (RUNNING, slice.term_columns[i], slice.radius);

  for (int x = 0; x < slice.width; x += LANES) {
    const vreal before = load_real (least, x);
    vreal cost = sum_to_real (box_next (RUNNING, &boxes[3], x)) * CENTER;

    for (int i = 0; i < 3; i++)
      cost += sum_to_real (box_next (RUNNING, &boxes[i], x)) *
          int_to_real (load_guide (guide[i], x));
    store_int (labels, x,
        SELECT (cost < before, (vint){ 0 } + label, load_int (labels, x)));
    store_real (least, x, min_real (cost, before));
  }
}

/* The two bytes of each block in a row of pixels, less @center. */
INLINE vpairs
load_block_row (const guint8 *row, int x, int center)
{
#if LANES > 1
  return load_bytes (row, 2 * x) - splat_words (center);
#else
  return (vpairs){ load_bytes (row, 2 * x) - center,
    load_bytes (row, 2 * x + 1) - center };
#endif
}

static void
slide_blocks (const GfSlice *arguments, const GfCostRow *entering,
    const GfCostRow *leaving)
{
  const GfSlice slice = *arguments;

  for (int row = 0; row < 2; row++) {
    const GfCostRow enter = entering[row], leave = leaving[row];

    for (int x = 0; x < slice.width; x += LANES) {
      const vpairs in = load_block_row (enter.costs, x, 0);
      const vpairs out = load_block_row (leave.costs, x, 0);

      for (int i = 0; i < 3; i++)
        add_to_sum (slice.cost_columns[i], x,
            multiply_pairs (in, load_block_row (enter.guide[i], x, CENTER)) -
                multiply_pairs (
                    out, load_block_row (leave.guide[i], x, CENTER)));
      add_to_sum (
          slice.cost_columns[3], x, add_pairs (pairs_subtract (in, out)));
    }
  }
}

INLINE void
rank (float *const rows[GF_RANKS], gboolean fine, int x, vreal cost, Real label)
{
  const vreal least = load_real (rows[GF_RANK_LEAST], x);
  const vreal best = load_real (rows[GF_RANK_LABEL], x);

  store_real (rows[GF_RANK_LEAST], x, min_real (cost, least));
  store_real (
      rows[GF_RANK_LABEL], x, SELECT (cost < least, splat (label), best));
  if (!fine)
    return;
  store_real (rows[GF_RANK_BEFORE], x,
      SELECT (cost < least, load_real (rows[GF_RANK_PREVIOUS], x),
          load_real (rows[GF_RANK_BEFORE], x)));
  store_real (rows[GF_RANK_AFTER], x,
      SELECT (best == label - 1, cost, load_real (rows[GF_RANK_AFTER], x)));
  store_real (rows[GF_RANK_PREVIOUS], x, cost);
}

INLINE void
select_block_row (GfSlice slice, const GfCostRow *pixels, GfRanking ranking,
    gboolean fine, int label)
{
  const GfCostRow rows[] = { pixels[0], pixels[1] };
  Box boxes[GF_MAX_TERMS];

  for (int i = 0; i < GF_MAX_TERMS; i++)
    boxes[i] = box_start (RUNNING, slice.term_columns[i], slice.radius);

  for (int x = 0; x < slice.width; x += LANES) {
    vreal offset = sum_to_real (box_next (RUNNING, &boxes[3], x)), slopes[3];

    for (int i = 0; i < 3; i++) {
      slopes[i] = sum_to_real (box_next (RUNNING, &boxes[i], x));
      offset -= slopes[i];
    }
    for (int row = 0; row < 2; row++) {
      vreal costs[] = { offset * CENTER, offset * CENTER };

      for (int i = 0; i < 3; i++) {
        const vint both = load_samples (rows[row].guide[i], x, 2);
        const vint bytes[] = { both & 255, both >> 8 };

        for (int column = 0; column < 2; column++)
          costs[column] += slopes[i] *
              int_to_real (bytes[column ^ (G_BYTE_ORDER == G_BIG_ENDIAN)]);
      }
      for (int column = 0; column < 2; column++)
        rank (ranking.rows, fine,
            x + (2 * row + column) * (int) ranking.spacing, costs[column],
            (Real) label);
    }
  }
}

static void
select_blocks (const GfSlice *slice, const GfCostRow *rows,
    const GfRanking *ranking, int label)
{
  if (ranking->rows[GF_RANK_PREVIOUS])
    select_block_row (*slice, rows, *ranking, TRUE, label);
  else
    select_block_row (*slice, rows, *ranking, FALSE, label);
}

void
GF_INIT (volume) (GfDsp *dsp)
{
  dsp->volume = (GfVolumeKernels){ box, factor, slide, fit, select_label,
    slide_blocks, select_blocks };
}
