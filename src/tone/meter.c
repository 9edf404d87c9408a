/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "meter.h"

/* So many spots are read each way. They are kept as bytes of the square root of
 * luma, which resolve both a night scene and a small change by day. */
#define SPOTS 96

/* The key is the mean without this share of the darkest and of the brightest
 * spots, so lamps and windows have little say. */
#define TRIMMED 0.1

/* In stops. The key rests while the measure is within the dead band. Beyond it,
 * the key moves a tenth of a stop in 25 frames, and a whole one in 80. */
#define DEAD_BAND 0.15f
#define ACCELERATION 3e-4f

/* How much faster than a rising light the key may rise. If it lagged, a fade
 * from black would wash the picture out. */
#define LIGHT_MARGIN 1.5f

void
gf_meter_init (GfMeter *self, int width, int height, GfArena *arena)
{
  self->spots =
      gf_plane_new (arena, MIN (width, SPOTS), MIN (height, SPOTS), 255);
  gf_change_init (&self->changes, self->spots.width, self->spots.height, arena);
}

/* Adds those that are not black to the histogram, and returns their number. */
static int
read_spots (
    const GfPlane *spots, const GfPlane *logs, float stops, int counts[256])
{
  const float scale = stops / (float) logs->max;
  int total = 0;

  for (int y = 0; y < spots->height; y++) {
    const guint16 *in =
        gf_plane_row (logs, (2 * y + 1) * logs->height / (2 * spots->height));
    guint8 *out = gf_plane_row (spots, y);

    for (int x = 0; x < spots->width; x++) {
      const int code = in[(2 * x + 1) * logs->width / (2 * spots->width)];
      const float level = (float) (code - logs->max) * scale;

      out[x] = (guint8) lrintf (255 * exp2f (level / 2));
      counts[out[x]] += code > 0;
      total += code > 0;
    }
  }
  return total;
}

/* In stops. */
static float
trimmed_mean (const int counts[256], int total)
{
  const double low = TRIMMED * total, high = total - low;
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
  const int total = read_spots (&self->spots, logs, stops, counts);
  const GfChange change =
      gf_change_detect (&self->changes, &self->spots, first);

  if (change.is_cut) {
    self->key = (GfFollower){ 0 };
    self->has_key = FALSE;
  }
  if (total == 0)
    return;

  const float key = trimmed_mean (counts, total);
  if (!self->has_key)
    self->key.value = key;
  self->has_key = TRUE;
  if (change.light > 0)
    self->key.value += CLAMP (key - DEAD_BAND - self->key.value, 0,
        LIGHT_MARGIN * 2 * log2f (1 + change.light));
  gf_follow (&self->key,
      CLAMP (self->key.value, key - DEAD_BAND, key + DEAD_BAND), ACCELERATION);
}
