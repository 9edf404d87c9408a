/* Stages in a row, on details of 1, 2, 4 and 8 samples. Each works well into
 * the canvas's margin, so what is wrong at its edges never reaches the picture.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>
#include <string.h>

#include "finish.h"

/* The stages from this one on judge details by cells. */
#define COARSE 2

/* The rows of blocks that the stages span, at most. */
#define BLOCK_ROWS 4

/* Rows start this far left of the picture. */
#define LEAD 32

/* Noise with this many times more variance in windows than in samples. */
#define BLOTCHY 3.5f

/* The activity at which each stage ends, for luma and for chroma, in deviations
 * of the noise. Each meets less noise, since the one before has taken some. The
 * network is trained on top of these, so they matter only under noise-sigma. */
static const float ends[2][GF_NOISE_SCALES] = { { 51.5f, 12.4f, 19.2f, 8.4f },
  { 73, 20, 17.5f, 11.4f } };

/* The last rows of a stage's output. Their count is a power of 2. */
typedef struct {
  guint16 *rows;
  gssize stride;
  int count;
} Ring;

typedef struct {
  void (*kernel) (const GfShrink *rows);
  GfShrink shrink;
  /* How far the stages from this one on read to every side, and how far those
   * after it do. */
  int reach, lead;
  Ring scales[3]; /* for rows of blocks */
  Ring cells;     /* of a coarse stage's input */
  Ring carries, outputs;
} Stage;

typedef struct {
  const GfHistory *history;
  const GfDsp *dsp;
  Stage stages[GF_NOISE_SCALES];
  int n_stages, n_blocks;
  guint8 *finisher_scratch;
  gsize size;
} Pass;

static Ring
allocate_ring (GfSuballocator *allocator, gssize stride, int least_rows)
{
  const int count = 1 << g_bit_storage (least_rows - 1);

  return (Ring){ gf_suballocate (allocator, stride * count * sizeof (guint16)),
    stride, count };
}

static guint16 *
ring_row (const Ring *ring, int y)
{
  return ring->rows + (y & (ring->count - 1)) * ring->stride;
}

/* Only the first stage takes diagonal details. */
static int
count_directions (int stage)
{
  return stage == 0 ? 3 : 2;
}

static Pass
allocate_pass (const GfHistory *history, int n_stages, guint8 *base)
{
  const GfPaddedPlane *cells = &history->certainty;
  const gssize stride = history->next.estimate.stride;
  const gsize row_bytes = stride * sizeof (guint16);
  GfSuballocator allocator = { base, 0 };
  Pass pass = { history, gf_dsp (), .n_stages = n_stages,
    .n_blocks = gf_div_up (2 * (cells->width + LEAD), GF_BLOCK) };
  guint16 *columns[3];

  pass.finisher_scratch =
      gf_suballocate (&allocator, gf_finisher_scratch_size (history));
  for (int i = 0; i < 3; i++)
    columns[i] = gf_suballocate (&allocator, row_bytes);

  for (int i = n_stages - 1, lead = 0; i >= 0; lead = pass.stages[i--].reach) {
    const int distance = 1 << i;
    Stage *stage = &pass.stages[i];

    /* A stage reads its distance + 2, and takes rows in pairs. */
    *stage = (Stage){ .lead = lead, .reach = lead + ((distance + 3) & ~1) };
    stage->kernel = i >= COARSE ? pass.dsp->shrink.coarse
        : i > 0                 ? pass.dsp->shrink.fine
                                : pass.dsp->shrink.squares;
    stage->shrink.distance = distance;
    /* Along a row, each coarse stage reads 2 more. */
    stage->shrink.width = LEAD + 2 * cells->width + stage->reach + 4;
    stage->shrink.state = gf_suballocate (&allocator, row_bytes * 3);
    memcpy (stage->shrink.columns, columns, sizeof columns);
    for (int k = 0; k < count_directions (i); k++)
      stage->scales[k] = allocate_ring (&allocator, stride, BLOCK_ROWS);
    stage->cells = allocate_ring (
        &allocator, cells->stride, i >= COARSE ? distance / 2 + 1 : 1);
    stage->carries = allocate_ring (&allocator, stride, MAX (distance, 2));
    stage->outputs =
        allocate_ring (&allocator, stride, lead > 0 ? 2 * distance + 4 : 2);
  }
  pass.size = allocator.used;
  return pass;
}

gsize
gf_spatial_scratch_size (const GfHistory *history)
{
  return allocate_pass (history, GF_NOISE_SCALES, NULL).size;
}

int
gf_spatial_count_stages (const GfBlockMap *controls, int before)
{
  const GfNoise mean = gf_controls_mean_noise (controls);
  const float least = before == GF_NOISE_SCALES ? BLOTCHY : 1.25f * BLOTCHY;

  return GF_NOISE_SCALES - (before > 0 && mean.window <= least * mean.sample);
}

/* Pictures have little diagonal detail, so more of what shows there is noise.
 */
