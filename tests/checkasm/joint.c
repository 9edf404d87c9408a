/* The checkasm cases of the kernels that src/joint calls: those on patches and
 * on depth maps, bilinear upsampling, and motion compensation.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "checkasm.h"

#define W GF_PATCH_WIDTH

static void
fill (Case *t, float *values, int count, double low, double high)
{
  for (int i = 0; i < count; i++)
    values[i] = case_pick_real (t, low, high);
}

static float *
reals (Case *t, int length, double low, double high, double tolerance)
{
  float *row = case_row (t, F32, length, 0, 0, tolerance);

  fill (t, row, length, low, high);
  return row;
}

/* Has the part of @patch compared in which windows of @radius are defined. */
static void
compare_patch (
    Case *t, const GfPatch *patch, int radius, int rows, double tolerance)
{
  const gssize width = W - 2 * radius;
  float *copy = case_row (t, F32, (int) width * rows, 0, 0, tolerance);

  for (gssize y = 0; y < rows; y++)
    memcpy (
        copy + y * width, patch->at + y * W + radius, sizeof (float) * width);
}

static void
is_flat (Case *t)
{
  const int width = case_pick (t, 1, W), height = case_pick (t, 1, 3);
  float *values = case_row (t, F32, W * height, 1, 1, 0);
  const int odd_one = case_pick (t, 0, W * height - 1);

  values[odd_one] = (float) PICK (t->random, 0.999, 1.001);
  const gboolean flat =
      CALL (t, t->dsp->patch.is_flat, values, W, width, height);
  g_assert_cmpint (flat, ==, odd_one % W >= width);
}

static void
mean (Case *t)
{
  const int radius = case_pick (t, 1, GF_PATCH_MAX_RADIUS);
  const int rows = 2 * radius + case_pick (t, 1, 4);
  g_autofree GfPatch *patches = g_new0 (GfPatch, 3);

  fill (t, patches[0].at, rows * W, 0, 1);
  CALL (t, t->dsp->patch.mean, &patches[1], &patches[0], &patches[2], radius,
      rows);
  compare_patch (t, &patches[1], radius, rows, 1e-5);
}

static void
fit (Case *t)
{
  static const float epsilons[] = { 0.01f, 0.002f, 0.003f };
  const int radius = case_pick (t, 1, 4),
            rows = 2 * radius + case_pick (t, 1, 2);
  const GfFitKind kind = case_pick (t, GF_FIT_UNWEIGHTED, GF_FIT_WEIGHTED);
  g_autofree GfPatchFit *work = g_new0 (GfPatchFit, 1);

  for (int i = 0; i < 3; i++)
    fill (t, work->guide[i].at, rows * W, 0, 1);
  fill (t, work->weight.at, rows * W, 0.1, 1);
  if (kind == GF_FIT_SAME_GUIDE)
    CALL (
        t, t->dsp->patch.fit, work, epsilons, GF_FIT_UNWEIGHTED, radius, rows);
  fill (t, work->target.at, rows * W, 0, 1);
  CALL (t, t->dsp->patch.fit, work, epsilons, kind, radius, rows);
  for (int i = 0; i < 6; i++)
    compare_patch (t, &work->model[i], radius, rows, 1e-3);
}

static void
blend_and_apply (Case *t)
{
  const int rows = case_pick (t, 1, 2);
  g_autofree GfPatchFit *work = g_new0 (GfPatchFit, 1);
  const GfModelBlend blend = { work->moments, 0.02f, 0.08f,
    case_pick_real (t, 0, 1), 1.1f, 10 };

  for (int i = 0; i < 4; i++) {
    fill (t, i < 3 ? work->guide[i].at : work->target.at, rows * W, 0, 1);
    fill (t, work->model[i].at, rows * W, 0, 0.4);
    fill (t, work->moments[i].at, rows * W, 0, 0.4);
  }
  fill (t, work->model[4].at, rows * W, 0, 0.02);
  fill (t, work->model[5].at, rows * W, 0.1, 0.25);
  CALL (t, t->dsp->patch.blend_models, work, &blend, rows);
  CALL (t, t->dsp->patch.apply, work, 1.5f, 0.7f, rows);
  for (int i = 0; i < 4; i++)
    compare_patch (t, &work->model[i], 0, rows, 1e-4);
  compare_patch (t, &work->target, 0, rows, 1e-4);
}

/* Whole depths and slopes stay clear of this, so that rounding decides nothing.
 */
static const GfDepthTolerance tolerance = { 0.04f, 20.3f, 20.3f };

/* Returns a row of two noisy surfaces, with some holes if @has_holes. */
static float *
depths (Case *t, gboolean has_holes)
{
  float *row = case_row (t, F32, t->width, 1000, 1008, 0);

  for (int x = 0; x < t->width; x++) {
    const int kind = case_pick (t, 0, 7);

    row[x] = kind == 0 && has_holes ? 0 : row[x] + (kind == 1 ? 500.0f : 0);
  }
  return row;
}

