/* Rows of quads stream through two stages. A row is compared with its
 * prediction, and is blended once the row below has been compared too.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "guide.h"

/* The drift bounds the memory at about twelve frames, so that a change too
 * faint to see fades fast. */
static const GfChangeTests luma_tests = { .drift = 0.024f,
  .calm = 0.63f,
  .margins = { 33, 82, 160 },
  .weights = { 0.42f / 64, 1.15f / 256, 4.4f / 4096 },
  .outliers = 1.11f };

/* Luma shows most changes, so chroma's own must be clear. */
static const GfChangeTests chroma_tests = { .drift = 0.017f,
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

/* Along a block. */
#define QUADS (GF_BLOCK / 4)

/* The controls that this pass reads are the last, from GF_BAND_SAMPLE on. */
#define N_CONTROLS (GF_CHANGE_TESTS + 2)
G_STATIC_ASSERT (GF_BAND_SAMPLE + N_CONTROLS == GF_N_CONTROLS);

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
  Row rows[3];
  float *controls[N_CONTROLS]; /* for each quad of a row of blocks */
  guint16 *all_noise;          /* a row of variances of 1 */
  guint16 *scratch;
  GfDenoiseCompare compare;
} Pass;

/* With room before it, and for two vectors after. */
static void *
allocate_row (GfSuballocator *allocator, int length, gsize size)
{
  gf_suballocate (allocator, size);
  return gf_suballocate (allocator, gf_row_bytes (length + GF_ROW_ALIGN, size));
}

/* Enough to cover the last vector's spare lanes. */
static int
count_blocks (const Pass *pass)
{
  return gf_div_up (pass->n_quads, 4 * QUADS) * 4;
}

static Pass
allocate_pass (const GfHistory *history, GfSuballocator *allocator)
{
  const GfPaddedPlane *cells = &history->next.variance;
  Pass pass = { history, NULL, gf_dsp (), cells->width,
    gf_div_up (cells->width, 2), .n_rows = gf_div_up (cells->height, 2) };
  const gsize row_bytes = history->next.estimate.stride * sizeof (guint16);

  for (int i = 0; i < 3; i++) {
    Row *row = &pass.rows[i];
    guint16 **words[] = { &row->quads.squares[0], &row->quads.squares[1],
      &row->quads.kept, &row->unchanged };

    for (int k = 0; k < 4; k++)
      row->current[k] = gf_suballocate (allocator, row_bytes);
    for (int k = 0; k <= GF_CHANGE_TESTS; k++)
      row->quads.sums[k] =
          allocate_row (allocator, pass.n_quads, sizeof (float));
    for (gsize k = 0; k < G_N_ELEMENTS (words); k++)
      *words[k] = allocate_row (allocator, pass.n_cells, sizeof (guint16));
  }
  for (int i = 0; i < N_CONTROLS; i++)
    pass.controls[i] = allocate_row (allocator, pass.n_quads, sizeof (float));
  pass.all_noise = gf_suballocate (allocator, row_bytes);
  pass.scratch = gf_suballocate (allocator, row_bytes);
  return pass;
}

static const guint16 *
in_variance_row (const Pass *pass, int y)
{
  const GfPaddedPlane *canvas = pass->history->in_variance;

  return canvas ? gf_u16_row (canvas, y) : NULL;
}

/* With no history the frame is its own prediction, with all its noise. */
static void
find_prediction (const Pass *pass, Row *row, int index)
{
  const GfHistory *history = pass->history;

  for (int i = 0; i < 4; i++)
    row->predicted[i] = history->afresh
        ? row->current[i]
        : gf_u16_row (&history->predicted.estimate, 4 * index + i);
  for (int i = 0; i < 2; i++) {
    const guint16 *own = in_variance_row (pass, 2 * index + i);

    row->variance[i] = !history->afresh
        ? gf_u16_row (&history->predicted.variance, 2 * index + i)
        : own ? own
              : pass->all_noise;
  }
}

/* What the next row of quads reads. */
static void
plan_prefetch (const Pass *pass, int index, const void *upcoming[3])
{
  const GfEstimate *predicted = &pass->history->predicted;
  const GfPlane *in = pass->in;

  upcoming[0] = gf_u16_row (&predicted->estimate, 4 * index + 4);
  upcoming[1] = gf_u16_row (&predicted->variance, 2 * index + 2);
  upcoming[2] = in->data + MIN (4 * index + 4, in->height - 1) * in->stride;
}

static void
look_up_controls (const Pass *pass, int block_row)
{
  const GfBlockMap *map = &pass->history->controls;

  for (int k = 0; k < N_CONTROLS; k++) {
    const int channel = GF_BAND_SAMPLE + k;
    const float *row = gf_block_map_nearest_row (map, block_row, channel);
    const float factor = channel == GF_CONTROL_WEIGHT
        ? 1
        : gf_history_sensitivity (pass->history);

    for (int i = 0; i < count_blocks (pass); i++)
      gf_fill_four (pass->controls[k] + (gssize) i * QUADS,
          factor * row[gf_block_map_nearest_column (map, i)]);
  }
}

