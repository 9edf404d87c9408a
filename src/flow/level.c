/* Builds the pyramid levels of level.h for flow.c: downsamples each frame,
 * computes its features, and measures how well a flow field matches them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "level.h"

#include <string.h>

/* This many elements fill a cache line, so rows stay aligned for any vector. */
#define LEFT_MARGIN 16
G_STATIC_ASSERT (LEFT_MARGIN >= GF_FLOW_MARGIN);

/* Allocates a plane of 32-bit zeros with a margin of GF_FLOW_MARGIN. */
static GfPaddedPlane
plane_new (const GfLevel *level, GfArena *arena)
{
  return gf_padded_plane_new (arena, level->width, level->height,
      sizeof (guint32), LEFT_MARGIN, GF_FLOW_MARGIN);
}

/* Mirrors row @y into the margin. A repeated border would turn a fine pattern
 * into a strong line on the coarse levels, which does not move with it. */
static void
pad_row (const GfPaddedPlane *plane, int y)
{
  const int width = plane->width, height = plane->height;
  const gsize bytes = plane->stride * sizeof (guint32);
  guint32 *row = gf_u32_row (plane, y);

  for (int i = 0; i < GF_FLOW_MARGIN; i++) {
    memcpy (row - 1 - i, row + MIN (i, width - 1), sizeof *row);
    memcpy (row + width + i, row + MAX (width - 1 - i, 0), sizeof *row);
  }
  for (int i = 0; i < GF_FLOW_MARGIN; i++) {
    if (y == MIN (i, height - 1))
      memcpy (
          gf_u32_row (plane, -1 - i) - LEFT_MARGIN, row - LEFT_MARGIN, bytes);
    if (y == MAX (height - 1 - i, 0))
      memcpy (gf_u32_row (plane, height + i) - LEFT_MARGIN, row - LEFT_MARGIN,
          bytes);
  }
}

void
gf_field_pad (const GfField *field)
{
  for (int y = 0; y < field->u.height; y++) {
    pad_row (&field->u, y);
    pad_row (&field->v, y);
  }
}

void
gf_level_init (GfLevel *level, GfFilter *filter, GfArena *arena)
{
  const int width = level->width, height = level->height;
  const gsize cells =
      (gsize) gf_div_up (width, GF_CELL) * gf_div_up (height, GF_CELL);
  GfDirection *directions[] = { &level->forward, &level->backward };

  level->columns = gf_div_up (width, GF_CELL);
  level->rows = gf_div_up (height, GF_CELL);
  level->grey = plane_new (level, arena);
  for (int i = 0; i < 2; i++) {
    gf_rgb_init (&level->frames[i].rgb, arena, width, height);
    *directions[i] = (GfDirection){ .level = level, .reverse = directions[!i] };
  }
  level->forward.field =
      (GfField){ plane_new (level, arena), plane_new (level, arena) };
  gf_rgb_need_halving (filter, width, height);
  gf_filter_need_scratch (filter, GF_FLOW_SPARE (width) * sizeof (float));
  if (level->rank < 0)
    return;

  level->backward.field =
      (GfField){ plane_new (level, arena), plane_new (level, arena) };
  level->energy = plane_new (level, arena);
  level->warped = plane_new (level, arena);
  level->uniqueness = gf_arena_alloc (arena, cells);
  level->reliable = gf_arena_alloc (arena, cells);
  for (int i = 0; i < 2; i++) {
    level->frames[i].descriptors = plane_new (level, arena);
    level->frames[i].gradients = plane_new (level, arena);
    level->frames[i].affinities =
        gf_plane_new (arena, width, height, G_MAXUINT16);
    level->frames[i].contrasts =
        gf_arena_alloc (arena, cells * sizeof (guint16));
    directions[i]->matches =
        gf_arena_alloc (arena, cells * sizeof (GfCellMatch));
    directions[i]->visible = gf_plane_new (arena, width, height, 255);
    directions[i]->costs = gf_plane_new (arena, width, height, 255);
    directions[i]->cell_costs =
        gf_arena_alloc (arena, cells * sizeof (guint16));
  }
}

