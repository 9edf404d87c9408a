/* The update step of the denoiser's Kalman filter, for a band of rows; kalman.c
 * and the trainer's harness call it. Rows of quads (4x4 samples) stream through
 * the kernels of dsp/denoise/denoise.h. A row's residual is measured first, and
 * the row is updated once the row below has been measured too.
 * SPDX-License-Identifier: LGPL-2.1-or-later */

#include "chroma_guide.h"

/* The process noise limits the average to about twelve frames, so that a change
 * too faint to detect fades fast. The network was trained with these constants,
 * and scales the thresholds for each block. */
static const GfChangeTests luma_tests = { .process_noise = 0.024f,
  .static_threshold_rise = 0.63f,
  .thresholds = { 33, 82, 160 },
  .weights = { 0.42f / 64, 1.15f / 256, 4.4f / 4096 },
  .outliers = 1.11f };

/* Luma shows most changes, so chroma's own thresholds are higher. */
static const GfChangeTests chroma_tests = { .process_noise = 0.017f,
  .static_threshold_rise = 0.64f,
  .thresholds = { 76, 400, 220 },
  .weights = { 0.69f / 64, 1.8f / 256, 2.2f / 4096 },
  .outliers = 0.77f };

/* The forward and the backward estimate lag in opposite directions, so where
 * they differ a little the truth is still between them. */
static const GfChangeTests fusion_tests = { .process_noise = 0.1f,
  .bias_variance = 0.3f,
  .static_threshold_rise = 0.3f,
  .thresholds = { 25, 55, 90 },
  .weights = { 0.65f / 64, 0.55f / 256, 1.6f / 4096 },
  .outliers = 1.9f };

/* The quads along a block. */
#define QUADS (GF_BLOCK / 4)

/* The controls that this pass reads are the last, from GF_BAND_SAMPLE on. */
#define N_CONTROLS (GF_CHANGE_TESTS + 2)
G_STATIC_ASSERT (GF_BAND_SAMPLE + N_CONTROLS == GF_N_CONTROLS);

/* A row of quads. */
typedef struct {
  guint16 *current[4];
  const guint16 *predicted[4], *variance[2];
  GfResidualSums quads;
  guint16 *unchanged; /* along its top edge */
} Row;

typedef struct {
  const GfKalmanPlane *kalman;
  const GfPlane *in;
  const GfDsp *dsp;
  int n_cells, n_quads, n_rows;
  Row rows[3];
  GfEstimate strips[2];        /* room for two strips of the prediction */
  GfEstimate predicted;        /* the newest strip */
  float *controls[N_CONTROLS]; /* for each quad of a row of blocks */
  guint16 *unit_variance;      /* a row of variances of 1 */
  guint16 *scratch;
  GfResidualRow residual;
} Pass;

/* Allocates a row with room for an element before it, and for two vectors
 * after. */
static void *
allocate_row (GfSuballocator *allocator, int length, gsize size)
{
  gf_suballocate (allocator, size);
  return gf_suballocate (allocator, gf_row_bytes (length + GF_ROW_ALIGN, size));
}

