/* The coarse search of stereo.c: block matching over all disparities, on half
 * the pixels and with no filter. It runs at full resolution, where a pyramid
 * would lose thin objects. A square cell keeps its own best disparity if that
 * passes a uniqueness test or a neighbour shares it. Otherwise the cell takes
 * that of the wide window which it is part of.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "coarse.h"

#include <string.h>

#include "dsp/dsp.h"

/* A wide window is a row of at most this many cells. It is matched at the
 * disparities that its last cell allows, so its first reads into the margin. */
#define WINDOW_CELLS (GF_FEATURE_MARGIN / GF_STEREO_CELL)

/* The match of a cell, or of a wide window, is unique if it costs at most this
 * percentage of the next best. Higher values find more small objects, and more
 * false ones that take time. */
#define CELL_PERCENT 85
#define WINDOW_PERCENT 95

/* A cell's disparity is tried this many pixels around the cell as well. */
#define REACH_X 4
#define REACH_Y 2

/* A cell has few pixels, so the limits are wider than in the fine search.
 * Colour matters most for a thin object, whose gradients and census depend on
 * what each camera sees behind it. */
static const GfCostWeights weights = {
  .color = { 3 * 20 * GF_FEATURE_UNIT, 26 },
  .gradient_x = { 4 * GF_FEATURE_UNIT, 280 },
  .gradient_y = { 4 * GF_FEATURE_UNIT, 200 },
  .census_weight = 650,
};

/* Sets @costs to those of a cell over all frames, from disparity @count - 1
 * down to 0. Cells in odd rows lie half a cell further right, and those in odd
 * columns half a cell lower, so that a thin line lies well inside some. */
static void
match_cell (
    const GfCoarse *coarse, int column, int row, guint32 *costs, int count)
{
  const GfPlane *size = coarse->pairs[0]->rgb.planes;
  const int x = MIN (GF_STEREO_CELL * (2 * column + row % 2) / 2,
      size->width - GF_STEREO_CELL);
  const int y =
      MIN (GF_STEREO_CELL * (2 * row + column % 2) / 2, size->height - 1);

  memset (costs, 0, (count + GF_ROW_ALIGN / 2) * sizeof *costs);
  for (int n = 0; n < coarse->n_pairs; n++) {
    const GfView *views = coarse->pairs[n];
    const GfComparison cell = { gf_view_row (&views[GF_LEFT], 0, y) + x,
      gf_view_row (&views[GF_RIGHT], 0, y) + x - (count - 1),
      gf_view_stride (views), weights };

    gf_dsp ()->stereo.match_cell (
        costs, &cell, MIN (GF_STEREO_CELL, size->height - y), count);
  }
}

static void
search_window (const GfCoarse *coarse, int left, int y)
{
  const GfStereoKernels *kernels = &gf_dsp ()->stereo;
  const int right = MIN (left + WINDOW_CELLS, coarse->cells.width);
  const int count = MIN (coarse->n_labels, GF_STEREO_CELL * right);
  gint16 *cells = gf_plane_row (&coarse->cells, y);
  guint32 costs[GF_MAX_CANDIDATES + GF_ROW_ALIGN], sums[GF_MAX_CANDIDATES];

  memset (sums, 0, count * sizeof *sums);
  for (int x = left; x < right; x++) {
    match_cell (coarse, x, y, costs, count);
    cells[x] = (gint16) kernels->find_minimum (costs, count, CELL_PERCENT);
    for (int i = 0; i < count; i++)
      sums[i] += costs[i];
  }
  ((gint16 *) gf_plane_row (&coarse->windows, y))[left / WINDOW_CELLS] =
      (gint16) kernels->find_minimum (sums, count, WINDOW_PERCENT);
}

static void
search_band (gpointer data, const GfBand *band)
{
  const GfCoarse *coarse = data;
  const GfRows rows = gf_band_rows (band, coarse->cells.height);

  for (int y = rows.start; y < rows.end; y++) {
    for (int x = 0; x < coarse->cells.width; x += WINDOW_CELLS)
      search_window (coarse, x, y);
  }
}

void
gf_coarse_init (GfCoarse *coarse, int width, int height, GfArena *arena)
{
  const int columns = width / GF_STEREO_CELL,
            rows = gf_div_up (height, GF_STEREO_CELL);

  coarse->cells = gf_plane_new (arena, columns, rows, G_MAXINT16);
  coarse->windows =
      gf_plane_new (arena, gf_div_up (columns, WINDOW_CELLS), rows, G_MAXINT16);
}

void
gf_coarse_search (const GfCoarse *coarse, GfWorkers *workers)
{
  gf_workers_run (workers, search_band, (gpointer) coarse);
}

/* The tile counts 2x2 blocks. */
void
gf_coarse_candidates (
    const GfCoarse *coarse, int side, GfRect tile, guint64 *strips)
{
  const int left = 2 * tile.left;
  const int width = 2 * tile.right - left;
  const int strip = 2 * GF_STRIP_WIDTH;
  const int top = MAX (2 * tile.top - REACH_Y, 0) / GF_STEREO_CELL;
  const int bottom = gf_div_up (2 * tile.bottom + REACH_Y, GF_STEREO_CELL);

  for (int y = top; y < MIN (bottom, coarse->cells.height); y++) {
    const guint16 *cells = gf_plane_row (&coarse->cells, y);
    const guint16 *above = gf_plane_row (&coarse->cells, MAX (y - 2, 0));
    const guint16 *windows = gf_plane_row (&coarse->windows, y);

    for (int x = 0; x < coarse->cells.width; x++) {
      const int own = cells[x] % GF_UNIQUE;
      /* The neighbours that lie in line with a cell are two cells away. */
      const gboolean keeps = cells[x] >= GF_UNIQUE ||
          (x > 1 && cells[x - 2] % GF_UNIQUE == own) ||
          (y > 1 && above[x] % GF_UNIQUE == own);
      const int match = keeps ? cells[x] : windows[x / WINDOW_CELLS];
      const int d = match % GF_UNIQUE, spread = match >= GF_UNIQUE;
      const int start = GF_STEREO_CELL * x - (side == GF_RIGHT ? d : 0) - left;
      const int first = MAX (start - REACH_X, 0);
      const int last = MIN (start + GF_STEREO_CELL + REACH_X, width) - 1;

      if (first > last)
        continue;

      const guint64 bits = (2ull << last / strip) - (1ull << first / strip);
      strips[MAX (d - spread, 0)] |= bits;
      strips[d] |= bits;
      strips[MIN (d + spread, coarse->n_labels - 1)] |= bits;
    }
  }
}
