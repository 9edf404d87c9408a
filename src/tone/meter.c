/* Measures the key of each frame and limits how fast it changes, for the
 * automatic exposure of tonemap.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "meter.h"

/* This many samples are read along each axis. They are kept as bytes of the
 * square root of luma, which resolve both a night scene and a small change by
 * day. */
#define SAMPLES 96

/* The mean leaves out this fraction of the darkest and of the brightest
 * samples, so that lamps and windows have little effect. */
#define TRIM_FRACTION 0.1

/* The key rests while the measurement is within this many stops of it. Beyond
 * that, it moves a tenth of a stop in 25 frames, and a whole one in 80. */
#define DEAD_BAND 0.15f
#define ACCELERATION 3e-4f

void
gf_meter_init (GfMeter *self, int width, int height, GfArena *arena)
{
  self->samples =
      gf_plane_new (arena, MIN (width, SAMPLES), MIN (height, SAMPLES), 255);
  gf_change_init (
      &self->changes, self->samples.width, self->samples.height, arena);
}

/* Subsamples @logs. Adds the samples that are not black to the histogram
 * @counts, and returns their number. */
static int
subsample (
    const GfPlane *samples, const GfPlane *logs, float stops, int counts[256])
{
  const float scale = stops / (float) logs->max;
  int total = 0;

  for (int y = 0; y < samples->height; y++) {
    const guint16 *in =
        gf_plane_row (logs, (2 * y + 1) * logs->height / (2 * samples->height));
    guint8 *out = gf_plane_row (samples, y);

    for (int x = 0; x < samples->width; x++) {
      const int code = in[(2 * x + 1) * logs->width / (2 * samples->width)];
      const float log_luma = (float) (code - logs->max) * scale;

      out[x] = (guint8) lrintf (255 * exp2f (log_luma / 2));
      counts[out[x]] += code > 0;
      total += code > 0;
    }
  }
  return total;
}

/* Returns the trimmed mean of that histogram, in stops. */
static float
trimmed_mean (const int counts[256], int total)
{
  const double low = TRIM_FRACTION * total, high = total - low;
  double sum = 0;
  int below = 0;

  for (int i = 1; i < 256; below += counts[i++])
    sum += 2 * log2 (i / 255.0) *
        (CLAMP (below + counts[i], low, high) - CLAMP (below, low, high));
  return (float) (sum / (high - low));
}

void
gf_meter_update (
    GfMeter *self, const GfPlane *logs, float stops, gboolean first)
{
  int counts[256] = { 0 };
  const int total = subsample (&self->samples, logs, stops, counts);
  const GfChange change =
      gf_change_detect (&self->changes, &self->samples, first);

  if (change.is_cut) {
    self->key = (GfSlewLimiter){ 0 };
    self->has_key = FALSE;
  }
  if (total == 0)
    return;

  const float key = trimmed_mean (counts, total);
  if (!self->has_key)
    self->key.value = key;
  self->has_key = TRUE;
  if (change.brightening > 0)
    self->key.value += CLAMP (key - DEAD_BAND - self->key.value, 0,
        GF_ILLUMINATION_MARGIN * 2 * log2f (1 + change.brightening));
  gf_slew (&self->key,
      CLAMP (self->key.value, key - DEAD_BAND, key + DEAD_BAND), ACCELERATION);
}
