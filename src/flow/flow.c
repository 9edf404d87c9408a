/* Coarse-to-fine optical flow, which guidedflow runs. Forward and backward
 * flow are found on each level of an image pyramid (level.c), in these steps:
 *
 *   match.c   PatchMatch proposes a vector for each block.
 *   select.c  Cost-volume filtering picks one of those for each pixel.
 *   check.c   A forward-backward check finds the occluded pixels.
 *   fill.c    Edge-aware interpolation gives them a vector.
 *   refine.c  Variational refinement adds subpixel precision.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "flow.h"

#include "cost/render.h"
#include "motion/estimator.h"
#include "steps.h"

/* The pyramid ends before a side falls below MIN_SIDE pixels. */
#define MAX_LEVELS 7
#define MIN_SIDE 20

/* Levels from this one up cost little, and go through the steps twice. */
#define REPEATED_LEVEL 2

/* KITTI's coding: the codes for one pixel of motion, and for none. */
#define KITTI_PIXEL 64
#define KITTI_ZERO 32768

typedef struct {
  GfFilter parent;
  GfFlowSettings shape; /* the settings that the filter was made for */
  GfThumbnailer thumbnailer;
  GfLevel levels[MAX_LEVELS];
  int n_levels;
  GfMotionEstimator estimator;
  int seed_level; /* the level that the estimator searches */

  double epsilon; /* of the frame coming out */
  gboolean has_motion;
} Flow;

static int
flow_delay (gconstpointer settings)
{
  return 1;
}

static void
flow_init (GfFilter *filter, gconstpointer data, GfArena *arena)
{
  Flow *self = (Flow *) filter;
  const GfFlowSettings *settings = data;
  GfLevel *level;

  self->shape = *settings;
  do {
    level = &self->levels[self->n_levels];
    gf_level_init (
        level, self->n_levels++, (int) settings->max_motion, filter, arena);
    gf_select_init (level, (int) settings->radius, filter, arena);
    gf_check_init (level, arena);
    gf_fill_init (level, arena);
    gf_refine_init (level, filter, arena);
  } while (self->n_levels < MAX_LEVELS &&
      MIN (level->width, level->height) >= 2 * MIN_SIDE);

  for (int i = 1; i < self->n_levels; i++)
    self->levels[i - 1].coarser = &self->levels[i];

  self->seed_level = MIN (1, self->n_levels - 1);
  level = &self->levels[self->seed_level];
  gf_motion_estimator_init (
      &self->estimator, filter, level->width, level->height, arena);
  gf_thumbnailer_init (&self->thumbnailer, filter, FALSE, self->levels[0].width,
      self->levels[0].height);
  gf_render_need_scratch (filter);
}

static gboolean
flow_accepts (const GfFilter *filter, gconstpointer data)
{
  const GfFlowSettings *shape = &((const Flow *) filter)->shape,
                       *settings = data;

  return settings->max_motion == shape->max_motion &&
      settings->radius == shape->radius;
}

/* Returns FALSE if the estimator takes it for the start of a scene. */
static gboolean
add_frame (Flow *self, const GfStep *step)
{
  const int slot = (int) (step->index % 2);

  for (int i = 0; i < self->n_levels; i++) {
    const GfRgb *rgb = &self->levels[i].frames[slot].rgb;

    if (i == 0)
      gf_thumbnailer_run (&self->thumbnailer, step, rgb);
    else
      gf_rgb_halve (&self->levels[i - 1].frames[slot].rgb, rgb, step->workers);
    gf_level_add_frame (&self->levels[i], slot, step->workers);
  }
  return gf_motion_estimator_run (&self->estimator,
      &self->levels[self->seed_level].frames[slot].rgb.planes[1],
      step->index == 0, step->workers);
}

static void
improve_level (
    Flow *self, GfLevel *level, const GfMotion *seeds, GfWorkers *workers)
{
  GfDirection *both[] = { &level->forward, &level->backward };
  /* At the full size the backward field only serves to check the other. */
  const int n_finished = level->index == 0 ? 1 : 2;

  for (int i = 0; i < 2; i++)
    gf_match_blocks (both[i], seeds, self->seed_level, workers);
  for (int i = 0; i < 2; i++)
    gf_select_run (both[i], self->epsilon, workers);
  for (int i = 0; i < n_finished; i++)
    gf_check_visible (both[i], workers);
  for (int i = 0; i < n_finished; i++) {
    gf_check_uniqueness (both[i], workers);
    gf_fill_run (both[i], workers);
    gf_refine_run (both[i], workers);
  }
}

/* Returns FALSE at a scene cut, where no coarse level finds reliable matches.
 * @follows is the block motion estimator's verdict. It is only a hint, since it
 * takes a fast pan for a cut, and misses a cut to a scene of more contrast. */
static gboolean
find_motion (Flow *self, gboolean follows, GfWorkers *workers)
{
  gboolean related = FALSE;

  for (int i = self->n_levels - 1; i >= 0; i--) {
    GfLevel *level = &self->levels[i];

    gf_level_start (level, workers);
    improve_level (self, level, &self->estimator.motion, workers);
    if (i >= REPEATED_LEVEL)
      improve_level (self, level, NULL, workers);
    gf_check_reliable (level, workers);
    related = related || gf_check_is_related (level, !follows);
    if (i == self->seed_level && !related)
      return FALSE;
  }
  return TRUE;
}

static void
render_row (gconstpointer data, int y, void *const rows[3])
{
  const Flow *self = data;
  const GfLevel *level = &self->levels[0];
  const float *u = gf_float_row (&level->forward.field.u, y);
  const float *v = gf_float_row (&level->forward.field.v, y);
  const float range = (float) level->range;
  const float row_height = self->parent.layout.is_field ? 2 : 1;

  for (int x = 0; x < level->width; x++) {
    const float motion[2] = { self->has_motion ? CLAMP (u[x], -range, range)
                                               : 0,
      self->has_motion ? row_height * CLAMP (v[x], -range, range) : 0 };

    if (self->parent.output.max > 255) {
      for (int i = 0; i < 2; i++)
        ((guint16 *) rows[i])[x] = (guint16) CLAMP (
            KITTI_ZERO + 0.5f + KITTI_PIXEL * motion[i], 0, G_MAXUINT16);
      ((guint16 *) rows[2])[x] =
          self->has_motion && gf_check_is_valid (level, x, y);
    } else {
      const float speed = sqrtf (motion[0] * motion[0] + motion[1] * motion[1]);

      gf_render_hue (rows, x,
          0.5f + atan2f (-motion[1], -motion[0]) / (float) (2 * G_PI),
          sqrtf (MIN (speed / (float) self->shape.max_motion, 1)));
    }
  }
}

static void
flow_step (GfFilter *filter, const GfStep *step)
{
  Flow *self = (Flow *) filter;
  const gboolean follows = step->in && add_frame (self, step);

  self->has_motion =
      step->in && step->out && find_motion (self, follows, step->workers);
  if (step->out)
    gf_render (filter, step, render_row, self);
  if (step->in)
    self->epsilon = ((const GfFlowSettings *) step->settings)->epsilon;
}

const GfFilterClass gf_flow_class = {
  .size = sizeof (Flow),
  .init = flow_init,
  .accepts = flow_accepts,
  .step = flow_step,
  .delay = flow_delay,
};
