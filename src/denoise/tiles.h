/* How noise varies over the picture. Each tile averages its probe's readings
 * over time, weighted by confidence. The map pools those of neighbours, and
 * leaves the plane's level only as far as they are sure.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "probe.h"

typedef struct {
  GfSpectrum bound;
  float confidence; /* from 0 to 1 */
  float weight;     /* of the readings in those two means */
  float latest;     /* the confidence of the last reading */
  float moves, rests;
} GfTileRecord;

typedef struct GfPool GfPool;

typedef struct {
  GfNoiseMap *map;
  GfTileRecord *records;
  GfPool *pools[2];
  float motion; /* the share of the plane that moves by more than its noise */
} GfTiles;

void gf_tiles_init (GfTiles *tiles, GfArena *arena, GfNoiseMap *map);

/* Moves the votes on motion towards the probes', by the share @rate. */
void gf_tiles_vote (GfTiles *tiles, const GfProbe *probes, float rate);

/* @age counts the readings before. At 0 and 1 those are forgotten. */
void gf_tiles_record (GfTiles *tiles, const GfProbe *probes,
    const GfSpectrum *floor, float persistence, int age);

/* Writes the map's tiles, and the probes' motion. */
void gf_tiles_draw_map (
    GfTiles *tiles, GfProbe *probes, const GfSpectrum *floor);

/* For a picture with no history: what is measured, and then on a copy of that
 * map what it is best to filter for. */
void gf_tiles_draw_first_map (GfTiles *tiles, const GfSpectrum *floor);
void gf_tiles_raise_first_map (GfNoiseMap *map, const GfProbe *probes,
    const GfSpectrum *luma_floor, gboolean is_chroma);
