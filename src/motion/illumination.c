/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "illumination.h"

#include <math.h>

#include "core/quantile.h"

#define MAX_OFFSET 8000
#define MAX_SLOPE 0.5f

/* A narrower range of brightness says little about the slope, which would
 * still scale all the finer detail. */
#define LEAST_RANGE 1024

/* A change below a quarter of an 8-bit code value misleads no search. */
#define LEAST_EVIDENT (1 << (GF_U14_BITS - 10))

static float
gain_of (GfIllumination light)
{
  return 1 + (float) light.slope / 32768;
}

/* level * @gain + @offset, or as near as the kernel goes. */
static GfIllumination
light_new (float offset, float gain)
{
  const float slope = CLAMP (gain - 1, -MAX_SLOPE, MAX_SLOPE);

  return (
      GfIllumination){ (int) lrintf (CLAMP (offset, -MAX_OFFSET, MAX_OFFSET)),
    (int) lrintf (slope * 32768) };
}

GfIllumination
gf_illumination_inverse (GfIllumination light)
{
  const float gain = 1 / gain_of (light);

  return light_new ((float) -light.offset * gain, gain);
}

GfIllumination
gf_illumination_compose (GfIllumination first, GfIllumination second)
{
  return light_new (
      (float) first.offset * gain_of (second) + (float) second.offset,
      gain_of (first) * gain_of (second));
}

/* The median brightness of the spots that were within @low..@high, or their
 * median change of it. */
static float
median_within (
    GfIlluminationSamples *spots, float low, float high, gboolean change)
{
  int count = 0;

  for (int i = 0; i < spots->count; i++) {
    const float before = spots->before[i];

    spots->values[count] = change ? spots->now[i] - before : before;
    count += before >= low && before <= high;
  }
  return gf_quantile (spots->values, count, 0.5f);
}

/* A line through the medians of the darker and the brighter half follows a
 * fade or a change of exposure, and ignores what moves. */
GfIllumination
gf_illumination_fit (GfIlluminationSamples *spots)
{
  const float middle = median_within (spots, 0, G_MAXFLOAT, FALSE);
  const float dark = median_within (spots, 0, middle, FALSE);
  const float bright = median_within (spots, middle, G_MAXFLOAT, FALSE);
  const float dark_change = median_within (spots, 0, middle, TRUE);
  const float bright_change = median_within (spots, middle, G_MAXFLOAT, TRUE);
  const float range = MAX (bright - dark, LEAST_RANGE);
  const float rise =
      (bright_change - dark_change) * (bright - dark) / (range * range);
  const float slope = CLAMP (rise, -MAX_SLOPE, MAX_SLOPE);

  return light_new (
      (dark_change + bright_change - slope * (dark + bright)) / 2, 1 + slope);
}

gboolean
gf_illumination_is_significant (
    GfIllumination light, GfIlluminationSamples *spots)
{
  float change = 0;

  for (int i = 0; i < spots->count; i++) {
    const float expected = gf_illumination_map (light, spots->before[i]);

    change += fabsf (expected - spots->before[i]) / (float) spots->count;
    spots->values[i] = fabsf (spots->now[i] - expected);
  }
  return change > LEAST_EVIDENT &&
      change > gf_quantile (spots->values, spots->count, 0.5f);
}
