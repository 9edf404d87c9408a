/* Stages in a row, on squares of side 1, 2, 4 and 8. Each works well into
 * the canvas's margin, so what is wrong at its edges never reaches the picture.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>
#include <string.h>

#include "history.h"

/* A stage reads its distance + 2 samples to every side, or fewer. It takes rows
 * in pairs, so it lags by an even number. */
#define LAG(distance) (((distance) + 3) & ~1)
#define REACH (LAG (1) + LAG (2) + LAG (4) + LAG (8))

/* A stage takes a batch of rows of one tile at a time, which keeps its rows in
 * the first-level cache. A ring holds a batch and what the next stage still
 * needs of the one before. */
#define TILE 960
#define BATCH 16
#define RING 32

/* The rows of blocks that the stages of a batch span, at most. */
#define BLOCK_ROWS 4

/* Noise with this many times more at the coarsest scale than at the finest. */
#define BLOTCHY 12

typedef struct {
  int distance;
  GfDenoiseShrink shrink;
  float sensitivity; /* the kernel's scale for a deviation of one level */
  guint16 *scales;   /* for each of the block rows kept */
  guint16 *carries;
  guint16 *outputs;
} Stage;

typedef struct {
  const GfHistory *history;
  const GfDenoiseKernels *kernels;
  int left, width; /* of the tile, with what it reaches */
  gssize stride;
  Stage stages[GF_NOISE_SCALES];
  int n_stages;
  guint8 *samples;
  gsize size;
} Pass;

/* Rows start this far left of the picture. */
#define LEAD 32

