/* Interpolates flow into occluded pixels, for flow.c, in the manner of
 * EpicFlow. Each cell fits an affine motion to the visible vectors, weighted by
 * their geodesic distance, in which a change of colour counts as length. The
 * sums of that fit are spread by the recursive filter of the domain transform.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "steps.h"

/* Weighted sums of 1, u and v, each times 1, x and y; then of xx, xy and yy. */
#define SUMS 12

/* A cell enters the fits if this share of it is visible, and its vectors have
 * less than this variance. Its weight is its uniqueness squared, plus
 * MIN_WEIGHT. */
#define MIN_VISIBLE 0.75f
#define MAX_VARIANCE 1
#define MIN_WEIGHT 1e-4

/* Weights fall by e over a length of 1. These are the lengths of a cell, and of
 * one code value in one colour. */
#define CELL_LENGTH 0.15f
#define COLOR_LENGTH 0.04f

/* Ridge regularisation, in cells squared, which holds the slopes near 0 where
 * the cells lie in a line. */
#define RIDGE 0.1

/* With two passes of the filter, weights get round corners. */
#define PASSES 2

typedef struct GfCellModel {
  double sums[SUMS];
  float motion[2][3]; /* u and v in the cell's middle, and their slopes */
  float color[3];
} Model;

void
gf_fill_init (GfLevel *level, GfArena *arena)
{
  level->models =
      gf_arena_alloc (arena, sizeof (Model) * level->columns * level->rows);
}

static GfRect
cell_rect (const GfLevel *level, int column, int row)
{
  return (GfRect){ column * GF_CELL, row * GF_CELL,
    MIN ((column + 1) * GF_CELL, level->width),
    MIN ((row + 1) * GF_CELL, level->height) };
}

static void
sum_cell (const GfDirection *direction, int column, int row)
{
  const GfLevel *level = direction->level;
  const GfRect cell = cell_rect (level, column, row);
  const int area = (cell.right - cell.left) * (cell.bottom - cell.top);
  const int index = row * level->columns + column;
  Model *model = &level->models[index];
  int count = 0, color[3] = { 0 };
  float u = 0, v = 0, squares = 0;

  for (int y = cell.top; y < cell.bottom; y++) {
    const guint8 *visible = gf_plane_row (&direction->visible, y);
    const float *us = gf_float_row (&direction->field.u, y);
    const float *vs = gf_float_row (&direction->field.v, y);

    for (int x = cell.left; x < cell.right; x++) {
      for (int c = 0; c < 3; c++)
        color[c] +=
            ((guint8 *) gf_plane_row (&direction->from->rgb.planes[c], y))[x];
      count += visible[x];
      u += us[x];
      v += vs[x];
      squares += us[x] * us[x] + vs[x] * vs[x];
    }
  }
  for (int c = 0; c < 3; c++)
    model->color[c] = (float) color[c] / (float) area;
  u /= (float) area;
  v /= (float) area;

  const float variance = squares / (float) area - u * u - v * v;
  const double uniqueness = level->uniqueness[index] / 255.0;
  const double w =
      (float) count >= MIN_VISIBLE * (float) area && variance < MAX_VARIANCE
      ? uniqueness * uniqueness + MIN_WEIGHT
      : 0;
  const double x = column, y = row;

  memcpy (model->sums,
      (double[SUMS]){ w, w * x, w * y, w * u, w * u * x, w * u * y, w * v,
          w * v * x, w * v * y, w * x * x, w * x * y, w * y * y },
      sizeof model->sums);
}

static float
color_distance (const float a[3], const float b[3])
{
  return fabsf (a[0] - b[0]) + fabsf (a[1] - b[1]) + fabsf (a[2] - b[2]);
}

static void
filter_step (Model *to, const Model *from)
{
  const double share = expf (
      -CELL_LENGTH - color_distance (to->color, from->color) * COLOR_LENGTH);

  for (int i = 0; i < SUMS; i++)
    to->sums[i] += share * (from->sums[i] - to->sums[i]);
}

static void
sum_cells (gconstpointer data, int row, guint8 *scratch)
{
  const GfDirection *direction = data;

  for (int column = 0; column < direction->level->columns; column++)
    sum_cell (direction, column, row);
}

