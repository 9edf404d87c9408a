/* Alpha matting by guided filters, called by mask.c. matting.c turns a mask on
 * the grid into a linear model of the matte in the guide's colours, and fits
 * only the tiles that the mask's outline crosses. For output=alpha, cutout.c
 * then takes the old background out of semi-transparent pixels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "grid.h"

/* These are in samples of the grid. */
#define GF_MATTING_MAX_RADIUS 4
#define GF_MATTING_TILE 32

/* Stands for the value of a tile in which the matte is not constant. */
#define GF_MATTING_MIXED (-1.0f)

typedef struct {
  const GfGrid *grid;
  GfTiling tiling;

  /* The caller sets these inputs before each run. */
  GfPaddedPlane mask; /* from 0 to 1; a run moves its outline onto the edges */
  int radius;
  float epsilon;
  /* This goes from 0, for an exact mask, to 1 for a coarse one, whose outline
   * may be off by a sample or two. */
  float coarseness;

  GfPaddedPlane model[4]; /* the output: three slopes and an offset */
  float *tile_values;     /* each tile's constant matte, or GF_MATTING_MIXED */
  GfPaddedPlane temp;     /* free for the caller between runs */
} GfMatting;

/* Keeps @grid, and reserves a GfPatchFit of scratch memory. */
void gf_matting_init (
    GfMatting *matting, GfFilter *filter, const GfGrid *grid, GfArena *arena);

/* Refines the mask, and fills the model and the tiles' values. */
void gf_matting_run (GfMatting *matting, GfWorkers *workers);

/* Returns the value of @plane if that is constant within @margin samples of
 * @tile, or else GF_MATTING_MIXED. */
float gf_tile_value (const GfPaddedPlane *plane, GfRect tile, int margin);

/* Returns the index of the tile that holds sample @x, @y of the grid. */
static inline int
gf_matting_tile_at (const GfMatting *matting, int x, int y)
{
  return y / GF_MATTING_TILE * matting->tiling.columns + x / GF_MATTING_TILE;
}

/* Returns that tile's constant matte, or GF_MATTING_MIXED. */
static inline float
gf_matting_value_at (const GfMatting *matting, int x, int y)
{
  return matting->tile_values[gf_matting_tile_at (matting, x, y)];
}

/* Multiplies the distance of @value from 0.5 by @gain, within 0..1. */
static inline float
gf_contrast (float value, float gain)
{
  return MIN (MAX ((value - 0.5f) * gain + 0.5f, 0), 1);
}

typedef struct {
  const GfMatting *matting;
  const GfLayout *layout; /* of the output */
  /* The local mean colours of the background, and then of the foreground. */
  GfPaddedPlane means[2][3];
} GfCutout;

/* Keeps @matting, which must be initialised. */
void gf_cutout_init (GfCutout *cutout, GfFilter *filter,
    const GfMatting *matting, GfArena *arena);

/* Corrects the colours of the step's output, whose alpha is already written. */
void gf_cutout_run (GfCutout *cutout, const GfStep *step);
