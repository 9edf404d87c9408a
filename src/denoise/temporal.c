/* Rows of quads stream through two stages. A row is compared with its
 * prediction, and is blended once the row below has been compared too.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "guide.h"

/* The drift bounds the memory at about twelve frames, so that a change too
 * faint to see fades fast. */
static const GfChangeTests luma_tests = { .drift = 0.024f,
  .rest = 0.98f,
  .calm = 0.63f,
  .margins = { 33, 82, 160 },
  .weights = { 0.42f / 64, 1.15f / 256, 4.4f / 4096 },
  .outliers = 1.11f };

/* Luma shows most changes, so chroma's own must be clear. */
static const GfChangeTests chroma_tests = { .drift = 0.017f,
  .rest = 0.26f,
  .calm = 0.64f,
  .margins = { 76, 400, 220 },
  .weights = { 0.69f / 64, 1.8f / 256, 2.2f / 4096 },
  .outliers = 0.77f };

/* Two means lag in opposite directions, so where they differ a little the truth
 * is still between them. */
static const GfChangeTests mean_tests = { .drift = 0.1f,
  .lag = 0.3f,
  .calm = 0.3f,
  .margins = { 25, 55, 90 },
  .weights = { 0.65f / 64, 0.55f / 256, 1.6f / 4096 },
  .outliers = 1.9f };

/* In squared levels. It keeps the kernels' divisions finite, and is so far
 * below a code value that a picture with no noise comes out as it is. */
#define LEAST_VARIANCE 0.01f

/* Along a block. */
#define QUADS (GF_BLOCK / 4)

/* Rows of quads that the prediction keeps: a row of blocks, and one more. */
#define RING (2 * QUADS)

/* The noise's variance, the tests' margins, and the factor for outliers. */
#define N_NEEDS (GF_CHANGE_TESTS + 2)

/* A row of quads. */
typedef struct {
  guint16 *current[4];
  const guint16 *predicted[4], *variance[2];
  GfQuads quads;
  guint16 *unchanged; /* along its top */
} Row;

typedef struct {
  const GfHistory *history;
  const GfPlane *in;
  const GfDsp *dsp;
  int n_cells, n_quads, n_rows;
  gssize stride, cell_stride;    /* as in the canvases */
  guint16 *predicted, *variance; /* rings, filled a row of blocks at a time */
  Row rows[3];
  GfSpectrum *spectra; /* of a row of blocks, */
  float
      *noise[N_NEEDS]; /* and what the comparison needs of them for each quad */
  guint16 *scratch;
  GfDenoiseCompare compare;
} Pass;

/* With room before it, and for two vectors after. */
static void *
carve_row (GfCarver *carver, int length, gsize size)
{
  gf_carve (carver, size);
  return gf_carve (carver, gf_row_bytes (length + GF_ROW_ALIGN, size));
}

/* Enough to cover the last vector's spare lanes. */
static int
count_blocks (const Pass *pass)
{
  return gf_div_up (pass->n_quads, 4 * QUADS) * 4;
}

static Pass
carve_pass (const GfHistory *history, GfCarver *carver)
{
  const GfCanvas *cells = &history->next.variance;
  Pass pass = { history, NULL, gf_dsp (), cells->width,
    gf_div_up (cells->width, 2), gf_div_up (cells->height, 2),
    .stride = history->next.estimate.stride, .cell_stride = cells->stride };
  const gsize row_bytes = pass.stride * sizeof (guint16);

  pass.predicted = gf_carve (carver, row_bytes * 4 * (gsize) RING);
  pass.variance =
      gf_carve (carver, cells->stride * sizeof (guint16) * 2 * (gsize) RING);
  for (int i = 0; i < 3; i++) {
    Row *row = &pass.rows[i];
    guint16 **words[] = { &row->quads.squares[0], &row->quads.squares[1],
      &row->quads.kept, &row->quads.quiet, &row->unchanged };

    for (int k = 0; k < 4; k++)
      row->current[k] = gf_carve (carver, row_bytes);
    for (int k = 0; k <= GF_CHANGE_TESTS; k++)
      row->quads.sums[k] = carve_row (carver, pass.n_quads, sizeof (float));
    for (gsize k = 0; k < G_N_ELEMENTS (words); k++)
      *words[k] = carve_row (carver, pass.n_cells, sizeof (guint16));
  }
  pass.spectra = gf_carve (carver, sizeof (GfSpectrum) * count_blocks (&pass));
  for (int i = 0; i < N_NEEDS; i++)
    pass.noise[i] = carve_row (carver, pass.n_quads, sizeof (float));
  pass.scratch = gf_carve (carver, row_bytes);
  return pass;
}

