/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cutout.h"

#include <math.h>
#include <string.h>

#define RADIUS GF_PATCH_MAX_RADIUS
#define RUN 8
#define W GF_PATCH_WIDTH

/* Where a side has no sample of its own, its mean is the picture's. */
#define LEAST_WEIGHT 1e-5f

void
gf_cutout_init (
    GfCutout *self, GfFilter *filter, const GfMatting *matting, GfArena *arena)
{
  const GfGrid *grid = matting->grid;

  self->matting = matting;
  self->layout = &filter->output;
  for (int i = 0; i < 2 * grid->n_colors; i++)
    self->sides[i % 2][i / 2] =
        gf_float_plane_new (arena, grid->width, grid->height);
  gf_filter_need_scratch (filter, 3 * gf_row_bytes (grid->full[0].width, 2));
}

/* Weights rise steeply towards a side, so that mixed samples hardly count. */
static void
average_side (const GfCutout *self, GfOldRect tile, GfPatchFit *work, int side)
{
  const GfPatchKernels *kernels = &gf_dsp ()->patch;
  const int rows = tile.height + 2 * RADIUS;
  GfPatch *total = &work->moments[0], *mean = &work->moments[1];

  for (int i = 0; i < GF_PATCH_SIZE; i++) {
    float share = side ? work->target.at[i] : 1 - work->target.at[i];

    share *= share;
    share *= share;
    work->weight.at[i] = share * share + LEAST_WEIGHT;
  }
  kernels->mean (total, &work->weight, &work->spare, RADIUS, rows);
  for (int k = 0; k < self->matting->grid->n_colors; k++) {
    for (int i = 0; i < GF_PATCH_SIZE; i++)
      mean->at[i] = work->weight.at[i] * work->guide[k].at[i];
    kernels->mean (mean, mean, &work->spare, RADIUS, rows);
    for (int i = RADIUS * W; i < (rows - RADIUS) * W; i++)
      mean->at[i] /= total->at[i];
    gf_tile_write (&self->sides[side][k], tile, RADIUS, mean);
  }
}

static void
average_tile (gpointer data, GfOldRect tile, GfPatchFit *work)
{
  const GfCutout *self = data;
  const GfMatting *matting = self->matting;

  if (*gf_matting_level (matting, tile.x, tile.y) != GF_MATTING_MIXED)
    return;
  for (int k = 0; k < 3; k++)
    gf_tile_read (&matting->grid->colors[k], tile, RADIUS, &work->guide[k]);
  for (int k = 0; k < 4; k++)
    gf_tile_read (&matting->model[k], tile, RADIUS, &work->terms[k]);
  gf_dsp ()->patch.apply (work, 1, 1, tile.height + 2 * RADIUS);
  average_side (self, tile, work, 0);
  average_side (self, tile, work, 1);
}

static inline int
sample_at (const guint8 *row, int x, int max)
{
  return max > 255 ? ((const guint16 *) row)[x] : row[x];
}

/* Whether RUN samples of both rows are all clear, or all opaque. */
static inline gboolean
is_solid (guint8 *const alphas[2], int x, int max)
{
  guint64 top, bottom;

  if (max > 255)
    return FALSE;
  memcpy (&top, alphas[0] + x, RUN);
  memcpy (&bottom, alphas[1] + x, RUN);
  return top == bottom && (top == 0 || top == G_MAXUINT64);
}

/* @alphas are the two rows of alpha that the samples cover. */
static void
correct_row (const GfCutout *self, int plane, int y, guint8 *row,
    guint8 *const alphas[2])
{
  const GfGrid *grid = self->matting->grid;
  const int max = self->layout->max, color = MIN (plane, grid->n_colors - 1);
  const int sub_x = self->layout->planes[plane].sub_x;
  const int factor = (int) grid->columns.scale, last = grid->full[0].width - 1;
  const int grid_y = (y << self->layout->planes[plane].sub_y) / factor;
  const float *back = gf_float_row_clamped (&self->sides[0][color], grid_y);
  const float *front = gf_float_row_clamped (&self->sides[1][color], grid_y);

  for (int start = 0; start < grid->width; start += GF_MATTING_TILE) {
    const int end = MIN ((start + GF_MATTING_TILE) * factor - 1, last);

    if (*gf_matting_level (self->matting, start, grid_y) != GF_MATTING_MIXED)
      continue;
    for (int x = start * factor; x <= end; x += 1 << sub_x) {
      const int next = MIN (x + sub_x, last);

      if (x + RUN <= end && is_solid (alphas, x, max)) {
        x += RUN - (1 << sub_x);
        continue;
      }

      const int sum = sample_at (alphas[0], x, max) +
          sample_at (alphas[0], next, max) + sample_at (alphas[1], x, max) +
          sample_at (alphas[1], next, max);

      if (sum == 0 || sum == 4 * max)
        continue;

      const float alpha = (float) sum / (float) (4 * max);
      const float own = (float) sample_at (row, x >> sub_x, max) / (float) max;
      const float f = front[x / factor], b = back[x / factor];
      const long code = lrintf ((float) max *
          gf_clamp_unit (f + alpha * (own - alpha * f - (1 - alpha) * b)));

      if (max > 255)
        ((guint16 *) row)[x >> sub_x] = code;
      else
        row[x >> sub_x] = code;
    }
  }
}

static void
correct_band (gpointer data, const GfBand *band)
{
  const GfCutout *self = data;
  const GfPlane *planes = self->step->out->planes, *alpha = &planes[3];
  const gsize bytes = gf_row_bytes (alpha->width, 2);
  guint8 *alphas[] = { band->scratch, band->scratch + bytes };
  guint8 *row = band->scratch + 2 * bytes;

  for (int i = 0; i < 3; i++) {
    const GfRows rows = gf_band_rows (band, planes[i].height);
    const int sub_y = self->layout->planes[i].sub_y;

    for (int y = rows.start; y < rows.end; y++) {
      const int top = y << sub_y;

      if (top >= alpha->height)
        break;
      gf_plane_read_row (alpha, top, alphas[0]);
      gf_plane_read_row (
          alpha, MIN (top + sub_y, alpha->height - 1), alphas[1]);
      gf_plane_read_row (&planes[i], y, row);
      correct_row (self, i, y, row, alphas);
      gf_plane_write_row (&planes[i], y, row);
    }
  }
}

void
gf_cutout_run (GfCutout *self, const GfStep *step)
{
  self->step = step;
  gf_matting_each_tile (self->matting, step->workers, average_tile, self);
  gf_workers_run (step->workers, correct_band, self);
}
