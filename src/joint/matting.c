/* Alpha matting by guided filters, for guidedjoint's content=mask.
 *
 * 1. A coarse mask is snapped to the guide's edges: it goes twice through a
 *    small guided filter and a steep contrast curve.
 * 2. A wider, weighted guided filter is fitted, in which the samples on the
 *    outline hardly count.
 * 3. Where that fit explains the mask, the frame is a mix of two distinct
 *    colours, and the fit is its soft matte. Elsewhere the model of step 1
 *    gives a hard edge.
 *
 * The constants were chosen on six clips of the DAVIS data set with simulated
 * masks of a segmentation network, and on alphamatting.com's pictures with
 * exact masks. Lengths are in samples of the grid.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "matting.h"

/* The passes and radius of step 1, and the contrast before and after a pass. */
#define SNAP_PASSES 2
#define SNAP_RADIUS 2
#define FIRST_CONTRAST 1.6f
#define SNAP_CONTRAST 4

/* Step 2 multiplies the epsilon setting by this. */
#define FIT_EPSILON_SCALE 0.2f
/* Floats do not resolve a smaller variance. */
#define MIN_EPSILON 4e-6f
/* With m the mask's mean within OUTLINE_RADIUS, a sample's weight in step 2 is
 * 1 - OUTLINE_PENALTY m (1 - m), within 0..1, plus MIN_WEIGHT. */
#define OUTLINE_RADIUS 2
#define OUTLINE_PENALTY 8
#define MIN_WEIGHT 0.01f

/* Step 3 takes the soft matte where the fit's residual is below the first
 * fraction of the mask's variance, and the hard edge above the second. */
#define SOFT_BELOW 0.02f
#define HARD_ABOVE 0.08f
/* The final contrast of the soft matte of an exact mask, of that of a coarse
 * mask, and of a hard edge. */
#define EXACT_CONTRAST 1.04f
#define COARSE_CONTRAST 1.14f
#define EDGE_CONTRAST 10.0f

void
gf_matting_init (
    GfMatting *self, GfFilter *filter, const GfGrid *grid, GfArena *arena)
{
  self->grid = grid;
  self->mask = gf_float_plane_new (arena, grid->width, grid->height);
  self->temp = gf_float_plane_new (arena, grid->width, grid->height);
  for (int i = 0; i < 4; i++)
    self->model[i] = gf_float_plane_new (arena, grid->width, grid->height);
  self->tiling = gf_square_tiling (grid->width, grid->height, GF_MATTING_TILE);
  self->tile_values = gf_arena_alloc (
      arena, sizeof (float) * self->tiling.columns * self->tiling.rows);
  gf_filter_need_scratch (filter, sizeof (GfPatchFit));
}

float
gf_tile_value (const GfPaddedPlane *plane, GfRect tile, int margin)
{
  const GfRect r =
      gf_rect_expand (tile, margin, margin, plane->width, plane->height);
  const float *first = gf_float_row (plane, r.top) + r.left;

  return gf_dsp ()->patch.is_flat (
             first, plane->stride, r.right - r.left, r.bottom - r.top)
      ? *first
      : GF_MATTING_MIXED;
}

/* Reads the guide and the mask around a tile that needs a fit, and marks the
 * tile as mixed. Returns the number of rows that were read. */
static int
begin_mixed_tile (
    const GfMatting *self, GfRect tile, int margin, GfPatchFit *work)
{
  self->tile_values[gf_matting_tile_at (self, tile.left, tile.top)] =
      GF_MATTING_MIXED;
  for (int i = 0; i < 3; i++)
    gf_patch_read (&work->guide[i], &self->grid->colors[i], tile, margin);
  gf_patch_read (&work->target, &self->mask, tile, margin);
  return tile.bottom - tile.top + 2 * margin;
}

/* Makes the model of @tile the constant @value, unless it is that already. */
static void
set_constant_model (const GfMatting *self, GfRect tile, float value)
{
  float *old =
      &self->tile_values[gf_matting_tile_at (self, tile.left, tile.top)];

  for (int i = 0; *old != value && i < 4; i++)
    gf_float_plane_fill (&self->model[i], tile, i < 3 ? 0 : value);
  *old = value;
}

/* Runs both stages of the guided filter. The models are averaged over half the
 * radius of the fit. */
