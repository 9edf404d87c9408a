/* The checkasm cases of the stereo kernels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static const GfCostWeights cost_weights = { { 300, 40 }, { 32, 600 },
  { 64, 100 }, 900 };

static gint16 *
words (Case *t, int max)
{
  return case_row (t, U16, t->width, 0, max, 0);
}

static void
features (Case *t)
{
  const guint8 *rgb[3];
  const gint16 *lumas[3];
  gint16 *out[GF_FEATURES], *luma = words (t, 0);

  for (int i = 0; i < 3; i++) {
    rgb[i] = case_samples (t, 255, 0);
    lumas[i] = words (t, 255 * GF_FEATURE_UNIT / 2);
  }
  for (int i = 0; i < GF_FEATURES; i++)
    out[i] = words (t, 0);
  CALL (t, t->dsp->stereo.luma, luma, rgb, t->width);
  CALL (t, t->dsp->stereo.features, out, rgb, lumas, t->width);
}

static void
match (Case *t)
{
  const int length = (GF_FEATURES + 1) * (t->width + 1);
  const int max = (int) PICK (t->random, 50, 255 * GF_FEATURE_UNIT);
  GfComparison rows = { .stride = t->width, .weights = cost_weights };
  guint8 *costs = case_samples (t, 0, 0);

  rows.from = case_row (t, U16, length, 0, max, 0);
  rows.to = case_row (t, U16, length, 0, max, 0);
  CALL (t, t->dsp->stereo.match, costs, &rows, t->width);
}

/* The count is in whole vectors, since all of a vector's costs change. */
static void
match_cell (Case *t)
{
  const int count = (int) gf_row_bytes (t->width, 1);
  const int width = 2 * case_pick (t, 1, 8), height = case_pick (t, 1, 16);
  const GfCellShape shape = { width, height, case_pick (t, 1, 2) };
  GfComparison cell = { .stride = count + width, .weights = cost_weights };
  const int length = height * GF_FEATURES * (int) cell.stride;
  const int max = (int) PICK (t->random, 100, 255 * GF_FEATURE_UNIT);
  guint32 *costs = case_row (t, I32, count, 0, 9999, 0);

  cell.from = case_row (t, U16, length, 0, max, 0);
  cell.to = case_row (t, U16, length, 0, max, 0);
  CALL (t, t->dsp->stereo.match_cell, costs, &cell, shape, count);
}

static void
find_minimum (Case *t)
{
  const guint32 *costs = case_row (t, I32, t->width, 0, 4 * t->width, 0);
  const int percent = case_pick (t, 50, 100);
  gint32 *index = case_row (t, I32, 1, 0, 0, 0);

  *index = CALL (t, t->dsp->stereo.find_minimum, costs, t->width, percent);
}

static void
weighted_median (Case *t)
{
  GfMedianWindow window = { .n_samples = case_pick (t, 1, GF_MEDIAN_SAMPLES),
    .stride = t->width,
    .color_limit = 2400 };
  const guint8 *mask =
      case_row (t, U8, t->width, 0, PICK (t->random, 0.52, 1), 0);
  guint16 *out = case_row (t, U16, t->width, 0, 0, 0);

  for (int i = 0; i < window.n_samples; i++) {
    GfMedianSample *sample = &window.samples[i];

    sample->values = case_row (t, U16, t->width, 0, 1023, 0);
    sample->colors = case_row (t, U16, 3 * t->width, 0, 1500, 0);
    sample->inside = case_row (t, U16, t->width, 65535, 65535, 0);
    ((guint16 *) sample->inside)[case_pick (t, 0, t->width - 1)] =
        i ? 0 : 65535;
    sample->weight = case_pick (t, 100, 1024);
  }
  window.center = window.samples[0];
  CALL (t, t->dsp->stereo.weighted_median, out, mask, &window, t->width);
}

/* Every product and sum is exact in floats. */
static void
cubic (Case *t)
{
  const int width = MIN (t->width, GF_CUBIC_RUN);
  GfCubicRow *row = case_row (t, U8, sizeof *row, 0, 255, 0);
  guint8 *out[3];

  for (int x = 0; x < GF_CUBIC_RUN; x++)
    row->phases[x] %= 16;
  for (int c = 0; c < 3; c++)
    out[c] = case_row (t, U8, width, 0, 0, 0);
  CALL (t, t->dsp->stereo.cubic, out, row, width);
}

static void
median (Case *t)
{
  const gint16 *rows[3];
  gint16 *out = words (t, 0);

  for (int i = 0; i < 3; i++)
    rows[i] = words (t, 1023);
  CALL (t, t->dsp->stereo.median, out, rows, t->width);
}

/* Fused multiplications can move a result across a rounding boundary. */
static void
lines (Case *t)
{
  static const GfLineWeights weights = { 0.05f, 0.01f, 0.25f, 20, 0.02f, 3 };
  const int length = t->width / 8 + 1, count = GF_LINES * length;
  GfArena arena = { .limit = G_MAXUINT64 };
  GfLines columns = { case_row (t, U16, count, 1000, 1040, 1),
    .stride = GF_LINES, length, 1030, &weights,
    gf_arena_alloc (&arena, length * GF_LINE_SCRATCH) };

  for (int c = 0; c < 3; c++)
    columns.guide[c] = case_row (t, U8, count, 0, 60, 0);
  columns.invalid = case_row (t, U8, count, 0, 1, 0);
  CALL (t, t->dsp->stereo.fit_lines, &columns);
  gf_arena_clear (&arena);
}

void
checkasm_add_stereo (void)
{
  case_add ("/stereo/features", features);
  case_add ("/stereo/match", match);
  case_add ("/stereo/match-cell", match_cell);
  case_add ("/stereo/find-minimum", find_minimum);
  case_add ("/stereo/weighted-median", weighted_median);
  case_add ("/stereo/cubic", cubic);
  case_add ("/stereo/median", median);
  case_add ("/stereo/lines", lines);
}
