/* From a mask on the grid to a linear model of the matte in the guide's
 * colours. Only tiles that the outline crosses are fitted.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "grid.h"

#define GF_MATTING_MAX_RADIUS 4
#define GF_MATTING_TILE 32

/* A tile's level, where it has more than one. */
#define GF_MATTING_MIXED (-1.0f)

typedef struct {
  const GfGrid *grid;
  GfPaddedPlane mask; /* from 0 to 1; on its way out, moved onto the edges */
  GfPaddedPlane spare;
  GfPaddedPlane model[4]; /* three slopes and an offset */
  int columns, rows;
  float *levels; /* of each tile of the model */

  int radius;
  float epsilon;
  /* From 0, for a mask that is taken at its word, to 1 for one whose outline
   * may be off by a sample or two. */
  float roughness;
} GfMatting;

void gf_matting_init (
    GfMatting *matting, GfFilter *filter, const GfGrid *grid, GfArena *arena);
void gf_matting_run (GfMatting *matting, GfWorkers *workers);

/* Calls @func for each tile. A band's scratch starts with a GfPatchFit. */
typedef void (*GfOldTileFunc) (gpointer data, GfOldRect tile, GfPatchFit *work);
void gf_matting_each_tile (const GfMatting *matting, GfWorkers *workers,
    GfOldTileFunc func, gpointer data);

/* A tile stands this far from the top and the left of its patch. */
#define GF_MATTING_BORDER ((GF_PATCH_WIDTH - GF_MATTING_TILE) / 2)

/* Reads @tile, and @reach rows above and below, into a patch. */
void gf_tile_read (
    const GfPaddedPlane *raster, GfOldRect tile, int reach, GfPatch *patch);
void gf_tile_write (const GfPaddedPlane *raster, GfOldRect tile, int reach,
    const GfPatch *patch);

/* Whether @raster has one value within @reach of @tile. */
gboolean gf_tile_is_flat (
    const GfPaddedPlane *raster, GfOldRect tile, int reach);

static inline float *
gf_matting_level (const GfMatting *matting, int x, int y)
{
  return &matting->levels[y / GF_MATTING_TILE * matting->columns +
      x / GF_MATTING_TILE];
}

static inline float
gf_clamp_unit (float value)
{
  return MIN (MAX (value, 0), 1);
}

/* Takes what rounding leaves of 0 and 1 back to them, so that tiles stay flat.
 */
static inline float
gf_settle (float value)
{
  return value < 0.002f ? 0 : value > 0.998f ? 1 : value;
}

/* Stretches about a half. */
static inline float
gf_contrast (float value, float factor)
{
  return gf_clamp_unit ((value - 0.5f) * factor + 0.5f);
}
