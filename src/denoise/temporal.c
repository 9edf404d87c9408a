/* Rows of cells stream through three stages, each a row behind the last:
 * residuals, gains and the blend.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "guide.h"

/* Cell rows kept: a row of blocks, and the stages' lag. */
#define RING 16

/* The drift bounds the memory at about twelve frames, so that a change too
 * faint to see fades fast. */
static const GfChangeTests luma_tests = { .drift = 0.025f,
  .rest = 1.11f,
  .calm = 0.39f,
  .margins = { 21, 66, 90 },
  .weights = { 0.53f / 36, 0.94f / 144, 5.5f / 1296 },
  .outliers = 1.09f };

/* Luma shows most changes, so chroma's own must be clear. */
static const GfChangeTests chroma_tests = { .drift = 0.016f,
  .rest = 0.3f,
  .calm = 1,
  .margins = { 44, 250, 190 },
  .weights = { 0.65f / 36, 1.5f / 144, 2.9f / 1296 },
  .outliers = 0.58f };

/* Two means lag in opposite directions, so where they differ a little the truth
 * is still between them. */
static const GfChangeTests mean_tests = { .drift = 0.1f,
  .lag = 0.42f,
  .calm = 0.3f,
  .margins = { 17.5f, 35, 56 },
  .weights = { 0.65f / 36, 0.55f / 144, 1.6f / 1296 },
  .outliers = 1.6f };

/* In squared levels. It keeps the kernels' divisions finite, and is so far
 * below a code value that a picture with no noise comes out as it is. */
#define LEAST_VARIANCE 0.01f

#define CELLS (GF_BLOCK / 2)

/* The noise's variance, the tests' margins, and the factor for outliers. */
#define N_NEEDS (GF_CHANGE_TESTS + 2)

typedef struct {
  const GfHistory *history;
  const GfDenoiseKernels *kernels;
  int n_cells, n_rows;
  gssize stride;
  guint16 *predicted, *variance; /* rings, filled a row of blocks at a time */
  guint16 *current[4][2];
  GfResiduals residuals[4];
  float *gains[4], *least_gains[4], *factors[4];
  GfSpectrum *spectra;   /* of a row of blocks, */
  float *noise[N_NEEDS]; /* and what the gains need of them for each cell */
  guint8 *samples;
  GfDenoiseGain gain;
} Pass;

static float *
carve_cells (GfCarver *carver, const Pass *pass)
{
  gf_carve (carver, sizeof (float));
  return gf_carve (
      carver, gf_row_bytes (pass->n_cells + GF_ROW_ALIGN, sizeof (float)));
}

/* Enough to cover the last vector's spare lanes. */
static int
count_blocks (const Pass *pass)
{
  return gf_div_up (pass->n_cells, 2 * CELLS) * 2;
}

static Pass
carve_pass (const GfHistory *history, GfCarver *carver)
{
  Pass pass = { history, &gf_dsp ()->denoise, history->next.variance.width,
    history->next.variance.height, .stride = history->next.estimate.stride };
  const gsize row_bytes = pass.stride * sizeof (guint16);

  pass.predicted = gf_carve (carver, row_bytes * 2 * RING);
  pass.variance = gf_carve (carver, row_bytes * RING);
  for (int i = 0; i < 4; i++) {
    pass.current[i][0] = gf_carve (carver, row_bytes);
    pass.current[i][1] = gf_carve (carver, row_bytes);
    pass.residuals[i].sums = carve_cells (carver, &pass);
    pass.residuals[i].squares = carve_cells (carver, &pass);
    for (int k = 0; k < GF_CHANGE_TESTS; k++)
      pass.residuals[i].across[k] = carve_cells (carver, &pass);
    pass.gains[i] = carve_cells (carver, &pass);
    pass.least_gains[i] = carve_cells (carver, &pass);
    pass.factors[i] = carve_cells (carver, &pass);
  }
  pass.spectra = gf_carve (carver, sizeof (GfSpectrum) * count_blocks (&pass));
  for (int i = 0; i < N_NEEDS; i++)
    pass.noise[i] = carve_cells (carver, &pass);
  pass.samples = gf_carve (carver, row_bytes);
  return pass;
}

static guint16 *
predicted_row (const Pass *pass, int row, int half)
{
  return pass->predicted + (row % RING * 2 + half) * pass->stride;
}

