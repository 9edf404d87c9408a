/* Global illumination compensation: a gain and an offset of brightness between
 * two frames, as in a fade or a change of exposure. The motion search and the
 * denoiser undo it before they compare frames.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/dsp.h"

/* A 14-bit value v becomes v + offset + v * slope / 2^15, so zeros are no
 * change. */
typedef struct {
  int offset, slope;
} GfIllumination;

/* The brightness of some places in both frames, in 14 bits. @values is scratch.
 */
#define GF_ILLUMINATION_SAMPLES 1024
typedef struct {
  int count;
  float before[GF_ILLUMINATION_SAMPLES], now[GF_ILLUMINATION_SAMPLES];
  float values[GF_ILLUMINATION_SAMPLES];
} GfIlluminationSamples;

/* Returns the change that maps the samples' earlier brightness to the later. */
GfIllumination gf_illumination_fit (GfIlluminationSamples *samples);

/* Returns whether @change exceeds the scatter of the samples around it. */
gboolean gf_illumination_is_significant (
    GfIllumination change, GfIlluminationSamples *samples);

/* Returns the change that undoes @change. */
GfIllumination gf_illumination_inverse (GfIllumination change);
/* Returns the change that equals @first and then @second. */
GfIllumination gf_illumination_compose (
    GfIllumination first, GfIllumination second);

/* Applies @change to one value. */
static inline float
gf_illumination_map (GfIllumination change, float value)
{
  return value + (float) change.offset + value * (float) change.slope / 32768;
}

/* Applies @change to a row of 14-bit samples, in place. */
static inline void
gf_illumination_apply (GfIllumination change, guint16 *row, int width)
{
  if (change.offset || change.slope)
    gf_dsp ()->u14.gain_offset (row, row, change.offset, change.slope, width);
}
