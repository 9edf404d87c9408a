/* The checkasm cases of the cost volume's kernels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static void
box (Case *t)
{
  void *sums = case_row (t, I32, t->width, 0, 0, 0);
  const void *columns = case_row (t, I32, t->width, 0, 1e6, 0);
  const int radius = case_pick (t, 0, 128);

  CALL (t, t->dsp->volume.box, sums, columns, t->width, radius);
}

/* With the squares above and the products near those of the means, the
 * covariance is positive definite. The window has one sample. */
static void
guide_stats (Case *t)
{
  GfGuideRow row = { { t->width, 0, 1 }, .epsilon = 6.5, .unit = 1000,
    case_row (t, F32, GF_GUIDE_STATS * t->width, 0, 0, 0.01), t->width };

  for (int a = 0; a < 3; a++) {
    row.moments[gf_moment (3, a, GF_ALONE)] =
        case_row (t, I32, t->width, 9, 11, 0);
    for (int b = 0; b <= a; b++)
      row.moments[gf_moment (3, a, b)] =
          case_row (t, I32, t->width, a == b ? 300 : 80, a == b ? 900 : 120, 0);
  }
  CALL (t, t->dsp->volume.guide_stats, &row);
}

/* Returns a slice of random sums. Its model columns are compared within
 * @tolerance. */
static GfSlice
pick_slice (Case *t, double tolerance)
{
  GfSlice slice = { case_pick (t, 0, 6), t->width, t->width,
    .width = t->width };

  slice.fit_skip = case_pick (t, 0, slice.radius);
  slice.skip = case_pick (t, 0, slice.radius);
  for (int i = 0; i < GF_MAX_TERMS; i++) {
    slice.cost_columns[i] = case_row (t, I32, t->width, -500, 500, 0);
    slice.model_columns[i] = case_row (t, I32, t->width, -20, 20, tolerance);
  }
  return slice;
}

static void
pick_rows (Case *t, GfCostRow rows[2])
{
  for (int i = 0; i < 2; i++) {
    rows[i].costs = case_row (t, U8, 2 * t->width, 0, 255, 0);
    for (int c = 0; c < 3; c++)
      rows[i].guide[c] = case_row (t, U8, 2 * t->width, 0, 255, 0);
  }
}

static void
slide (Case *t)
{
  const GfSlice slice = pick_slice (t, 0);
  GfCostRow enter[2], leave[2];

  pick_rows (t, enter);
  pick_rows (t, leave);
  CALL (t, t->dsp->volume.slide[0], &slice, enter, leave);
  CALL (t, t->dsp->volume.slide[1], &slice, enter, leave);
}

/* The row of models is in the tier's own order, so it is not compared. The
 * second call subtracts from the columns what the first one stored in it. */
static void
fit (Case *t)
{
  const GfSlice slice = pick_slice (t, 1);
  g_autofree guint32 *models =
      g_malloc0 (GF_MAX_TERMS * gf_row_bytes (t->width, 4));

  for (int i = 0; i < 2; i++) {
    const float *stats = case_row (t, F32, GF_GUIDE_STATS * t->width, -2, 2, 0);

    CALL (t, t->dsp->volume.fit, &slice, stats, t->width, models);
  }
}

/* The sums are small enough for floats to hold every cost exactly. */
static void
select_labels (Case *t)
{
  const int stride = (int) gf_row_bytes (t->width, 1);
  GfSlice slice = pick_slice (t, 0);
  GfWinners winners = { .stride = stride };
  GfCostRow rows[2];

  pick_rows (t, rows);
  winners.costs = case_row (t, F32, 4 * stride, 0, 9999, 0);
  winners.labels = case_row (t, F32, 4 * stride, 0, 3, 0);
  CALL (t, t->dsp->volume.select[1], &slice, rows, &winners, 4);

  /* These two calls change the winners up to the end of a vector. */
  slice.width = stride;
  CALL (t, t->dsp->volume.select[0], &slice, rows, &winners, 5);
  winners.labels = NULL;
  winners.costs = case_row (t, F32, 4 * stride, 0, 0, 0);
  CALL (t, t->dsp->volume.select[1], &slice, rows, &winners, 6);
}

void
checkasm_add_volume (void)
{
  case_add ("/cost/box", box);
  case_add ("/cost/guide-stats", guide_stats);
  case_add ("/cost/slide", slide);
  case_add ("/cost/fit", fit);
  case_add ("/cost/select", select_labels);
}