static void
look_up_scales (const Pass *pass, int stage, int direction, int block_row)
{
  const GfHistory *history = pass->history;
  const gboolean is_diagonal = direction == 2;
  const float *controls = gf_block_map_nearest_row (&history->controls,
      block_row,
      is_diagonal ? GF_BAND_DIAGONAL : GF_BAND_DETAILS + 2 * stage + direction);
  const float factor = GF_SHRINK_END * 65536.0f * 65536 / GF_CERTAINTY_ONE *
      gf_history_sensitivity (history) /
      (ends[history->is_chroma][stage] * (is_diagonal ? (float) G_SQRT2 : 1));
  guint16 *scales =
      ring_row (&pass->stages[stage].scales[direction], block_row);

  for (int i = 0; i < pass->n_blocks; i++) {
    const float scale = factor *
        controls[gf_block_map_nearest_column (
            &history->controls, i - LEAD / GF_BLOCK)];
    const guint16 word = (guint16) MIN (scale, G_MAXUINT16);

    for (int x = 0; x < GF_BLOCK; x++)
      scales[x] = word;
    scales += GF_BLOCK >> (stage >= COARSE);
  }
}

static void
look_up_controls (const Pass *pass, int block_row)
{
  for (int stage = 0; stage < pass->n_stages; stage++) {
    for (int k = 0; k < count_directions (stage); k++)
      look_up_scales (pass, stage, k, block_row);
  }
}

static inline const guint16 *
input_row (const Pass *pass, int index, int y)
{
  if (index == 0)
    return gf_u16_row (&pass->history->next.estimate, y) - LEAD;
  return ring_row (&pass->stages[index - 1].outputs, y);
}

/* Makes the stage's output rows @y, which is even, and the next. */
static void
run_stage (Pass *pass, int index, int y)
{
  Stage *stage = &pass->stages[index];
  GfShrink *shrink = &stage->shrink;
  const int distance = shrink->distance;

  for (int i = 0; i < 3; i++) {
    shrink->in[i] = input_row (pass, index, y + i);
    shrink->below[i] = input_row (pass, index, y + i + distance);
  }
  for (int i = 0; i < 2; i++) {
    shrink->carries[i] = ring_row (&stage->carries, y + i);
    shrink->out[i] = ring_row (&stage->outputs, y + i);
  }
  shrink->certainty =
      gf_u16_row (&pass->history->certainty, (y + distance / 2) >> 1) -
      LEAD / 2;
  for (int i = 0; i < count_directions (index); i++)
    shrink->scales[i] = ring_row (&stage->scales[i], y >> 4);
  if (index == 0)
    shrink->upcoming = input_row (pass, 0, y + 4);
  if (index >= COARSE) {
    shrink->cells[0] = ring_row (&stage->cells, y / 2 + 1);
    shrink->cells[1] = ring_row (&stage->cells, (y + distance) / 2 + 1);
  }
  stage->kernel (shrink);
  if (index + 1 >= COARSE && index + 1 < pass->n_stages)
    pass->dsp->u14.halve (ring_row (&stage[1].cells, y / 2), shrink->out[0],
        shrink->out[1], GF_U14_BITS, stage[1].shrink.width / 2);
}

/* The last stage's rows @y and the next. */
static void
write_rows (
    const Pass *pass, int y, GfFinisher *finisher, const GfPaddedPlane *cells)
{
  guint16 *const *rows = pass->stages[pass->n_stages - 1].shrink.out;

  for (int i = 0; finisher->out && i < MIN (finisher->out->height - y, 2); i++)
    gf_finisher_write (finisher, y + i, rows[i] + LEAD);
  if (cells) {
    pass->dsp->u14.halve (gf_u16_row (cells, y / 2), rows[0] + LEAD,
        rows[1] + LEAD, GF_CELL_BITS, cells->width);
    gf_mirrored_finish_row (cells, y / 2);
  }
}

void
gf_spatial_run (const GfHistory *history, const GfPlane *in, const GfPlane *out,
    const GfPaddedPlane *cells, const GfBand *band)
{
  const GfRows pairs = gf_band_rows (band, history->certainty.height);
  const int first = 2 * pairs.start;
  Pass pass = allocate_pass (history, history->n_stages, band->scratch);
  const int reach = pass.stages[0].reach;
  GfFinisher finisher =
      gf_finisher_start (history, in, out, pass.finisher_scratch);
  int block_row = (first - reach - 2) >> 4;

  for (int y = first - 2 * reach - 2;
       pairs.start < pairs.end && y < 2 * pairs.end; y += 2) {
    while (block_row <= (y + reach) >> 4)
      look_up_controls (&pass, block_row++);
    for (int i = 0; i < pass.n_stages; i++) {
      const Stage *stage = &pass.stages[i];

      /* A coarse stage takes one more turn to fill its state. */
      if (y + stage->lead >= first - stage->reach - 2)
        run_stage (&pass, i, y + stage->lead);
    }
    if (y >= first)
      write_rows (&pass, y, &finisher, cells);
  }
}
