/* The parallel loop over tiles of tiles.h, for the cost volume and matting.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tiles.h"

typedef struct {
  GfTiling tiling;
  GfTileFunc func;
  gconstpointer data;
  gint next; /* atomic */
} Job;

static int
tile_start (int index, int count, int length, int side)
{
  return side ? MIN (index * side, length) : length * index / count;
}

static void
take_tiles (gpointer data, const GfBand *band)
{
  Job *job = data;
  const GfTiling t = job->tiling;

  for (int i; (i = g_atomic_int_add (&job->next, 1)) < t.columns * t.rows;) {
    const int column = i % t.columns, row = i / t.columns;
    const GfRect tile = { tile_start (column, t.columns, t.width, t.side),
      tile_start (row, t.rows, t.height, t.side),
      tile_start (column + 1, t.columns, t.width, t.side),
      tile_start (row + 1, t.rows, t.height, t.side) };

    job->func (job->data, tile, band->scratch);
  }
}

void
gf_workers_run_tiles (
    GfWorkers *workers, GfTiling tiling, GfTileFunc func, gconstpointer data)
{
  gf_workers_run (workers, take_tiles, &(Job){ tiling, func, data, 0 });
}
