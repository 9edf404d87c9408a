/* Estimates foreground colours for mask.c, by the blur fusion of Forte and
 * Pitié
 * ("Approximate fast foreground colour estimation", 2021). With F and B the
 * local mean colours of the foreground and the background, a pixel of colour I
 * and opacity a becomes F + a (I - a F - (1 - a) B).
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "matting.h"

#include <math.h>
#include <string.h>

/* The radius of the local means, in samples of the grid. */
#define RADIUS GF_PATCH_MAX_RADIUS

/* The pixels that are tested at once for being all transparent or opaque. */
#define RUN 8

/* Every sample has this weight, so that a window with no foreground, or no
 * background, gives the plain mean. */
#define MIN_WEIGHT 1e-5f

void
gf_cutout_init (
    GfCutout *self, GfFilter *filter, const GfMatting *matting, GfArena *arena)
{
  const GfGrid *grid = matting->grid;

  self->matting = matting;
  self->layout = &filter->output;
  for (int i = 0; i < 2 * grid->n_colors; i++)
    self->means[i % 2][i / 2] =
        gf_float_plane_new (arena, grid->width, grid->height);
  gf_filter_need_scratch (filter, 3 * gf_row_bytes (grid->full[0].width, 2));
}

/* Finds the local means of the background if @side is 0, or else of the
 * foreground. The weights are the eighth power of 1 - a or of a, so that mixed
 * samples hardly count. */
static void
average_side (const GfCutout *self, GfRect tile, GfPatchFit *work, int side)
{
  const GfPatchKernels *kernels = &gf_dsp ()->patch;
  const int rows = tile.bottom - tile.top + 2 * RADIUS;
  GfPatch *total = &work->moments[0], *mean = &work->moments[1];

  for (int i = 0; i < rows * GF_PATCH_WIDTH; i++) {
    float alpha = side ? work->target.at[i] : 1 - work->target.at[i];

    alpha *= alpha;
    alpha *= alpha;
    work->weight.at[i] = alpha * alpha + MIN_WEIGHT;
  }
  kernels->mean (total, &work->weight, &work->temp, RADIUS, rows);
  for (int k = 0; k < self->matting->grid->n_colors; k++) {
    for (int i = 0; i < rows * GF_PATCH_WIDTH; i++)
      mean->at[i] = work->weight.at[i] * work->guide[k].at[i];
    kernels->mean (mean, mean, &work->temp, RADIUS, rows);
    for (int i = RADIUS * GF_PATCH_WIDTH; i < (rows - RADIUS) * GF_PATCH_WIDTH;
         i++)
      mean->at[i] /= total->at[i];
    gf_patch_write (mean, &self->means[side][k], tile, RADIUS);
  }
}

static void
average_tile (gconstpointer data, GfRect tile, guint8 *scratch)
{
  const GfCutout *self = data;
  const GfMatting *matting = self->matting;
  GfPatchFit *work = (void *) scratch;

  if (gf_matting_value_at (matting, tile.left, tile.top) != GF_MATTING_MIXED)
    return;
  for (int k = 0; k < 3; k++)
    gf_patch_read (&work->guide[k], &matting->grid->colors[k], tile, RADIUS);
  for (int k = 0; k < 4; k++)
    gf_patch_read (&work->model[k], &matting->model[k], tile, RADIUS);
  gf_dsp ()->patch.apply (work, 1, 1, tile.bottom - tile.top + 2 * RADIUS);
  average_side (self, tile, work, 0);
  average_side (self, tile, work, 1);
}

/* Returns whether RUN samples of both rows are all transparent, or all
 * opaque. */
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

/* Corrects @row, which is row @y of @plane. @alphas are the two rows of alpha
 * that its samples cover. */
static void
correct_row (const GfCutout *self, int plane, int y, guint8 *row,
    guint8 *const alphas[2])
{
  const GfGrid *grid = self->matting->grid;
  const int max = self->layout->max, color = MIN (plane, grid->n_colors - 1);
  const int sub_x = self->layout->planes[plane].sub_x;
  const int factor = (int) grid->columns.scale, last = grid->full[0].width - 1;
  const int grid_y = (y << self->layout->planes[plane].sub_y) / factor;
  const float *background = gf_float_row (&self->means[0][color], grid_y);
  const float *foreground = gf_float_row (&self->means[1][color], grid_y);

  for (int start = 0; start < grid->width; start += GF_MATTING_TILE) {
    const int end = MIN ((start + GF_MATTING_TILE) * factor - 1, last);

    if (gf_matting_value_at (self->matting, start, grid_y) != GF_MATTING_MIXED)
      continue;
    for (int x = start * factor; x <= end; x += 1 << sub_x) {
      const int next = MIN (x + sub_x, last);

      if (x + RUN <= end && is_solid (alphas, x, max)) {
        x += RUN - (1 << sub_x);
        continue;
      }

      const int sum = gf_sample_get (alphas[0], x, max) +
          gf_sample_get (alphas[0], next, max) +
          gf_sample_get (alphas[1], x, max) +
          gf_sample_get (alphas[1], next, max);

      if (sum == 0 || sum == 4 * max)
        continue;

      const float alpha = (float) sum / (float) (4 * max);
      const float mixed =
          (float) gf_sample_get (row, x >> sub_x, max) / (float) max;
      const float f = foreground[x / factor], b = background[x / factor];
      const float own = f + alpha * (mixed - alpha * f - (1 - alpha) * b);

      gf_sample_set (
          row, x >> sub_x, max, (int) lrintf ((float) max * CLAMP (own, 0, 1)));
    }
  }
}

static void
correct_band (gpointer data, const GfBand *band)
{
  const GfCutout *self = data;
  const GfPlane *planes = self->matting->grid->step->out->planes,
                *alpha = &planes[3];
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
  gf_workers_run_tiles (
      step->workers, self->matting->tiling, average_tile, self);
  gf_workers_run (step->workers, correct_band, self);
}