static void
compare_row (Pass *pass, int index, gboolean first)
{
  GfDenoiseCompare *compare = &pass->compare;
  Row *row = &pass->rows[index % 3];

  for (int i = 0; i < 4; i++)
    gf_read_u14_row (
        pass->in, 4 * index + i, row->current[i], (guint8 *) pass->scratch);
  find_prediction (pass, row, index);
  if (first || index % QUADS == 0)
    look_up_controls (pass, index / QUADS);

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
  const GfPaddedPlane *estimate = &history->next.estimate;
  const Row *row = &pass->rows[y / 2 % 3];
  GfDenoiseBlend blend = {
    .n_cells = pass->n_cells,
    .unchanged = { pass->rows[(y + 1) / 2 % 3].unchanged,
        pass->rows[(y / 2 + 1 - y % 2) % 3].unchanged },
    .kept = row->quads.kept,
    .variance = row->variance[y % 2],
    .in_variance = in_variance_row (pass, y),
    .repeats = pass->compare.repeats,
    .renewal = guide ? guide->row.renewal : NULL,
    .texture = guide ? guide->row.texture : NULL,
    .new_variance = gf_u16_row (&history->next.variance, y),
    .certainty = gf_u16_row (&history->certainty, y),
    .gains = pass->scratch,
  };

  for (int i = 0; i < 3; i++) {
    const int near = CLAMP (y - 1 + i, 0, 2 * pass->n_rows - 1);

    blend.squares[i] = pass->rows[near / 2 % 3].quads.squares[near % 2];
  }
  for (int i = 0; i < 2; i++) {
    blend.current[i] = row->current[y % 2 * 2 + i];
    blend.predicted[i] = row->predicted[y % 2 * 2 + i];
    blend.estimate[i] = gf_u16_row (estimate, 2 * y + i);
  }
  pass->dsp->denoise.blend (&blend);
  gf_mirrored_finish_row (estimate, 2 * y);
  gf_mirrored_finish_row (estimate, 2 * y + 1);
  gf_mirrored_finish_row (&history->next.variance, y);
  gf_mirrored_finish_row (&history->certainty, y);
}

static GfDenoiseCompare
plan_comparison (const Pass *pass)
{
  const GfHistory *history = pass->history;
  GfDenoiseCompare compare = { .n_quads = pass->n_quads,
    .tests = history->in_variance ? mean_tests
        : history->is_chroma      ? chroma_tests
                                  : luma_tests,
    .repeats = history->afresh || history->repeats };

  memcpy (compare.controls, pass->controls, sizeof compare.controls);
  for (int x = 0; history->afresh && x < 2 * pass->n_quads; x++)
    pass->all_noise[x] = GF_VARIANCE_ONE;
  return compare;
}

gsize
gf_temporal_scratch_size (const GfHistory histories[3])
{
  GfSuballocator luma = { NULL, 0 }, chroma = { NULL, 0 };

  allocate_pass (&histories[0], &luma);
  for (int i = 1; i < 3; i++)
    allocate_pass (&histories[i], &chroma);
  gf_guide_carve (&chroma, &histories[0], &histories[1]);
  return MAX (luma.used, chroma.used);
}

/* Does all that the blend of the row above needs. */
static void
prepare_row (Pass *pass, GfRows rows, int index, GfU14Range *range)
{
  if (index < pass->n_rows)
    compare_row (pass, index, index == MAX (rows.start - 1, 0));
  if (index >= rows.start)
    judge_line (pass, index);
  for (int i = 0; i < 4 && pass->history->keeps_range && index < rows.end; i++)
    pass->dsp->u14.widen_range (
        range, pass->rows[index % 3].current[i], pass->in->width);
}

void
gf_temporal_run (const GfHistory *histories, const GfPlane *in, int count,
    const GfHistory *luma, GfU14Range *ranges, const GfBand *band)
{
  const int height = histories->next.variance.height;
  const GfRows rows = gf_band_rows (band, gf_div_up (height, 2));
  GfSuballocator allocator = { band->scratch, 0 };
  GfGuide guide;
  Pass passes[2];

  for (int i = 0; i < count; i++) {
    passes[i] = allocate_pass (&histories[i], &allocator);
    passes[i].in = &in[i];
    passes[i].compare = plan_comparison (&passes[i]);
    ranges[i] = histories[i].keeps_range ? (GfU14Range){ GF_U14_MAX, 0 }
                                         : (GfU14Range){ 0, GF_U14_MAX };
  }
  if (luma)
    guide = gf_guide_carve (&allocator, luma, histories);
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
