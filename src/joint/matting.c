/* A rough mask is first snapped to the guide's edges, by small guided filters
 * that are each followed by a steep contrast. A last, wider fit leaves out the
 * samples on the outline. Where it explains the mask, the picture is a mix of
 * two distinct colours, and the fit is its matte. Elsewhere the snapped edge
 * stands.
 *
 * The constants were chosen on six DAVIS clips with simulated network masks,
 * and on alphamatting.com's pictures with exact ones.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "matting.h"

#include <string.h>

#define W GF_PATCH_WIDTH

#define SNAPS 2
#define SNAP_RADIUS 2
#define FIRST_CONTRAST 1.6f
#define SNAP_CONTRAST 4

#define FIT_EPSILON 0.2f /* times the setting */
/* The least that floats resolve. */
#define LEAST_EPSILON 4e-6f
/* A sample's weight falls with the mask's variance within this radius. */
#define OUTLINE_RADIUS 2
#define OUTLINE_PENALTY 8
#define LEAST_WEIGHT 0.01f
/* Shares of the mask's variance that the last fit leaves unexplained. Up to
 * the first the fit stands, and from the second the snapped edge. */
#define SOFT_BELOW 0.02f
#define HARD_ABOVE 0.08f
/* On the soft matte of an exact mask, on that of a rough one, and on an edge.
 */
#define EXACT_CONTRAST 1.04f
#define ROUGH_CONTRAST 1.14f
#define EDGE_CONTRAST 10.0f

void
gf_matting_init (
    GfMatting *self, GfFilter *filter, const GfGrid *grid, GfArena *arena)
{
  self->grid = grid;
  self->mask = gf_float_plane_new (arena, grid->width, grid->height);
  self->spare = gf_float_plane_new (arena, grid->width, grid->height);
  for (int i = 0; i < 4; i++)
    self->model[i] = gf_float_plane_new (arena, grid->width, grid->height);
  self->columns = gf_div_up (grid->width, GF_MATTING_TILE);
  self->rows = gf_div_up (grid->height, GF_MATTING_TILE);
  self->levels =
      gf_arena_alloc (arena, sizeof (float) * self->columns * self->rows);
  gf_filter_need_scratch (filter, sizeof (GfPatchFit));
}

typedef struct {
  const GfMatting *matting;
  GfOldTileFunc func;
  gpointer data;
} Tiling;

/* Threads take tiles in turn, since the outline is not spread evenly. */
static void
tile_band (gpointer data, const GfBand *band)
{
  const Tiling *tiling = data;
  const GfMatting *self = tiling->matting;

  memset (band->scratch, 0, sizeof (GfPatchFit));
  for (int i = band->index; i < self->columns * self->rows; i += band->count) {
    const int x = i % self->columns * GF_MATTING_TILE,
              y = i / self->columns * GF_MATTING_TILE;

    tiling->func (tiling->data,
        (GfOldRect){ x, y, MIN (GF_MATTING_TILE, self->grid->width - x),
            MIN (GF_MATTING_TILE, self->grid->height - y) },
        (void *) band->scratch);
  }
}

void
gf_matting_each_tile (const GfMatting *self, GfWorkers *workers,
    GfOldTileFunc func, gpointer data)
{
  gf_workers_run (workers, tile_band, &(Tiling){ self, func, data });
}

void
gf_tile_read (
    const GfPaddedPlane *raster, GfOldRect tile, int reach, GfPatch *patch)
{
  gf_float_plane_read (raster,
      (GfOldRect){ tile.x - GF_MATTING_BORDER, tile.y - reach, W,
          tile.height + 2 * reach },
      patch->at, W);
}

void
gf_tile_write (const GfPaddedPlane *raster, GfOldRect tile, int reach,
    const GfPatch *patch)
{
  gf_float_plane_write (
      raster, tile, patch->at + (gssize) reach * W + GF_MATTING_BORDER, W);
}

gboolean
gf_tile_is_flat (const GfPaddedPlane *raster, GfOldRect tile, int reach)
{
  const int left = MAX (tile.x - reach, 0), top = MAX (tile.y - reach, 0);

  return gf_dsp ()->patch.is_flat (gf_float_row_clamped (raster, top) + left,
      raster->stride, MIN (tile.x + tile.width + reach, raster->width) - left,
      MIN (tile.y + tile.height + reach, raster->height) - top);
}

static void
read_guide_and_mask (
    const GfMatting *self, GfOldRect tile, int reach, GfPatchFit *work)
{
  for (int i = 0; i < 3; i++)
    gf_tile_read (&self->grid->colors[i], tile, reach, &work->guide[i]);
  gf_tile_read (&self->mask, tile, reach, &work->target);
}

static void
flatten_model (const GfMatting *self, GfOldRect tile, float level)
{
  float *known = gf_matting_level (self, tile.x, tile.y);

  for (int i = 0; *known != level && i < 4; i++)
    gf_float_plane_fill (&self->model[i], tile, i < 3 ? 0 : level);
  *known = level;
}

