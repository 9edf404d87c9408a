/* Fits and combines the illumination changes of illumination.h. The fit is a
 * robust line through two medians.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "illumination.h"

#include <math.h>

#include "core/quantile.h"

#define MAX_OFFSET 8000
#define MAX_SLOPE 0.5f

/* A narrower range of brightness says little about the slope, which would
 * still scale all the finer detail. */
#define MIN_RANGE 1024

/* A change below a quarter of an 8-bit code value does not mislead the search.
 */
#define MIN_SIGNIFICANT (1 << (GF_U14_BITS - 10))

static float
gain_of (GfIllumination change)
{
  return 1 + (float) change.slope / 32768;
}

/* Returns value * @gain + @offset, within the limits of the kernel. */
static GfIllumination
from_offset_and_gain (float offset, float gain)
{
  const float slope = CLAMP (gain - 1, -MAX_SLOPE, MAX_SLOPE);

  return (
      GfIllumination){ (int) lrintf (CLAMP (offset, -MAX_OFFSET, MAX_OFFSET)),
    (int) lrintf (slope * 32768) };
}

GfIllumination
gf_illumination_inverse (GfIllumination change)
{
  const float gain = 1 / gain_of (change);

  return from_offset_and_gain ((float) -change.offset * gain, gain);
}

GfIllumination
gf_illumination_compose (GfIllumination first, GfIllumination second)
{
  return from_offset_and_gain (
      (float) first.offset * gain_of (second) + (float) second.offset,
      gain_of (first) * gain_of (second));
}

/* Returns the median earlier brightness of the samples that were within
 * @low..@high, or the median of their @difference. */
static float
median_within (
    GfIlluminationSamples *samples, float low, float high, gboolean difference)
{
  int count = 0;

  for (int i = 0; i < samples->count; i++) {
    const float before = samples->before[i];

    samples->values[count] = difference ? samples->now[i] - before : before;
    count += before >= low && before <= high;
  }
  return gf_quantile (samples->values, count, 0.5f);
}

/* A line through the medians of the darker and the brighter half follows a fade
 * or a change of exposure, and ignores moving objects. */
GfIllumination
gf_illumination_fit (GfIlluminationSamples *samples)
{
  const float middle = median_within (samples, 0, G_MAXFLOAT, FALSE);
  const float dark = median_within (samples, 0, middle, FALSE);
  const float bright = median_within (samples, middle, G_MAXFLOAT, FALSE);
  const float dark_change = median_within (samples, 0, middle, TRUE);
  const float bright_change = median_within (samples, middle, G_MAXFLOAT, TRUE);
  const float range = MAX (bright - dark, MIN_RANGE);
  const float raw_slope =
      (bright_change - dark_change) * (bright - dark) / (range * range);
  const float slope = CLAMP (raw_slope, -MAX_SLOPE, MAX_SLOPE);

  return from_offset_and_gain (
      (dark_change + bright_change - slope * (dark + bright)) / 2, 1 + slope);
}

gboolean
gf_illumination_is_significant (
    GfIllumination change, GfIlluminationSamples *samples)
{
  float difference = 0;

  for (int i = 0; i < samples->count; i++) {
    const float expected = gf_illumination_map (change, samples->before[i]);

    difference +=
        fabsf (expected - samples->before[i]) / (float) samples->count;
    samples->values[i] = fabsf (samples->now[i] - expected);
  }
  return difference > MIN_SIGNIFICANT &&
      difference > gf_quantile (samples->values, samples->count, 0.5f);
}
