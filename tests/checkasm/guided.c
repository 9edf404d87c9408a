/* The checkasm cases of the guided filter's kernels on plain and deinterleaved
 * rows. Integer kernels must agree exactly; those that round a real may differ
 * by one unit.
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

/* Adds up @rows random rows of @n guides and an input, so that the moments are
 * those of real samples. */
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

/* Returns the row that holds every @n-th column, from the @first on. */
static guint8 *
deinterleaved_row (
    Case *t, int n, int first, double low, double high, double tolerance)
{
  return case_row (t, n == 2 ? U16 : I32, gf_div_up (t->width - first, n), low,
      high, tolerance);
}

static void
deinterleaved_slide (Case *t)
{
  GfMomentSlide row = {
    .width = t->width, .n_frames = case_pick (t, 1, 3), .prefetch = &no_prefetch
  };

  row.channels[0] = random_slide (t, 255);
  for (int i = 0; i < GF_DEINTERLEAVED_MOMENT_ROWS; i++)
    row.moments[i] = deinterleaved_row (t, i < 2 ? 2 : 4, 0, 0, 65535, 0);
  CALL (t, t->dsp->deinterleaved.slide, &row);
}

/* Each tier has its own order, so the row is seen only through its use. */
static void *
deinterleaved_models (Case *t)
{
  return case_row (
      t, U16, 2 * (int) gf_row_bytes (t->width, 1), 0, 0, INFINITY);
}

static GfWindowColumns
columns (Case *t, int radius)
{
  GfWindowColumns table;

  for (int i = 0; i < 4; i++)
    table.rows[i] = zeros (t, F32, 0);
  gf_window_columns_fill (&table, t->width, radius);
  return table;
}

/* A second row takes the place of the first in some of the cases. */
static void
deinterleaved_fit (Case *t)
{
  const int n_rows = case_pick (t, 1, 15), n_fits = case_pick (t, 1, 2);
  GfDeinterleavedFit row = {
    .width = t->width,
    .radius = case_pick (t, 1, 2),
    .save = deinterleaved_models (t),
    .column_count = n_rows,
    .unit = 1280,
    .prefetch = &no_prefetch,
  };
  GfMomentSlide slide = { t->width, 1,
    .channels = { { .leave = { zeros (t, U8, 0) }, .size = 1 } },
    .prefetch = &no_prefetch };
  const GfWindowColumns table = columns (t, row.radius);

  row.columns = &table;
  row.leave = row.save;
  for (int i = 0; i < GF_DEINTERLEAVED_MOMENT_ROWS; i++)
    slide.moments[i] = row.moments[i] =
        deinterleaved_row (t, i < 2 ? 2 : 4, 0, 0, 0, 0);
  for (int i = 0; i < GF_DEINTERLEAVED_TERM_ROWS; i++)
    row.terms[i] = deinterleaved_row (t, 2, i % 2, 2000, 6000, 1);
  for (int i = 0, low = 220 * case_pick (t, 0, 1); i < n_rows; i++) {
    slide.channels[0].enter[0] = case_row (t, U8, t->width, low, 255, 0);
    t->dsp->deinterleaved.slide (&slide);
  }
  for (int i = 0; i < n_fits; i++) {
    row.epsilon = (float) PICK (t->random, 50, 200, 65025);
    CALL (t, t->dsp->deinterleaved.fit, &row);
  }
}

static void
deinterleaved_apply (Case *t)
{
  GfDeinterleavedApply row = {
    .width = t->width,
    .radius = case_pick (t, 1, 2),
    .scale =
        (float) (PICK (t->random, 1, 0.7, -1) * (1 << 28) / (1280 * 5 * 3)),
    .prefetch = &no_prefetch,
  };
  gint16 *pending[2] = { deinterleaved_models (t), deinterleaved_models (t) };
  const gboolean temporal = case_pick (t, 0, 1);
  const GfWindowColumns table = columns (t, row.radius);

  row.columns = &table;
  for (int frame = 0; frame < (temporal ? 3 : 1); frame++) {
    for (int i = 0; i < GF_DEINTERLEAVED_TERM_ROWS; i++)
      row.terms[i] = deinterleaved_row (t, 2, i % 2, 0, 6400, 0);
    row.in = case_samples (t, 255, 0);
    row.out = case_samples (t, 255, 0);
    for (int i = 0; temporal && i < 2; i++) {
      row.pending.in[i] = case_samples (t, 255, 0);
      row.pending.sums[i] = pending[(frame + i) % 2];
    }
    CALL (t, t->dsp->deinterleaved.apply, &row);
  }
}

static GfWindow
random_window (Case *t)
{
  return (GfWindow){ t->width, (int) PICK (t->random, 0, 1, 2, 3, 8, 17, 60),
    case_pick (t, 1, 4) };
}

/* The types of one of the two sets of general kernels. */
typedef struct {
  Type sum, real;
} General;

static General
pick_precision (Case *t)
{
  return case_pick (t, 0, 1) ? (General){ I32, F32 } : (General){ F64, F64 };
}

#define CALL_GENERAL(t, g, kernel, ...)                                 \
  ((g).sum == I32 ? CALL (t, (t)->dsp->general_i32.kernel, __VA_ARGS__) \
                  : CALL (t, (t)->dsp->general_f64.kernel, __VA_ARGS__))

