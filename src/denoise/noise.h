/* Estimates a plane's noise map from a probe in each of its tiles.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "tiles.h"

typedef struct GfNoiseMeter {
  int width, height;
  const struct GfNoiseMeter *luma; /* NULL unless this is chroma's */
  GfProbe *probes;
  float *values;
  gsize scratch_size;

  GfNoiseMap map;
  GfTiles tiles;
  GfNoiseTraits traits;
  GfSpectrum floor;
  int n_frames;      /* since the first, without those that repeat */
  int n_updates;     /* since the first frame or a change of gain */
  gboolean is_first; /* the map is from one picture alone */
  gboolean repeats;  /* the frame is the one before, again */
} GfNoiseMeter;

void gf_noise_meter_init (GfNoiseMeter *meter, GfArena *arena, int width,
    int height, const GfNoiseMeter *luma);

/* Forgets earlier frames. Call it before measuring the first of a scene. */
void gf_noise_meter_reset (GfNoiseMeter *meter);

/* @prediction is NULL if there is none. */
void gf_noise_meter_measure (const GfNoiseMeter *meter, const GfPlane *plane,
    const GfPrediction *prediction, const GfBand *band);

/* Takes the measurement in. @predicted tells whether it had a prediction. */
void gf_noise_meter_update (GfNoiseMeter *meter, gboolean predicted);

/* Sets @map to the noise to filter for, with its variance times @factor. */
void gf_noise_meter_get_map (
    const GfNoiseMeter *meter, GfNoiseMap *map, float factor);
