/* A global gain and offset of brightness between two frames, as in a fade or
 * a change of exposure.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/dsp.h"

/* As the relight kernel takes them. Zeros are no change. */
typedef struct {
  int offset, slope;
} GfLight;

/* The brightness of some spots in both frames, in levels. */
#define GF_LIGHT_SPOTS 1024
typedef struct {
  int count;
  float before[GF_LIGHT_SPOTS], now[GF_LIGHT_SPOTS];
  float values[GF_LIGHT_SPOTS];
} GfLightSpots;

GfLight gf_light_fit (GfLightSpots *spots);

/* Whether @light stands out from the scatter of the spots around it. */
gboolean gf_light_is_evident (GfLight light, GfLightSpots *spots);

GfLight gf_light_inverse (GfLight light);
GfLight gf_light_chain (GfLight first, GfLight second);

static inline float
gf_light_level (GfLight light, float level)
{
  return level + (float) light.offset + level * (float) light.slope / 32768;
}

static inline void
gf_light_apply (GfLight light, guint16 *levels, int width)
{
  if (light.offset || light.slope)
    gf_dsp ()->level.relight (levels, levels, light.offset, light.slope, width);
}