static guint16 *
variance_row (const Pass *pass, int row)
{
  return pass->variance + row % RING * pass->stride;
}

static const guint16 *
in_variance_row (const Pass *pass, int row)
{
  const GfCanvas *canvas = pass->history->in_variance;

  return canvas ? gf_canvas_row (canvas, row) : NULL;
}

/* Moves the blocks that cell row @row starts. A narrow block's variances are
 * written too wide, and the next covers the excess. */
static void
predict_blocks (const Pass *pass, int row, int n_rows)
{
  const GfPrediction *prediction = &pass->history->prediction;
  const int width = GF_BLOCK >> prediction->warp.sub_x;

  for (int left = 0; left < 2 * pass->n_cells; left += width) {
    const GfBlock variance = gf_predict_block (prediction, left, 2 * row, width,
        2 * n_rows, predicted_row (pass, row, 0) + left, pass->stride);

    for (int i = 0; i < n_rows; i++)
      memcpy (variance_row (pass, row + i) + left / 2,
          variance.data + i * variance.stride, GF_BLOCK / 2 * sizeof (guint16));
  }
}

/* With no history the frame is its own prediction, with all its noise. */
static void
predict_row (const Pass *pass, int row, gboolean first)
{
  const GfHistory *history = pass->history;
  const int block_rows = GF_BLOCK / 2 >> history->prediction.warp.sub_y;
  const gsize cell_bytes = pass->n_cells * sizeof (guint16);

  if (history->afresh) {
    const guint16 *own = in_variance_row (pass, row);

    for (int i = 0; i < 2; i++)
      memcpy (predicted_row (pass, row, i), pass->current[row % 4][i],
          2 * cell_bytes);
    for (int x = 0; x < pass->n_cells; x++)
      variance_row (pass, row)[x] = own ? own[x] : GF_VARIANCE_ONE;
    return;
  }

  if (!history->prediction.warp.motion) {
    for (int i = 0; i < 2; i++)
      memcpy (predicted_row (pass, row, i),
          gf_canvas_row (&history->prediction.previous.estimate, 2 * row + i),
          2 * cell_bytes);
    memcpy (variance_row (pass, row),
        gf_canvas_row (&history->prediction.previous.variance, row),
        cell_bytes);
  } else if (first || row % block_rows == 0) {
    predict_blocks (pass, row - row % block_rows, block_rows);
  }
  for (int i = 0; i < 2; i++)
    gf_light_apply (
        history->light, predicted_row (pass, row, i), 2 * pass->n_cells);
}

static void
find_residuals (const Pass *pass, const GfPlane *in, int row, gboolean first)
{
  guint16 *const *current = pass->current[row % 4];
  const GfResiduals *residuals = &pass->residuals[row % 4];

  for (int i = 0; i < 2; i++)
    gf_read_levels (in, 2 * row + i, current[i], pass->samples);
  predict_row (pass, row, first);
  /* The last vector's spare lanes index a table, so they must be levels. */
  memset (predicted_row (pass, row, 0) + (gssize) 2 * pass->n_cells, 0,
      GF_ROW_ALIGN * sizeof (guint16));
  pass->kernels->residuals (residuals,
      (const guint16 *const[]){ current[0], current[1] },
      (const guint16 *const[]){
          predicted_row (pass, row, 0), predicted_row (pass, row, 1) },
      pass->n_cells);
}

static int
slot_near (const Pass *pass, int row)
{
  return CLAMP (row, 0, pass->n_rows - 1) % 4;
}

/* What the next row of cells reads, or of blocks if they move. */
static void
plan_prefetch (const Pass *pass, const GfPlane *in, int row, GfPrefetch *list)
{
  const GfHistory *history = pass->history;
  const int ahead = row + (history->prediction.warp.motion ? 12 : 2);
  const int count = pass->n_cells;

  list->count = 0;
  for (int i = 0; i < 2; i++) {
    if (2 * row + 4 + i < in->height)
      gf_prefetch_add (list, in->data + (2 * row + 4 + i) * in->stride,
          MIN (2 * in->step, 4), count);
    gf_prefetch_add (list,
        (guint8 *) gf_canvas_row (
            &history->prediction.previous.estimate, 2 * ahead + i),
        4, count);
  }
  gf_prefetch_add (list,
      (guint8 *) gf_canvas_row (&history->prediction.previous.variance, ahead),
      2, count);
}

