/* Interpolates flow into occluded pixels, for flow.c, in the manner of
 * EpicFlow. Each cell fits an affine motion to the visible vectors, weighted by
 * their geodesic distance, in which a change of colour counts as length. The
 * sums of that fit are spread by the recursive filter of the domain transform.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "steps.h"

/* Weighted sums of 1, u and v, each times 1, x and y; then of xx, xy and yy. */
#define SUMS 12

/* A cell enters the fits if its four corners are visible, and their vectors
 * have less than this variance. Its weight is its uniqueness squared, plus
 * MIN_WEIGHT. */
#define MAX_VARIANCE 1
#define MIN_WEIGHT 1e-4

/* Weights fall by a factor of e over a geodesic distance of 1. A step to the
 * next cell adds CELL_LENGTH, and COLOR_LENGTH for each code value in a colour.
 */
#define CELL_LENGTH 0.1f
#define COLOR_LENGTH 0.06f

/* Ridge regularisation, in cells squared, which holds the slopes near 0 where
 * the cells lie in a line. */
#define RIDGE 0.05

typedef struct GfCellModel {
  double sums[SUMS];
  float color[3];
} Model;

void
gf_fill_init (GfLevel *level, GfArena *arena)
{
  level->models =
      gf_arena_alloc (arena, sizeof (Model) * level->columns * level->rows);
}

static void
sum_cell (const GfDirection *direction, int column, int row)
{
  const GfLevel *level = direction->level;
  const int index = row * level->columns + column;
  Model *model = &level->models[index];
  int count = 0, color[3] = { 0 };
  float u = 0, v = 0, squares = 0;

  for (int i = 0; i < 4; i++) {
    const int x =
        MIN (column * GF_CELL + i % 2 * (GF_CELL - 1), level->width - 1);
    const int y =
        MIN (row * GF_CELL + i / 2 * (GF_CELL - 1), level->height - 1);
    const GfFlowVector vector = gf_field_at (&direction->field, x, y);

    for (int c = 0; c < 3; c++)
      color[c] +=
          ((guint8 *) gf_plane_row (&direction->from->rgb.planes[c], y))[x];
    count += ((guint8 *) gf_plane_row (&direction->visible, y))[x];
    u += vector.u / 4;
    v += vector.v / 4;
    squares += (vector.u * vector.u + vector.v * vector.v) / 4;
  }
  for (int c = 0; c < 3; c++)
    model->color[c] = (float) color[c] / 4;

  const float variance = squares - u * u - v * v;
  const double uniqueness = level->uniqueness[index] / 255.0;
  const double w = count == 4 && variance < MAX_VARIANCE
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

/* Fits the cell's affine motion, and evaluates it at its occluded pixels. */
static void
fill_cell (const GfDirection *direction, int column, int row)
{
  const GfLevel *level = direction->level;
  const double *sums = level->models[row * level->columns + column].sums;
  const double scale = 1 / MAX (sums[0], 1e-300);
  const double mean_x = sums[1] * scale, mean_y = sums[2] * scale;
  const double xx = sums[9] * scale - mean_x * mean_x + RIDGE;
  const double xy = sums[10] * scale - mean_x * mean_y;
  const double yy = sums[11] * scale - mean_y * mean_y + RIDGE;
  const double inverse = 1 / (xx * yy - xy * xy);

  for (int i = 0; i < 2; i++) {
    const double *own = sums + (gssize) 3 * (i + 1), mean = own[0] * scale;
    const double with_x = own[1] * scale - mean * mean_x;
    const double with_y = own[2] * scale - mean * mean_y;
    const double slope_x = (yy * with_x - xy * with_y) * inverse;
    const double slope_y = (xx * with_y - xy * with_x) * inverse;

    for (int y = row * GF_CELL; y < MIN ((row + 1) * GF_CELL, level->height);
         y++) {
      const guint8 *visible = gf_plane_row (&direction->visible, y);
      float *out =
          gf_float_row (i ? &direction->field.v : &direction->field.u, y);
      const double in_row =
          mean + slope_y * ((y + 0.5) / GF_CELL - 0.5 - mean_y);

      for (int x = column * GF_CELL; x < (column + 1) * GF_CELL; x++) {
        const double motion =
            in_row + slope_x * ((x + 0.5) / GF_CELL - 0.5 - mean_x);

        out[x] = visible[x]
            ? out[x]
            : (float) CLAMP (motion, -level->range, level->range);
      }
    }
  }
}

static void
fill_cells (gconstpointer data, int row, guint8 *scratch)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;

  G_STATIC_ASSERT (GF_CELL == sizeof (guint32));
  for (int column = 0; column < level->columns; column++) {
    guint32 all_visible = 0x01010101, visible;

    for (int y = row * GF_CELL; y < MIN ((row + 1) * GF_CELL, level->height);
         y++) {
      memcpy (&visible,
          (guint32 *) gf_plane_row (&direction->visible, y) + column,
          sizeof visible);
      all_visible &= visible;
    }
    if (all_visible != 0x01010101)
      fill_cell (direction, column, row);
  }
}

void
gf_fill_run (GfDirection *direction, GfWorkers *workers)
{
  gf_workers_run_rows (workers, direction->level->rows, sum_cells, direction);
  gf_workers_run_rows (
      workers, direction->level->rows, filter_row, direction->level);
  gf_workers_run_rows (
      workers, direction->level->columns, filter_column, direction->level);
  gf_workers_run_rows (workers, direction->level->rows, fill_cells, direction);
}
