/* Detail within a block is noise plus texture. Detail in its difference from
 * the prediction is noise plus what motion did not explain. Either can only be
 * too high, so each block offers the lower, and the quietest are believed.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "noise.h"

#include <math.h>

#include "core/select.h"

#define MAX_COLUMNS 32
#define MAX_ROWS 14

/* The quantile that is believed, and what it comes to at each scale in a
 * simulation with white noise of variance 1. */
#define QUIET 0.12f
static const float quiet_value[GF_NOISE_SCALES] = { 0.787f, 0.595f, 0.306f };

/* A small excess at a coarse scale is the picture's own, and is ignored. A
 * large one is the noise's, and is then more than the quietest blocks show. */
#define COARSE_DOUBT 1.4f
#define COARSE_BOOST 1.25f
#define MAX_COARSE_STEP 12
#define LEAST_EMPTIED_SHARE 0.06f

/* A codec leaves some blocks far quieter than the rest, and little fine noise
 * in any. So as the coarsest scale goes from this many times the finest to
 * twice that, the typical block is believed over the quiet one, up to a limit.
 */
#define CODED_RATIO 14
#define TYPICAL 0.5f
#define MAX_TYPICAL_FACTOR 2.3f

/* The blocks that it takes to be half believed about one brightness. */
#define PROFILE_DOUBT 10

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
  meter->probes = gf_arena_alloc (arena, count * sizeof (GfProbe));
  meter->values = gf_arena_alloc (arena, count * sizeof (float));
  meter->scratch_size = (GF_BLOCK + 1) * gf_row_bytes (width, sizeof (guint16));
  meter->noise = gf_noise_white (0);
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
      GfProbe *probe = &meter->probes[row * meter->columns + column];

      gf_probe_measure (probe, (GfBlock){ levels + left, stride });
      if (prediction && gf_probe_may_be_noise (probe))
        gf_probe_compare (probe, prediction, left, top);
    }
  }
}

/* A block that did not change at all was copied, and says nothing in time. */
static float
probe_variance (const GfProbe *probe, int scale, gboolean temporal)
{
  const float variance = temporal && probe->age == 0
      ? MIN (probe->spatial[scale], probe->temporal[scale])
      : probe->spatial[scale];

  return variance / probe->clipping;
}

static float
knot_of (const GfProbe *probe)
{
  return probe->brightness * GF_NOISE_PIECES / (GF_LEVEL_MAX + 1);
}

/* The quiet level of the blocks near a knot of the profile, or of all blocks
 * if @knot is negative. */
static float
quiet_variance (const GfNoiseMeter *meter, int scale, int knot,
    gboolean temporal, int *count)
{
  *count = 0;
  for (int i = 0; i < meter->columns * meter->rows; i++) {
    const GfProbe *probe = &meter->probes[i];

    if (gf_survey_uses (&meter->survey, probe) &&
        (knot < 0 || fabsf (knot_of (probe) - (float) knot) < 1))
      meter->values[(*count)++] = probe_variance (probe, scale, temporal);
  }
  return *count
      ? gf_quantile (meter->values, *count, QUIET) / quiet_value[scale]
      : 0;
}

/* A brightness with few blocks may show only texture, so it leans on the
 * whole. One with none takes its neighbour's factor. */
static void
measure_profile (
    const GfNoiseMeter *meter, int scale, gboolean temporal, GfNoise *noise)
{
  int counts[GF_NOISE_PIECES + 1];

  for (int knot = 0; knot <= GF_NOISE_PIECES; knot++) {
    const float ratio =
        quiet_variance (meter, scale, knot, temporal, &counts[knot]) /
        noise->variance[scale];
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

/* Repeating lines or samples, to deinterlace or to enlarge, empties the fine
 * scales in one direction or both. Returns the first that most blocks have. */
static int
finest_scale (const GfNoiseMeter *meter)
{
  for (int scale = 0; scale < GF_NOISE_SCALES; scale++) {
    int count;

    quiet_variance (meter, scale, -1, FALSE, &count);
    if (count > 0 && gf_quantile (meter->values, count, TYPICAL) > 0)
      return scale;
  }
  return 0;
}

/* The variance at an emptied scale over that at the next. The filter's squares
 * also straddle the repeats, so it meets some noise even where blocks show
 * none. */
static float
emptied_share (const GfNoiseMeter *meter, int scale)
{
  int count = 0;

  for (int i = 0; i < meter->columns * meter->rows; i++) {
    const GfProbe *probe = &meter->probes[i];

    if (gf_survey_uses (&meter->survey, probe))
      meter->values[count++] = probe->any_direction[scale] /
          MAX (probe->any_direction[scale + 1], 1);
  }

  const float share = gf_quantile (meter->values, count, TYPICAL);
  return CLAMP (share, LEAST_EMPTIED_SHARE, 1);
}

static void
allow_for_codec (
    const GfNoiseMeter *meter, int finest, gboolean temporal, GfNoise *noise)
{
  int count;

  noise->coded = CLAMP (noise->variance[GF_NOISE_SCALES - 1] /
              noise->variance[finest] / CODED_RATIO -
          1,
      0, 1);
  quiet_variance (meter, 1, -1, temporal, &count);
  const float spread = gf_quantile (meter->values, count, TYPICAL) /
      MAX (gf_quantile (meter->values, count, QUIET), 1);
  for (int i = 0; i < GF_NOISE_SCALES; i++)
    noise->variance[i] *=
        powf (CLAMP (spread, 1, MAX_TYPICAL_FACTOR), noise->coded);
}

static GfNoise
measure_noise (const GfNoiseMeter *meter, gboolean temporal)
{
  int count;
  const int finest = finest_scale (meter);
  const float fine = quiet_variance (meter, finest, -1, temporal, &count);
  GfNoise noise = gf_noise_white (fine);

  if (fine == 0)
    return noise;
  /* With no prediction, nothing tells coarse noise from texture. */
  for (int i = finest + 1; temporal && i < GF_NOISE_SCALES; i++) {
    const float ratio = quiet_variance (meter, i, -1, temporal, &count) / fine;
    const float believed =
        MIN (powf (ratio / COARSE_DOUBT, 2), ratio * COARSE_BOOST);

    noise.variance[i] = CLAMP (fine * believed, noise.variance[i - 1],
        noise.variance[i - 1] * MAX_COARSE_STEP);
  }
  for (int i = finest - 1; i >= 0; i--)
    noise.variance[i] = noise.variance[i + 1] * emptied_share (meter, i);
  if (meter->follows_brightness)
    measure_profile (meter, finest, temporal, &noise);
  allow_for_codec (meter, finest, temporal, &noise);
  return noise;
}

void
gf_noise_meter_update (GfNoiseMeter *meter, gboolean afresh)
{
  const gboolean was_clean = meter->survey.clean;

  gf_survey_update (
      &meter->survey, meter->probes, meter->columns * meter->rows, afresh);
  if (meter->survey.repeats)
    return;

  const GfNoise now = measure_noise (meter, !afresh);
  GfNoise *noise = &meter->noise;

  /* The first frame had no other to compare with, and is soon forgotten, as
   * is what was measured in graphics. A large step is a change of gain, and is
   * followed quickly. */
  const float step = fabsf (now.variance[0] - noise->variance[0]);
  meter->n_updates = afresh || was_clean ? 0 : MIN (meter->n_updates + 1, 5);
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