/* A block that stays exactly in place has no error of its vector or of
 * interpolation, so more of its residual is noise. */
static gboolean
rests (const Pass *pass, int column, int row)
{
  const GfHistory *history = pass->history;
  const GfWarp warp = { history->searched, history->prediction.warp.sub_x,
    history->prediction.warp.sub_y };
  const int x = MIN (column * GF_BLOCK, 2 * pass->n_cells - 2);
  const int y = row * GF_BLOCK;
  const GfVector origin = gf_warp_origin (&warp, x, y);

  return origin.x == GF_SUBPIXELS * x && origin.y == GF_SUBPIXELS * y;
}

static void
look_up_noise (const Pass *pass, const GfChangeTests *tests, int block_row)
{
  gf_noise_map_row (
      &pass->history->noise, block_row, 0, count_blocks (pass), pass->spectra);
  for (int i = 0; i < count_blocks (pass); i++) {
    const GfSpectrum *spectrum = &pass->spectra[i];
    const float noise = gf_spectrum_variance (spectrum, 0) + LEAST_VARIANCE;
    const float cell = gf_spectrum_variance (spectrum, 1) + LEAST_VARIANCE;
    const float window = LEAST_VARIANCE +
        (gf_spectrum_variance (spectrum, 2) + spectrum->at[3]) / 2;
    /* The tests' statistics scatter more in coarse noise. */
    const float in_cell = MAX (cell / noise, 1),
                in_window = MAX (window / noise, 1);
    const float rest = rests (pass, i, block_row) ? 1 + tests->rest : 1;
    const float values[N_NEEDS] = { noise,
      rest * tests->margins[0] * (0.8f + 0.2f * in_cell),
      rest * tests->margins[1] * (0.9f * in_cell + 0.1f * in_window),
      rest * tests->margins[2] * in_window,
      tests->outliers / (1.23f * in_cell - 0.23f) };

    for (int k = 0; k < N_NEEDS; k++)
      gf_fill_cells (pass->noise[k] + (gssize) i * CELLS, values[k]);
  }
}

static void
find_gains (Pass *pass, int row, gboolean first)
{
  GfDenoiseGain *gain = &pass->gain;

  if (first || row % CELLS == 0)
    look_up_noise (pass, &gain->tests, row / CELLS);
  for (int i = 0; i < 3; i++)
    gain->residuals[i] = pass->residuals[slot_near (pass, row - 1 + i)];
  gain->predicted = predicted_row (pass, row, 0);
  gain->variance = variance_row (pass, row);
  gain->in_variance = in_variance_row (pass, row);
  gain->gains = pass->gains[row % 4];
  gain->least_gains = pass->least_gains[row % 4];
  gain->factors = pass->factors[row % 4];
  pass->kernels->gain (gain);
  gain->gains[-1] = gain->gains[0];
  gain->gains[pass->n_cells] = gain->gains[pass->n_cells - 1];
  /* At a border the window repeats cells, and noise would pass for outliers. */
  gain->least_gains[0] = gain->least_gains[pass->n_cells - 1] = 0;
  if (row == 0 || row == pass->n_rows - 1)
    memset (gain->least_gains, 0, pass->n_cells * sizeof (float));
}

static void
blend_row (const Pass *pass, const GfGuide *guide, int row)
{
  const GfHistory *history = pass->history;
  const GfCanvas *estimate = &history->next.estimate;
  GfDenoiseBlend blend = {
    .n_cells = pass->n_cells,
    .least_gains = pass->least_gains[row % 4],
    .factors = pass->factors[row % 4],
    .variance = variance_row (pass, row),
    .in_variance = in_variance_row (pass, row),
    .repeats = pass->gain.repeats,
    .renewal = guide ? guide->row.renewal : NULL,
    .texture = guide ? guide->row.texture : NULL,
    .new_variance = gf_canvas_row (&history->next.variance, row),
    .certainty = gf_canvas_row (&history->certainty, row),
  };

  for (int i = 0; i < 3; i++)
    blend.gains[i] = pass->gains[slot_near (pass, row - 1 + i)];
  for (int i = 0; i < 2; i++) {
    blend.current[i] = pass->current[row % 4][i];
    blend.predicted[i] = predicted_row (pass, row, i);
    blend.estimate[i] = gf_canvas_row (estimate, 2 * row + i);
    gf_prefetch_add (&blend.prefetch,
        (guint8 *) gf_canvas_row (estimate, 2 * row + 2 + i), 4, pass->n_cells);
  }
  gf_prefetch_add (&blend.prefetch,
      (guint8 *) gf_canvas_row (&history->next.variance, row + 1), 2,
      pass->n_cells);
  gf_prefetch_add (&blend.prefetch,
      (guint8 *) gf_canvas_row (&history->certainty, row + 1), 4,
      pass->n_cells);
  pass->kernels->blend (&blend);
  gf_canvas_finish_row (estimate, 2 * row);
  gf_canvas_finish_row (estimate, 2 * row + 1);
  gf_canvas_finish_row (&history->next.variance, row);
  gf_canvas_finish_row (&history->certainty, row);
}

