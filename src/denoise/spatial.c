/* Three stages in a row, on squares of side 1, 2 and 4. Each works well into
 * the canvas's margin, so what is wrong at its edges never reaches the picture.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>
#include <string.h>

#include "history.h"

/* A stage reads its distance + 1 samples to every side. */
#define REACH (2 + 3 + 5)

/* A stage takes a batch of rows of one tile at a time, which keeps its rows in
 * the first-level cache. A ring holds a batch and what the next stage still
 * needs of the one before. */
#define TILE 960
#define BATCH 16
#define RING 32

typedef struct {
  int distance;
  GfDenoiseShrink shrink;
  guint16 *carries;
  guint16 *outputs;
} Stage;

typedef struct {
  const GfHistory *history;
  const GfDenoiseKernels *kernels;
  int left, width; /* of the tile, with what it reaches */
  gssize stride;
  Stage stages[GF_NOISE_SCALES];
  GfDetails removed;
  guint8 *samples;
  gsize size;
} Pass;

/* Rows start this far left of the picture: half a vector, so that the two
 * margins together cost a whole one. */
#define LEAD 16

static GfDetails
carve_details (GfCarver *carver, gsize row_bytes)
{
  GfDetails details;

  for (int i = 0; i < 3; i++)
    details.band[i] = gf_carve (carver, row_bytes);
  return details;
}

static Pass
carve_pass (const GfHistory *history, guint8 *base)
{
  GfCarver carver = { base, 0 };
  Pass pass = { history, &gf_dsp ()->denoise,
    .stride = gf_canvas_stride (TILE) - GF_ROW_ALIGN };
  const gsize row_bytes = pass.stride * sizeof (guint16);

  pass.samples = gf_carve (&carver, row_bytes);

  pass.removed = carve_details (&carver, row_bytes);
  for (int i = 0; i < GF_NOISE_SCALES; i++) {
    Stage *stage = &pass.stages[i];

    stage->distance = 1 << i;
    stage->shrink.distance = stage->distance;
    stage->shrink.details = carve_details (&carver, row_bytes);
    stage->shrink.activity = carve_details (&carver, row_bytes);
    stage->shrink.removed = pass.removed;
    stage->carries = gf_carve (&carver, row_bytes * stage->distance);
    stage->outputs = gf_carve (&carver, row_bytes * RING);
  }
  pass.size = carver.used;
  return pass;
}

gsize
gf_spatial_scratch_size (const GfHistory *history)
{
  return carve_pass (history, NULL).size;
}

/* Each stage meets less noise, since the one before has taken some. */
static void
set_threshold (Stage *stage, const GfNoise *noise, int index)
{
  const float thresholds[] = { 1.8f, 0.8f, 0.55f };
  /* Activity adds up six details, each four times a mean. */
  const float end = 24 * thresholds[index] * sqrtf (noise->variance[index]);
  const float scale = GF_SHRINK_END * 65536 / (end * GF_LEAST_DEVIATION);

  /* Far below a code value, the stage is skipped. */
  stage->shrink.scale = scale > G_MAXUINT16 ? 0 : (int) MAX (scale, 1);
}

/* The input of stage @index, or the final output. */
static guint16 *
row_before (const Pass *pass, int index, int y)
{
  if (index == 0)
    return gf_canvas_row (&pass->history->next.estimate, y) + pass->left;
  return pass->stages[index - 1].outputs + (y & (RING - 1)) * pass->stride;
}

/* Takes the stage's input row @bottom, and makes the output distance + 1 rows
 * above it. */
