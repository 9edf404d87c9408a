/* gf_obmc_run() lets each pixel choose among the vectors of four blocks, but
 * gives only the values that it carries. So it is made to carry coordinates.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "origins.h"

#include <math.h>
#include <string.h>

#include "motion/estimator.h"
#include "motion/obmc.h"
#include "scribbles.h"

/* The error at which the carry's match is a half. */
#define HALF_MATCH 30

/* A pixel is found again if its error is no more than this. A frame follows if
 * that is so for this share of a label, on average. */
#define SAME_LUMA 40
#define LEAST_FOUND 0.7f

struct GfOriginsWork {
  GfMotionEstimator estimator;
  GfMatch *camera_matches;
  GfPaddedPlane luma, old_luma, columns, rows, carried, match;
};

void
gf_origins_init (
    GfOrigins *self, int width, int height, GfFilter *filter, GfArena *arena)
{
  GfOriginsWork *work = gf_arena_alloc_object (arena, sizeof *work);

  self->u = gf_plane_new (arena, width, height, G_MAXINT16);
  self->v = gf_plane_new (arena, width, height, G_MAXINT16);
  self->error = gf_plane_new (arena, width, height, 255);
  self->camera_error = gf_plane_new (arena, width, height, 255);
  self->work = work;
  if (!work)
    return;

  gf_motion_estimator_init (&work->estimator, filter, width, height, arena);
  gf_filter_need_scratch (filter, GF_OBMC_SCRATCH_SIZE);
  work->camera_matches = gf_arena_alloc (arena,
      sizeof (GfMatch) * work->estimator.motion.columns *
          work->estimator.motion.rows);

  GfPaddedPlane *const rasters[] = { &work->luma, &work->old_luma,
    &work->columns, &work->rows, &work->carried, &work->match };
  for (gsize i = 0; i < G_N_ELEMENTS (rasters); i++)
    *rasters[i] = gf_float_plane_new (arena, width, height);
  for (int y = 0; !arena->failed && y < height; y++) {
    for (int x = 0; x < width; x++) {
      gf_float_row_clamped (&work->columns, y)[x] = (float) x;
      gf_float_row_clamped (&work->rows, y)[x] = (float) y;
    }
  }
}

static void
carry (const GfOriginsWork *work, const GfMotion *motion,
    const GfPaddedPlane *old, GfWorkers *workers)
{
  gf_obmc_run (&(GfObmc){ motion, &work->luma, &work->old_luma, old,
                   &work->carried, &work->match },
      workers);
}

static void
find_component (const GfOriginsWork *work, const GfPaddedPlane *coordinates,
    const GfPlane *component, GfWorkers *workers)
{
  carry (work, &work->estimator.motion, coordinates, workers);
  for (int y = 0; y < component->height; y++) {
    const float *now = gf_float_row_clamped (coordinates, y);
    const float *before = gf_float_row_clamped (&work->carried, y);
    gint16 *out = gf_plane_row (component, y);

    for (int x = 0, width = component->width; x < width; x++) {
      const float shift = (before[x] - now[x]) * GF_SUBPIXELS;

      out[x] = (gint16) (int) (shift + copysignf (0.5f, shift));
    }
  }
}

static void
read_errors (const GfPaddedPlane *matches, const GfPlane *errors)
{
  for (int y = 0; y < errors->height; y++) {
    const float *match = gf_float_row_clamped (matches, y);
    guint8 *out = gf_plane_row (errors, y);

    for (int x = 0, width = errors->width; x < width; x++) {
      const int error = (int) (HALF_MATCH * sqrtf (fabsf (1 / match[x] - 1)));

      out[x] = MIN (error, 255);
    }
  }
}

void
gf_origins_find (
    GfOrigins *self, const GfPlane *luma, gboolean follows, GfWorkers *workers)
{
  GfOriginsWork *work = self->work;

  gf_padded_plane_swap (&work->luma, &work->old_luma);
  for (int y = 0; y < luma->height; y++) {
    const guint8 *in = gf_plane_row (luma, y);
    float *out = gf_float_row_clamped (&work->luma, y);

    for (int x = 0, width = luma->width; x < width; x++)
      out[x] = (float) in[x] * (1.0f / 255);
  }

  /* What it takes for a cut may be a whip pan. The errors of zero vectors then
   * say that they are no guide. */
  if (!gf_motion_estimator_run (&work->estimator, luma, !follows, workers))
    gf_motion_reset (&work->estimator.motion);
  self->follows = follows;
  if (!follows)
    return;
  find_component (work, &work->columns, &self->u, workers);
  find_component (work, &work->rows, &self->v, workers);
  read_errors (&work->match, &self->error);
}

void
gf_origins_find_camera (
    GfOrigins *self, const GfPlane *labels, GfWorkers *workers)
{
  GfMotion motion = self->work->estimator.motion;

  self->camera = gf_camera_fit (&motion, labels);
  motion.matches = self->work->camera_matches;
  gf_camera_fill (&self->camera, &motion);
  carry (self->work, &motion, &self->work->columns, workers);
  read_errors (&self->work->match, &self->camera_error);
}

void
gf_origins_forget (GfOrigins *self)
{
  gf_motion_reset (&self->work->estimator.motion);
  self->follows = FALSE;
}

static void
carry_row (const GfOrigins *self, const GfPlane *last, int y, guint8 *out)
{
  const GfPlane from = *last;
  const gint16 *u = gf_plane_row (&self->u, y), *v = gf_plane_row (&self->v, y);

  G_STATIC_ASSERT (GF_SUBPIXELS == 8);
  for (int x = 0; x < from.width; x++) {
    const int column = x + ((u[x] + 4) >> 3), row = y + ((v[x] + 4) >> 3);

    out[x] = ((guint8 *) gf_plane_row (&from,
        CLAMP (row, 0, from.height - 1)))[CLAMP (column, 0, from.width - 1)];
  }
}

void
gf_origins_carry (
    const GfOrigins *self, const GfPlane *last, const GfPlane *out)
{
  if (!self->follows)
    memcpy (out->data, last->data, last->stride * last->height);
  for (int y = 0; self->follows && y < last->height; y++)
    carry_row (self, last, y, gf_plane_row (out, y));
}

void
gf_origins_verify (GfOrigins *self, const GfPlane *labels)
{
  int areas[GF_MAX_LABELS] = { 0 }, found[GF_MAX_LABELS] = { 0 };
  guint8 *carried = self->camera_error.data; /* not in use yet */
  float surplus = 0;

  for (int y = 0; y < labels->height; y++) {
    const guint8 *last = gf_plane_row (labels, y);
    const guint8 *error = gf_plane_row (&self->error, y);

    carry_row (self, labels, y, carried);
    for (int x = 0; x < labels->width; x++) {
      areas[last[x]]++;
      found[carried[x]] += error[x] <= SAME_LUMA;
    }
  }
  for (int i = 0; i < GF_MAX_LABELS; i++) {
    if (areas[i] > 0)
      surplus +=
          (float) MIN (found[i], areas[i]) / (float) areas[i] - LEAST_FOUND;
  }
  if (surplus < 0)
    gf_origins_forget (self);
}