static void
general_sums (Case *t)
{
  const General g = pick_precision (t);
  const int n = (int) PICK (t->random, 1, 3);
  GfMomentSlide row = { .width = t->width,
    .n_frames = case_pick (t, 1, 3),
    .n_guides = n,
    .n_channels = n + case_pick (t, 0, 3) };
  void *sums = case_row (t, g.sum, t->width, 0, 1e6, 0);
  const void *enter = case_row (t, g.sum, t->width, 0, 1e6, 0);
  const void *leave = case_row (t, g.sum, t->width, 0, 1e6, 0);

  for (int i = 0; i < gf_moment_count (n, row.n_channels); i++)
    row.moments[i] = case_row (t, g.sum, t->width, 0, 1e6, 0);
  for (int i = 0; i < row.n_channels; i++)
    row.channels[i] = random_slide (t, case_pick_max (t));
  CALL_GENERAL (t, g, slide_samples, &row);
  for (int i = 0; i < row.n_channels; i++)
    row.channels[i] = random_slide (t, 255);
  CALL_GENERAL (t, g, slide_bytes, &row);
  CALL_GENERAL (t, g, slide_sums, sums, enter, leave, t->width);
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
    row.terms[0][a].sums = case_row (t, g.sum, t->width, 0, 1e5, a < n ? 1 : 4);
    row.terms[0][a].leave = case_row (t, g.sum, t->width, 0, 1e4, 0);
    row.terms[0][a].save = zeros (t, g.sum, a < n ? 1 : 4);
  }
  add_moments (t, g.sum, 255, 9, n, moments);
  CALL_GENERAL (t, g, fit, &row);
}

static void
general_mean (Case *t)
{
  const General g = pick_precision (t);
  GfGeneralMean row = { random_window (t),
    case_row (t, g.sum, t->width, -1e5, 1e5, 0), .gain = 1e-4,
    .means = zeros (t, g.real, 1.1e-4) };

  if (case_pick (t, 0, 1)) {
    row.temporal.sums = case_row (t, g.sum, t->width, -1e5, 1e5, 1);
    row.temporal.leave = case_row (t, g.sum, t->width, -1e5, 1e5, 0);
    row.temporal.save = zeros (t, g.sum, 1);
  }
  CALL_GENERAL (t, g, mean, &row);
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

  CALL_GENERAL (t, g, apply, &row);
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
  CALL_GENERAL (t, g, upsample, &rows);
}

/* The shift lets the variance of the largest window here fit in 32 bits. */
static void
high_depth_fit (Case *t)
{
  const int depth = (int) PICK (t->random, 10, 12, 16), max = (1 << depth) - 1;
  const int n_frames = case_pick (t, 1, 3),
            low = max / 8 * 7 * case_pick (t, 0, 1);
  const int shift = MAX (2 * depth - 24, 0),
            column_shift = MIN (case_pick (t, 0, 4), shift);
  GfMomentSlide slide = { t->width, n_frames,
    .square_shift = shift - column_shift, .prefetch = &no_prefetch };
  GfGeneralFit row = { .window = random_window (t),
    .max = { max },
    .epsilon = PICK (t->random, 0.002, 0.1),
    .unit = 8192,
    .square_shifts = { slide.square_shift, column_shift },
    .prefetch = &no_prefetch };
  GfSlide *rows = &slide.channels[0];

  row.window.column_count = n_frames;
  row.work = (gint32 *) case_row (t, I32, t->width + 256, 0, 0, INFINITY) + 128;
  for (int i = 0; i < 2; i++) {
    row.moments[i] = slide.moments[i] = zeros (t, I32, 0);
    row.terms[0][i].sums = case_row (t, I32, t->width, 0, 1e5, 1);
    row.terms[0][i].leave = case_row (t, I32, t->width, 0, 1e4, 0);
    row.terms[0][i].save = zeros (t, I32, 1);
  }
  /* A row of each frame enters, and then another takes its place. */
  for (int step = 0; step < 2; step++) {
    for (int i = 0; i < n_frames; i++) {
      rows->leave[i] = step ? rows->enter[i] : zeros (t, U16, 0);
      rows->enter[i] = case_row (t, U16, t->width, low, max, 0);
    }
    CALL (t, t->dsp->high_depth.slide, &slide);
  }
  CALL (t, t->dsp->high_depth.fit, &row);
}

static void
high_depth_apply (Case *t)
{
  const int max = (int) PICK (t->random, 1023, 4095, 65535);
  const float detail = (float) PICK (t->random, 0, 0.3, 4);
  const gboolean temporal = case_pick (t, 0, 1);
  GfHighDepthApply row = { .window = random_window (t),
    .max = max,
    .unit = 8192,
    .gain = (1 - detail) / (temporal ? 3.0f : 1.0f),
    .detail = detail,
    .prefetch = &no_prefetch };

  row.slopes =
      case_row (t, I32, t->width, 0, 4096 * row.window.column_count, 0);
  row.offsets =
      case_row (t, I32, t->width, 0, 4096 * row.window.column_count, 0);
  row.in = case_samples (t, max, 0);
  row.out = case_samples (t, max, 1);
  for (int i = 0; temporal && i < 2; i++) {
    row.pending.in[i] = case_samples (t, max, 0);
    row.pending.sums[i] = case_row (t, F32, t->width, 0, max, max * 1e-6);
  }
  CALL (t, t->dsp->high_depth.apply, &row);
}

void
checkasm_add_guided (void)
{
  case_add ("/guided/deinterleaved-slide", deinterleaved_slide);
  case_add ("/guided/deinterleaved-fit", deinterleaved_fit);
  case_add ("/guided/deinterleaved-apply", deinterleaved_apply);
  case_add ("/guided/high-depth-fit", high_depth_fit);
  case_add ("/guided/high-depth-apply", high_depth_apply);
  case_add ("/guided/general-sums", general_sums);
  case_add ("/guided/general-fit", general_fit);
  case_add ("/guided/general-mean", general_mean);
  case_add ("/guided/general-apply", general_apply);
  case_add ("/guided/general-upsample", general_upsample);
}
