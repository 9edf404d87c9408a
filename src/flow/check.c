/* Tests of whether a vector was really found. A pixel is visible in the other
 * frame if the reverse motion brings it home. A cell's match is distinct if it
 * costs less than the cell's contrast: a flat area or a straight edge fits in
 * many places, and noise fits nowhere.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "steps.h"

/* How far from home a pixel may end, in pixels: while the fields still hold
 * whole vectors, and in the end. */
#define ROUGH_LIMIT 2.0f
#define FINAL_LIMIT 1.0f

/* Contrast that rounding to 8 bits can make on its own, and half that of
 * sharp texture. */
#define FAINT_CONTRAST (8 * GF_FLOW_BLOCK * GF_FLOW_BLOCK)
#define STRONG_CONTRAST (100 * GF_FLOW_BLOCK * GF_FLOW_BLOCK)

/* Distinctness, out of 255. Pure noise reaches the first in 0.2% of its 3x3
 * cells, and unrelated pictures reach the second in under 0.05% of cells. */
#define FOUND 50
#define CERTAIN 110

/* Frames are related if more cells are certain than chance explains. */
#define CHANCE_CELLS 2
#define CHANCE_SHARE 0.002

/* The field's second difference over BEND_REACH pixels, above which a pixel is
 * on an outline and may belong to either side. */
#define BEND_REACH 2
#define MOST_BEND 0.75f

/* The half size confirms a vector within this many pixels of its own. Smaller
 * sizes would spread validity far into the flat area around an object. */
#define MOST_DISAGREEMENT 0.5f

typedef struct {
  const GfDirection *direction;
  float limit;
} Job;

void
gf_check_init (GfLevel *level, GfArena *arena)
{
  const gsize cells = (gsize) level->columns * level->rows;

  level->distinct = gf_arena_alloc (arena, cells);
  level->found = gf_arena_alloc (arena, cells);
}

static void
visible_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfLevel *level = job->direction->level;
  const GfField *field = &job->direction->field;
  const GfField back = job->direction->reverse->field;
  const GfRows rows = gf_band_rows (band, level->height);
  const float limit = job->limit * job->limit;

  for (int y = rows.start; y < rows.end; y++) {
    const float *u = gf_float_row (&field->u, y);
    const float *v = gf_float_row (&field->v, y);
    guint8 *visible = gf_plane_row (&job->direction->visible, y);

    for (int x = 0; x < level->width; x++) {
      const int to_x = x + gf_nearest (u[x]), to_y = y + gf_nearest (v[x]);

      if (!gf_level_contains (level, to_x, to_y)) {
        visible[x] = FALSE;
        continue;
      }

      const float du = u[x] + gf_float_row (&back.u, to_y)[to_x];
      const float dv = v[x] + gf_float_row (&back.v, to_y)[to_x];
      visible[x] = du * du + dv * dv <= limit;
    }
  }
}

void
gf_check_visible (GfDirection *direction, GfWorkers *workers)
{
  gf_workers_run (workers, visible_band, &(Job){ direction, ROUGH_LIMIT });
}

static void
distinct_band (gpointer data, const GfBand *band)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;
  const GfRows rows = gf_band_rows (band, level->rows);

  for (int row = rows.start; row < rows.end; row++) {
    for (int column = 0; column < level->columns; column++) {
      const int cell = row * level->columns + column;
      const int x = gf_cell_middle (column), y = gf_cell_middle (row);
      const GfShift shift = gf_field_at (&direction->field, x, y);
      const int target = gf_cell_at (
          level, x + gf_nearest (shift.u), y + gf_nearest (shift.v));
      const int contrast = MIN (
          direction->from->contrasts[cell], direction->to->contrasts[target]);
      const int cost = gf_dsp ()->flow.distance (
          gf_cell_block (&direction->from->descriptors, column, row),
          gf_cell_block (&level->warped, column, row), level->warped.stride);

      level->distinct[cell] =
          255 * MAX (contrast - cost, 0) / (contrast + FAINT_CONTRAST);
    }
  }
}

void
gf_check_distinct (GfDirection *direction, GfWorkers *workers)
{
  gf_direction_warp (direction, workers);
  gf_workers_run (workers, distinct_band, direction);
}

static int
mean_distinctness (const GfLevel *level, int x, int y)
{
  int sum = 0;

  for (int dy = -GF_CELL; dy <= GF_CELL; dy += GF_CELL) {
    for (int dx = -GF_CELL; dx <= GF_CELL; dx += GF_CELL)
      sum += level->distinct[gf_cell_at (level, x + dx, y + dy)];
  }
  return sum / 9;
}

/* A blurred picture has its detail at a smaller size. */
static gboolean
is_confirmed (const GfLevel *level, int x, int y)
{
  const GfLevel *coarser = level->coarser;
  const GfShift own = gf_field_at (&level->forward.field, x, y);
  const GfShift other = gf_field_at (&coarser->forward.field, x / 2, y / 2);

  return coarser->found[gf_cell_at (coarser, x / 2, y / 2)] &&
      fabsf (own.u - 2 * other.u) + fabsf (own.v - 2 * other.v) <=
      MOST_DISAGREEMENT;
}

static void
found_band (gpointer data, const GfBand *band)
{
  const GfLevel *level = data;
  const GfRows rows = gf_band_rows (band, level->rows);
  const gboolean has_coarser = level->coarser && level->index == 0;

  for (int row = rows.start; row < rows.end; row++) {
    for (int column = 0; column < level->columns; column++) {
      const int x = gf_cell_middle (column), y = gf_cell_middle (row);

      level->found[row * level->columns + column] =
          mean_distinctness (level, x, y) >= FOUND ||
          (has_coarser && is_confirmed (level, x, y));
    }
  }
}

void
gf_check_found (GfLevel *level, GfWorkers *workers)
{
  gf_workers_run (
      workers, visible_band, &(Job){ &level->forward, FINAL_LIMIT });
  gf_check_distinct (&level->forward, workers);
  gf_workers_run (workers, found_band, level);
}

static gboolean
is_bent (const GfField *field, int x, int y, int dx, int dy)
{
  const GfShift before = gf_field_at (field, x - dx, y - dy);
  const GfShift here = gf_field_at (field, x, y);
  const GfShift after = gf_field_at (field, x + dx, y + dy);

  return fabsf (before.u + after.u - 2 * here.u) > MOST_BEND ||
      fabsf (before.v + after.v - 2 * here.v) > MOST_BEND;
}

gboolean
gf_check_is_valid (const GfLevel *level, int x, int y)
{
  const GfDirection *forward = &level->forward;

  return ((guint8 *) gf_plane_row (&forward->visible, y))[x] &&
      level->found[gf_cell_at (level, x, y)] &&
      !is_bent (&forward->field, x, y, BEND_REACH, 0) &&
      !is_bent (&forward->field, x, y, 0, BEND_REACH);
}

gboolean
gf_check_is_related (const GfLevel *level, gboolean suspect)
{
  const GfDirection *forward = &level->forward;
  int witnesses = 0, certain = 0;

  for (int y = 0, cell = 0; y < level->height; y += GF_CELL) {
    const guint8 *visible = gf_plane_row (&forward->visible, y);

    for (int x = 0; x < level->width; x += GF_CELL, cell++) {
      witnesses += suspect ||
          forward->from->contrasts[cell] > STRONG_CONTRAST ||
          forward->to->contrasts[cell] > STRONG_CONTRAST;
      certain += visible[x] && level->distinct[cell] >= CERTAIN;
    }
  }
  return witnesses == 0 || certain > CHANCE_CELLS + CHANCE_SHARE * witnesses;
}
