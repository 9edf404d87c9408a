/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "change.h"

#include <math.h>
#include <string.h>

/* Values this many codes apart count as alike. */
#define SPREAD 6

/* A cut changes most pixels by over CUT_LEAST codes, and by CUT_RISE times what
 * recent frames did, unless that comes to more than CUT_CERTAIN. */
#define CUT_LEAST 4
#define CUT_RISE 3
#define CUT_CERTAIN 24
/* It also replaces over this share of the histogram. A pan cannot replace more
 * than the share of the picture that it moves out. */
#define CUT_SHARE 0.15

/* New light changes this share of the pixels by about as much: by the median
 * difference, give or take half of it and LIGHT_NOISE codes. */
#define LIGHT_SHARE 0.67
#define LIGHT_NOISE 2

void
gf_change_init (GfChangeDetector *self, int width, int height, GfArena *arena)
{
  self->previous = gf_plane_new (arena, width, height, 255);
}

static int
total_of (const int *counts, int n_bins)
{
  int total = 0;

  for (int i = 0; i < n_bins; i++)
    total += counts[i];
  return total;
}

float
gf_histogram_quantile (const int *counts, int n_bins, double share)
{
  double wanted = share * total_of (counts, n_bins);

  for (int i = 0; i < n_bins; i++) {
    if (counts[i] > wanted)
      return (float) (i + wanted / counts[i]);
    wanted -= counts[i];
  }
  return 0;
}

/* The share of @now that is left when its values are paired off with alike
 * ones of @before. Taking the lowest first pairs off the most. */
static double
replaced_share (const int before[256], const int now[256])
{
  const double n_before = total_of (before, 256), n_now = total_of (now, 256);
  double unpaired[256], replaced = 0;

  for (int i = 0; i < 256; i++)
    unpaired[i] = before[i] / n_before;
  for (int i = 0; i < 256; i++) {
    double left = now[i] / n_now;

    for (int j = MAX (i - SPREAD, 0); j <= MIN (i + SPREAD, 255); j++) {
      const double paired = MIN (left, unpaired[j]);

      unpaired[j] -= paired;
      left -= paired;
    }
    replaced += left;
  }
  return replaced;
}

/* As much of @light as the darks, the middle and the highlights all show. */
static float
confirm_light (float light, const int before[256], const int now[256])
{
  for (int tenths = 1; tenths < 10; tenths += 2) {
    const float from = gf_histogram_quantile (before, 256, tenths / 10.0);
    const float to = gf_histogram_quantile (now, 256, tenths / 10.0);
    const float rise = (to - from) / MAX (MAX (from, to), 1);

    light = CLAMP (light, MIN (rise, 0), MAX (rise, 0));
  }
  return light;
}

GfChange
gf_change_detect (GfChangeDetector *self, const GfPlane *now, gboolean first)
{
  int counts[511] = { 0 }, levels[511] = { 0 }; /* by difference + 255 */
  int histogram[256] = { 0 }, sizes[256] = { 0 }, rise = 0, level = 0,
      alike = 0;
  GfChange change = { .is_cut = TRUE };

  for (int y = 0; y < now->height; y++) {
    guint8 *a = gf_plane_row (&self->previous, y);
    const guint8 *b = gf_plane_row (now, y);

    for (int x = 0; x < now->width; x++) {
      counts[255 + b[x] - a[x]]++;
      levels[255 + b[x] - a[x]] += MAX (a[x], b[x]);
      histogram[b[x]]++;
    }
    memcpy (a, b, now->width);
  }

  /* The mean of the differences near the median resolves less than a code. */
  const int median = (int) gf_histogram_quantile (counts, 511, 0.5);
  for (int i = 0; i < 511; i++) {
    sizes[ABS (i - 255)] += counts[i];
    if (ABS (i - median) <= LIGHT_NOISE + ABS (median - 255) / 2)
      alike += counts[i];
    if (ABS (i - median) <= SPREAD) {
      rise += (i - 255) * counts[i];
      level += levels[i];
    }
  }

  const int difference = (int) gf_histogram_quantile (sizes, 256, 0.5);
  if (!first) {
    change.is_cut =
        difference > MIN (CUT_LEAST + CUT_RISE * self->motion, CUT_CERTAIN) &&
        replaced_share (self->histogram, histogram) > CUT_SHARE;
    if (alike > LIGHT_SHARE * now->width * now->height)
      change.light = confirm_light (
          (float) rise / (float) MAX (level, 1), self->histogram, histogram);
  }
  self->motion = first ? 0 : MAX (difference, self->motion - 1);
  self->motion = MIN (self->motion, CUT_CERTAIN / CUT_RISE);
  memcpy (self->histogram, histogram, sizeof histogram);
  return change;
}
