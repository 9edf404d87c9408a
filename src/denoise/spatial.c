/* The denoiser's spatial filter: a cascade of up to four shrinkage stages, on
 * details of 1, 2, 4 and 8 samples, which output.c runs on the Kalman filter's
 * state. Rows stream through all stages in pairs. Each stage works well into
 * the plane's mirrored margin, so its undefined edges never reach the frame.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "spatial.h"

#include "core/ring.h"
#include "quantiser.h"

/* The stages from this one on measure their activity at half size. */
#define COARSE 2

/* The rows of blocks that the stages span, at most. */
#define BLOCK_ROWS 4

/* Rows start this many samples left of the frame. */
#define MARGIN 32

/* Noise counts as low-frequency if its variance in 8x8 windows is this many
 * times that in samples. */
#define LOW_FREQUENCY_RATIO 3.5f

/* To start the fourth stage again, the ratio must be this many times higher. */
#define HYSTERESIS 1.25f

/* The activity above which each stage removes nothing, for luma and for chroma,
 * in standard deviations of the noise. Each stage meets less noise, since the
 * one before has removed some. The network was trained with these, and scales
 * them for each block. */
static const float cutoffs[2][GF_NOISE_SCALES] = {
  { 51.5f, 12.4f, 19.2f, 8.4f }, { 73, 20, 17.5f, 11.4f }
};

typedef struct {
  void (*kernel) (const GfShrink *rows);
  GfShrink shrink;
  /* The @radius is how far this stage and the later ones together read to every
   * side. The stage must run ahead of the final output by the next stage's
   * radius, which is its @lead. Four stages have radii of 24, 20, 16 and 10
   * samples, and leads of 20, 16, 10 and 0 rows. */
  int radius, lead;
  GfRing scales[3]; /* for rows of blocks */
  GfRing cells;     /* of a coarse stage's input */
  GfRing pending, outputs;
} Stage;

typedef struct {
  const GfKalmanPlane *kalman;
  const GfDsp *dsp;
  Stage stages[GF_NOISE_SCALES];
  int n_stages, n_blocks;
} Pass;

/* Allocates a ring buffer whose count of rows is a power of 2. */
static GfRing
allocate_ring (GfSuballocator *allocator, gssize stride, int least_rows)
{
  return gf_ring_suballocate (allocator, stride * sizeof (guint16),
      1 << g_bit_storage (least_rows - 1), 1);
}

static guint16 *
ring_row (const GfRing *ring, int y)
{
  return gf_ring_row (ring, 0, y & (ring->height - 1));
}

/* Only the first stage takes diagonal details. */
static int
count_directions (int stage)
{
  return stage == 0 ? 3 : 2;
}

static Pass
allocate_pass (
    const GfKalmanPlane *kalman, int n_stages, GfSuballocator *allocator)
{
  const GfPaddedPlane *cells = &kalman->inverse_sigma;
  const gssize stride = kalman->updated.mean.stride;
  const gsize row_bytes = stride * sizeof (guint16);
  Pass pass = { kalman, gf_dsp (), .n_stages = n_stages,
    .n_blocks = gf_div_up (2 * (cells->width + MARGIN), GF_BLOCK) };
  guint16 *columns[3];

  for (int i = 0; i < 3; i++)
    columns[i] = gf_suballocate (allocator, row_bytes);

  for (int i = n_stages - 1, lead = 0; i >= 0; lead = pass.stages[i--].radius) {
    const int distance = 1 << i;
    Stage *stage = &pass.stages[i];

    /* A stage reads as far as its distance + 2. That is rounded up to an even
     * number, since rows come in pairs. */
    *stage = (Stage){ .lead = lead, .radius = lead + ((distance + 3) & ~1) };
    stage->kernel = i >= COARSE ? pass.dsp->shrink.diffuse_coarse
        : i > 0                 ? pass.dsp->shrink.diffuse_fine
                                : pass.dsp->shrink.haar;
    stage->shrink.distance = distance;
    /* Along a row, each coarse stage reads 2 more. */
    stage->shrink.width = MARGIN + 2 * cells->width + stage->radius + 4;
    stage->shrink.state = gf_suballocate (allocator, row_bytes * 3);
    memcpy (stage->shrink.columns, columns, sizeof columns);
    for (int k = 0; k < count_directions (i); k++)
      stage->scales[k] = allocate_ring (allocator, stride, BLOCK_ROWS);
    /* A coarse stage reads two rows of cells, distance / 2 apart. A row's
     * pending correction waits for the row that is the distance below. The next
     * stage, at twice the distance, reads outputs from 2 * distance + 2 rows
     * above the pair that this one writes. */
    stage->cells = allocate_ring (
        allocator, cells->stride, i >= COARSE ? distance / 2 + 1 : 1);
    stage->pending = allocate_ring (allocator, stride, MAX (distance, 2));
    stage->outputs =
        allocate_ring (allocator, stride, lead > 0 ? 2 * distance + 4 : 2);
  }
  return pass;
}

gsize
gf_spatial_scratch_size (const GfKalmanPlane *kalman)
{
  GfSuballocator allocator = { NULL, 0 };

  allocate_pass (kalman, GF_NOISE_SCALES, &allocator);
  gf_quantiser_new (&allocator, kalman, NULL, NULL);
  return allocator.used;
}