static guint16 *
predicted_row (const Pass *pass, int y)
{
  return pass->predicted + y % (4 * RING) * pass->stride;
}

static guint16 *
variance_row (const Pass *pass, int y)
{
  return pass->variance + y % (2 * RING) * pass->cell_stride;
}

static const guint16 *
in_variance_row (const Pass *pass, int y)
{
  const GfCanvas *canvas = pass->history->in_variance;

  return canvas ? gf_canvas_row (canvas, y) : NULL;
}

/* Moves the blocks from row @top on. Neighbours with one vector go together. */
static void
predict_blocks (const Pass *pass, int top, int height)
{
  const GfPrediction prediction = pass->history->prediction;
  guint16 *levels = predicted_row (pass, top);
  guint16 *variances = variance_row (pass, top / 2);

  for (int left = 0, width; left < 2 * pass->n_cells; left += width) {
    width = gf_warp_run (&prediction.warp, left, top);

    const GfBlock variance = gf_predict_block (
        &prediction, left, top, width, height, levels + left, pass->stride);
    pass->dsp->motion.copy (variances + left / 2, pass->cell_stride, variance,
        width / 2, height / 2);
  }
}

/* With no history the frame is its own prediction, with all its noise. */
static void
predict_afresh (const Pass *pass, Row *row, int index)
{
  for (int i = 0; i < 4; i++)
    row->predicted[i] = row->current[i];
  for (int i = 0; i < 2; i++) {
    const guint16 *own = in_variance_row (pass, 2 * index + i);
    guint16 *whole = variance_row (pass, 2 * index + i);

    for (int x = 0; x < 2 * pass->n_quads; x++)
      whole[x] = GF_VARIANCE_ONE;
    row->variance[i] = own ? own : whole;
  }
}

static void
predict (const Pass *pass, Row *row, int index, gboolean first)
{
  const GfPrediction *prediction = &pass->history->prediction;
  const GfLight light = pass->history->light;
  const int height = GF_BLOCK >> prediction->warp.sub_y, top = 4 * index;
  const gboolean moves = prediction->warp.motion != NULL;

  if (moves && (first || top % height == 0))
    predict_blocks (pass, top - top % height, height);
  for (int i = 0; i < 2; i++)
    row->variance[i] = moves
        ? variance_row (pass, 2 * index + i)
        : gf_canvas_row (&prediction->previous.variance, 2 * index + i);
  for (int i = 0; i < 4; i++) {
    guint16 *own = predicted_row (pass, top + i);

    row->predicted[i] =
        moves ? own : gf_canvas_row (&prediction->previous.estimate, top + i);
    if (light.offset || light.slope) {
      pass->dsp->level.relight (
          own, row->predicted[i], light.offset, light.slope, 4 * pass->n_quads);
      row->predicted[i] = own;
    }
  }
}