static void
run_stage (Pass *pass, int index, int bottom, const GfPrefetch *prefetch)
{
  Stage *stage = &pass->stages[index];
  const int y = bottom - stage->distance - 1;
  GfDenoiseShrink *shrink = &stage->shrink;

  if (shrink->scale == 0) {
    memcpy (row_before (pass, index + 1, y), row_before (pass, index, y),
        pass->width * sizeof (guint16));
    return;
  }
  shrink->width = pass->width;
  shrink->top = row_before (pass, index, y + 1);
  shrink->bottom = row_before (pass, index, bottom);
  shrink->certainty =
      gf_canvas_row (&pass->history->certainty, y >> 1) + pass->left;
  shrink->prefetch = prefetch;
  pass->kernels->shrink (shrink);
  pass->kernels->synthesize (row_before (pass, index + 1, y),
      row_before (pass, index, y), &pass->removed,
      stage->carries + (y & (stage->distance - 1)) * pass->stride,
      stage->distance, pass->width);
}

typedef struct {
  GfPlane in, out; /* @out has no rows if there is no output */
  const GfCanvas *cells;
} Tile;

/* Each stage asks for one thing that a later batch or the output needs. */
static void
plan_prefetch (
    const Pass *pass, const Tile *tile, int index, int y, GfPrefetch *list)
{
  const int ahead =
      MIN (y + REACH + BATCH, pass->history->next.estimate.height + REACH);

  list->count = 0;
  if (index == 0)
    gf_prefetch_add (
        list, (guint8 *) row_before (pass, 0, ahead), 2, pass->width);
  else if (index == 1 && y % 2)
    gf_prefetch_add (list,
        (guint8 *) (gf_canvas_row (&pass->history->certainty, ahead >> 1) +
            pass->left),
        2, pass->width);
  else if (index == 1 && tile->cells)
    gf_prefetch_add (list,
        (guint8 *) (gf_canvas_row (tile->cells, y >> 1) + pass->left / 2), 1,
        pass->width);
  else if (index == 2 && y >= 0 && y < tile->out.height)
    gf_prefetch_add (list, tile->out.data + y * tile->out.stride,
        tile->out.step, tile->out.width);
}

static void
write_row (const Pass *pass, const Tile *tile, int y)
{
  const guint16 *result = row_before (pass, GF_NOISE_SCALES, y) + LEAD;

  if (y < tile->out.height)
    gf_write_levels (&tile->out, &tile->in, y, result, pass->samples);
  if (tile->cells && y % 2)
    gf_dsp ()->level.halve (
        gf_canvas_row (tile->cells, y / 2) + (pass->left + LEAD) / 2,
        row_before (pass, GF_NOISE_SCALES, y - 1) + LEAD, result,
        gf_div_up (tile->in.width, 2));
}

static void
run_tile (Pass *pass, const Tile *tile, GfRows rows)
{
  GfPrefetch prefetch;

  for (int start = rows.start - 2 * REACH; start < rows.end; start += BATCH) {
    const int end = MIN (start + BATCH, rows.end);

    for (int i = 0, lead = REACH; i < GF_NOISE_SCALES;
         lead -= pass->stages[i++].distance + 1) {
      for (int y = start; y < end; y++) {
        plan_prefetch (pass, tile, i, y, &prefetch);
        run_stage (pass, i, y + lead, &prefetch);
      }
    }
    for (int y = MAX (start, rows.start); y < end; y++)
      write_row (pass, tile, y);
  }
}

void
gf_spatial_run (const GfHistory *history, const GfPlane *in, const GfPlane *out,
    const GfCanvas *cells, const GfBand *band)
{
  const GfRows pairs = gf_band_rows (band, history->certainty.height);
  Pass pass = carve_pass (history, band->scratch);

  for (int i = 0; i < GF_NOISE_SCALES; i++)
    set_threshold (&pass.stages[i], &history->noise, i);
  for (int left = 0; pairs.start < pairs.end && left < in->width;
       left += TILE) {
    const Tile tile = { gf_crop_columns (in, left, TILE),
      out ? gf_crop_columns (out, left, TILE) : (GfPlane){ 0 }, cells };

    pass.left = left - LEAD;
    pass.width = LEAD + tile.in.width + 1 + REACH;
    run_tile (&pass, &tile, (GfRows){ 2 * pairs.start, 2 * pairs.end });
  }
  for (int y = pairs.start; cells && y < pairs.end; y++)
    gf_canvas_finish_row (cells, y);
}
