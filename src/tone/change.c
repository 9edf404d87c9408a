/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "change.h"

/* Differences this close to the median are averaged, which finds a change of
 * less than one code. */
#define SPREAD 6

float
gf_histogram_quantile (const int *counts, int n_bins, double share)
{
  double wanted = 0;

  for (int i = 0; i < n_bins; i++)
    wanted += share * counts[i];
  for (int i = 0; i < n_bins; i++) {
    if (counts[i] > wanted)
      return (float) (i + wanted / counts[i]);
    wanted -= counts[i];
  }
  return 0;
}

GfChange
gf_change_measure (const GfPlane *before, const GfPlane *now)
{
  int counts[511] = { 0 }, levels[511] = { 0 }; /* by difference + 255 */
  int sizes[256] = { 0 }, rise = 0, level = 0;

  for (int y = 0; y < now->height; y++) {
    const guint8 *a = gf_plane_row (before, y), *b = gf_plane_row (now, y);

    for (int x = 0; x < now->width; x++) {
      counts[255 + b[x] - a[x]]++;
      levels[255 + b[x] - a[x]] += MAX (a[x], b[x]);
    }
  }

  const int median = (int) gf_histogram_quantile (counts, 511, 0.5);
  for (int i = 0; i < 511; i++) {
    sizes[ABS (i - 255)] += counts[i];
    if (ABS (i - median) <= SPREAD) {
      rise += (i - 255) * counts[i];
      level += levels[i];
    }
  }
  return (GfChange){ (int) gf_histogram_quantile (sizes, 256, 0.5),
    (float) rise / (float) MAX (level, 1) };
}