/* What the next row of quads reads, or of blocks if they move. */
static void
plan_prefetch (const Pass *pass, int index, const void *upcoming[3])
{
  const GfPrediction *prediction = &pass->history->prediction;
  const GfPlane *in = pass->in;
  const int ahead = index + (prediction->warp.motion ? 6 : 1);

  upcoming[0] = gf_canvas_row (&prediction->previous.estimate, 4 * ahead);
  upcoming[1] = gf_canvas_row (&prediction->previous.variance, 2 * ahead);
  upcoming[2] = in->data + MIN (4 * index + 4, in->height - 1) * in->stride;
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
    const float window = spectrum->at[3] + LEAST_VARIANCE;
    /* The tests' statistics scatter more in coarse noise. */
    const float in_cell = MAX (cell / noise, 1),
                in_window = MAX (window / noise, 1);
    const float rest = rests (pass, i, block_row) ? 1 + tests->rest : 1;
    const float values[N_NEEDS] = { noise,
      rest * tests->margins[0] * (0.8f + 0.2f * in_cell),
      rest * tests->margins[1] * (0.8f * in_cell + 0.2f * in_window),
      rest * tests->margins[2] * (1.5f * in_window - 0.5f),
      tests->outliers / (1.23f * in_cell - 0.23f) };

    for (int k = 0; k < N_NEEDS; k++)
      gf_fill_four (pass->noise[k] + (gssize) i * QUADS, values[k]);
  }
}

static void
compare_row (Pass *pass, int index, gboolean first)
{
  GfDenoiseCompare *compare = &pass->compare;
  Row *row = &pass->rows[index % 3];

  for (int i = 0; i < 4; i++)
    gf_read_levels (
        pass->in, 4 * index + i, row->current[i], (guint8 *) pass->scratch);
  if (pass->history->afresh)
    predict_afresh (pass, row, index);
  else
    predict (pass, row, index, first);
  if (first || index % QUADS == 0)
    look_up_noise (pass, &compare->tests, index / QUADS);

  memcpy (compare->current, row->current, sizeof row->current);
  memcpy (compare->predicted, row->predicted, sizeof row->predicted);
  for (int i = 0; i < 2; i++) {
    compare->variance[i] = row->variance[i];
    compare->in_variance[i] = in_variance_row (pass, 2 * index + i);
  }
  compare->out = row->quads;
  plan_prefetch (pass, index, compare->upcoming);
  pass->dsp->denoise.compare (compare);

  for (int k = 0; k <= GF_CHANGE_TESTS; k++) {
    float *sums = row->quads.sums[k];

    sums[-1] = sums[0];
    sums[pass->n_quads] = sums[pass->n_quads - 1];
  }
  for (int i = 0; i < 2; i++)
    row->quads.squares[i][-1] = row->quads.squares[i][pass->n_cells] = 0;
}

/* For the top of a row, which may be the one below the last. */
static void
judge_line (const Pass *pass, int index)
{
  pass->dsp->denoise.judge (pass->rows[index % 3].unchanged,
      &pass->rows[MAX (index - 1, 0) % 3].quads,
      &pass->rows[MIN (index, pass->n_rows - 1) % 3].quads,
      &pass->compare.tests, pass->scratch, pass->n_quads);
}

/* For row @y of cells. */
static void
blend_row (const Pass *pass, const GfGuide *guide, int y)
{
  const GfHistory *history = pass->history;
  const GfCanvas *estimate = &history->next.estimate;
  const Row *row = &pass->rows[y / 2 % 3];
  GfDenoiseBlend blend = {
    .n_cells = pass->n_cells,
    .unchanged = { pass->rows[(y + 1) / 2 % 3].unchanged,
        pass->rows[(y / 2 + 1 - y % 2) % 3].unchanged },
    .kept = row->quads.kept,
    .quiet = row->quads.quiet,
    .variance = row->variance[y % 2],
    .in_variance = in_variance_row (pass, y),
    .repeats = pass->compare.repeats,
    .renewal = guide ? guide->row.renewal : NULL,
    .texture = guide ? guide->row.texture : NULL,
    .new_variance = gf_canvas_row (&history->next.variance, y),
    .certainty = gf_canvas_row (&history->certainty, y),
    .gains = pass->scratch,
  };

  for (int i = 0; i < 3; i++) {
    const int near = CLAMP (y - 1 + i, 0, 2 * pass->n_rows - 1);

    blend.squares[i] = pass->rows[near / 2 % 3].quads.squares[near % 2];
  }
  for (int i = 0; i < 2; i++) {
    blend.current[i] = row->current[y % 2 * 2 + i];
    blend.predicted[i] = row->predicted[y % 2 * 2 + i];
    blend.estimate[i] = gf_canvas_row (estimate, 2 * y + i);
  }
  pass->dsp->denoise.blend (&blend);
  gf_canvas_finish_row (estimate, 2 * y);
  gf_canvas_finish_row (estimate, 2 * y + 1);
  gf_canvas_finish_row (&history->next.variance, y);
  gf_canvas_finish_row (&history->certainty, y);
}

