/* Motion is searched both ways. A pixel that does not come back to its place is
 * hidden in the next frame or was matched wrongly, and takes its motion from
 * pixels of its colour nearby.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "flow.h"

#include <math.h>
#include <string.h>

#include "median.h"
#include "paint.h"

#define FORWARD_STEP (GF_PIXEL / 4)
#define BACKWARD_STEP GF_PIXEL
#define CHECK_LIMIT GF_PIXEL

#define FILL_RADIUS 20
#define COLOR_SIGMA 25

/* Labels come in steps, which a mean over like vectors evens out. */
#define SMOOTH_RADIUS 4
#define SMOOTH_LIMIT (GF_PIXEL / 2)

#define KITTI_PIXEL 64
#define KITTI_ZERO 32768

typedef struct {
  GfFilter parent;
  GfFlowSettings shape; /* those that it was made for */
  GfThumbnailer thumbnailer;
  GfPyramid pyramids[2]; /* by frame */
  GfSearch search;
  GfField other; /* backward at first, and the result in the end */
  GfPlane failed;

  double epsilon; /* of the frame coming out */
  const GfField *forward;
  gboolean valid;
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
  const int width = filter->layout.planes[0].width;
  const int height = filter->layout.planes[0].height;

  self->shape = *settings;
  gf_thumbnailer_init (&self->thumbnailer, filter, FALSE, width, height);
  gf_search_init (&self->search, width, height, (int) settings->max_motion,
      (int) settings->radius, filter, arena);
  for (int i = 0; i < 2; i++)
    gf_pyramid_init (&self->pyramids[i], &self->search, filter, arena);
  self->other = gf_field_new (arena, width, height);
  self->failed = gf_plane_new (arena, width, height, 255);
  gf_median_need_scratch (filter);
  gf_paint_need_scratch (filter);
}

static gboolean
flow_accepts (const GfFilter *filter, gconstpointer data)
{
  const GfFlowSettings *shape = &((const Flow *) filter)->shape,
                       *settings = data;

  return settings->max_motion == shape->max_motion &&
      settings->radius == shape->radius;
}

static int
motion_at (const GfPlane *plane, int x, int y)
{
  return ((guint16 *) gf_plane_row (plane, y))[x] - GF_NO_MOTION;
}

static void
check_band (gpointer data, const GfBand *band)
{
  const Flow *self = data;
  const GfField *forward = self->forward, *backward = &self->other;
  const GfRows rows = gf_band_rows (band, self->failed.height);

  for (int y = rows.start; y < rows.end; y++) {
    guint8 *failed = gf_plane_row (&self->failed, y);

    for (int x = 0; x < self->failed.width; x++) {
      int to_x = x, to_y = y;

      failed[x] = !gf_field_follow (forward, &to_x, &to_y) ||
          ABS (motion_at (&forward->u, x, y) +
              motion_at (&backward->u, to_x, to_y)) > CHECK_LIMIT ||
          ABS (motion_at (&forward->v, x, y) +
              motion_at (&backward->v, to_x, to_y)) > CHECK_LIMIT;
    }
  }
}

static void
find_motion (Flow *self, const GfStep *step)
{
  const GfPyramid *from = &self->pyramids[(step->index - 1) % 2];
  const GfPyramid *to = &self->pyramids[step->index % 2];
  const GfMedian fill = { &from->levels[0].rgb, FILL_RADIUS, COLOR_SIGMA,
    &self->failed, FALSE };
  const GfField *backward = gf_search_run (
      &self->search, to, from, BACKWARD_STEP, self->epsilon, step->workers);

  gf_median_plain (&backward->u, &self->other.u, step->workers);
  gf_median_plain (&backward->v, &self->other.v, step->workers);
  self->forward = gf_search_run (
      &self->search, from, to, FORWARD_STEP, self->epsilon, step->workers);
  gf_workers_run (step->workers, check_band, self);
  gf_median_weighted (&fill, &self->forward->u, &self->other.u, step->workers);
  gf_median_weighted (&fill, &self->forward->v, &self->other.v, step->workers);
}

/* In pixels of the frame. */
static void
smooth_motion (const Flow *self, int x, int y, float motion[2])
{
  const GfField *field = &self->other;
  const int u = motion_at (&field->u, x, y), v = motion_at (&field->v, x, y);
  const int reach_x = MIN (SMOOTH_RADIUS, MIN (x, field->u.width - 1 - x)) & ~1;
  const int reach_y =
      MIN (SMOOTH_RADIUS, MIN (y, field->u.height - 1 - y)) & ~1;
  int sum_u = 0, sum_v = 0, count = 0;

  for (int row = y - reach_y; row <= y + reach_y; row += 2) {
    for (int column = x - reach_x; column <= x + reach_x; column += 2) {
      const int other_u = motion_at (&field->u, column, row);
      const int other_v = motion_at (&field->v, column, row);
      const int alike =
          MAX (ABS (other_u - u), ABS (other_v - v)) <= SMOOTH_LIMIT;

      sum_u += alike * other_u;
      sum_v += alike * other_v;
      count += alike;
    }
  }
  motion[0] = (float) sum_u / (float) (count * GF_PIXEL);
  motion[1] = (float) (sum_v * (self->parent.layout.is_field ? 2 : 1)) /
      (float) (count * GF_PIXEL);
}

static void
paint_row (gconstpointer data, int y, void *const rows[3])
{
  const Flow *self = data;

  for (int x = 0; x < self->failed.width; x++) {
    float motion[2] = { 0, 0 };

    if (self->valid)
      smooth_motion (self, x, y, motion);
    if (self->parent.output.max > 255) {
      for (int i = 0; i < 2; i++)
        ((guint16 *) rows[i])[x] = (guint16) CLAMP (
            KITTI_ZERO + 0.5f + KITTI_PIXEL * motion[i], 0, G_MAXUINT16);
      ((guint16 *) rows[2])[x] = self->valid;
    } else {
      const float speed = sqrtf (motion[0] * motion[0] + motion[1] * motion[1]);

      gf_paint_hue (rows, x,
          0.5f + atan2f (-motion[1], -motion[0]) / (float) (2 * G_PI),
          sqrtf (MIN (speed / (float) self->shape.max_motion, 1)));
    }
  }
}

static void
flow_step (GfFilter *filter, const GfStep *step)
{
  Flow *self = (Flow *) filter;

  if (step->in) {
    const GfPyramid *pyramid = &self->pyramids[step->index % 2];

    gf_thumbnailer_run (&self->thumbnailer, step, &pyramid->levels[0].rgb);
    gf_pyramid_build (pyramid, step->workers);
  }
  self->valid = step->in != NULL;
  if (step->out && self->valid)
    find_motion (self, step);
  if (step->out)
    gf_paint (filter, step, paint_row, self);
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