static GfDenoiseGain
plan_gains (const Pass *pass)
{
  const GfHistory *history = pass->history;
  const float *profile = history->noise.profile;
  const float piece = (GF_LEVEL_MAX + 1.0f) / GF_NOISE_PIECES;
  GfDenoiseGain gain = { .n_cells = pass->n_cells,
    .tests = history->in_variance ? mean_tests
        : history->is_chroma      ? chroma_tests
                                  : luma_tests,
    .noise = pass->noise[0],
    .margins = { pass->noise[1], pass->noise[2], pass->noise[3] },
    .outliers = pass->noise[4],
    .repeats = history->afresh || history->repeats };

  /* Noise that is left on purpose must stay even, and not turn into specks. */
  gain.tests.outliers *= history->weakening;
  for (int i = 0; i < GF_NOISE_PIECES; i++) {
    const float rise = profile[i + 1] - profile[i];

    gain.profile[0][i] = profile[i] - rise * (float) i;
    gain.profile[1][i] = rise / (2 * piece);
  }
  return gain;
}

gsize
gf_temporal_scratch_size (const GfHistory histories[3])
{
  GfCarver luma = { NULL, 0 }, chroma = { NULL, 0 };

  carve_pass (&histories[0], &luma);
  for (int i = 1; i < 3; i++)
    carve_pass (&histories[i], &chroma);
  gf_guide_carve (&chroma, &histories[0], &histories[1]);
  return MAX (luma.used, chroma.used);
}

/* The two stages ahead of the blend. */
static void
prepare_row (
    Pass *pass, const GfPlane *in, GfRows rows, int row, GfLevelRange *range)
{
  const int first_gains = MAX (rows.start - 1, 0);

  if (row < pass->n_rows)
    find_residuals (pass, in, row, row == MAX (rows.start - 2, 0));
  for (int i = 0; i < 2 && pass->history->keeps_range && row < rows.end; i++)
    gf_dsp ()->level.extend (range, pass->current[row % 4][i], in->width);
  if (row - 1 >= first_gains && row - 1 < pass->n_rows) {
    plan_prefetch (pass, in, row - 1, &pass->gain.prefetch);
    find_gains (pass, row - 1, row - 1 == first_gains);
  }
}

void
gf_temporal_run (const GfHistory *histories, const GfPlane *in, int count,
    const GfHistory *luma, GfLevelRange *ranges, const GfBand *band)
{
  const GfRows rows = gf_band_rows (band, histories->next.variance.height);
  GfCarver carver = { band->scratch, 0 };
  GfGuide guide;
  Pass passes[2];

  for (int i = 0; i < count; i++) {
    passes[i] = carve_pass (&histories[i], &carver);
    passes[i].gain = plan_gains (&passes[i]);
    ranges[i] = histories[i].keeps_range ? (GfLevelRange){ GF_LEVEL_MAX, 0 }
                                         : (GfLevelRange){ 0, GF_LEVEL_MAX };
  }
  if (luma)
    guide = gf_guide_carve (&carver, luma, histories);
  for (int row = MAX (rows.start - 2, 0);
       rows.start < rows.end && row < rows.end + 2; row++) {
    if (luma && row - 2 >= rows.start)
      gf_guide_find (&guide, row - 2);
    for (int i = 0; i < count; i++) {
      prepare_row (&passes[i], &in[i], rows, row, &ranges[i]);
      if (row - 2 >= rows.start)
        blend_row (&passes[i], luma ? &guide : NULL, row - 2);
    }
  }
}
