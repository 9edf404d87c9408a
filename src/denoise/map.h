/* The noise of one plane: its variance by place, scale, direction and
 * brightness.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/arena.h"
#include "dsp/dsp.h"

/* In squared levels. It keeps ratios of variances finite. */
#define GF_TINY 1e-3f

/* For each scale, the variance of the white noise that has as much detail
 * there, in squared levels. Demosaicing, scaling and codecs leave more at the
 * coarse scales than at the fine. */
typedef struct {
  float at[GF_NOISE_SCALES];
} GfSpectrum;

typedef struct {
  int width, height; /* in whole blocks */
  int columns, rows; /* of tiles, which divide those evenly */
  GfSpectrum *tiles;
  /* Factors on the tiles' variances: for each Haar detail of each scale, and at
   * the ends of the pieces of brightness. */
  float direction[GF_NOISE_SCALES][3];
  float profile[GF_NOISE_PIECES + 1];
} GfNoiseMap;

/* For a plane of this many samples, with at most about @most_tiles. */
void gf_noise_map_init (
    GfNoiseMap *map, GfArena *arena, int width, int height, int most_tiles);

/* With the same tiles as @like. */
void gf_noise_map_init_like (
    GfNoiseMap *map, GfArena *arena, const GfNoiseMap *like);

static inline gsize
gf_noise_map_count (const GfNoiseMap *map)
{
  return (gsize) map->columns * map->rows;
}

void gf_noise_map_set_white (GfNoiseMap *map, float variance);
void gf_noise_map_set_scaled (
    GfNoiseMap *map, const GfNoiseMap *source, float factor);

/* Interpolates the spectra of @count blocks of a row, from @column on. Blocks
 * outside the plane get those at its border. */
void gf_noise_map_row (
    const GfNoiseMap *map, int row, int column, int count, GfSpectrum *out);

/* Of the tiles, each counted by its own deviation, so that bars and graphics do
 * not dilute a camera's noise. */
GfSpectrum gf_noise_map_mean (const GfNoiseMap *map);

/* The profile's factor at a brightness in levels. */
float gf_noise_map_profile (const GfNoiseMap *map, float brightness);

/* The variance of one sample at scale 0, and otherwise of the mean of a square
 * of side 2^scale, times its area. */
static inline float
gf_spectrum_variance (const GfSpectrum *spectrum, int scale)
{
  float variance = spectrum->at[GF_NOISE_SCALES - 1];

  for (int i = GF_NOISE_SCALES - 2; i >= scale; i--)
    variance = 0.75f * spectrum->at[i] + 0.25f * variance;
  return variance;
}
