/* Judges flow vectors, for flow.c and fill.c. A pixel is visible in the other
 * frame if it passes the forward-backward check. A cell's uniqueness is the
 * share by which its match costs less than its contrast: a flat area or a
 * straight edge matches in many places, and noise matches nowhere.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "steps.h"

/* The largest forward-backward error, in pixels: while the fields still hold
 * whole vectors, and in the end. */
#define ROUGH_LIMIT 2.0f
#define FINAL_LIMIT 1.0f

/* Contrast that rounding to 8 bits can make on its own, and half that of
 * sharp texture. */
#define FAINT_CONTRAST (8 * GF_FLOW_BLOCK * GF_FLOW_BLOCK)
#define STRONG_CONTRAST (100 * GF_FLOW_BLOCK * GF_FLOW_BLOCK)

/* Thresholds of uniqueness, out of 255. Pure noise reaches the first in 0.2% of
 * its 3x3 cells, and unrelated frames reach the second in under 0.05% of cells.
 */
#define RELIABLE 50
#define CERTAIN 110

/* Frames are related if more cells are certain than chance explains. */
#define CHANCE_CELLS 2
#define CHANCE_SHARE 0.002

/* The field's second difference over CURVATURE_STEP pixels, above which a pixel
 * is on an outline and may belong to either side. */
#define CURVATURE_STEP 2
#define MAX_CURVATURE 0.75f

/* The half size confirms a vector within this many pixels of its own. Smaller
 * sizes would spread validity far into the flat area around an object. */
#define MAX_DISAGREEMENT 0.5f

typedef struct {
  const GfDirection *direction;
  float limit;
} Job;

void
gf_check_init (GfLevel *level, GfArena *arena)
{
  const gsize cells = (gsize) level->columns * level->rows;

  level->uniqueness = gf_arena_alloc (arena, cells);
  level->reliable = gf_arena_alloc (arena, cells);
}

static void
check_consistency (gconstpointer data, int y, guint8 *scratch)
{
  const Job *job = data;
  const GfLevel *level = job->direction->level;
  const GfField *field = &job->direction->field;
  const GfField back = job->direction->reverse->field;
  const float limit = job->limit * job->limit;
  const float *u = gf_float_row (&field->u, y);
  const float *v = gf_float_row (&field->v, y);
  guint8 *visible = gf_plane_row (&job->direction->visible, y);

  for (int x = 0; x < level->width; x++) {
    const int to_x = x + gf_round (u[x]), to_y = y + gf_round (v[x]);

    if (!gf_level_contains (level, to_x, to_y)) {
      visible[x] = FALSE;
      continue;
    }

    const float du = u[x] + gf_float_row (&back.u, to_y)[to_x];
    const float dv = v[x] + gf_float_row (&back.v, to_y)[to_x];
    visible[x] = du * du + dv * dv <= limit;
  }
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
    const int cost = gf_dsp ()->flow.block_sad (
        gf_cell_block (&direction->from->descriptors, column, row),
        gf_cell_block (&level->warped, column, row), level->warped.stride);

    level->uniqueness[cell] =
        255 * MAX (contrast - cost, 0) / (contrast + FAINT_CONTRAST);
  }
}

void
gf_check_uniqueness (GfDirection *direction, GfWorkers *workers)
{
  gf_direction_warp (direction, workers);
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
  const gboolean has_coarser = level->coarser && level->index == 0;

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
  gf_check_uniqueness (&level->forward, workers);
  gf_workers_run_rows (workers, level->rows, mark_reliable, level);
}

static gboolean
is_discontinuous (const GfField *field, int x, int y, int dx, int dy)
{
  const GfFlowVector before = gf_field_at (field, x - dx, y - dy);
  const GfFlowVector here = gf_field_at (field, x, y);
  const GfFlowVector after = gf_field_at (field, x + dx, y + dy);

  return fabsf (before.u + after.u - 2 * here.u) > MAX_CURVATURE ||
      fabsf (before.v + after.v - 2 * here.v) > MAX_CURVATURE;
}

gboolean
gf_check_is_valid (const GfLevel *level, int x, int y)
{
  const GfDirection *forward = &level->forward;

  return ((guint8 *) gf_plane_row (&forward->visible, y))[x] &&
      level->reliable[gf_cell_at (level, x, y)] &&
      !is_discontinuous (&forward->field, x, y, CURVATURE_STEP, 0) &&
      !is_discontinuous (&forward->field, x, y, 0, CURVATURE_STEP);
}

gboolean
gf_check_is_related (const GfLevel *level, gboolean expect_cut)
{
  const GfDirection *forward = &level->forward;
  int textured = 0, certain = 0;

  for (int y = 0, cell = 0; y < level->height; y += GF_CELL) {
    const guint8 *visible = gf_plane_row (&forward->visible, y);

    for (int x = 0; x < level->width; x += GF_CELL, cell++) {
      textured += expect_cut ||
          forward->from->contrasts[cell] > STRONG_CONTRAST ||
          forward->to->contrasts[cell] > STRONG_CONTRAST;
      certain += visible[x] && level->uniqueness[cell] >= CERTAIN;
    }
  }
  return textured == 0 || certain > CHANCE_CELLS + CHANCE_SHARE * textured;
}
