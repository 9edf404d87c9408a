/* The coarse search of stereo.c: block matching over all disparities, on eight
 * pixels of each block (a "cell") and with no filter. It runs at full
 * resolution, where a pyramid would lose thin objects. A cell keeps its best
 * disparity if that passes a uniqueness test or a neighbour shares it. Failing
 * that, a square cell takes that of the wide window which it is part of, and a
 * cell of another shape gives no candidate.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "coarse.h"

#include <string.h>

#include "dsp/dsp.h"

/* A wide window is a row of square cells, at most this many pixels long. The
 * cells of any shape in such a row are matched at the disparities that the last
 * allows, so the first reads into the margin. */
#define WINDOW_WIDTH GF_FEATURE_MARGIN

/* Squares find small objects. The other cells are single lines in every second
 * column or row, so that a pole or wire two pixels thick covers some wholly. */
static const GfCellShape shapes[GF_CELL_SHAPES] = {
  [GF_CELL_SQUARE] = { GF_STEREO_CELL, GF_STEREO_CELL, 1 },
  [GF_CELL_VERTICAL] = { 2, 16, 2 },
  [GF_CELL_HORIZONTAL] = { 16, 2, 2 },
};

/* The match of a square, a line or a wide window is unique if it costs at most
 * this percentage of the next best. Higher values find more small objects, and
 * more false ones that take time. */
#define SQUARE_PERCENT 85
#define LINE_PERCENT 75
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

/* Sets @costs to those of the cell at pixel @x, @y over all frames, from
 * disparity @count - 1 down to 0. */
static void
match_cell (const GfCoarse *coarse, GfCellShape shape, int x, int y,
    guint32 *costs, int count)
{
  const GfPlane *size = coarse->pairs[0]->rgb.planes;

  shape.width = MIN (shape.width, size->width - x);
  shape.height = MIN (shape.height, size->height - y);
  memset (costs, 0, (count + GF_ROW_ALIGN / 2) * sizeof *costs);
  for (int n = 0; n < coarse->n_pairs; n++) {
    const GfView *views = coarse->pairs[n];
    const GfComparison cell = { gf_view_row (&views[GF_LEFT], 0, y) + x,
      gf_view_row (&views[GF_RIGHT], 0, y) + x - (count - 1),
      gf_view_stride (views), weights };

    gf_dsp ()->stereo.match_cell (costs, &cell, shape, count);
  }
}

/* Searches for the cells of shape @s in row @y of that shape's plane, and in
 * the columns of wide window number @window. */
static void
search_window (const GfCoarse *coarse, int s, int window, int y)
{
  const GfStereoKernels *kernels = &gf_dsp ()->stereo;
  const GfCellShape shape = shapes[s];
  const int n_cells = WINDOW_WIDTH / shape.width;
  const int right = MIN ((window + 1) * n_cells, coarse->cells[s].width);
  const int count = MIN (coarse->n_labels, shape.width * right);
  const gboolean is_square = s == GF_CELL_SQUARE;
  gint16 *cells = gf_plane_row (&coarse->cells[s], y);
  guint32 costs[GF_MAX_CANDIDATES + GF_ROW_ALIGN], sums[GF_MAX_CANDIDATES];

  memset (sums, 0, count * sizeof *sums);
  for (int x = window * n_cells; x < right; x++) {
    match_cell (coarse, shape, shape.width * x, shape.height * y, costs, count);
    cells[x] = (gint16) kernels->find_minimum (
        costs, count, is_square ? SQUARE_PERCENT : LINE_PERCENT);
    for (int i = 0; is_square && i < count; i++)
      sums[i] += costs[i];
  }
  if (is_square)
    ((gint16 *) gf_plane_row (&coarse->windows, y))[window] =
        (gint16) kernels->find_minimum (sums, count, WINDOW_PERCENT);
}

static void
search_band (gpointer data, const GfBand *band)
{
  const GfCoarse *coarse = data;

  for (int s = 0; s < GF_CELL_SHAPES; s++) {
    const GfRows rows = gf_band_rows (band, coarse->cells[s].height);

    for (int y = rows.start; y < rows.end; y++) {
      for (int window = 0; window < coarse->windows.width; window++)
        search_window (coarse, s, window, y);
    }
  }
}

void
gf_coarse_init (GfCoarse *coarse, int width, int height, GfArena *arena)
{
  for (int s = 0; s < GF_CELL_SHAPES; s++)
    coarse->cells[s] = gf_plane_new (arena, gf_div_up (width, shapes[s].width),
        gf_div_up (height, shapes[s].height), G_MAXINT16);
  coarse->windows = gf_plane_new (arena, gf_div_up (width, WINDOW_WIDTH),
      coarse->cells[GF_CELL_SQUARE].height, G_MAXINT16);
}

void
gf_coarse_search (const GfCoarse *coarse, GfWorkers *workers)
{
  gf_workers_run (workers, search_band, (gpointer) coarse);
}

/* Adds the candidates of the cells of shape @s. The tile counts 2x2 blocks. */
static void
add_candidates (
    const GfCoarse *coarse, int s, int side, GfRect tile, guint64 *strips)
{
  const GfCellShape shape = shapes[s];
  const GfPlane *plane = &coarse->cells[s];
  const int left = 2 * tile.left;
  const int width = 2 * tile.right - left;
  const int strip = 2 * GF_STRIP_WIDTH;
  const int top = MAX (2 * tile.top - REACH_Y, 0) / shape.height;
  const int bottom = gf_div_up (2 * tile.bottom + REACH_Y, shape.height);

  for (int y = top; y < MIN (bottom, plane->height); y++) {
    const guint16 *cells = gf_plane_row (plane, y);
    const guint16 *above = gf_plane_row (plane, MAX (y - 1, 0));

    for (int x = 0; x < plane->width; x++) {
      const int own = cells[x] % GF_UNIQUE;
      const gboolean is_reliable = cells[x] >= GF_UNIQUE ||
          (x > 0 && cells[x - 1] % GF_UNIQUE == own) ||
          (y > 0 && above[x] % GF_UNIQUE == own);

      if (!is_reliable && s != GF_CELL_SQUARE)
        continue;

      const int match = is_reliable
          ? cells[x]
          : ((guint16 *) gf_plane_row (
                &coarse->windows, y))[x * GF_STEREO_CELL / WINDOW_WIDTH];
      const int d = match % GF_UNIQUE, spread = match >= GF_UNIQUE;
      const int start = shape.width * x - (side == GF_RIGHT ? d : 0) - left;
      const int first = MAX (start - REACH_X, 0);
      const int last = MIN (start + shape.width + REACH_X, width) - 1;

      if (first > last)
        continue;

      const guint64 bits = (2ull << last / strip) - (1ull << first / strip);
      strips[MAX (d - spread, 0)] |= bits;
      strips[d] |= bits;
      strips[MIN (d + spread, coarse->n_labels - 1)] |= bits;
    }
  }
}

void
gf_coarse_candidates (
    const GfCoarse *coarse, int side, GfRect tile, guint64 *strips)
{
  for (int s = 0; s < GF_CELL_SHAPES; s++)
    add_candidates (coarse, s, side, tile, strips);
}
