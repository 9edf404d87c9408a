/* Detail within a block is noise plus texture. Detail in its difference from
 * the prediction is noise plus what motion did not explain. Either can only be
 * too high, so each block offers the lower, and the quietest are believed.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "noise.h"

#include <math.h>
#include <string.h>

#include "select.h"

#define MAX_COLUMNS 32
#define MAX_ROWS 14
#define AREA (GF_BLOCK * GF_BLOCK)

/* The quantile that is believed, and what it comes to at each scale in a
 * simulation with white noise of variance 1. */
#define QUIET 0.12f
static const float quiet_value[GF_NOISE_SCALES] = { 0.787f, 0.595f, 0.306f };

/* A small excess at a coarse scale is the picture's own, and is ignored. A
 * large one is the noise's, and is then more than the quietest blocks show. */
#define COARSE_DOUBT 1.4f
/* With no prediction, nothing tells texture from noise. */
#define FIRST_FRAME_DOUBT 6
#define COARSE_BOOST 1.25f
#define MAX_COARSE_STEP 12

/* A codec leaves some blocks far quieter than the rest, and little fine noise
 * in any. So as the coarsest scale goes from this many times the finest to
 * twice that, the typical block is believed over the quiet one, up to a limit.
 */
#define CODED_RATIO 14
#define TYPICAL 0.5f
#define MAX_TYPICAL_FACTOR 2.3f

/* The blocks that it takes to be half believed about one brightness. */
#define PROFILE_DOUBT 10

struct GfNoiseBlock {
  gint16 levels[AREA];
  float spatial[GF_NOISE_SCALES], temporal[GF_NOISE_SCALES];
  float brightness;
  gboolean usable, unchanged;
};

GfNoise
gf_noise_white (float variance)
{
  GfNoise noise = { .coded = 0 };

  for (int i = 0; i < GF_NOISE_SCALES; i++)
    noise.variance[i] = variance;
  for (int i = 0; i <= GF_NOISE_PIECES; i++)
    noise.profile[i] = 1;
  return noise;
}

float
gf_noise_variance (const GfNoise *noise, int scale)
{
  float variance = noise->variance[GF_NOISE_SCALES - 1];

  for (int i = GF_NOISE_SCALES - 2; i >= scale; i--)
    variance = 0.75f * noise->variance[i] + 0.25f * variance;
  return variance;
}

void
gf_noise_meter_init (GfNoiseMeter *meter, GfArena *arena, int width, int height,
    gboolean follows_brightness)
{
  const int thinning = follows_brightness ? 1 : 2;

  meter->width = width;
  meter->height = height;
  meter->follows_brightness = follows_brightness;
  /* A plane smaller than a block is mirrored to fill one. */
  meter->columns = CLAMP (width / GF_BLOCK, 1, MAX_COLUMNS / thinning);
  meter->rows = CLAMP (height / GF_BLOCK, 1, MAX_ROWS / thinning);

  const gsize count = (gsize) meter->columns * meter->rows;
  meter->blocks = gf_arena_alloc (arena, count * sizeof (GfNoiseBlock));
  meter->values = gf_arena_alloc (arena, count * sizeof (float));
  meter->scratch_size = (GF_BLOCK + 1) * gf_row_bytes (width, sizeof (guint16));
  meter->noise = gf_noise_white (0);
}

/* One step of a Haar transform: replaces @size^2 values by their cells' sums,
 * and returns the energy of the details. Noise has no direction, so the
 * quieter of horizontal and vertical stands for both. */
static inline float
haar_step (const float *restrict in, float *restrict sums, int size)
{
  float energy[3][GF_BLOCK / 2] = { 0 }, totals[3] = { 0 };

  for (int y = 0; y < size / 2; y++) {
    const float *top = in + (gssize) 2 * y * size, *bottom = top + size;

    for (gssize x = 0; x < size / 2; x++) {
      const float a = top[2 * x] + bottom[2 * x],
                  b = top[2 * x + 1] + bottom[2 * x + 1];
      const float c = top[2 * x] - bottom[2 * x],
                  d = top[2 * x + 1] - bottom[2 * x + 1];

      sums[y * size / 2 + x] = a + b;
      energy[0][x] += (a - b) * (a - b);
      energy[1][x] += (c + d) * (c + d);
      energy[2][x] += (c - d) * (c - d);
    }
  }
  for (int i = 0; i < 3; i++) {
    for (int x = 0; x < size / 2; x++)
      totals[i] += energy[i][x];
  }
  return (2 * MIN (totals[0], totals[1]) + totals[2]) / (3 * AREA);
}