static Pass
carve_pass (const GfHistory *history, guint8 *base)
{
  GfCarver carver = { base, 0 };
  Pass pass = { history, &gf_dsp ()->denoise,
    .stride = gf_canvas_stride (TILE) - GF_ROW_ALIGN };
  const gsize row_bytes = pass.stride * sizeof (guint16);
  guint16 *columns[3];

  pass.samples = gf_carve (&carver, row_bytes);
  for (int i = 0; i < 3; i++)
    columns[i] = gf_carve (&carver, row_bytes);

  for (int i = 0; i < GF_NOISE_SCALES; i++) {
    Stage *stage = &pass.stages[i];

    stage->distance = 1 << i;
    stage->shrink.distance = stage->distance;
    stage->shrink.state = gf_carve (&carver, row_bytes * 3);
    memcpy (stage->shrink.columns, columns, sizeof columns);
    stage->scales = gf_carve (&carver, row_bytes * BLOCK_ROWS);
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

int
gf_spatial_count_stages (const GfNoiseMap *noise, int before)
{
  const GfSpectrum mean = gf_noise_map_mean (noise);
  const float least = before == GF_NOISE_SCALES ? BLOTCHY : 1.5f * BLOTCHY;

  return GF_NOISE_SCALES - (before > 0 && mean.at[3] <= least * mean.at[0]);
}

/* Each stage meets less noise, since the one before has taken some. */
static void
set_threshold (
    Stage *stage, const GfNoiseMap *noise, int index, gboolean is_chroma)
{
  const float thresholds[2][GF_NOISE_SCALES] = { { 1.62f, 0.63f, 0.41f, 0.2f },
    { 2.02f, 0.96f, 0.41f, 0.2f } };
  const float *direction = noise->direction[index];
  /* Pictures have little diagonal detail, so more of what shows is noise. */
  const float shares[] = { direction[0], direction[1], 1.6f * direction[2] };
  const float least = MIN (MIN (shares[0], shares[1]), shares[2]);
  /* Activity adds up eight details, each four times a mean. */
  const float end = 32 * thresholds[is_chroma][index] * sqrtf (least);

  stage->sensitivity =
      GF_SHRINK_END * 65536.0f * 65536 / GF_CERTAINTY_ONE / end;
  for (int i = 0; i < 3; i++)
    stage->shrink.directions[i] =
        (int) (G_MAXUINT16 * sqrtf (least / shares[i]));
}

static guint16 *
scales_of (const Pass *pass, int index, int block_row)
{
  return pass->stages[index].scales +
      (block_row & (BLOCK_ROWS - 1)) * pass->stride;
}

static void
look_up_noise (const Pass *pass, int block_row)
{
  GfSpectrum spectra[(TILE + 2 * LEAD) / GF_BLOCK];
  const int count = gf_div_up (pass->width, GF_BLOCK);

  gf_noise_map_row (
      &pass->history->noise, block_row, pass->left / GF_BLOCK, count, spectra);
  for (int s = 0; s < pass->n_stages; s++) {
    guint16 *scales = scales_of (pass, s, block_row);

    for (int i = 0; i < count; i++) {
      const float scale =
          pass->stages[s].sensitivity / sqrtf (spectra[i].at[s] + 1e-6f);
      const guint16 word = (guint16) MIN (scale, G_MAXUINT16);

      for (int x = 0; x < GF_BLOCK; x++)
        scales[i * GF_BLOCK + x] = word;
    }
  }
}

/* The input of stage @index, or the final output. */
static guint16 *
row_before (const Pass *pass, int index, int y)
{
  if (index == 0)
    return gf_canvas_row (&pass->history->next.estimate, y) + pass->left;
  return pass->stages[index - 1].outputs + (y & (RING - 1)) * pass->stride;
}

/* Makes the stage's output rows @y, which is even, and the next. */
static void
run_stage (Pass *pass, int index, int y, const GfPrefetch *prefetch)
{
  Stage *stage = &pass->stages[index];
  GfDenoiseShrink *shrink = &stage->shrink;

  shrink->width = pass->width;
  for (int i = 0; i < 3; i++) {
    shrink->in[i] = row_before (pass, index, y + i);
    shrink->below[i] = row_before (pass, index, y + i + stage->distance);
  }
  for (int i = 0; i < 2; i++) {
    shrink->carries[i] =
        stage->carries + ((y + i) & (stage->distance - 1)) * pass->stride;
    shrink->out[i] = row_before (pass, index + 1, y + i);
  }
  shrink->certainty = gf_canvas_row (&pass->history->certainty,
                          (y + stage->distance / 2) >> 1) +
      pass->left + (gssize) stage->distance / 4 * 2;
  shrink->scales = scales_of (pass, index, y >> 4);
  shrink->prefetch = prefetch;
  pass->kernels->shrink (shrink);
}

typedef struct {
  int width;
  GfPlane out; /* has no rows if there is no output */
  GfLevelRange range;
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
  for (int i = 0; index == 0 && i < 2; i++)
    gf_prefetch_add (
        list, (guint8 *) row_before (pass, 0, ahead + i), 2, pass->width);
  if (index == 1)
    gf_prefetch_add (list,
        (guint8 *) (gf_canvas_row (&pass->history->certainty, ahead >> 1) +
            pass->left),
        2, pass->width);
  if (index == 1 && tile->cells)
    gf_prefetch_add (list,
        (guint8 *) (gf_canvas_row (tile->cells, y >> 1) + pass->left / 2), 1,
        pass->width);
  for (int i = y; index == 2 && y >= 0 && i < MIN (y + 2, tile->out.height);
       i++)
    gf_prefetch_add (list, tile->out.data + i * tile->out.stride,
        tile->out.step, tile->out.width);
}

static void
write_row (const Pass *pass, const Tile *tile, int y)
{
  const guint16 *result = row_before (pass, pass->n_stages, y) + LEAD;

  if (y < tile->out.height)
    gf_write_levels (&tile->out, y, result, tile->range, pass->samples);
  if (tile->cells && y % 2)
    gf_dsp ()->level.halve (
        gf_canvas_row (tile->cells, y / 2) + (pass->left + LEAD) / 2,
        row_before (pass, pass->n_stages, y - 1) + LEAD, result,
        gf_div_up (tile->width, 2));
}

static void
run_tile (Pass *pass, const Tile *tile, GfRows rows)
{
  const int reach = (1 << pass->n_stages) + 2 * pass->n_stages;
  int block_row = (rows.start - 2 * reach) >> 4;
  GfPrefetch prefetch;

  pass->width = LEAD + tile->width + 1 + reach;
  for (int start = rows.start - 2 * reach; start < rows.end; start += BATCH) {
    const int end = MIN (start + BATCH, rows.end);

    while (block_row <= (end + reach) >> 4)
      look_up_noise (pass, block_row++);
    for (int i = 0, lead = reach; i < pass->n_stages; i++) {
      lead -= LAG (pass->stages[i].distance);
      for (int y = start; y < end; y += 2) {
        plan_prefetch (pass, tile, i, y, &prefetch);
        run_stage (pass, i, y + lead, &prefetch);
      }
    }
    for (int y = MAX (start, rows.start); y < end; y++)
      write_row (pass, tile, y);
  }
}

void
gf_spatial_run (const GfHistory *history, const GfPlane *out,
    const GfCanvas *cells, const GfBand *band)
{
  const GfRows pairs = gf_band_rows (band, history->certainty.height);
  Pass pass = carve_pass (history, band->scratch);

  pass.n_stages = history->n_stages;
  for (int i = 0; i < pass.n_stages; i++)
    set_threshold (&pass.stages[i], &history->noise, i, history->is_chroma);
  for (int left = 0; pairs.start < pairs.end && left < history->width;
       left += TILE) {
    const Tile tile = { MIN (history->width - left, TILE),
      out ? gf_crop_columns (out, left, TILE) : (GfPlane){ 0 }, history->range,
      cells };

    pass.left = left - LEAD;
    run_tile (&pass, &tile, (GfRows){ 2 * pairs.start, 2 * pairs.end });
  }
  for (int y = pairs.start; cells && y < pairs.end; y++)
    gf_canvas_finish_row (cells, y);
}