static void
slopes_and_edges (Case *t)
{
  float *slope_x = case_row (t, F32, t->width, 0, 0, 0);
  float *slope_y = case_row (t, F32, t->width, 0, 0, 0);
  float *marked = case_row (t, F32, t->width, 0, 0, 0);
  float *edges = case_row (t, F32, t->width, 0, 0, 0);
  const float *rows[5] = { 0 };

  for (int i = case_pick (t, 0, 2); i < 5; i++)
    rows[i] = depths (t, TRUE);
  CALL (t, t->dsp->depth.slopes, slope_x, slope_y, marked, rows, tolerance,
      t->width);

  const GfDepthRow row = { rows[2], slope_x, .slope_y = slope_y };
  CALL (t, t->dsp->depth.edges, edges, &row, rows[3], tolerance, t->width);
}

/* Fills the tables of a GfBilinearAxis with a random scale. */
static void
pick_axis (Case *t, const gint32 **left, const gint32 **right_weight)
{
  const double scale = PICK (t->random, 1, 1.3, 2, 4, 16);
  const int length = (int) gf_row_bytes (t->width, 1);
  gint32 *lefts = case_row (t, I32, length, 0, 0, 0);

  for (int x = 0; x < length; x++)
    lefts[x] = MIN ((int) (x / scale), t->width - 1);
  *left = lefts;
  *right_weight = case_row (t, I32, length, 0, GF_WEIGHT_ONE - 1, 0);
}

/* The rows alternate between two surfaces. One has under a hundredth of the
 * other's confidence, so the tiers' approximate weights cannot change which
 * holds the median. */
static void
weighted_median (Case *t)
{
  GfDepthMedian m = { .width = t->width,

    .side = GF_MEDIAN_MAX_SIDE,
    .first = -2,
    .step = 1,
    .color_scales = { 0.3f, 0.2f, 0.1f },
    .distance_scale = 0.1f,
    .tolerance = tolerance };
  const gboolean near_wins = g_rand_boolean (t->random);

  if (g_rand_boolean (t->random)) {
    pick_axis (t, &m.left, &m.right_weight);

    m.side = 4;
    m.first = -1;
    m.fraction_y = case_pick_real (t, 0, 1);
  }
  for (int c = 0; c < 3; c++)
    m.colors[c] = reals (t, t->width, 0, 1, 0);
  for (int i = 0; i < m.side; i++) {
    const gboolean is_near = i % 2, wins = is_near == near_wins;

    m.rows[i].depth =
        reals (t, t->width, is_near ? 1000 : 1500, is_near ? 1006 : 1506, 0);
    m.rows[i].slope_x = m.rows[i].slope_y = reals (t, t->width, -0.5, 0.5, 0);
    m.rows[i].confidence =
        reals (t, t->width, wins ? 0.5 : 0.001, wins ? 1 : 0.004, 0);
    for (int c = 0; c < 3; c++)
      m.rows[i].colors[c] = m.colors[(c + i) % 3];
  }
  m.enabled = case_row (t, F32, t->width, 0, 1, 0);
  m.out = case_row (t, F32, t->width, 900, 900, 0.05);
  CALL (t, t->dsp->depth.weighted_median, &m);
}

static void
bilinear (Case *t)
{
  const float *above = reals (t, t->width, -1, 1, 0);
  const float *below = reals (t, t->width, -1, 1, 0);
  const float fraction_y = case_pick_real (t, 0, 1);
  float *out = case_row (t, F32, t->width, 0, 0, 1e-5);
  const gint32 *left, *right_weight;

  pick_axis (t, &left, &right_weight);
  CALL (t, t->dsp->rows.bilinear, out, above, below, fraction_y, left,
      right_weight, t->width);
}

static void
obmc (Case *t)
{
  enum {
    STRIDE = GF_OBMC_READ_WIDTH,
    SIZE = (GF_OBMC_SIDE + 3) * STRIDE
  };
  GfObmcSquare square = { case_pick (t, 1, 4), .half_error = 0.04f,
    .bottom = GF_OBMC_SIDE, .stride = STRIDE };
  const float *luma = reals (t, SIZE, 0.4, 0.5, 0);
  const float *previous = reals (t, SIZE + 4, 0.4, 0.5, 0);

  for (int i = 0; i < square.n_predictions; i++) {
    GfObmcPrediction *p = &square.predictions[i];

    *p = (GfObmcPrediction){ luma, previous + i, previous + 4 - i, STRIDE,
      .count = (float) (1 + i % 2) };
    p->fraction_x = p->vector[1] = case_pick_real (t, 0, 1);
    p->fraction_y = p->vector[0] = case_pick_real (t, 0, 1);
  }
  square.top = case_pick (t, 0, GF_OBMC_SIDE - 1);
  for (int i = case_pick (t, 0, 1); i >= 0; i--)
    square.means[i] = case_row (t, F32, SIZE, 0, 0, 1e-5);
  square.similarity = case_row (t, F32, SIZE, 0, 0, 1e-5);
  CALL (t, t->dsp->obmc.warp, &square);
}

void
checkasm_add_joint (void)
{
  case_add ("/joint/is-flat", is_flat);
  case_add ("/joint/mean", mean);
  case_add ("/joint/fit", fit);
  case_add ("/joint/blend-and-apply", blend_and_apply);
  case_add ("/joint/slopes-and-edges", slopes_and_edges);
  case_add ("/joint/weighted-median", weighted_median);
  case_add ("/core/bilinear", bilinear);
  case_add ("/motion/obmc", obmc);
}
