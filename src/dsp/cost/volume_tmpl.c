/* The cost-volume kernels of volume.h, which src/cost calls. This file is
 * compiled once for each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/box.h"
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

/* This is subtracted from the guide, to keep products small. */
#define CENTER 128

static void
box (void *sums, const void *columns, int width, int radius)
{
  Box window = box_start (RUNNING, columns, radius);

  for (int x = 0; x < width; x += LANES)
    store_sum (sums, x, box_next (RUNNING, &window, x));
}

/* This needs doubles: only epsilon keeps a grey guide's matrix invertible. */
static void
guide_stats (const GfGuideRow *arguments)
{
  const GfGuideRow row = *arguments;
  const int width = row.window.width, radius = row.window.radius;

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC ivdep
#endif
  for (int x = 0; x < width; x++) {
    const int columns = MIN (x + radius + 1, width) - MAX (x - radius, 0);
    const double reciprocal = 1.0 / (columns * row.window.column_count);
    double m[GF_GUIDE_MOMENTS];

    /* Vectors convert only signed integers, so the sums are biased. */
    for (int i = 0; i < GF_GUIDE_MOMENTS; i++)
      m[i] = ((gint32) (row.moments[i][x] ^ 0x80000000) + 0x1p31) * reciprocal;

    const double r = m[0], g = m[2], b = m[5];
    const double rr = m[1] - r * r + row.epsilon;
    const double gr = m[3] - g * r;
    const double gg = m[4] - g * g + row.epsilon;
    const double br = m[6] - b * r;
    const double bg = m[7] - b * g;
    const double bb = m[8] - b * b + row.epsilon;
    /* The covariance is L D L', and these are the entries of L and of 1 / D. */
    const double d0 = 1 / rr, l10 = gr * d0, l20 = br * d0;
    const double d1 = 1 / (gg - l10 * gr), l21 = (bg - l20 * gr) * d1;
    const double d2 = 1 / (bb - l20 * br - l21 * (bg - l20 * gr));
    const double scale = reciprocal * row.unit * CENTER;
    const double factors[] = { l10, l20, l21, d0 * scale, d1 * scale,
      d2 * scale };

    for (int i = 0; i < 3; i++)
      row.stats[i * row.stride + x] =
          (float) (m[gf_moment (3, i, GF_ALONE)] - CENTER);
    for (int i = 0; i < 6; i++)
      row.stats[(3 + i) * row.stride + x] = (float) factors[i];
    row.stats[9 * row.stride + x] = (float) (reciprocal * row.unit);
  }
}

INLINE vint
load_guide (const guint8 *row, int x)
{
  return load_samples (row, x, 1) - CENTER;
}

static void
slide_pixels (const GfSlice *arguments, const GfCostRow *entering,
    const GfCostRow *leaving)
{
  const GfSlice slice = *arguments;
  const GfCostRow enter = *entering, leave = *leaving;

  for (int x = 0; x < slice.read_width; x += LANES) {
    const vint in = load_samples (enter.costs, x, 1);
    const vint out = load_samples (leave.costs, x, 1);

    for (int i = 0; i < 3; i++)
      add_to_sum (slice.cost_columns[i], x,
          multiply_samples (in, load_guide (enter.guide[i], x)) -
              multiply_samples (out, load_guide (leave.guide[i], x)));
    add_to_sum (slice.cost_columns[3], x, int_to_sum (in - out));
  }
}

/* The first window is centred on column @skip. */
INLINE void
start_boxes (
    Box *boxes, void *const columns[GF_MAX_TERMS], int radius, int skip)
{
  for (int i = 0; i < GF_MAX_TERMS; i++) {
    boxes[i] = box_start (RUNNING, columns[i], radius + skip);
    boxes[i].leave += skip + skip;
  }
}

