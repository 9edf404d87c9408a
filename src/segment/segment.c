/* Interactive video segmentation by cost-volume filtering, for guidedsegment.
 * tracker.c labels a downsampled frame, and gives an overview of the method.
 * This file brings its labels to full size: as a matte by a joint guided
 * filter, or as colours through recolor.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "segment.h"

#include "cost/render.h"
#include "guided/joint.h"
#include "recolor.h"

/* The radius, in the tracker's pixels, and the epsilon of the guided filter
 * that makes the matte. */
#define MATTE_RADIUS 2
#define MATTE_EPSILON 1e-4

typedef struct {
  GfFilter parent;
  GfSegmentOutput output;
  GfTracker tracker;
  gboolean stepped;

  GfFilter *matte; /* NULL if the recolorer is used */
  GfJointSettings matte_settings;
  GfPlane mask;
  GfRecolorer recolorer;
} Segment;

static void
segment_init (GfFilter *filter, gconstpointer data, GfArena *arena)
{
  Segment *self = (Segment *) filter;
  const GfPlane *small = &self->tracker.labels;

  self->output = ((const GfSegmentSettings *) data)->output;
  gf_tracker_init (
      &self->tracker, self->output >= GF_SEGMENT_LABELS, filter, arena);
  if (self->tracker.scribbles.multi_label) {
    gf_recolorer_init (&self->recolorer, &self->tracker, filter, arena);
    return;
  }

  self->mask = gf_plane_new (arena, small->width, small->height, 255);
  gf_render_need_scratch (filter);
  self->matte_settings = (GfJointSettings){
    .radius = MIN (GF_GUIDED_MAX_RADIUS,
        MATTE_RADIUS *
            gf_div_up (filter->layout.planes[0].width, small->width)),
    .subsample = 1,
    .epsilon = MATTE_EPSILON,
    .output =
        self->output == GF_SEGMENT_ALPHA ? GF_JOINT_ALPHA : GF_JOINT_FILTERED,
  };
  self->matte = gf_filter_add_child (filter, &gf_joint_class,
      &(GfFormats){ filter->layout,
          gf_layout_gray (&filter->layout, small->width, small->height, 255),
          filter->output },
      &self->matte_settings, arena);
}

static gboolean
segment_accepts (const GfFilter *filter, gconstpointer settings)
{
  return ((const GfSegmentSettings *) settings)->output ==
      ((const Segment *) filter)->output;
}

static void
read_matte_row (gconstpointer matte, int y, void *const rows[3])
{
  gf_plane_read_row (matte, y, rows[0]);
}

static void
make_matte (const Segment *self, const GfStep *step)
{
  GfPicture in = *step->in;

  for (int y = 0; y < self->mask.height; y++) {
    const guint8 *labels = gf_plane_row (&self->tracker.labels, y);
    guint8 *mask = gf_plane_row (&self->mask, y);

    for (int x = 0, width = self->mask.width; x < width; x++)
      mask[x] = labels[x] == GF_FOREGROUND ? 255 : 0;
  }
  in.planes[GF_SECOND] = self->mask;
  gf_filter_step_child (
      self->matte, step, &self->matte_settings, &in, step->out);
  /* Rendering brings the full-range matte to the output's range. */
  if (step->out && self->output == GF_SEGMENT_MASK &&
      self->parent.output.limited_range)
    gf_render (&self->parent, step, read_matte_row, &step->out->planes[0]);
}

static void
segment_step (GfFilter *filter, const GfStep *step)
{
  Segment *self = (Segment *) filter;
  const GfSegmentSettings *settings = step->settings;
  const GfPlane *scribbles = &step->in->planes[GF_SECOND];

  /* A filter that replaces another starts from the most recent scribbles, even
   * if they are not new. */
  const gboolean fresh = step->in->second_is_new || !self->stepped;
  gf_tracker_step (&self->tracker, step,
      fresh && scribbles->data ? scribbles : NULL, &settings->strokes);
  self->stepped = TRUE;

  if (self->matte)
    make_matte (self, step);
  else if (step->out)
    gf_recolorer_run (
        &self->recolorer, step, self->output == GF_SEGMENT_LABELS);
}

static void
segment_report (const GfFilter *filter, gpointer data)
{
  const GfTracker *tracker = &((const Segment *) filter)->tracker;
  GfSegmentSettings *settings = data;

  settings->unscribbled = tracker->state == GF_TRACKER_WAITING;
  settings->too_many_colors = tracker->scribbles.overflowed;
}

const GfFilterClass gf_segment_class = {
  .size = sizeof (Segment),
  .takes_any_second = TRUE,
  .init = segment_init,
  .accepts = segment_accepts,
  .step = segment_step,
  .report = segment_report,
};
