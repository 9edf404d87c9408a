/* Rectangles, and a parallel loop over the tiles of a plane. The cost volume
 * and the matting filter work in tiles, so that their data stays in the cache.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "plane.h"
#include "workers.h"

typedef struct {
  int left, top, right, bottom; /* the last two lie outside */
} GfRect;

/* A plane of @width by @height, in @columns by @rows tiles. They are squares of
 * @side, cut off at the border, or of equal size if that is 0. */
typedef struct {
  int width, height;
  int columns, rows;
  int side;
} GfTiling;

/* Returns the tiling of a plane into squares of @side. */
static inline GfTiling
gf_square_tiling (int width, int height, int side)
{
  return (GfTiling){ width, height, gf_div_up (width, side),
    gf_div_up (height, side), side };
}

typedef void (*GfTileFunc) (gconstpointer data, GfRect tile, guint8 *scratch);

/* Calls @func once for each tile, on whichever thread is free and with that
 * thread's scratch memory, and returns when all are done. */
void gf_workers_run_tiles (
    GfWorkers *workers, GfTiling tiling, GfTileFunc func, gconstpointer data);

/* Grows @rect on all sides, as far as a plane of @width by @height allows. */
static inline GfRect
gf_rect_expand (GfRect rect, int by_x, int by_y, int width, int height)
{
  return (GfRect){ MAX (rect.left - by_x, 0), MAX (rect.top - by_y, 0),
    MIN (rect.right + by_x, width), MIN (rect.bottom + by_y, height) };
}
