/* Estimates a plane's noise from a sparse grid of blocks.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "survey.h"

typedef struct {
  /* In squared levels: that of white noise with as much energy at each scale.
   * Demosaicing and codecs leave more at the coarse scales than at the fine. */
  float variance[GF_NOISE_SCALES];
  /* Factors for the variance at the ends of the pieces of brightness. */
  float profile[GF_NOISE_PIECES + 1];
  /* From 0 to 1: how much it looks like what a codec has left. */
  float coded;
} GfNoise;

typedef struct {
  int columns, rows;
  int width, height;
  gboolean follows_brightness;
  GfProbe *probes;
  float *values;
  gsize scratch_size;

  GfSurvey survey;
  GfNoise noise; /* of what may be noise, even if the survey says clean */
  int n_updates;
} GfNoiseMeter;

/* Only planes of light follow brightness: not chroma. */
void gf_noise_meter_init (GfNoiseMeter *meter, GfArena *arena, int width,
    int height, gboolean follows_brightness);

/* @prediction is NULL if there is no earlier frame. */
void gf_noise_meter_measure (const GfNoiseMeter *meter, const GfPlane *plane,
    const GfPrediction *prediction, const GfBand *band);

/* Takes the measurement in. With @afresh it forgets earlier frames. */
void gf_noise_meter_update (GfNoiseMeter *meter, gboolean afresh);

GfNoise gf_noise_white (float variance);

/* The variance of one sample at scale 0, and of the mean of 2^scale squared
 * samples times their number otherwise. */
float gf_noise_variance (const GfNoise *noise, int scale);
