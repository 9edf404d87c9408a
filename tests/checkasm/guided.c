/* Holds each kernel of each tier to C. Integer kernels must agree exactly;
 * those that round a real may differ by one unit.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static const GfPrefetch no_prefetch;

static GfSlide
random_slide (Case *t, int max)
{
  GfSlide slide = { .size = gf_sample_size (max) };

  for (int i = 0; i < GF_DIRECT_FRAMES; i++) {
    slide.enter[i] = case_samples (t, max, 0);
    slide.leave[i] = case_samples (t, max, 0);
  }
  return slide;
}

/* Column sums of @rows real rows of @n guides and an input, so that variances
 * make sense. */
static void
add_moments (Case *t, Type type, int max, int rows, int n, void *moments[])
{
  for (int x = 0; x < t->width; x++) {
    for (int row = 0; row < rows; row++) {
      int values[4];

      for (int a = 0; a <= n; a++) {
        values[a] = case_pick (t, x % 16 < 8 ? 0 : max * 7 / 8, max);
        for (int b = GF_ALONE; b <= MIN (a, n - 1); b++) {
          void *sums = moments[gf_moment (n, a, b)];

          case_set (sums, type, x,
              case_get (sums, type, x) +
                  (double) values[a] * (b == GF_ALONE ? 1 : values[b]));
        }
      }
    }
  }
}

static void *
zeros (Case *t, Type type, double tolerance)
{
  return case_row (t, type, t->width, 0, 0, tolerance);
}

/* A row that columns are dealt out to, of which this has every @n-th. */
static guint8 *
dealt_row (Case *t, int n, int first, double low, double high, double tolerance)
{
  return case_row (t, n == 2 ? U16 : I32, gf_div_up (t->width - first, n), low,
      high, tolerance);
}

static void
small_slide (Case *t)
{
  const GfSlide rows = random_slide (t, 255);
  guint8 *moments[GF_SMALL_MOMENT_ROWS];

  for (int i = 0; i < GF_SMALL_MOMENT_ROWS; i++)
    moments[i] = dealt_row (t, i < 2 ? 2 : 4, 0, 0, 65535, 0);
  t->dsp->small.slide (moments, &rows, case_pick (t, 1, 3), t->width);
}

/* Each tier has its own order, so the row is seen only through its use. */
static void *
small_models (Case *t)
{
  return case_row (
      t, U16, 2 * (int) gf_row_bytes (t->width, 1), 0, 0, INFINITY);
}

static GfSmallShares
small_shares (Case *t, int radius)
{
  GfSmallShares shares;

  for (int i = 0; i < 4; i++)
    shares.rows[i] = zeros (t, F32, 0);
  gf_small_set_shares (&shares, t->width, radius);
  return shares;
}

/* A second row takes the place of the first in some of the cases. */
static void
small_fit (Case *t)
{
  const int n_rows = case_pick (t, 1, 15), n_fits = case_pick (t, 1, 2);
  GfSmallFit row = {
    .width = t->width,
    .radius = case_pick (t, 1, 2),
    .keep = small_models (t),
    .column_count = n_rows,
    .unit = 1280,
    .prefetch = &no_prefetch,
  };
  const GfSlide nothing = { .leave = { zeros (t, U8, 0) }, .size = 1 };
  const GfSmallShares shares = small_shares (t, row.radius);

  row.shares = &shares;
  row.leave = row.keep;
  for (int i = 0; i < GF_SMALL_MOMENT_ROWS; i++)
    row.moments[i] = dealt_row (t, i < 2 ? 2 : 4, 0, 0, 0, 0);
  for (int i = 0; i < GF_SMALL_TERM_ROWS; i++)
    row.terms[i] = dealt_row (t, 2, i % 2, 2000, 6000, 1);
  for (int i = 0, low = 220 * case_pick (t, 0, 1); i < n_rows; i++) {
    GfSlide rows = nothing;

    rows.enter[0] = case_row (t, U8, t->width, low, 255, 0);
    t->dsp->small.slide (row.moments, &rows, 1, t->width);
  }
  for (int i = 0; i < n_fits; i++) {
    row.epsilon = (float) PICK (t->random, 50, 200, 65025);
    t->dsp->small.fit (&row);
  }
}

static void
small_apply (Case *t)
{
  GfSmallApply row = {
    .width = t->width,
    .radius = case_pick (t, 1, 2),
    .share = 1.0f / 1280 / 5,
    .gain = (float) PICK (t->random, 1, 0.7, -1) / 3,
    .prefetch = &no_prefetch,
  };
  gint16 *changes[2] = { small_models (t), small_models (t) };
  const gboolean temporal = case_pick (t, 0, 1);
  const GfSmallShares shares = small_shares (t, row.radius);

  row.shares = &shares;
  for (int frame = 0; frame < (temporal ? 3 : 1); frame++) {
    for (int i = 0; i < GF_SMALL_TERM_ROWS; i++)
      row.terms[i] = dealt_row (t, 2, i % 2, 0, 6400, 0);
    row.in = case_samples (t, 255, 0);
    row.out = case_samples (t, 255, 0);
    for (int i = 0; temporal && i < 2; i++) {
      row.pending.in[i] = case_samples (t, 255, 0);
      row.pending.changes[i] = changes[(frame + i) % 2];
    }
    t->dsp->small.apply (&row);
  }
}

static GfWindow
random_window (Case *t)
{
  return (GfWindow){ t->width, (int) PICK (t->random, 0, 1, 2, 3, 8, 17, 60),
    case_pick (t, 1, 4) };
}

typedef struct {
  const GfGeneralKernels *kernels;
  Type sum, real;
} General;

static General
pick_precision (Case *t)
{
  return case_pick (t, 0, 1) ? (General){ &t->dsp->general_i32, I32, F32 }
                             : (General){ &t->dsp->general_f64, F64, F64 };
}