static void
make_grey_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfLevel *level = data;
  const GfPlane *rgb = level->forward.to->rgb.planes;
  float *grey = gf_float_row (&level->grey, y);

  if (level->finer)
    gf_dsp ()->flow.downsample (
        grey, &level->finer->grey, y, 1, (float *) scratch);
  for (int c = 0; !level->finer && c < 3; c++)
    gf_dsp ()->rows.accumulate (grey, gf_plane_row (&rgb[c], y), 1,
        c == 1 ? 0.5f : 0.25f, c == 0, level->width);
  pad_row (&level->grey, y);
}

static void
describe_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfLevel *level = data;
  const GfFlowFrame *frame = level->forward.to;
  const GfPlane *planes = frame->rgb.planes;
  const guint8 *rgb[] = { gf_plane_row (&planes[0], y),
    gf_plane_row (&planes[1], y), gf_plane_row (&planes[2], y) };
  float *energy = gf_float_row (&level->energy, y);

  if (level->rank > 0)
    gf_dsp ()->flow.downsample (
        energy, &level->finer->energy, y, 1, (float *) scratch);
  else
    memset (energy, 0, gf_row_bytes (level->width, sizeof *energy));
  gf_dsp ()->flow.describe (gf_u32_row (&frame->descriptors, y),
      gf_u32_row (&frame->gradients, y), energy, &level->grey, y);
  pad_row (&frame->descriptors, y);
  pad_row (&level->energy, y);
  gf_dsp ()->flow.affinities (gf_plane_row (&frame->affinities, y), rgb,
      y + 1 < level->height ? planes->stride : 0, level->width);
}

static void
measure_contrasts (gconstpointer data, int row, guint8 *scratch)
{
  const GfLevel *level = data;
  const GfFlowFrame *frame = level->forward.to;
  const GfFlowKernels *kernels = &gf_dsp ()->flow;
  const gssize stride = frame->descriptors.stride;
  const gssize shifts[] = { 1, stride - 1, stride, stride + 1 };

  for (int column = 0; column < level->columns; column++) {
    const guint32 *block = gf_cell_block (&frame->descriptors, column, row);
    int least = G_MAXINT;

    for (gsize i = 0; i < G_N_ELEMENTS (shifts); i++) {
      const int sad =
          kernels->block_sad (block - shifts[i], block + shifts[i], stride);

      least = MIN (least, sad);
    }
    frame->contrasts[row * level->columns + column] = least;
  }
}

void
gf_level_add_frame (GfLevel *level, int slot, GfWorkers *workers)
{
  level->forward.to = level->backward.from = &level->frames[slot];
  level->forward.from = level->backward.to = &level->frames[!slot];
  if (level->finer)
    gf_rgb_halve (
        &level->finer->frames[slot].rgb, &level->frames[slot].rgb, workers);
  gf_workers_run_rows (workers, level->height, make_grey_row, level);
  if (level->rank < 0)
    return;
  gf_workers_run_rows (workers, level->height, describe_row, level);
  gf_workers_run_rows (workers, level->rows, measure_contrasts, level);
}

static void
measure_pixels (gconstpointer data, int y, guint8 *scratch)
{
  const GfDirection *self = data;
  const GfLevel *level = self->level;
  guint32 *warped = gf_u32_row (&level->warped, y);

  gf_dsp ()->flow.warp (warped, &self->to->descriptors, TRUE, &self->field, y);
  pad_row (&level->warped, y);
  gf_dsp ()->flow.compare (gf_plane_row (&self->costs, y),
      gf_u32_row (&self->from->descriptors, y), warped, GF_MAX_COST,
      level->width);
}

static void
measure_cells (gconstpointer data, int row, guint8 *scratch)
{
  const GfDirection *self = data;
  const GfLevel *level = self->level;
  const GfFlowKernels *kernels = &gf_dsp ()->flow;

  for (int column = 0; column < level->columns; column++)
    self->cell_costs[row * level->columns + column] = kernels->block_sad (
        gf_cell_block (&self->from->descriptors, column, row),
        gf_cell_block (&level->warped, column, row), level->warped.stride);
}

void
gf_direction_measure (GfDirection *direction, GfWorkers *workers)
{
  const GfLevel *level = direction->level;

  gf_workers_run_rows (workers, level->height, measure_pixels, direction);
  gf_workers_run_rows (workers, level->rows, measure_cells, direction);
}