/* The slopes are per CENTER code values of the guide. */
static void
fit (
    const GfSlice *arguments, const float *stats, gsize stride, guint32 *models)
{
  const GfSlice slice = *arguments;
  Box boxes[GF_MAX_TERMS];

  start_boxes (boxes, slice.cost_columns, slice.radius, slice.fit_skip);
  for (int x = 0; x < slice.fit_width; x += LANES) {
    const vreal total = sum_to_real (box_next (RUNNING, &boxes[3], x));
    vreal means[3], lower[3], terms[GF_MAX_TERMS], shift = splat (0);

    for (int i = 0; i < 3; i++) {
      means[i] = load_real (stats + i * stride, x);
      lower[i] = load_real (stats + (3 + i) * stride, x);
      terms[i] =
          sum_to_real (box_next (RUNNING, &boxes[i], x)) - means[i] * total;
    }
    /* Forward and back substitution turn the covariances into slopes. */
    terms[1] -= lower[0] * terms[0];
    terms[2] -= lower[1] * terms[0] + lower[2] * terms[1];
    for (int i = 0; i < 3; i++)
      terms[i] *= load_real (stats + (6 + i) * stride, x);
    terms[1] -= lower[2] * terms[2];
    terms[0] -= lower[0] * terms[1] + lower[1] * terms[2];
    for (int i = 0; i < 3; i++)
      shift += terms[i] * means[i];
    terms[3] =
        total * load_real (stats + 9 * stride, x) - shift * (1.0f / CENTER);

    for (int i = 0; i < GF_MAX_TERMS; i++, models += LANES) {
      const vsum term = round_to_sum (terms[i]);

      add_to_sum (slice.model_columns[i], x, term - load_sum (models, 0));
      store_sum (models, 0, term);
    }
  }
}

INLINE void
update_winner (GfWinners winners, int x, vreal cost, int label)
{
  if (winners.labels) {
    const vreal lowest = load_real (winners.costs, x);

    store_real (winners.labels, x,
        SELECT (cost < lowest, splat ((Real) label),
            load_real (winners.labels, x)));
    cost = min_real (cost, lowest);
  }
  store_real (winners.costs, x, cost);
}

/* The window's count is the same for every label, so nothing divides by it. */
static void
select_pixels (const GfSlice *arguments, const GfCostRow *pixels,
    const GfWinners *state, int label)
{
  const GfSlice slice = *arguments;
  const GfCostRow row = *pixels;
  const GfWinners winners = *state;
  Box boxes[GF_MAX_TERMS];

  start_boxes (boxes, slice.model_columns, slice.radius, slice.skip);
  for (int x = 0; x < slice.width; x += LANES) {
    vreal cost = sum_to_real (box_next (RUNNING, &boxes[3], x)) * CENTER;

    for (int i = 0; i < 3; i++)
      cost += sum_to_real (box_next (RUNNING, &boxes[i], x)) *
          int_to_real (load_guide (row.guide[i], x));
    update_winner (winners, x, cost, label);
  }
}

/* Returns the two bytes of each block in a row of pixels, minus @center. */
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

    for (int x = 0; x < slice.read_width; x += LANES) {
      const vpairs in = load_block_row (enter.costs, x, 0);
      const vpairs out = load_block_row (leave.costs, x, 0);

      for (int i = 0; i < 3; i++)
        add_to_sum (slice.cost_columns[i], x,
            multiply_pairs (in, load_block_row (enter.guide[i], x, CENTER)) -
                multiply_pairs (
                    out, load_block_row (leave.guide[i], x, CENTER)));
      add_to_sum (
          slice.cost_columns[3], x, sum_each_pair (pairs_subtract (in, out)));
    }
  }
}

/* The guide is not centred here, so CENTER times the slopes is subtracted from
 * the offset. */
static void
select_blocks (const GfSlice *arguments, const GfCostRow *pixels,
    const GfWinners *state, int label)
{
  const GfSlice slice = *arguments;
  const GfCostRow rows[] = { pixels[0], pixels[1] };
  const GfWinners winners = *state;
  Box boxes[GF_MAX_TERMS];

  start_boxes (boxes, slice.model_columns, slice.radius, slice.skip);
  for (int x = 0; x < slice.width; x += LANES) {
    vreal offset = sum_to_real (box_next (RUNNING, &boxes[3], x)), slopes[3];
    vint guide[2][3];

    for (int c = 0; c < 3; c++) {
      guide[0][c] = load_samples (rows[0].guide[c], x, 2);
      guide[1][c] = load_samples (rows[1].guide[c], x, 2);
      slopes[c] = sum_to_real (box_next (RUNNING, &boxes[c], x));
      offset -= slopes[c];
    }
    offset = SELECT (lane_numbers () < (Real) (slice.width - x),
        offset * CENTER, splat (G_MAXFLOAT));
    for (int i = 0; i < 4; i++) {
      const int shift = 8 * (i % 2 ^ (G_BYTE_ORDER == G_BIG_ENDIAN));
      vreal cost = offset;

      for (int c = 0; c < 3; c++)
        cost += slopes[c] * int_to_real (guide[i / 2][c] >> shift & 255);
      update_winner (winners, x + i * (int) winners.stride, cost, label);
    }
  }
}

void
GF_INIT (volume) (GfDsp *dsp)
{
  dsp->volume = (GfVolumeKernels){ box, guide_stats,
    { slide_pixels, slide_blocks }, fit, { select_pixels, select_blocks } };
}
