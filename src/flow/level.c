/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "level.h"

#include <string.h>

/* Elements in a cache line, and in the widest vector. */
#define LEFT_MARGIN 16
G_STATIC_ASSERT (LEFT_MARGIN >= GF_SHEET_MARGIN);

GfPaddedPlane
gf_sheet_new (GfArena *arena, int width, int height)
{
  return gf_padded_plane_new (
      arena, width, height, sizeof (guint32), LEFT_MARGIN, GF_SHEET_MARGIN);
}

/* Repeats the border in the part of the margin that belongs to row @y. */
static void
finish_row (const GfPaddedPlane *sheet, int y)
{
  guint32 *row = gf_u32_row (sheet, y);
  const gsize bytes = sheet->stride * sizeof *row;

  for (int i = 1; i <= GF_SHEET_MARGIN; i++) {
    memcpy (row - i, row, sizeof *row);
    memcpy (row + sheet->width - 1 + i, row + sheet->width - 1, sizeof *row);
  }
  row -= LEFT_MARGIN;
  for (int i = 1; i <= GF_SHEET_MARGIN; i++) {
    if (y == 0)
      memcpy (row - i * sheet->stride, row, bytes);
    if (y == sheet->height - 1)
      memcpy (row + i * sheet->stride, row, bytes);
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
  level->warped = gf_sheet_new (arena, width, height);
  level->costs = gf_plane_new (arena, width, height, 255);
  for (int i = 0; i < 2; i++) {
    gf_rgb_init (&level->views[i].rgb, arena, width, height);
    level->views[i].descriptors = gf_sheet_new (arena, width, height);
    level->views[i].contrasts =
        gf_arena_alloc (arena, sizeof (guint16) * level->columns * level->rows);
    *directions[i] = (GfDirection){ .level = level,
      .reverse = directions[!i],
      .field.u = gf_sheet_new (arena, width, height),
      .field.v = gf_sheet_new (arena, width, height),
      .matches = gf_arena_alloc (
          arena, sizeof (GfCellMatch) * level->columns * level->rows),
      .visible = gf_plane_new (arena, width, height, 255) };
  }
  gf_rgb_need_halving (filter, width, height);
  gf_filter_need_scratch (filter, gf_row_bytes (width + 4, sizeof (float)));
}

/* Grey is kept in the warped sheet, which is free between frames. */
static void
grey_band (gpointer data, const GfBand *band)
{
  const GfLevel *level = data;
  const GfPlane *rgb = level->forward.to->rgb.planes;
  const GfRows rows = gf_band_rows (band, level->height);

  for (int y = rows.start; y < rows.end; y++) {
    const guint8 *red = gf_plane_row (&rgb[0], y);
    const guint8 *green = gf_plane_row (&rgb[1], y);
    const guint8 *blue = gf_plane_row (&rgb[2], y);
    float *grey = gf_float_row (&level->warped, y);

    for (int x = 0; x < level->width; x++)
      grey[x] = 0.25f * (float) (red[x] + 2 * green[x] + blue[x]);
    finish_row (&level->warped, y);
  }
}

static void
describe_band (gpointer data, const GfBand *band)
{
  const GfLevel *level = data;
  const GfPaddedPlane *out = &level->forward.to->descriptors;
  const GfRows rows = gf_band_rows (band, level->height);

  for (int y = rows.start; y < rows.end; y++) {
    gf_dsp ()->flow.describe (gf_u32_row (out, y), &level->warped, y);
    finish_row (out, y);
  }
}

static void
contrast_band (gpointer data, const GfBand *band)
{
  const GfLevel *level = data;
  const GfFlowView *view = level->forward.to;
  const GfRows rows = gf_band_rows (band, level->rows);
  const gssize stride = view->descriptors.stride;
  const gssize shifts[] = { 1, stride - 1, stride, stride + 1 };

  for (int row = rows.start; row < rows.end; row++) {
    for (int column = 0; column < level->columns; column++) {
      const guint32 *block = gf_cell_block (&view->descriptors, column, row);
      int least = G_MAXINT;

      for (gsize i = 0; i < G_N_ELEMENTS (shifts); i++) {
        const int distance = gf_dsp ()->flow.distance (
            block - shifts[i], block + shifts[i], stride);

        least = MIN (least, distance);
      }
      view->contrasts[row * level->columns + column] = least;
    }
  }
}

void
gf_level_take_frame (GfLevel *level, int slot, GfWorkers *workers)
{
  level->forward.to = level->backward.from = &level->views[slot];
  level->forward.from = level->backward.to = &level->views[!slot];
  gf_workers_run (workers, grey_band, level);
  gf_workers_run (workers, describe_band, level);
  gf_workers_run (workers, contrast_band, level);
}

/* Bilinear, and doubled since the pixels are half as large. */
static void
enlarge_row (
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
start_band (gpointer data, const GfBand *band)
{
  const GfField *field = ((const GfField **) data)[0];
  const GfField *coarser = ((const GfField **) data)[1];
  const GfRows rows = gf_band_rows (band, field->u.height);
  const gsize bytes = field->u.width * sizeof (float);

  for (int y = rows.start; y < rows.end; y++) {
    if (coarser) {
      enlarge_row (&field->u, &coarser->u, y, (float *) band->scratch + 1);
      enlarge_row (&field->v, &coarser->v, y, (float *) band->scratch + 1);
    } else {
      memset (gf_float_row (&field->u, y), 0, bytes);
      memset (gf_float_row (&field->v, y), 0, bytes);
    }
  }
}

void
gf_level_start (GfLevel *level, GfWorkers *workers)
{
  const GfLevel *coarser = level->coarser;

  gf_workers_run (workers, start_band,
      (const GfField *[]){
          &level->forward.field, coarser ? &coarser->forward.field : NULL });
  gf_workers_run (workers, start_band,
      (const GfField *[]){
          &level->backward.field, coarser ? &coarser->backward.field : NULL });
}

static void
warp_band (gpointer data, const GfBand *band)
{
  const GfDirection *self = data;
  const GfPaddedPlane *warped = &self->level->warped;
  const GfRows rows = gf_band_rows (band, warped->height);

  for (int y = rows.start; y < rows.end; y++) {
    gf_dsp ()->flow.warp (
        gf_u32_row (warped, y), &self->to->descriptors, &self->field, y);
    finish_row (warped, y);
  }
}

void
gf_direction_warp (GfDirection *direction, GfWorkers *workers)
{
  gf_workers_run (workers, warp_band, direction);
}
