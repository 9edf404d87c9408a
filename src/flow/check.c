/* Judges flow vectors, for flow.c and fill.c. A pixel is visible in the other
 * frame if it passes the forward-backward check. A cell's uniqueness is the
 * share by which its match costs less than its contrast: a flat area or a
 * straight edge matches in many places, and noise matches nowhere.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "steps.h"

/* The largest forward-backward error, in pixels: ROUGH_LIMIT before a level is
 * finished, and FINAL_LIMIT for the validity. */
#define ROUGH_LIMIT 2.0f
#define FINAL_LIMIT 1.0f

/* The contrast that rounding to 8 bits can make on its own. */
#define FAINT_CONTRAST (8 * GF_FLOW_BLOCK * GF_FLOW_BLOCK)

/* Thresholds of uniqueness, out of 255. Pure noise reaches the first in 0.2% of
 * its 3x3 cells, and unrelated frames reach the second in under 0.05% of cells.
 */
#define RELIABLE 50
#define CERTAIN 110

/* Frames are related if more cells are certain than chance explains, or if half
 * of all cells cost less than 1 / STRIPE_RATIO of a shift across their texture.
 * The second holds for stripes, which have no unique match. */
#define CHANCE_CELLS 2
#define CHANCE_SHARE 0.002
#define STRIPE_RATIO 4

/* The field's second difference over CURVATURE_STEP pixels, above which a pixel
 * is on an outline and may belong to either side. */
#define CURVATURE_STEP 2
#define MAX_CURVATURE 0.75f

/* The next coarser level confirms a vector within this many pixels of its own.
 * Still coarser ones would spread validity far into the flat area around an
 * object. */
#define MAX_DISAGREEMENT 0.5f

typedef struct {
  const GfDirection *direction;
  float limit;
} Job;

static void
check_consistency (gconstpointer data, int y, guint8 *scratch)
{
  const Job *job = data;
  const GfDirection *direction = job->direction;

  gf_dsp ()->flow.check (gf_plane_row (&direction->visible, y),
      &direction->field, &direction->reverse->field, y, job->limit);
}

void
gf_check_visible (GfDirection *direction, GfWorkers *workers)
{
  gf_workers_run_rows (workers, direction->level->height, check_consistency,
      &(Job){ direction, ROUGH_LIMIT });
}

static void
measure_uniqueness (gconstpointer data, int row, guint8 *scratch)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;

  for (int column = 0; column < level->columns; column++) {
    const int cell = row * level->columns + column;
    const int x = gf_cell_center (column), y = gf_cell_center (row);
    const GfFlowVector shift = gf_field_at (&direction->field, x, y);
    const int target =
        gf_cell_at (level, x + gf_round (shift.u), y + gf_round (shift.v));
    const int contrast = MIN (
        direction->from->contrasts[cell], direction->to->contrasts[target]);
    const GfCellMatch match = direction->matches[cell];
    int cost = direction->cell_costs[cell];

    /* The field may have taken the match since it was measured. */
    if (match.cost != GF_NOT_SEARCHED &&
        fabsf ((float) match.u - shift.u) <= 1 &&
        fabsf ((float) match.v - shift.v) <= 1)
      cost = MIN (cost, match.cost);
    level->uniqueness[cell] =
        255 * MAX (contrast - cost, 0) / (contrast + FAINT_CONTRAST);
  }
}

void
gf_check_uniqueness (GfDirection *direction, GfWorkers *workers)
{
  gf_workers_run_rows (
      workers, direction->level->rows, measure_uniqueness, direction);
}

static int
mean_uniqueness (const GfLevel *level, int x, int y)
{
  int sum = 0;

  for (int dy = -GF_CELL; dy <= GF_CELL; dy += GF_CELL) {
    for (int dx = -GF_CELL; dx <= GF_CELL; dx += GF_CELL)
      sum += level->uniqueness[gf_cell_at (level, x + dx, y + dy)];
  }
  return sum / 9;
}

