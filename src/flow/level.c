/* Builds the pyramid levels of level.h for flow.c: computes descriptors,
 * upsamples the coarser flow field, and warps descriptors along a field.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "level.h"

#include <string.h>

/* Elements in a cache line, and in the widest vector. */
#define LEFT_MARGIN 16
G_STATIC_ASSERT (LEFT_MARGIN >= GF_FLOW_MARGIN);

GfPaddedPlane
gf_flow_plane_new (GfArena *arena, int width, int height)
{
  return gf_padded_plane_new (
      arena, width, height, sizeof (guint32), LEFT_MARGIN, GF_FLOW_MARGIN);
}

/* Repeats the border in the part of the margin that belongs to row @y. */
static void
pad_row (const GfPaddedPlane *plane, int y)
{
  guint32 *row = gf_u32_row (plane, y);
  const gsize bytes = plane->stride * sizeof *row;

  for (int i = 1; i <= GF_FLOW_MARGIN; i++) {
    memcpy (row - i, row, sizeof *row);
    memcpy (row + plane->width - 1 + i, row + plane->width - 1, sizeof *row);
  }
  row -= LEFT_MARGIN;
  for (int i = 1; i <= GF_FLOW_MARGIN; i++) {
    if (y == 0)
      memcpy (row - i * plane->stride, row, bytes);
    if (y == plane->height - 1)
      memcpy (row + i * plane->stride, row, bytes);
  }
}

void
gf_level_init (
    GfLevel *level, int index, int max_motion, GfFilter *filter, GfArena *arena)
{
  const int width = gf_div_up (filter->layout.planes[0].width, 1 << index);
  const int height = gf_div_up (filter->layout.planes[0].height, 1 << index);
  GfDirection *directions[] = { &level->forward, &level->backward };

  level->index = index;
  level->width = width;
  level->height = height;
  level->columns = gf_div_up (width, GF_CELL);
  level->rows = gf_div_up (height, GF_CELL);
  level->range = gf_div_up (max_motion, 1 << index);
  level->warped = gf_flow_plane_new (arena, width, height);
  level->costs = gf_plane_new (arena, width, height, 255);
  for (int i = 0; i < 2; i++) {
    gf_rgb_init (&level->frames[i].rgb, arena, width, height);
    level->frames[i].descriptors = gf_flow_plane_new (arena, width, height);
    level->frames[i].contrasts =
        gf_arena_alloc (arena, sizeof (guint16) * level->columns * level->rows);
    *directions[i] = (GfDirection){ .level = level,
      .reverse = directions[!i],
      .field.u = gf_flow_plane_new (arena, width, height),
      .field.v = gf_flow_plane_new (arena, width, height),
      .matches = gf_arena_alloc (
          arena, sizeof (GfCellMatch) * level->columns * level->rows),
      .visible = gf_plane_new (arena, width, height, 255) };
  }
  gf_rgb_need_halving (filter, width, height);
  gf_filter_need_scratch (filter, gf_row_bytes (width + 4, sizeof (float)));
}

/* Grey is kept in the warped plane, which is free between frames. */
static void
convert_row_to_grey (gconstpointer data, int y, guint8 *scratch)
{
  const GfLevel *level = data;
  const GfPlane *rgb = level->forward.to->rgb.planes;
  const guint8 *red = gf_plane_row (&rgb[0], y);
  const guint8 *green = gf_plane_row (&rgb[1], y);
  const guint8 *blue = gf_plane_row (&rgb[2], y);
  float *grey = gf_float_row (&level->warped, y);

  for (int x = 0; x < level->width; x++)
    grey[x] = 0.25f * (float) (red[x] + 2 * green[x] + blue[x]);
  pad_row (&level->warped, y);
}

static void
describe_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfLevel *level = data;
  const GfPaddedPlane *out = &level->forward.to->descriptors;

  gf_dsp ()->flow.describe (gf_u32_row (out, y), &level->warped, y);
  pad_row (out, y);
}

static void
measure_contrasts (gconstpointer data, int row, guint8 *scratch)
{
  const GfLevel *level = data;
  const GfFlowFrame *frame = level->forward.to;
  const gssize stride = frame->descriptors.stride;
  const gssize shifts[] = { 1, stride - 1, stride, stride + 1 };

  for (int column = 0; column < level->columns; column++) {
    const guint32 *block = gf_cell_block (&frame->descriptors, column, row);
    int least = G_MAXINT;

    for (gsize i = 0; i < G_N_ELEMENTS (shifts); i++) {
      const int distance = gf_dsp ()->flow.block_sad (
          block - shifts[i], block + shifts[i], stride);

      least = MIN (least, distance);
    }
    frame->contrasts[row * level->columns + column] = least;
  }
}

void
gf_level_add_frame (GfLevel *level, int slot, GfWorkers *workers)
{
  level->forward.to = level->backward.from = &level->frames[slot];
  level->forward.from = level->backward.to = &level->frames[!slot];
  gf_workers_run_rows (workers, level->height, convert_row_to_grey, level);
  gf_workers_run_rows (workers, level->height, describe_row, level);
  gf_workers_run_rows (workers, level->rows, measure_contrasts, level);
}

/* Upsamples bilinearly, and doubles the vectors for the smaller pixels. */
static void
upsample_row (
    const GfPaddedPlane *out, const GfPaddedPlane *in, int y, float *mixed)
{
  const float *near = gf_float_row (in, y / 2);
  const float *far =
      gf_float_row (in, CLAMP (y / 2 + y % 2 * 2 - 1, 0, in->height - 1));
  float *row = gf_float_row (out, y);

  for (int x = 0; x < in->width; x++)
    mixed[x] = 0.75f * near[x] + 0.25f * far[x];
  mixed[-1] = mixed[0];
  mixed[in->width] = mixed[in->width - 1];
  for (int x = 0; x < in->width; x++, row += 2) {
    row[0] = 1.5f * mixed[x] + 0.5f * mixed[x - 1];
    row[1] = 1.5f * mixed[x] + 0.5f * mixed[x + 1];
  }
}

static void
start_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfField *field = ((const GfField **) data)[0];
  const GfField *coarser = ((const GfField **) data)[1];
  const gsize bytes = field->u.width * sizeof (float);

  if (coarser) {
    upsample_row (&field->u, &coarser->u, y, (float *) scratch + 1);
    upsample_row (&field->v, &coarser->v, y, (float *) scratch + 1);
  } else {
    memset (gf_float_row (&field->u, y), 0, bytes);
    memset (gf_float_row (&field->v, y), 0, bytes);
  }
}

void
gf_level_start (GfLevel *level, GfWorkers *workers)
{
  const GfLevel *coarser = level->coarser;

  gf_workers_run_rows (workers, level->height, start_row,
      (const GfField *[]){
          &level->forward.field, coarser ? &coarser->forward.field : NULL });
  gf_workers_run_rows (workers, level->height, start_row,
      (const GfField *[]){
          &level->backward.field, coarser ? &coarser->backward.field : NULL });
}

static void
warp_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfDirection *self = data;
  const GfPaddedPlane *warped = &self->level->warped;

  gf_dsp ()->flow.warp (
      gf_u32_row (warped, y), &self->to->descriptors, &self->field, y);
  pad_row (warped, y);
}

void
gf_direction_warp (GfDirection *direction, GfWorkers *workers)
{
  gf_workers_run_rows (workers, direction->level->height, warp_row, direction);
}
