/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "probe.h"

#include <math.h>
#include <string.h>

#define AREA (GF_BLOCK * GF_BLOCK)

/* Levels in an 8-bit code value. */
#define CODE (1 << (GF_LEVEL_BITS - 8))

/* More than the range of a block of noise that is clipped nearly flat. */
#define DRAWN_RANGE (64 * CODE)

typedef struct {
  float even; /* the quieter of horizontal and vertical stands for both */
  float any;
} Energy;

/* One step of a Haar transform: replaces @size^2 values by their cells' sums,
 * and returns the energy of the details. Noise has no direction, so stripes and
 * checks, which leave one empty, have no even energy. */
static inline Energy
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

  const float quieter = MIN (totals[0], totals[1]);
  return (Energy){ quieter > 0 ? (2 * quieter + totals[2]) / (3 * AREA) : 0,
    (totals[0] + totals[1] + totals[2]) / (3 * AREA) };
}

/* Returns the block's mean. */
static float
measure_scales (const float *values, Energy energies[GF_NOISE_SCALES])
{
  float halves[AREA / 4], quarters[AREA / 16], eighths[AREA / 64];

  energies[0] = haar_step (values, halves, GF_BLOCK);
  energies[1] = haar_step (halves, quarters, GF_BLOCK / 2);
  energies[2] = haar_step (quarters, eighths, GF_BLOCK / 4);
  return (eighths[0] + eighths[1] + eighths[2] + eighths[3]) / AREA;
}

typedef struct {
  gboolean any, outer;
} FlatLines;

/* Rows and columns that are of one level from end to end. */
static FlatLines
find_flat_lines (const gint16 *levels)
{
  gint16 rows[GF_BLOCK] = { 0 }, columns[GF_BLOCK] = { 0 };
  FlatLines flat = { FALSE, FALSE };

  for (gssize y = 0; y < GF_BLOCK; y++) {
    const gint16 *row = levels + y * GF_BLOCK;

    for (int x = 0; x < GF_BLOCK; x++) {
      rows[y] = (gint16) (rows[y] | (row[x] ^ row[0]));
      columns[x] = (gint16) (columns[x] | (row[x] ^ levels[x]));
    }
  }
  for (int i = 0; i < GF_BLOCK; i++)
    flat.any |= !rows[i] | !columns[i];
  flat.outer =
      !rows[0] || !rows[GF_BLOCK - 1] || !columns[0] || !columns[GF_BLOCK - 1];
  return flat;
}

/* The samples at @low or @high, where those end the full or the video range. */
static int
count_clipped (const gint16 *levels, gint16 low, gint16 high)
{
  const gint16 black = (gint16) (low == 0 || low / CODE == 16 ? low : -1);
  const gint16 white =
      (gint16) (high / CODE == 255 || high / CODE == 235 ? high : -1);
  gint16 count = 0;

  if (black < 0 && white < 0)
    return 0;
  for (int i = 0; i < AREA; i++)
    count = (gint16) (count + ((levels[i] == black) | (levels[i] == white)));
  return count;
}

/* Bars, captions and highlights that reach into a block make it quieter than
 * the camera. They show as a flat edge, or as clipped samples. */
static void
classify (GfProbe *probe)
{
  gint16 low = G_MAXINT16, high = G_MININT16;

  for (int i = 0; i < AREA; i++) {
    low = MIN (low, probe->levels[i]);
    high = MAX (high, probe->levels[i]);
  }

  const FlatLines flat = find_flat_lines (probe->levels);
  const float clipped = (float) count_clipped (probe->levels, low, high) / AREA;
  if (low == high)
    probe->kind = GF_PROBE_FLAT;
  else if (flat.any && high - low > DRAWN_RANGE)
    probe->kind = GF_PROBE_DRAWN;
  else if (clipped >= 0.25f)
    probe->kind = clipped < 0.9f ? GF_PROBE_CLIPPED : GF_PROBE_UNCLEAR;
  else
    probe->kind = flat.outer ? GF_PROBE_UNCLEAR : GF_PROBE_NOISY;

  /* A fit to the variance of a normal distribution that is cut off. */
  probe->clipping = clipped > 0 && gf_probe_may_be_noise (probe)
      ? powf (1 - clipped, 1.55f)
      : 1;
}

void
gf_probe_measure (GfProbe *probe, GfBlock source)
{
  gint16 levels[AREA];
  float values[AREA];
  Energy energies[GF_NOISE_SCALES];

  for (gssize y = 0; y < GF_BLOCK; y++)
    memcpy (levels + y * GF_BLOCK, source.data + y * source.stride,
        GF_BLOCK * sizeof (gint16));
  probe->age = memcmp (probe->levels, levels, sizeof levels) == 0
      ? MIN (probe->age + 1, G_MAXINT16)
      : 0;
  memcpy (probe->levels, levels, sizeof levels);
  classify (probe);

  for (int i = 0; i < AREA; i++)
    values[i] = levels[i];
  probe->brightness = measure_scales (values, energies);
  for (int i = 0; i < GF_NOISE_SCALES; i++) {
    probe->spatial[i] = probe->temporal[i] = energies[i].even;
    probe->any_direction[i] = energies[i].any;
  }
}

/* The prediction has noise of its own, in a known proportion. */
void
gf_probe_compare (GfProbe *probe, const GfPrediction *prediction, int x, int y)
{
  guint16 predicted[AREA];
  float values[AREA], variance = 0;
  Energy energies[GF_NOISE_SCALES];
  const GfBlock variances = gf_predict_block (
      prediction, x, y, GF_BLOCK, GF_BLOCK, predicted, GF_BLOCK);

  for (int row = 1; row < GF_BLOCK / 2; row += 2) {
    for (int column = 1; column < GF_BLOCK / 2; column += 2)
      variance += (float) variances.data[row * variances.stride + column] /
          (16 * GF_VARIANCE_ONE);
  }
  for (int i = 0; i < AREA; i++)
    values[i] = (float) (probe->levels[i] - predicted[i]);
  measure_scales (values, energies);
  for (int i = 0; i < GF_NOISE_SCALES; i++)
    probe->temporal[i] = energies[i].even / (1 + variance);
}