static void
fit_and_average (const GfMatting *self, GfPatchFit *work, GfFitKind kind,
    int radius, int rows)
{
  const GfPatchKernels *kernels = &gf_dsp ()->patch;
  const gboolean is_last = kind == GF_FIT_WEIGHTED;
  const float epsilon =
      MAX (self->epsilon * (is_last ? FIT_EPSILON : 1), LEAST_EPSILON);
  float epsilons[3];

  for (int i = 0; i < 3; i++)
    epsilons[i] = epsilon * self->grid->flatness[i];
  kernels->fit (work, epsilons, kind, radius, rows);
  for (int i = 0; i < (is_last ? 6 : 4); i++)
    kernels->mean (
        &work->terms[i], &work->terms[i], &work->spare, (radius + 1) / 2, rows);
}

/* Into the spare raster and the model. */
static void
snap_tile (gpointer data, GfOldRect tile, GfPatchFit *work)
{
  const GfMatting *self = data;
  const float contrast = 1 + self->roughness * (FIRST_CONTRAST - 1);
  const int radius = MIN (SNAP_RADIUS, self->radius);
  const int reach = SNAPS * (radius + 1), rows = tile.height + 2 * reach;

  /* A flat tile gets the same contrasts, or a grey one would show. */
  if (gf_tile_is_flat (&self->mask, tile, reach)) {
    float level = gf_contrast (
        gf_float_row_clamped (&self->mask, tile.y)[tile.x], contrast);

    for (int i = 0; i < SNAPS; i++)
      level += (gf_contrast (level, SNAP_CONTRAST) - level) * self->roughness;
    gf_float_plane_fill (&self->spare, tile, level);
    flatten_model (self, tile, level);
    return;
  }
  *gf_matting_level (self, tile.x, tile.y) = GF_MATTING_MIXED;
  read_guide_and_mask (self, tile, reach, work);
  for (int i = 0; i < GF_PATCH_SIZE; i++)
    work->target.at[i] = gf_contrast (work->target.at[i], contrast);
  for (int i = 0; i < SNAPS; i++) {
    fit_and_average (self, work, i ? GF_FIT_AGAIN : GF_FIT_PLAIN, radius, rows);
    gf_dsp ()->patch.apply (work, SNAP_CONTRAST, self->roughness, rows);
  }
  gf_tile_write (&self->spare, tile, reach, &work->target);
  for (int i = 0; i < 4; i++)
    gf_tile_write (&self->model[i], tile, reach, &work->terms[i]);
}

static void
weigh_samples (GfPatchFit *work, float roughness, int rows)
{
  gf_dsp ()->patch.mean (
      &work->weight, &work->target, &work->spare, OUTLINE_RADIUS, rows);
  for (int i = 0; i < GF_PATCH_SIZE; i++) {
    const float share = work->weight.at[i];

    work->weight.at[i] = LEAST_WEIGHT +
        gf_clamp_unit (1 - OUTLINE_PENALTY * roughness * share * (1 - share));
  }
}

static void
finish_tile (gpointer data, GfOldRect tile, GfPatchFit *work)
{
  const GfMatting *self = data;
  const int reach = self->radius + (self->radius + 1) / 2 + OUTLINE_RADIUS;
  const int rows = tile.height + 2 * reach;
  const float contrast =
      EXACT_CONTRAST + self->roughness * (ROUGH_CONTRAST - EXACT_CONTRAST);
  GfPatch *snapped = work->moments;

  if (gf_tile_is_flat (&self->mask, tile, reach - OUTLINE_RADIUS)) {
    flatten_model (self, tile,
        gf_contrast (
            gf_float_row_clamped (&self->mask, tile.y)[tile.x], contrast));
    return;
  }
  *gf_matting_level (self, tile.x, tile.y) = GF_MATTING_MIXED;
  read_guide_and_mask (self, tile, reach, work);
  weigh_samples (work, self->roughness, rows);
  fit_and_average (self, work, GF_FIT_WEIGHTED, self->radius, rows);

  /* Other threads write their own tiles of the model meanwhile. */
  for (int k = 0; k < 4; k++)
    gf_float_plane_read (&self->model[k], tile,
        snapped[k].at + (gssize) reach * W + GF_MATTING_BORDER, W);
  gf_dsp ()->patch.harden (work,
      &(GfHardening){ snapped, SOFT_BELOW, HARD_ABOVE, self->roughness,
          contrast, EDGE_CONTRAST },
      rows);
  for (int k = 0; k < 4; k++)
    gf_tile_write (&self->model[k], tile, reach, &work->terms[k]);
}

void
gf_matting_run (GfMatting *self, GfWorkers *workers)
{
  if (self->roughness > 0) {
    gf_matting_each_tile (self, workers, snap_tile, self);
    gf_padded_plane_swap (&self->mask, &self->spare);
  }
  gf_matting_each_tile (self, workers, finish_tile, self);
}