/* Returns the block's mean. */
static float
measure_scales (
    const float *values, float weight, float variance[GF_NOISE_SCALES])
{
  float halves[AREA / 4], quarters[AREA / 16], eighths[AREA / 64];

  variance[0] = weight * haar_step (values, halves, GF_BLOCK);
  variance[1] = weight * haar_step (halves, quarters, GF_BLOCK / 2);
  variance[2] = weight * haar_step (quarters, eighths, GF_BLOCK / 4);
  return (eighths[0] + eighths[1] + eighths[2] + eighths[3]) / AREA;
}

/* Bars, captions and clipped highlights are quieter than the camera. They show
 * as a flat edge, or as samples at an end of the range. */
static gboolean
shows_noise (const gint16 *levels)
{
  const int last = GF_BLOCK - 1;
  int changes[4] = { 0 };
  gint16 clipped = 0;

  for (int i = 0; i < AREA; i++)
    clipped = (gint16) (clipped +
        ((levels[i] == 0) | (levels[i] >= 255 << (GF_LEVEL_BITS - 8))));
  for (gssize i = 1; i < GF_BLOCK; i++) {
    changes[0] |= levels[i] ^ levels[0];
    changes[1] |= levels[i * GF_BLOCK] ^ levels[0];
    changes[2] |= levels[AREA - 1 - i] ^ levels[AREA - 1];
    changes[3] |= levels[(last - i) * GF_BLOCK + last] ^ levels[AREA - 1];
  }
  return clipped < AREA / 4 && changes[0] && changes[1] && changes[2] &&
      changes[3];
}

static void
measure_block (GfNoiseBlock *block, GfBlock source)
{
  gint16 levels[AREA];
  float values[AREA];

  for (gssize y = 0; y < GF_BLOCK; y++)
    memcpy (levels + y * GF_BLOCK, source.data + y * source.stride,
        GF_BLOCK * sizeof (gint16));
  for (int i = 0; i < AREA; i++)
    values[i] = levels[i];
  block->unchanged = memcmp (block->levels, levels, sizeof levels) == 0;
  memcpy (block->levels, levels, sizeof levels);
  block->usable = shows_noise (levels);
  block->brightness = measure_scales (values, 1, block->spatial);
  memcpy (block->temporal, block->spatial, sizeof block->temporal);
}

/* The prediction has noise of its own, in a known proportion. */
static void
measure_residual (
    GfNoiseBlock *block, const GfPrediction *prediction, int x, int y)
{
  guint16 predicted[AREA];
  float values[AREA], variance = 0;
  const GfBlock variances = gf_predict_block (
      prediction, x, y, GF_BLOCK, GF_BLOCK, predicted, GF_BLOCK);

  for (int row = 1; row < GF_BLOCK / 2; row += 2) {
    for (int column = 1; column < GF_BLOCK / 2; column += 2)
      variance += (float) variances.data[row * variances.stride + column] /
          (16 * GF_VARIANCE_ONE);
  }
  for (int i = 0; i < AREA; i++)
    values[i] = (float) (block->levels[i] - predicted[i]);
  measure_scales (values, 1 / (1 + variance), block->temporal);
}

/* Blocks are spread evenly, and lie on the grid that codecs use. */
static int
block_start (int index, int count, int length)
{
  return (2 * index + 1) * (length / GF_BLOCK) / (2 * count) * GF_BLOCK;
}

void
gf_noise_meter_measure (const GfNoiseMeter *meter, const GfPlane *plane,
    const GfPrediction *prediction, const GfBand *band)
{
  const GfRows rows = gf_band_rows (band, meter->rows);
  const gssize stride = (gssize) gf_row_bytes (meter->width, 1);
  guint16 *levels = (void *) band->scratch;

  for (int row = rows.start; row < rows.end; row++) {
    const int top = block_start (row, meter->rows, meter->height);

    for (int y = 0; y < GF_BLOCK; y++)
      gf_read_levels (plane, top + y, levels + y * stride,
          (guint8 *) (levels + GF_BLOCK * stride));
    for (int column = 0; column < meter->columns; column++) {
      const int left = block_start (column, meter->columns, meter->width);
      GfNoiseBlock *block = &meter->blocks[row * meter->columns + column];

      measure_block (block, (GfBlock){ levels + left, stride });
      if (prediction && block->usable)
        measure_residual (block, prediction, left, top);
    }
  }
}

/* A block that did not change at all was copied, and says nothing in time. */
static float
block_variance (const GfNoiseBlock *block, int scale, gboolean temporal)
{
  return temporal && !block->unchanged
      ? MIN (block->spatial[scale], block->temporal[scale])
      : block->spatial[scale];
}

static float
knot_of (const GfNoiseBlock *block)
{
  return block->brightness * GF_NOISE_PIECES / (GF_LEVEL_MAX + 1);
}

/* The quiet level of the blocks near a knot of the profile, or of all blocks
 * if @knot is negative. */
