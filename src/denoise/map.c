/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "map.h"

#include <math.h>

#include "core/plane.h"

void
gf_noise_map_init (
    GfNoiseMap *map, GfArena *arena, int width, int height, int most_tiles)
{
  int side = 0;

  /* A plane smaller than a block is mirrored to fill one. */
  map->width = MAX (width / GF_BLOCK, 1);
  map->height = MAX (height / GF_BLOCK, 1);
  do {
    side++;
    map->columns = gf_div_up (map->width, side);
    map->rows = gf_div_up (map->height, side);
  } while (map->columns * map->rows > most_tiles);
  gf_noise_map_init_like (map, arena, map);
}

void
gf_noise_map_init_like (GfNoiseMap *map, GfArena *arena, const GfNoiseMap *like)
{
  *map = *like;
  map->tiles =
      gf_arena_alloc (arena, sizeof (GfSpectrum) * gf_noise_map_count (map));
}

void
gf_noise_map_set_white (GfNoiseMap *map, float variance)
{
  for (int s = 0; s < GF_NOISE_SCALES; s++) {
    for (gsize i = 0; i < gf_noise_map_count (map); i++)
      map->tiles[i].at[s] = variance;
    for (int i = 0; i < 3; i++)
      map->direction[s][i] = 1;
  }
  for (int i = 0; i <= GF_NOISE_PIECES; i++)
    map->profile[i] = 1;
}

void
gf_noise_map_set_scaled (
    GfNoiseMap *map, const GfNoiseMap *source, float factor)
{
  GfSpectrum *tiles = map->tiles;

  *map = *source;
  map->tiles = tiles;
  for (gsize i = 0; i < gf_noise_map_count (map); i++) {
    for (int s = 0; s < GF_NOISE_SCALES; s++)
      tiles[i].at[s] = source->tiles[i].at[s] * factor;
  }
}

/* The two tiles whose centres a block lies between. */
typedef struct {
  int first, second;
  float weight; /* of the second */
} Between;

static inline Between
locate (int block, float tiles_per_block, int n_tiles)
{
  const float centre = ((float) block + 0.5f) * tiles_per_block - 0.5f;
  const float position = CLAMP (centre, 0, (float) n_tiles - 1);
  const int first = (int) position;

  return (
      Between){ first, MIN (first + 1, n_tiles - 1), position - (float) first };
}

static inline GfSpectrum
mix (GfSpectrum a, GfSpectrum b, float weight)
{
  for (int s = 0; s < GF_NOISE_SCALES; s++)
    a.at[s] += (b.at[s] - a.at[s]) * weight;
  return a;
}

void
gf_noise_map_row (
    const GfNoiseMap *map, int row, int column, int count, GfSpectrum *out)
{
  const Between y =
      locate (row, (float) map->rows / (float) map->height, map->rows);
  const GfSpectrum *above = map->tiles + (gssize) y.first * map->columns;
  const GfSpectrum *below = map->tiles + (gssize) y.second * map->columns;
  const float across = (float) map->columns / (float) map->width;
  GfSpectrum left = { 0 }, right = { 0 };

  for (int i = 0, tile = -1; i < count; i++) {
    const Between x = locate (column + i, across, map->columns);

    if (x.first != tile) {
      tile = x.first;
      left = mix (above[x.first], below[x.first], y.weight);
      right = mix (above[x.second], below[x.second], y.weight);
    }
    out[i] = mix (left, right, x.weight);
  }
}

GfSpectrum
gf_noise_map_mean (const GfNoiseMap *map)
{
  GfSpectrum mean = { 0 };
  float total = 1e-6f;

  for (gsize i = 0; i < gf_noise_map_count (map); i++) {
    const float weight = sqrtf (gf_spectrum_variance (&map->tiles[i], 0));

    total += weight;
    for (int s = 0; s < GF_NOISE_SCALES; s++)
      mean.at[s] += weight * map->tiles[i].at[s];
  }
  for (int s = 0; s < GF_NOISE_SCALES; s++)
    mean.at[s] /= total;
  return mean;
}

float
gf_noise_map_profile (const GfNoiseMap *map, float brightness)
{
  const float position = brightness * GF_NOISE_PIECES / (GF_LEVEL_MAX + 1);
  const int piece = CLAMP ((int) position, 0, GF_NOISE_PIECES - 1);

  return map->profile[piece] +
      (map->profile[piece + 1] - map->profile[piece]) *
      (position - (float) piece);
}