static GfDenoiseCompare
plan_comparison (const Pass *pass)
{
  const GfHistory *history = pass->history;
  const float *profile = history->noise.profile;
  const float piece = (GF_LEVEL_MAX + 1.0f) / GF_NOISE_PIECES;
  GfDenoiseCompare compare = { .n_quads = pass->n_quads,
    .tests = history->in_variance ? mean_tests
        : history->is_chroma      ? chroma_tests
                                  : luma_tests,
    .noise = pass->noise[0],
    .margins = { pass->noise[1], pass->noise[2], pass->noise[3] },
    .outliers = pass->noise[4],
    .repeats = history->afresh || history->repeats };

  /* Noise that is left on purpose must stay even, and not turn into specks. */
  compare.tests.outliers *= history->weakening;
  for (int i = 0; i < GF_NOISE_PIECES; i++) {
    const float rise = profile[i + 1] - profile[i];

    compare.profile[0][i] = profile[i] - rise * (float) i;
    compare.profile[1][i] = rise / (4 * piece);
  }
  return compare;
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

/* Does all that the blend of the row above needs. */
static void
prepare_row (Pass *pass, GfRows rows, int index, GfLevelRange *range)
{
  if (index < pass->n_rows)
    compare_row (pass, index, index == MAX (rows.start - 1, 0));
  if (index >= rows.start)
    judge_line (pass, index);
  for (int i = 0; i < 4 && pass->history->keeps_range && index < rows.end; i++)
    pass->dsp->level.extend (
        range, pass->rows[index % 3].current[i], pass->in->width);
}

void
gf_temporal_run (const GfHistory *histories, const GfPlane *in, int count,
    const GfHistory *luma, GfLevelRange *ranges, const GfBand *band)
{
  const int height = histories->next.variance.height;
  const GfRows rows = gf_band_rows (band, gf_div_up (height, 2));
  GfCarver carver = { band->scratch, 0 };
  GfGuide guide;
  Pass passes[2];

  for (int i = 0; i < count; i++) {
    passes[i] = carve_pass (&histories[i], &carver);
    passes[i].in = &in[i];
    passes[i].compare = plan_comparison (&passes[i]);
    ranges[i] = histories[i].keeps_range ? (GfLevelRange){ GF_LEVEL_MAX, 0 }
                                         : (GfLevelRange){ 0, GF_LEVEL_MAX };
  }
  if (luma)
    guide = gf_guide_carve (&carver, luma, histories);
  for (int index = MAX (rows.start - 1, 0);
       rows.start < rows.end && index <= rows.end; index++) {
    for (int i = 0; i < count; i++)
      prepare_row (&passes[i], rows, index, &ranges[i]);
    for (int y = 2 * index - 2;
         index > rows.start && y < MIN (2 * index, height); y++) {
      if (luma)
        gf_guide_find (&guide, y);
      for (int i = 0; i < count; i++)
        blend_row (&passes[i], luma ? &guide : NULL, y);
    }
  }
}