static float
quiet_variance (const GfNoiseMeter *meter, int scale, int knot,
    gboolean temporal, int *count)
{
  *count = 0;
  for (int i = 0; i < meter->columns * meter->rows; i++) {
    const GfNoiseBlock *block = &meter->blocks[i];

    if (block->usable &&
        (knot < 0 || fabsf (knot_of (block) - (float) knot) < 1))
      meter->values[(*count)++] = block_variance (block, scale, temporal);
  }
  return *count
      ? gf_quantile (meter->values, *count, QUIET) / quiet_value[scale]
      : 0;
}

/* A brightness with few blocks may show only texture, so it leans on the
 * whole. One with none takes its neighbour's factor. */
static void
measure_profile (const GfNoiseMeter *meter, gboolean temporal, GfNoise *noise)
{
  int counts[GF_NOISE_PIECES + 1];

  for (int knot = 0; knot <= GF_NOISE_PIECES; knot++) {
    const float ratio =
        quiet_variance (meter, 0, knot, temporal, &counts[knot]) /
        noise->variance[0];
    const float trust =
        (float) counts[knot] / ((float) counts[knot] + PROFILE_DOUBT);

    noise->profile[knot] = powf (CLAMP (ratio, 0.1f, 8), trust);
  }
  for (int knot = 1; knot <= GF_NOISE_PIECES; knot++) {
    if (counts[knot] == 0)
      noise->profile[knot] = noise->profile[knot - 1];
  }
  for (int knot = GF_NOISE_PIECES - 1; knot >= 0; knot--) {
    if (counts[knot] == 0)
      noise->profile[knot] = noise->profile[knot + 1];
  }
}

static GfNoise
measure_noise (const GfNoiseMeter *meter, gboolean temporal)
{
  int count;
  GfNoise noise =
      gf_noise_white (quiet_variance (meter, 0, -1, temporal, &count));

  if (noise.variance[0] == 0)
    return noise;
  for (int i = 1; i < GF_NOISE_SCALES; i++) {
    const float ratio =
        quiet_variance (meter, i, -1, temporal, &count) / noise.variance[0];
    const float believed =
        MIN (powf (ratio / (temporal ? COARSE_DOUBT : FIRST_FRAME_DOUBT), 2),
            ratio * COARSE_BOOST);

    noise.variance[i] = CLAMP (noise.variance[0] * believed,
        noise.variance[i - 1], noise.variance[i - 1] * MAX_COARSE_STEP);
  }
  if (meter->follows_brightness)
    measure_profile (meter, temporal, &noise);

  noise.coded = CLAMP (
      noise.variance[GF_NOISE_SCALES - 1] / noise.variance[0] / CODED_RATIO - 1,
      0, 1);
  quiet_variance (meter, 1, -1, temporal, &count);
  const float spread = gf_quantile (meter->values, count, TYPICAL) /
      MAX (gf_quantile (meter->values, count, QUIET), 1);
  for (int i = 0; i < GF_NOISE_SCALES; i++)
    noise.variance[i] *=
        powf (CLAMP (spread, 1, MAX_TYPICAL_FACTOR), noise.coded);
  return noise;
}

static gboolean
is_repeat (const GfNoiseMeter *meter)
{
  int usable = 0, unchanged = 0;

  for (int i = 0; i < meter->columns * meter->rows; i++) {
    usable += meter->blocks[i].usable;
    unchanged += meter->blocks[i].usable && meter->blocks[i].unchanged;
  }
  return usable > 0 && unchanged == usable;
}

void
gf_noise_meter_update (GfNoiseMeter *meter, gboolean afresh)
{
  meter->repeats = !afresh && is_repeat (meter);
  if (meter->repeats)
    return;

  const GfNoise now = measure_noise (meter, !afresh);
  GfNoise *noise = &meter->noise;

  /* The first frame had no other to compare with, and is soon forgotten. A
   * large step is a change of gain, and is followed quickly. */
  const float step = fabsf (now.variance[0] - noise->variance[0]);
  meter->n_updates = afresh ? 0 : MIN (meter->n_updates + 1, 5);
  if (step > 0.3f * MIN (now.variance[0], noise->variance[0]))
    meter->n_updates = MIN (meter->n_updates, 2);

  const float rate = 1.0f / (float) MAX (meter->n_updates, 1);
  noise->coded = (1 - rate) * noise->coded + rate * now.coded;
  for (int i = 0; i < GF_NOISE_SCALES; i++)
    noise->variance[i] =
        (1 - rate) * noise->variance[i] + rate * now.variance[i];
  for (int i = 0; i <= GF_NOISE_PIECES; i++)
    noise->profile[i] = (1 - rate) * noise->profile[i] + rate * now.profile[i];
}