static void
filter_line (Model *first, gssize step, int length)
{
  for (int i = 1; i < length; i++)
    filter_step (first + i * step, first + (i - 1) * step);
  for (int i = length - 2; i >= 0; i--)
    filter_step (first + i * step, first + (i + 1) * step);
}

static void
filter_row (gconstpointer data, int row, guint8 *scratch)
{
  const GfLevel *level = data;

  filter_line (
      level->models + (gssize) row * level->columns, 1, level->columns);
}

static void
filter_column (gconstpointer data, int column, guint8 *scratch)
{
  const GfLevel *level = data;

  filter_line (level->models + column, level->columns, level->rows);
}

static void
solve (Model *model, int column, int row)
{
  const double *sums = model->sums;
  const double scale = 1 / MAX (sums[0], 1e-300);
  const double x = sums[1] * scale, y = sums[2] * scale;
  const double xx = sums[9] * scale - x * x + RIDGE;
  const double xy = sums[10] * scale - x * y;
  const double yy = sums[11] * scale - y * y + RIDGE;
  const double inverse = 1 / (xx * yy - xy * xy);

  for (int i = 0; i < 2; i++) {
    const double *own = sums + (gssize) 3 * (i + 1), mean = own[0] * scale;
    const double with_x = own[1] * scale - mean * x;
    const double with_y = own[2] * scale - mean * y;
    const double slope_x = (yy * with_x - xy * with_y) * inverse;
    const double slope_y = (xx * with_y - xy * with_x) * inverse;

    model->motion[i][0] =
        (float) (mean + slope_x * (column - x) + slope_y * (row - y));
    model->motion[i][1] = (float) slope_x / GF_CELL;
    model->motion[i][2] = (float) slope_y / GF_CELL;
  }
}

static void
solve_cells (gconstpointer data, int row, guint8 *scratch)
{
  const GfLevel *level = data;

  for (int column = 0; column < level->columns; column++)
    solve (&level->models[row * level->columns + column], column, row);
}

/* Evaluates the model of that one of the four nearest cells whose colour is
 * closest. */
static void
fill_pixel (const GfDirection *direction, int x, int y)
{
  const GfLevel *level = direction->level;
  const float range = (float) level->range;
  float color[3], least = G_MAXFLOAT, motion[2];
  int best_column = 0, best_row = 0;

  for (int c = 0; c < 3; c++)
    color[c] =
        ((guint8 *) gf_plane_row (&direction->from->rgb.planes[c], y))[x];
  for (int i = 0; i < 4; i++) {
    const int column =
        MIN ((x + i % 2 * GF_CELL - GF_CELL / 2) / GF_CELL, level->columns - 1);
    const int row =
        MIN ((y + i / 2 * GF_CELL - GF_CELL / 2) / GF_CELL, level->rows - 1);
    const float distance = color_distance (
        color, level->models[row * level->columns + column].color);

    if (distance < least) {
      least = distance;
      best_column = column;
      best_row = row;
    }
  }

  const Model *model = &level->models[best_row * level->columns + best_column];
  const float dx = (float) (x - best_column * GF_CELL) - (GF_CELL - 1) / 2.0f;
  const float dy = (float) (y - best_row * GF_CELL) - (GF_CELL - 1) / 2.0f;

  for (int i = 0; i < 2; i++)
    motion[i] = model->motion[i][0] + model->motion[i][1] * dx +
        model->motion[i][2] * dy;
  gf_float_row (&direction->field.u, y)[x] = CLAMP (motion[0], -range, range);
  gf_float_row (&direction->field.v, y)[x] = CLAMP (motion[1], -range, range);
}

static void
fill_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;
  const guint8 *visible = gf_plane_row (&direction->visible, y);

  for (int x = 0; x < level->width; x++) {
    if (!visible[x])
      fill_pixel (direction, x, y);
  }
}

void
gf_fill_run (GfDirection *direction, GfWorkers *workers)
{
  gf_workers_run_rows (workers, direction->level->rows, sum_cells, direction);
  for (int i = 0; i < PASSES; i++) {
    gf_workers_run_rows (
        workers, direction->level->rows, filter_row, direction->level);
    gf_workers_run_rows (
        workers, direction->level->columns, filter_column, direction->level);
  }
  gf_workers_run_rows (
      workers, direction->level->rows, solve_cells, direction->level);
  gf_workers_run_rows (workers, direction->level->height, fill_row, direction);
}
