/* Makes a dense backward flow from block vectors, for tracker.c. Each pixel
 * mixes the vectors of the four nearest blocks, with the weights of overlapped
 * block motion compensation.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "backflow.h"

#include <math.h>
#include <string.h>

#include "motion/obmc.h"
#include "scribbles.h"

/* The error at which the similarity is a half, in whole thirds of a code value.
 */
#define HALF_ERROR ((int) (3 * 255 * GF_OBMC_HALF_ERROR))

/* After a discontinuity, a pixel counts as found again up to this error. The
 * flow is kept if this fraction of each label is found, on average. */
#define MAX_FOUND_ERROR 40
#define MIN_FOUND 0.7f

void
gf_backflow_init (
    GfBackflow *self, int width, int height, GfFilter *filter, GfArena *arena)
{
  self->u = gf_plane_new (arena, width, height, G_MAXINT16);
  self->v = gf_plane_new (arena, width, height, G_MAXINT16);
  self->error = gf_plane_new (arena, width, height, 255);
  self->camera_error = gf_plane_new (arena, width, height, 255);

  gf_motion_estimator_init (&self->estimator, filter, width, height, arena);
  gf_filter_need_scratch (filter, GF_OBMC_SCRATCH_SIZE);
  self->camera_matches =
      gf_arena_alloc (arena, gf_motion_matches_size (&self->estimator.motion));

  GfPaddedPlane *const planes[] = { &self->luma, &self->previous_luma,
    &self->vectors[0], &self->vectors[1], &self->similarity };
  for (gsize i = 0; i < G_N_ELEMENTS (planes); i++)
    *planes[i] = gf_float_plane_new (arena, width, height);
}

/* Rounds one component of the vectors. */
static void
read_component (const GfPaddedPlane *vectors, const GfPlane *component)
{
  for (int y = 0; y < component->height; y++) {
    const float *in = gf_float_row (vectors, y);
    gint16 *out = gf_plane_row (component, y);

    for (int x = 0, width = component->width; x < width; x++)
      out[x] = (gint16) (int) (in[x] + copysignf (0.5f, in[x]));
  }
}

/* Mixes the vectors of @motion, and converts their similarities to @errors. */
static void
compensate (const GfBackflow *self, const GfMotion *motion,
    const GfPlane *errors, GfWorkers *workers)
{
  gf_obmc_run (&(GfObmc){ motion, &self->luma, &self->previous_luma, NULL,
                   self->vectors, .similarity = &self->similarity },
      workers);
  for (int y = 0; y < errors->height; y++) {
    const float *similarity = gf_float_row (&self->similarity, y);
    guint8 *out = gf_plane_row (errors, y);

    for (int x = 0, width = errors->width; x < width; x++) {
      const int error =
          (int) (HALF_ERROR * sqrtf (fabsf (1 / similarity[x] - 1)));

      out[x] = MIN (error, 255);
    }
  }
}

void
gf_backflow_find (GfBackflow *self, const GfPlane *luma, gboolean has_previous,
    GfWorkers *workers)
{
  gf_padded_plane_swap (&self->luma, &self->previous_luma);
  for (int y = 0; y < luma->height; y++)
    gf_dsp ()->rows.accumulate (gf_float_row (&self->luma, y),
        gf_plane_row (luma, y), 1, 1.0f / 255, TRUE, luma->width);

  /* What the estimator takes for a scene cut may be a very fast pan. The
   * vectors are then zero, and their large errors give them little weight. */
  if (!gf_motion_estimator_run (&self->estimator, luma, !has_previous, workers))
    gf_motion_reset (&self->estimator.motion);
  self->is_valid = has_previous;
  if (!has_previous)
    return;
  compensate (self, &self->estimator.motion, &self->error, workers);
  read_component (&self->vectors[0], &self->u);
  read_component (&self->vectors[1], &self->v);
}

void
gf_backflow_find_camera (
    GfBackflow *self, const GfPlane *labels, GfWorkers *workers)
{
  GfMotion motion = self->estimator.motion;

  self->camera = gf_camera_fit (&motion, labels);
  motion.matches = self->camera_matches;
  gf_camera_fill (&self->camera, &motion);
  compensate (self, &motion, &self->camera_error, workers);
}

void
gf_backflow_reset (GfBackflow *self)
{
  gf_motion_reset (&self->estimator.motion);
  self->is_valid = FALSE;
}

static void
warp_row (const GfBackflow *self, const GfPlane *previous, int y, guint8 *out)
{
  const GfPlane from = *previous;
  const gint16 *u = gf_plane_row (&self->u, y), *v = gf_plane_row (&self->v, y);

  G_STATIC_ASSERT (GF_SUBPIXELS == 8);
  for (int x = 0; x < from.width; x++) {
    const int column = x + ((u[x] + 4) >> 3), row = y + ((v[x] + 4) >> 3);

    out[x] = gf_byte_at (&from, CLAMP (column, 0, from.width - 1),
        CLAMP (row, 0, from.height - 1));
  }
}

void
gf_backflow_warp (
    const GfBackflow *self, const GfPlane *previous, const GfPlane *out)
{
  if (!self->is_valid)
    memcpy (out->data, previous->data, previous->stride * previous->height);
  for (int y = 0; self->is_valid && y < previous->height; y++)
    warp_row (self, previous, y, gf_plane_row (out, y));
}

void
gf_backflow_verify (GfBackflow *self, const GfPlane *labels)
{
  int areas[GF_MAX_LABELS] = { 0 }, found[GF_MAX_LABELS] = { 0 };
  guint8 *warped_labels = self->camera_error.data; /* not in use yet */
  float surplus = 0;

  for (int y = 0; y < labels->height; y++) {
    const guint8 *previous = gf_plane_row (labels, y);
    const guint8 *error = gf_plane_row (&self->error, y);

    warp_row (self, labels, y, warped_labels);
    for (int x = 0; x < labels->width; x++) {
      areas[previous[x]]++;
      found[warped_labels[x]] += error[x] <= MAX_FOUND_ERROR;
    }
  }
  for (int i = 0; i < GF_MAX_LABELS; i++) {
    if (areas[i] > 0)
      surplus +=
          (float) MIN (found[i], areas[i]) / (float) areas[i] - MIN_FOUND;
  }
  if (surplus < 0)
    gf_backflow_reset (self);
}
