/* One of the blocks in which noise is measured. Detail within a block is noise
 * plus texture, and detail in its residual is noise plus unexplained motion. So
 * the lower of the two is an upper bound on the noise, and the probe says how
 * far it doubts that there is nothing more in it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "map.h"
#include "prediction.h"

/* Levels in an 8-bit code value. */
#define GF_CODE ((float) (1 << (GF_LEVEL_BITS - 8)))

/* What a probe needs to know of the whole plane. */
typedef struct {
  /* At each scale, (down - across) / (down + across) of the noise's details.
   * Row noise and streaks lean one way. */
  float lean[GF_NOISE_SCALES];
  /* The share of probes that keep the last frame's noise, as under a codec. */
  float persistence;
} GfNoiseTraits;

typedef struct {
  guint16 levels[GF_BLOCK_AREA];
  float change; /* the mean squared difference from the last frame's */
  float motion; /* set by the meter: the share of the area around that moves */

  /* The reading. */
  GfSpectrum bound; /* the meter divides it by the brightness profile */
  GfEnergy detail;  /* of the residual, or with no prediction of the block */
  float brightness;
  float explained;    /* as in GfBlockDetail */
  float doubt;        /* 0 for pure noise; at 1 the signs of more are clear */
  float novelty;      /* 0 if it has the last frame's noise, 1 if all new */
  float moves, rests; /* votes from 0 to 1; a flat block gives neither */
  gboolean is_drawn;  /* flat, or partly flat with strong detail, as text is */
} GfProbe;

/* After @levels and @change are up to date. The block is at @x, @y, and
 * @prediction is NULL if there is no earlier frame. */
void gf_probe_read (GfProbe *probe, const GfNoiseTraits *traits,
    const GfPrediction *prediction, int x, int y);

/* Whether the reading says anything about a camera's noise. */
static inline gboolean
gf_probe_counts (const GfProbe *probe)
{
  return !probe->is_drawn && probe->novelty > 0.5f;
}

/* One figure for the two finest scales, which a block measures well. */
static inline float
gf_spectrum_fine (const GfSpectrum *spectrum)
{
  return spectrum->at[0] + 0.5f * spectrum->at[1] + GF_TINY;
}

/* From 0 at @start to 1 at @end. */
static inline float
gf_ramp (float value, float start, float end)
{
  const float share = (value - start) / (end - start);

  return CLAMP (share, 0, 1);
}

static inline float
gf_square (float value)
{
  return value * value;
}
