/* Detects scene cuts and changes of illumination from histograms of the frames
 * and of their difference, for dehazing and automatic exposure.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "change.h"

#include <string.h>

/* Values that differ by up to this many code values count as equal. */
#define MATCH_TOLERANCE 6

/* At a cut, the median absolute difference exceeds a threshold: CUT_MIN code
 * values plus CUT_MOTION_FACTOR times that of recent frames, and at most
 * CUT_MAX_THRESHOLD. */
#define CUT_MIN 4
#define CUT_MOTION_FACTOR 3
#define CUT_MAX_THRESHOLD 24
/* A cut also replaces over this fraction of the histogram. A pan cannot replace
 * more than the fraction of the frame that it moves out of view. */
#define CUT_FRACTION 0.15

/* A change of illumination moves this fraction of the pixels by the median
 * difference, give or take half of it and ILLUMINATION_NOISE code values. */
#define ILLUMINATION_FRACTION 0.67
#define ILLUMINATION_NOISE 2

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
gf_histogram_quantile (const int *counts, int n_bins, double fraction)
{
  double remaining = fraction * total_of (counts, n_bins);

  for (int i = 0; i < n_bins; i++) {
    if (counts[i] > remaining)
      return (float) (i + remaining / counts[i]);
    remaining -= counts[i];
  }
  return 0;
}

/* Returns the fraction of histogram @now that is left when its values are
 * matched with nearly equal ones of @before. Taking the lowest first matches
 * the most. */
static double
replaced_fraction (const int before[256], const int now[256])
{
  const double n_before = total_of (before, 256), n_now = total_of (now, 256);
  double unpaired[256], replaced = 0;

  for (int i = 0; i < 256; i++)
    unpaired[i] = before[i] / n_before;
  for (int i = 0; i < 256; i++) {
    double left = now[i] / n_now;

    for (int j = MAX (i - MATCH_TOLERANCE, 0);
         j <= MIN (i + MATCH_TOLERANCE, 255); j++) {
      const double paired = MIN (left, unpaired[j]);

      unpaired[j] -= paired;
      left -= paired;
    }
    replaced += left;
  }
  return replaced;
}

/* Limits @brightening to what the 10th, 30th, 50th, 70th and 90th percentiles
 * of the histograms all show. */
static float
confirm_brightening (
    float brightening, const int before[256], const int now[256])
{
  for (int tenths = 1; tenths < 10; tenths += 2) {
    const float from = gf_histogram_quantile (before, 256, tenths / 10.0);
    const float to = gf_histogram_quantile (now, 256, tenths / 10.0);
    const float rise = (to - from) / MAX (MAX (from, to), 1);

    brightening = CLAMP (brightening, MIN (rise, 0), MAX (rise, 0));
  }
  return brightening;
}

GfChange
gf_change_detect (GfChangeDetector *self, const GfPlane *now, gboolean first)
{
  /* These are indexed by the signed difference plus 255. */
  int counts[511] = { 0 }, brightness_sums[511] = { 0 };
  int histogram[256] = { 0 }, magnitudes[256] = { 0 };
  int rise = 0, brightness = 0, n_near_median = 0;
  GfChange change = { .is_cut = TRUE };

  for (int y = 0; y < now->height; y++) {
    guint8 *a = gf_plane_row (&self->previous, y);
    const guint8 *b = gf_plane_row (now, y);

    for (int x = 0; x < now->width; x++) {
      counts[255 + b[x] - a[x]]++;
      brightness_sums[255 + b[x] - a[x]] += MAX (a[x], b[x]);
      histogram[b[x]]++;
    }
    memcpy (a, b, now->width);
  }

  /* The mean of the differences near the median resolves changes of less than a
   * code value. */
  const int median = (int) gf_histogram_quantile (counts, 511, 0.5);
  for (int i = 0; i < 511; i++) {
    magnitudes[ABS (i - 255)] += counts[i];
    if (ABS (i - median) <= ILLUMINATION_NOISE + ABS (median - 255) / 2)
      n_near_median += counts[i];
    if (ABS (i - median) <= MATCH_TOLERANCE) {
      rise += (i - 255) * counts[i];
      brightness += brightness_sums[i];
    }
  }

  const int difference = (int) gf_histogram_quantile (magnitudes, 256, 0.5);
  if (!first) {
    change.is_cut =
        difference > MIN (CUT_MIN + CUT_MOTION_FACTOR * self->recent_difference,
                         CUT_MAX_THRESHOLD) &&
        replaced_fraction (self->histogram, histogram) > CUT_FRACTION;
    if (n_near_median > ILLUMINATION_FRACTION * now->width * now->height)
      change.brightening =
          confirm_brightening ((float) rise / (float) MAX (brightness, 1),
              self->histogram, histogram);
  }
  self->recent_difference =
      first ? 0 : MAX (difference, self->recent_difference - 1);
  self->recent_difference =
      MIN (self->recent_difference, CUT_MAX_THRESHOLD / CUT_MOTION_FACTOR);
  memcpy (self->histogram, histogram, sizeof histogram);
  return change;
}