static void
fit_and_average (const GfMatting *self, GfPatchFit *work, GfFitKind kind,
    int radius, int rows)
{
  const GfPatchKernels *kernels = &gf_dsp ()->patch;
  const gboolean is_weighted = kind == GF_FIT_WEIGHTED;
  const float epsilon =
      MAX (self->epsilon * (is_weighted ? FIT_EPSILON_SCALE : 1), MIN_EPSILON);
  float epsilons[3];

  for (int i = 0; i < 3; i++)
    epsilons[i] = epsilon * self->grid->epsilon_scales[i];
  kernels->fit (work, epsilons, kind, radius, rows);
  for (int i = 0; i < (is_weighted ? 6 : 4); i++)
    kernels->mean (
        &work->model[i], &work->model[i], &work->temp, (radius + 1) / 2, rows);
}

/* Step 1 writes the snapped mask to the temporary plane, and its model to the
 * model planes. */
static void
snap_tile (gconstpointer data, GfRect tile, guint8 *scratch)
{
  const GfMatting *self = data;
  const float contrast = 1 + self->coarseness * (FIRST_CONTRAST - 1);
  const int radius = MIN (SNAP_RADIUS, self->radius);
  const int margin = SNAP_PASSES * (radius + 1);
  float value = gf_tile_value (&self->mask, tile, margin);
  GfPatchFit *work = (void *) scratch;

  /* A flat tile gets the same contrast curves, or a grey one would stand out
   * from its neighbours. */
  if (value != GF_MATTING_MIXED) {
    value = gf_contrast (value, contrast);
    for (int i = 0; i < SNAP_PASSES; i++)
      value += (gf_contrast (value, SNAP_CONTRAST) - value) * self->coarseness;
    gf_float_plane_fill (&self->temp, tile, value);
    set_constant_model (self, tile, value);
    return;
  }

  const int rows = begin_mixed_tile (self, tile, margin, work);
  for (int i = 0; i < rows * GF_PATCH_WIDTH; i++)
    work->target.at[i] = gf_contrast (work->target.at[i], contrast);
  for (int i = 0; i < SNAP_PASSES; i++) {
    fit_and_average (
        self, work, i ? GF_FIT_SAME_GUIDE : GF_FIT_UNWEIGHTED, radius, rows);
    gf_dsp ()->patch.apply (work, SNAP_CONTRAST, self->coarseness, rows);
  }
  gf_patch_write (&work->target, &self->temp, tile, margin);
  for (int i = 0; i < 4; i++)
    gf_patch_write (&work->model[i], &self->model[i], tile, margin);
}

static void
weigh_samples (GfPatchFit *work, float coarseness, int rows)
{
  gf_dsp ()->patch.mean (
      &work->weight, &work->target, &work->temp, OUTLINE_RADIUS, rows);
  for (int i = 0; i < rows * GF_PATCH_WIDTH; i++) {
    const float mean = work->weight.at[i];

    work->weight.at[i] = MIN_WEIGHT +
        CLAMP (1 - OUTLINE_PENALTY * coarseness * mean * (1 - mean), 0, 1);
  }
}

/* Steps 2 and 3 replace the tile's model. */
static void
matte_tile (gconstpointer data, GfRect tile, guint8 *scratch)
{
  const GfMatting *self = data;
  const int margin = self->radius + (self->radius + 1) / 2 + OUTLINE_RADIUS;
  const float contrast =
      EXACT_CONTRAST + self->coarseness * (COARSE_CONTRAST - EXACT_CONTRAST);
  const float value =
      gf_tile_value (&self->mask, tile, margin - OUTLINE_RADIUS);
  GfPatchFit *work = (void *) scratch;
  GfPatch *snapped = work->moments; /* free once the fit is done */

  if (value != GF_MATTING_MIXED) {
    set_constant_model (self, tile, gf_contrast (value, contrast));
    return;
  }

  const int rows = begin_mixed_tile (self, tile, margin, work);
  weigh_samples (work, self->coarseness, rows);
  fit_and_average (self, work, GF_FIT_WEIGHTED, self->radius, rows);

  /* The margin is not read, as other threads are writing to it. */
  for (int k = 0; k < 4; k++)
    gf_float_plane_read (&self->model[k], tile,
        snapped[k].at + (gssize) margin * (GF_PATCH_WIDTH + 1), GF_PATCH_WIDTH);
  gf_dsp ()->patch.blend_models (work,
      &(GfModelBlend){ snapped, SOFT_BELOW, HARD_ABOVE, self->coarseness,
          contrast, EDGE_CONTRAST },
      rows);
  for (int k = 0; k < 4; k++)
    gf_patch_write (&work->model[k], &self->model[k], tile, margin);
}

void
gf_matting_run (GfMatting *self, GfWorkers *workers)
{
  if (self->coarseness > 0) {
    gf_workers_run_tiles (workers, self->tiling, snap_tile, self);
    gf_padded_plane_swap (&self->mask, &self->temp);
  }
  gf_workers_run_tiles (workers, self->tiling, matte_tile, self);
}
