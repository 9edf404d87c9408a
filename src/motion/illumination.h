/* A global gain and offset of brightness between two frames, as in a fade or
 * a change of exposure.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/dsp.h"

/* As the relight kernel takes them. Zeros are no change. */
typedef struct {
  int offset, slope;
} GfIllumination;

/* The brightness of some spots in both frames, in levels. */
#define GF_ILLUMINATION_SAMPLES 1024
typedef struct {
  int count;
  float before[GF_ILLUMINATION_SAMPLES], now[GF_ILLUMINATION_SAMPLES];
  float values[GF_ILLUMINATION_SAMPLES];
} GfIlluminationSamples;

GfIllumination gf_illumination_fit (GfIlluminationSamples *spots);

/* Whether @light stands out from the scatter of the spots around it. */
gboolean gf_illumination_is_significant (
    GfIllumination light, GfIlluminationSamples *spots);

GfIllumination gf_illumination_inverse (GfIllumination light);
GfIllumination gf_illumination_compose (
    GfIllumination first, GfIllumination second);

static inline float
gf_illumination_map (GfIllumination light, float level)
{
  return level + (float) light.offset + level * (float) light.slope / 32768;
}

static inline void
gf_illumination_apply (GfIllumination light, guint16 *levels, int width)
{
  if (light.offset || light.slope)
    gf_dsp ()->u14.gain_offset (
        levels, levels, light.offset, light.slope, width);
}
