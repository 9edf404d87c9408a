/* The checkasm cases of the stereo kernels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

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
  static const GfCostWeights weights = { { 300, 40 }, { 32, 600 }, { 64, 100 },
    900 };
  const int length = (GF_FEATURES + 1) * (t->width + 1);
  const int max = (int) PICK (t->random, 50, 255 * GF_FEATURE_UNIT);
  GfComparison rows = { .stride = t->width, .weights = &weights };
  guint8 *costs = case_samples (t, 0, 0);

  rows.from = case_row (t, U16, length, 0, max, 0);
  rows.to = case_row (t, U16, length, 0, max, 0);
  CALL (t, t->dsp->stereo.match, costs, &rows, t->width);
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
  case_add ("/stereo/median", median);
  case_add ("/stereo/lines", lines);
}