/* Returns whether the coarser level has the same vector and trusts it. A
 * blurred frame has its detail there. */
static gboolean
is_confirmed (const GfLevel *level, int x, int y)
{
  const GfLevel *coarser = level->coarser;
  const GfFlowVector own = gf_field_at (&level->forward.field, x, y);
  const GfFlowVector other =
      gf_field_at (&coarser->forward.field, x / 2, y / 2);

  return coarser->reliable[gf_cell_at (coarser, x / 2, y / 2)] &&
      fabsf (own.u - 2 * other.u) + fabsf (own.v - 2 * other.v) <=
      MAX_DISAGREEMENT;
}

static void
mark_reliable (gconstpointer data, int row, guint8 *scratch)
{
  const GfLevel *level = data;
  const gboolean has_coarser = level->coarser && level->rank == 0;

  for (int column = 0; column < level->columns; column++) {
    const int x = gf_cell_center (column), y = gf_cell_center (row);

    level->reliable[row * level->columns + column] =
        mean_uniqueness (level, x, y) >= RELIABLE ||
        (has_coarser && is_confirmed (level, x, y));
  }
}

void
gf_check_reliable (GfLevel *level, GfWorkers *workers)
{
  gf_workers_run_rows (workers, level->height, check_consistency,
      &(Job){ &level->forward, FINAL_LIMIT });
  gf_direction_measure (&level->forward, workers);
  gf_check_uniqueness (&level->forward, workers);
  gf_workers_run_rows (workers, level->rows, mark_reliable, level);
}

static inline int
is_smooth (const float *at, gssize step)
{
  return fabsf (at[-step] + at[step] - 2 * at[0]) <= MAX_CURVATURE;
}

static void
mark_valid (gconstpointer data, int y, guint8 *scratch)
{
  const GfLevel *level = data;
  const GfField *field = &level->forward.field;
  const float *u = gf_float_row (&field->u, y),
              *v = gf_float_row (&field->v, y);
  const guint8 *reliable = level->reliable + gf_cell_at (level, 0, y);
  const gssize down = CURVATURE_STEP * field->u.stride;
  const int width = level->width, columns = level->columns;
  guint8 *restrict valid = gf_plane_row (&level->forward.visible, y);

  for (int x = 0; x < width; x++)
    valid[x] &= is_smooth (u + x, CURVATURE_STEP) &
        is_smooth (v + x, CURVATURE_STEP) & is_smooth (u + x, down) &
        is_smooth (v + x, down);
  for (int column = 0; column < columns; column++, valid += GF_CELL) {
    if (!reliable[column])
      memset (valid, 0, GF_CELL);
  }
}

void
gf_check_valid (GfLevel *level, GfWorkers *workers)
{
  gf_field_pad (&level->forward.field);
  gf_workers_run_rows (workers, level->height, mark_valid, level);
}

gboolean
gf_check_is_related (const GfLevel *level)
{
  const GfDirection *forward = &level->forward;
  const GfFlowKernels *kernels = &gf_dsp ()->flow;
  const gssize stride = forward->from->descriptors.stride;
  const int cells = level->columns * level->rows;
  int certain = 0, matched = 0;

  for (int cell = 0; cell < cells; cell++) {
    const int column = cell % level->columns, row = cell / level->columns;
    const guint8 *visible = gf_plane_row (&forward->visible, row * GF_CELL);
    const guint32 *block =
        gf_cell_block (&forward->from->descriptors, column, row);
    const int across = kernels->block_sad (block - 1, block + 1, stride);
    const int down =
        kernels->block_sad (block - stride, block + stride, stride);

    if (!visible[(gssize) column * GF_CELL])
      continue;
    certain += level->uniqueness[cell] >= CERTAIN;
    matched += STRIPE_RATIO * forward->cell_costs[cell] < MAX (across, down);
  }
  return certain > CHANCE_CELLS + CHANCE_SHARE * cells || matched > cells / 2;
}