static void
general_sums (Case *t)
{
  const General g = pick_precision (t);
  const int n = (int) PICK (t->random, 1, 3);
  GfGeneralSlide row = { .width = t->width,
    .n_frames = case_pick (t, 1, 3),
    .n_guides = n,
    .n_channels = n + case_pick (t, 0, 3) };
  void *sums = case_row (t, g.sum, t->width, 0, 1e6, 0);

  for (int i = 0; i < gf_moment_count (n, row.n_channels); i++)
    row.moments[i] = case_row (t, g.sum, t->width, 0, 1e6, 0);
  for (int i = 0; i < row.n_channels; i++)
    row.channels[i] = random_slide (t, case_pick_max (t));
  g.kernels->slide_samples (&row);
  for (int i = 0; i < row.n_channels; i++)
    row.channels[i] = random_slide (t, 255);
  g.kernels->slide_bytes (&row);
  g.kernels->slide_sums (sums, case_row (t, g.sum, t->width, 0, 1e6, 0),
      case_row (t, g.sum, t->width, 0, 1e6, 0), t->width);
}

static void
general_fit (Case *t)
{
  const General g = pick_precision (t);
  const int n = (int) PICK (t->random, 1, 3);
  GfGeneralFit row = { .window = { t->width,
                           (int) PICK (t->random, 0, 1, 2, 20), 9 },
    .n_guides = n,
    .n_channels = n + 1,
    .n_inputs = 1,
    .max = { 255, 255, 255, 255 },
    .inputs = { case_pick (t, 0, n) },
    .epsilon = 0.002,
    .unit = 8192 };
  void *moments[GF_MAX_MOMENTS] = { 0 };

  for (int i = 0; i < gf_moment_count (n, n + 1); i++)
    row.moments[i] = moments[i] = zeros (t, g.sum, 0);
  for (int a = 0; a <= n; a++) {
    /* The offset follows the rounding of each slope. */
    row.terms[0][a].columns =
        case_row (t, g.sum, t->width, 0, 1e5, a < n ? 1 : 4);
    row.terms[0][a].leave = case_row (t, g.sum, t->width, 0, 1e4, 0);
    row.terms[0][a].keep = zeros (t, g.sum, a < n ? 1 : 4);
  }
  add_moments (t, g.sum, 255, 9, n, moments);
  g.kernels->fit (&row);
}

static void
general_mean (Case *t)
{
  const General g = pick_precision (t);
  GfGeneralMean row = { random_window (t),
    case_row (t, g.sum, t->width, -1e5, 1e5, 0), .gain = 1e-4,
    .means = zeros (t, g.real, 1.1e-4) };

  if (case_pick (t, 0, 1)) {
    row.totals = case_row (t, g.sum, t->width, -1e5, 1e5, 1);
    row.leave = case_row (t, g.sum, t->width, -1e5, 1e5, 0);
    row.keep = zeros (t, g.sum, 1);
  }
  g.kernels->mean (&row);
}

/* Every row of samples is @length long. */
static GfGeneralApply
random_model (Case *t, const General *g, int length)
{
  const int max = case_pick_max (t);
  GfGeneralApply row = { t->width, (int) PICK (t->random, 1, 3),
    case_pick (t, 1, 3), .detail = PICK (t->random, 0, 0.3, 4) };

  for (int i = 0; i < 3; i++) {
    const Type type = max > 255 ? U16 : U8;

    row.guides[i] = (GfSampleRow){ case_row (t, type, length, 0, max, 0), max };
    row.inputs[i] = (GfSampleRow){ case_row (t, type, length, 0, max, 0), max };
    row.outputs[i] = case_row (t, type, length, 0, max, 1);
    for (int term = 0; term < GF_MAX_TERMS; term++)
      row.terms[i][term] = case_row (t, g->real, t->width, -1, 1, 0);
  }
  return row;
}

static void
general_apply (Case *t)
{
  const General g = pick_precision (t);
  const GfGeneralApply row = random_model (t, &g, t->width);

  g.kernels->apply (&row);
}

/* Rows are whole vectors, so that no tier writes between them. */
static void
general_upsample (Case *t)
{
  const General g = pick_precision (t);
  const int width = (int) gf_row_bytes (t->width, 1),
            scale = case_pick (t, 1, 5);
  gint32 *left = case_row (t, I32, width, 0, 0, 0);
  GfGeneralUpsample rows = { random_model (t, &g, GF_UPSAMPLE_ROWS * width),
    .n_rows = case_pick (t, 1, GF_UPSAMPLE_ROWS),
    .below_weight = { 0, 0.3, 0.6, 0.9 }, .left = left,
    .right_weight = case_row (t, I32, width, 0, GF_WEIGHT_ONE, 0) };

  rows.first.width = width;
  rows.stride = (gssize) width * gf_sample_size (rows.first.guides[0].max);
  for (int x = 0; x < width; x++)
    left[x] = MIN (x, t->width - 1) / scale;
  for (int i = 0; i < GF_MAX_INPUTS * GF_MAX_TERMS; i++)
    rows.below[i / GF_MAX_TERMS][i % GF_MAX_TERMS] =
        case_row (t, g.real, t->width, -1, 1, 0);
  g.kernels->upsample (&rows);
}

void
checkasm_add_guided (void)
{
  case_add ("/small/slide", small_slide);
  case_add ("/small/fit", small_fit);
  case_add ("/small/apply", small_apply);
  case_add ("/general/sums", general_sums);
  case_add ("/general/fit", general_fit);
  case_add ("/general/mean", general_mean);
  case_add ("/general/apply", general_apply);
  case_add ("/general/upsample", general_upsample);
}