static Pass
allocate_pass (const GfKalmanPlane *kalman, GfSuballocator *allocator)
{
  const GfPaddedPlane *cells = &kalman->updated.variance;
  Pass pass = { kalman, NULL, gf_dsp (), cells->width,
    gf_div_up (cells->width, 2), .n_rows = gf_div_up (cells->height, 2) };
  const gsize row_bytes = kalman->updated.mean.stride * sizeof (guint16);

  for (int i = 0; i < 3; i++) {
    Row *row = &pass.rows[i];
    guint16 **words[] = { &row->quads.energies[0], &row->quads.energies[1],
      &row->quads.prior_weight, &row->unchanged };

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
  for (int i = 0; i < 2; i++)
    pass.strips[i] = gf_kalman_strip_new (kalman, allocator);
  pass.unit_variance = gf_suballocate (allocator, row_bytes);
  pass.scratch = gf_suballocate (allocator, row_bytes);
  return pass;
}

static const guint16 *
in_variance_row (const Pass *pass, int y)
{
  const GfPaddedPlane *variance = pass->kalman->in_variance;

  return variance ? gf_u16_row (variance, y) : NULL;
}

/* A first frame is its own prediction, with the full variance of its noise. */
static void
find_prediction (const Pass *pass, Row *row, int index)
{
  const GfKalmanPlane *kalman = pass->kalman;

  for (int i = 0; i < 4; i++)
    row->predicted[i] = kalman->is_first
        ? row->current[i]
        : gf_u16_row (&pass->predicted.mean, index % QUADS * 4 + i);
  for (int i = 0; i < 2; i++) {
    const guint16 *input = in_variance_row (pass, 2 * index + i);

    row->variance[i] = !kalman->is_first
        ? gf_u16_row (&pass->predicted.variance, index % QUADS * 2 + i)
        : input ? input
                : pass->unit_variance;
  }
}

static void
look_up_controls (const Pass *pass, int block_row)
{
  const GfBlockMap *map = &pass->kalman->controls;
  /* These also cover the last vector's spare lanes. */
  const int n_blocks = gf_div_up (pass->n_quads, 4 * QUADS) * 4;

  for (int k = 0; k < N_CONTROLS; k++) {
    const int channel = GF_BAND_SAMPLE + k;
    const float *row = gf_block_map_nearest_row (map, block_row, channel);
    const float factor =
        channel == GF_CONTROL_WEIGHT ? 1 : gf_kalman_sensitivity (pass->kalman);

    for (int i = 0; i < n_blocks; i++)
      gf_fill_floats (pass->controls[k] + (gssize) i * QUADS, QUADS,
          factor * row[gf_block_map_nearest_column (map, i)]);
  }
}

static void
measure_row (Pass *pass, int index, gboolean first)
{
  const GfEstimate *previous = &pass->kalman->previous;
  GfResidualRow *residual = &pass->residual;
  Row *row = &pass->rows[index % 3];

  for (int i = 0; i < 4; i++)
    gf_read_u14_row (
        pass->in, 4 * index + i, row->current[i], (guint8 *) pass->scratch);
  if (first || index % QUADS == 0) {
    const int strip = index / QUADS;

    look_up_controls (pass, strip);
    if (!pass->kalman->is_first)
      pass->predicted = gf_kalman_predict (
          pass->kalman, strip * GF_BLOCK, pass->strips[strip % 2]);
  }
  find_prediction (pass, row, index);

  memcpy (residual->current, row->current, sizeof row->current);
  memcpy (residual->predicted, row->predicted, sizeof row->predicted);
  for (int i = 0; i < 2; i++) {
    residual->variance[i] = row->variance[i];
    residual->in_variance[i] = in_variance_row (pass, 2 * index + i);
  }
  residual->out = row->quads;
  /* The next strip of the prediction and the next row of quads will read the
   * first three, and this row's update will write the last. */
  residual->prefetch[0] =
      gf_u16_row (&previous->mean, 4 * index + GF_BLOCK + 4);
  residual->prefetch[1] =
      gf_u16_row (&previous->variance, 2 * index + GF_BLOCK / 2 + 2);
  residual->prefetch[2] =
      gf_plane_row (pass->in, MIN (4 * index + 4, pass->in->height - 1));
  residual->prefetch[3] = gf_u16_row (&pass->kalman->updated.mean, 4 * index);
  pass->dsp->denoise.measure_residual (residual);

  for (int k = 0; k <= GF_CHANGE_TESTS; k++) {
    float *sums = row->quads.sums[k];

    sums[-1] = sums[0];
    sums[pass->n_quads] = sums[pass->n_quads - 1];
  }
  for (int i = 0; i < 2; i++)
    row->quads.energies[i][-1] = row->quads.energies[i][pass->n_cells] = 0;
}

/* Runs the change tests along the top of row @index, which may be one past the
 * last. */
static void
detect_change (const Pass *pass, int index)
{
  pass->dsp->denoise.detect_change (pass->rows[index % 3].unchanged,
      &pass->rows[MAX (index - 1, 0) % 3].quads,
      &pass->rows[MIN (index, pass->n_rows - 1) % 3].quads,
      &pass->residual.tests, pass->scratch, pass->n_quads);
}

/* Updates row @y of cells. */
static void
update_row (const Pass *pass, const GfChromaGuide *guide, int y)
{
  const GfKalmanPlane *kalman = pass->kalman;
  const GfPaddedPlane *estimate = &kalman->updated.mean;
  const Row *row = &pass->rows[y / 2 % 3];
  GfUpdateRow update = {
    .n_cells = pass->n_cells,
    .unchanged = { pass->rows[(y + 1) / 2 % 3].unchanged,
        pass->rows[(y / 2 + 1 - y % 2) % 3].unchanged },
    .prior_weight = row->quads.prior_weight,
    .variance = row->variance[y % 2],
    .in_variance = in_variance_row (pass, y),
    .is_duplicate = pass->residual.is_duplicate,
    .luma_reset = guide ? guide->row.luma_reset : NULL,
    .edge_factor = guide ? guide->row.edge_factor : NULL,
    .new_variance = gf_u16_row (&kalman->updated.variance, y),
    .inverse_sigma = gf_u16_row (&kalman->inverse_sigma, y),
    .gains = pass->scratch,
  };

  for (int i = 0; i < 3; i++) {
    const int neighbour = CLAMP (y - 1 + i, 0, 2 * pass->n_rows - 1);

    update.energies[i] =
        pass->rows[neighbour / 2 % 3].quads.energies[neighbour % 2];
  }
  for (int i = 0; i < 2; i++) {
    update.current[i] = row->current[y % 2 * 2 + i];
    update.predicted[i] = row->predicted[y % 2 * 2 + i];
    update.estimate[i] = gf_u16_row (estimate, 2 * y + i);
  }
  pass->dsp->denoise.update (&update);
  gf_mirrored_finish_row (estimate, 2 * y);
  gf_mirrored_finish_row (estimate, 2 * y + 1);
  gf_mirrored_finish_row (&kalman->updated.variance, y);
  gf_mirrored_extend_row (&kalman->inverse_sigma, y);
  if (kalman->halved.data) {
    pass->dsp->u14.halve (gf_u16_row (&kalman->halved, y), update.estimate[0],
        update.estimate[1], GF_CELL_BITS, pass->n_cells);
    gf_mirrored_finish_row (&kalman->halved, y);
  }
}

static void
start_pass (Pass *pass, const GfPlane *in)
{
  const GfKalmanPlane *kalman = pass->kalman;

  pass->in = in;
  pass->residual = (GfResidualRow){ .n_quads = pass->n_quads,
    .tests = kalman->in_variance ? fusion_tests
        : kalman->is_chroma      ? chroma_tests
                                 : luma_tests,
    .is_duplicate = kalman->is_first || kalman->is_duplicate };
  memcpy (pass->residual.controls, pass->controls, sizeof pass->controls);
  for (int x = 0; kalman->is_first && x < 2 * pass->n_quads; x++)
    pass->unit_variance[x] = GF_VARIANCE_ONE;
}

gsize
gf_kalman_update_scratch_size (const GfKalmanPlane planes[3])
{
  GfSuballocator luma = { NULL, 0 }, chroma = { NULL, 0 };

  allocate_pass (&planes[0], &luma);
  for (int i = 1; i < 3; i++)
    allocate_pass (&planes[i], &chroma);
  gf_chroma_guide_new (&chroma, &planes[0], &planes[1]);
  return MAX (luma.used, chroma.used);
}

/* Measures row @index of quads, so that the row above it can be updated. */
static void
prepare_row (Pass *pass, GfRows rows, int index, GfU14Range *range)
{
  if (index < pass->n_rows)
    measure_row (pass, index, index == MAX (rows.start - 1, 0));
  if (index >= rows.start)
    detect_change (pass, index);
  if (pass->kalman->limits_range && index < rows.end)
    pass->dsp->u14.widen_range (range, pass->residual.current, pass->in->width);
}

void
gf_kalman_update_band (const GfKalmanPlane planes[3], const GfPicture *in,
    gboolean is_chroma, GfU14Range ranges[3], const GfBand *band)
{
  const int first = is_chroma ? 1 : 0, end = is_chroma ? 3 : 1;
  const int height = planes[first].updated.variance.height;
  const GfRows rows = gf_band_rows (band, gf_div_up (height, 2));
  GfSuballocator allocator = { band->scratch, 0 };
  GfChromaGuide guide;
  Pass passes[3];

  for (int i = first; i < end; i++) {
    passes[i] = allocate_pass (&planes[i], &allocator);
    start_pass (&passes[i], &in->planes[i]);
    ranges[i] = planes[i].limits_range ? (GfU14Range){ GF_U14_MAX, 0 }
                                       : (GfU14Range){ 0, GF_U14_MAX };
  }
  if (is_chroma)
    guide = gf_chroma_guide_new (&allocator, &planes[0], &planes[1]);
  for (int index = MAX (rows.start - 1, 0);
       rows.start < rows.end && index <= rows.end; index++) {
    for (int i = first; i < end; i++)
      prepare_row (&passes[i], rows, index, &ranges[i]);
    for (int y = 2 * index - 2;
         index > rows.start && y < MIN (2 * index, height); y++) {
      if (is_chroma)
        gf_chroma_guide_compute_row (&guide, y);
      for (int i = first; i < end; i++)
        update_row (&passes[i], is_chroma ? &guide : NULL, y);
    }
  }
}