int
gf_spatial_count_stages (GfNoise mean, int last_count)
{
  const float least = last_count == GF_NOISE_SCALES
      ? LOW_FREQUENCY_RATIO
      : HYSTERESIS * LOW_FREQUENCY_RATIO;

  return GF_NOISE_SCALES -
      (last_count > 0 && mean.window <= least * mean.sample);
}

/* Turns the controls of a row of blocks into the kernels' scales. Natural
 * images have little diagonal detail, so its cutoff is higher. */
static void
look_up_scales (const Pass *pass, int stage, int direction, int block_row)
{
  const GfKalmanPlane *kalman = pass->kalman;
  const gboolean is_diagonal = direction == 2;
  const float *controls = gf_block_map_nearest_row (&kalman->controls,
      block_row,
      is_diagonal ? GF_BAND_DIAGONAL : GF_BAND_DETAILS + 2 * stage + direction);
  const float factor = GF_SHRINK_CUTOFF * 65536.0f * 65536 /
      GF_INVERSE_SIGMA_ONE * gf_kalman_sensitivity (kalman) /
      (cutoffs[kalman->is_chroma][stage] * (is_diagonal ? (float) G_SQRT2 : 1));
  guint16 *scales =
      ring_row (&pass->stages[stage].scales[direction], block_row);

  for (int i = 0; i < pass->n_blocks; i++) {
    const float scale = factor *
        controls[gf_block_map_nearest_column (
            &kalman->controls, i - MARGIN / GF_BLOCK)];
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
    return gf_u16_row (&pass->kalman->updated.mean, y) - MARGIN;
  return ring_row (&pass->stages[index - 1].outputs, y);
}

/* Makes the stage's output rows @y, which is even, and the next. */
static void
run_stage (Pass *pass, int index, int y)
{
  Stage *stage = &pass->stages[index];
  GfShrink *shrink = &stage->shrink;
  const GfPaddedPlane *sigmas = &pass->kalman->inverse_sigma;
  const int distance = shrink->distance;

  for (int i = 0; i < 3; i++) {
    shrink->in[i] = input_row (pass, index, y + i);
    shrink->below[i] = input_row (pass, index, y + i + distance);
  }
  for (int i = 0; i < 2; i++) {
    shrink->pending[i] = ring_row (&stage->pending, y + i);
    shrink->out[i] = ring_row (&stage->outputs, y + i);
  }
  shrink->inverse_sigma =
      gf_u16_row (
          sigmas, CLAMP ((y + distance / 2) >> 1, 0, sigmas->height - 1)) -
      MARGIN / 2;
  for (int i = 0; i < count_directions (index); i++)
    shrink->scales[i] = ring_row (&stage->scales[i], y >> 4);
  if (index == 0)
    shrink->prefetch = input_row (pass, 0, y + 4);
  if (index >= COARSE) {
    shrink->cells[0] = ring_row (&stage->cells, y / 2 + 1);
    shrink->cells[1] = ring_row (&stage->cells, (y + distance) / 2 + 1);
  }
  stage->kernel (shrink);
  if (index + 1 >= COARSE && index + 1 < pass->n_stages)
    pass->dsp->u14.halve (ring_row (&stage[1].cells, y / 2), shrink->out[0],
        shrink->out[1], GF_U14_BITS, stage[1].shrink.width / 2);
}

/* Writes the last stage's rows @y and @y + 1. */
static void
write_rows (
    const Pass *pass, int y, GfQuantiser *quantiser, const GfPaddedPlane *cells)
{
  guint16 *const *rows = pass->stages[pass->n_stages - 1].shrink.out;

  for (int i = 0; quantiser->out && i < MIN (quantiser->out->height - y, 2);
       i++)
    gf_quantiser_write (quantiser, y + i, rows[i] + MARGIN);
  if (cells) {
    pass->dsp->u14.halve (gf_u16_row (cells, y / 2), rows[0] + MARGIN,
        rows[1] + MARGIN, GF_CELL_BITS, cells->width);
    gf_mirrored_finish_row (cells, y / 2);
  }
}

void
gf_spatial_run (const GfKalmanPlane *kalman, const GfPlane *in,
    const GfPlane *out, const GfPaddedPlane *cells, const GfBand *band)
{
  const GfRows pairs = gf_band_rows (band, kalman->inverse_sigma.height);
  const int first = 2 * pairs.start;
  GfSuballocator allocator = { band->scratch, 0 };
  Pass pass = allocate_pass (kalman, kalman->n_stages, &allocator);
  const int radius = pass.stages[0].radius;
  GfQuantiser quantiser = gf_quantiser_new (&allocator, kalman, in, out);
  int block_row = (first - radius - 2) >> 4;

  for (int y = first - 2 * radius - 2;
       pairs.start < pairs.end && y < 2 * pairs.end; y += 2) {
    while (block_row <= (y + radius) >> 4)
      look_up_controls (&pass, block_row++);
    for (int i = 0; i < pass.n_stages; i++) {
      const Stage *stage = &pass.stages[i];

      /* A coarse stage takes one more pair of rows to fill its state. */
      if (y + stage->lead >= first - stage->radius - 2)
        run_stage (&pass, i, y + stage->lead);
    }
    if (y >= first)
      write_rows (&pass, y, &quantiser, cells);
  }
}
