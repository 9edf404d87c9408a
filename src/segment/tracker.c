/* Tracks scribbled regions through a video by cost-volume filtering (Rhemann et
 * al.), for segment.c. Each frame takes these steps:
 *
 * 1. The frame is downsampled, bins.c computes its features, and backflow.c its
 *    motion.
 * 2. The labels are predicted: from the scribbles at first, and later by
 *    warping the previous labels. A new scribble that contradicts the
 *    prediction corrects the region around it.
 * 3. unary.c computes each label's cost at each pixel.
 * 4. src/cost runs a guided filter over each label's costs, and each pixel
 *    takes the cheapest label.
 * 5. Foreground that is not connected to the predicted foreground, or to the
 *    keyframe's, is removed.
 * 6. The keyframes and the histograms learn from the result.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tracker.h"

#include <math.h>
#include <string.h>

/* A larger frame is downsampled by a whole factor to at most this many
 * pixels. */
#define MAX_PIXELS 110000

/* The radius, the epsilon and the tile size of the cost volume's guided
 * filter. */
#define RADIUS 2
#define EPSILON 3e-4
#define TILE_SIDE 512

/* Foreground is searched for, and the background is learnt, up to this many
 * pixels around the foreground's bounding box. */
#define SURROUNDINGS 24

/* A correction spreads up to this geodesic distance, by a metric that ignores
 * fine texture. */
static const GfMetric correction_metric = { .step = 1, .noise = 24 };
#define CORRECTION_DISTANCE 300

/* This is added to a label where a flood fill has reached it. */
#define CONNECTED GF_MAX_LABELS

void
gf_tracker_init (
    GfTracker *self, gboolean multi_label, GfFilter *filter, GfArena *arena)
{
  const int full_width = filter->layout.planes[0].width;
  const int full_height = filter->layout.planes[0].height;
  const int factor =
      (int) ceil (sqrt ((double) full_width * full_height / MAX_PIXELS));
  const int width = gf_div_up (full_width, factor);
  const int height = gf_div_up (full_height, factor);

  gf_scribbles_init (&self->scribbles, multi_label, width, height, arena);
  gf_thumbnailer_init (&self->thumbnailer, filter, FALSE, width, height);
  gf_rgb_init (&self->frame, arena, width, height);
  gf_backflow_init (&self->flow, width, height, filter, arena);
  gf_keyframes_init (&self->keyframes, width, height, arena);
  gf_unary_init (self, filter, arena);
  gf_geodesic_init (&self->geodesic, width, height, arena);
  gf_volume_init (&self->volume,
      &(GfVolumeShape){
          width, height, RADIUS, RADIUS, 1, TILE_SIDE, TILE_SIDE },
      filter, arena);

  self->luma = gf_plane_new (arena, width, height, 255);
  gf_filter_need_scratch (filter, gf_tracker_row_offset (self, 3));
  self->initial_scribbles = gf_plane_new (arena, width, height, 255);
  self->labels = gf_plane_new (arena, width, height, 255);
  self->predicted = gf_plane_new (arena, width, height, 255);
  self->connectivity_seeds = gf_plane_new (arena, width, height, 255);
  self->cheapest = gf_plane_new (arena, width, height, G_MAXINT16);
  for (int i = 0; i < gf_scribbles_max_labels (&self->scribbles); i++)
    self->distances[i] = gf_plane_new (arena, width, height, G_MAXINT16);
}

static void
analyze_frame (GfTracker *self, const GfStep *step)
{
  const gboolean has_previous = self->state != GF_TRACKER_WAITING;

  gf_thumbnailer_run (&self->thumbnailer, step, &self->frame);
  for (int cue = 0; cue < GF_CUE_MOTION; cue++)
    gf_bins_compute (self, cue, step->workers);
  gf_backflow_find (&self->flow, &self->luma, has_previous, step->workers);
  /* Step 0 follows a seek, but also a dropped frame, across which the object
   * can still be tracked. */
  if (has_previous && step->index == 0)
    gf_backflow_verify (&self->flow, &self->labels);
}

/* Returns a bit for each label that @marks has at a pixel where @known, unless
 * it is NULL, has another. */
static guint32
marked_labels (const GfPlane *marks, const GfPlane *known)
{
  guint32 found = 0;

  for (int y = 0; y < marks->height; y++) {
    const guint8 *row = gf_plane_row (marks, y);

    for (int x = 0; x < marks->width; x++) {
      if (row[x] != GF_UNMARKED &&
          !(known && gf_byte_at (known, x, y) == row[x]))
        found |= 1u << row[x];
    }
  }
  return found;
}

static gboolean
has_several (guint32 labels)
{
  return (labels & (labels - 1)) != 0;
}

/* Fills @candidates with the label of the nearest scribble, among those within
 * reach that were drawn on the pixel's colour. Where there is none, or that
 * label is predicted anyway, it writes GF_UNMARKED. */
static void
find_candidates (GfTracker *self, const GfPlane *candidates, GfWorkers *workers)
{
  const GfHistograms *colors = &self->cues[GF_CUE_COLOR];
  const int n_labels = self->scribbles.n_labels;

  gf_geodesic_distances (&self->geodesic, &self->frame, correction_metric,
      &self->scribbles.marks, self->distances, n_labels, workers);
  gf_histograms_blur_scribbled (colors);
  for (int y = 0; y < candidates->height; y++) {
    const guint16 *bins = gf_plane_row (&colors->bins, y);
    const guint8 *predicted = gf_plane_row (&self->predicted, y);
    guint8 *row = gf_plane_row (candidates, y);

    for (int x = 0; x < candidates->width; x++) {
      int shortest = CORRECTION_DISTANCE, nearest = GF_UNMARKED;

      for (int label = 0; label < n_labels; label++) {
        const int distance =
            ((gint16 *) gf_plane_row (&self->distances[label], y))[x];

        if (distance < shortest && colors->labels[label].density[bins[x]] > 0) {
          shortest = distance;
          nearest = label;
        }
      }
      row[x] = nearest == predicted[x] ? GF_UNMARKED : nearest;
    }
  }
}

/* Adds CONNECTED to each region of @labels that holds a pixel with the same
 * label in @seeds, for the first @n_labels. This is morphological
 * reconstruction. */
static void
mark_connected (const GfTracker *self, const GfPlane *labels,
    const GfPlane *seeds, int n_labels)
{
  for (int y = 0; y < labels->height; y++) {
    const guint8 *seed = gf_plane_row (seeds, y);
    const guint8 *row = gf_plane_row (labels, y);

    for (int x = 0, width = labels->width; x < width; x++) {
      if (seed[x] < n_labels && row[x] == seed[x])
        gf_flood_fill (
            &self->geodesic, labels, x, y, row[x], CONNECTED + row[x]);
    }
  }
}

/* All planes of labels have one stride, so a loop that treats each pixel alone
 * runs over this many bytes, padding included. */
static gssize
label_bytes (const GfTracker *self)
{
  return self->labels.stride * self->labels.height;
}

/* A scribble that contradicts the prediction is flood-filled over its
 * candidates. The fill does not pass through what already had its label, and so
 * spares the next object. */
static void
correct_prediction (GfTracker *self, GfWorkers *workers)
{
  /* The previous labels have been warped, so their plane is free. */
  const guint8 *candidates = self->labels.data;
  guint8 *predicted = self->predicted.data;

  find_candidates (self, &self->labels, workers);
  mark_connected (self, &self->labels, &self->scribbles.marks, GF_MAX_LABELS);
  for (gssize i = 0, size = label_bytes (self); i < size; i++) {
    if (candidates[i] >= CONNECTED && candidates[i] != GF_UNMARKED)
      predicted[i] = candidates[i] - CONNECTED;
  }
}

/* Stores the frame's scribbles as the initial ones and as the prediction, over
 * the warped earlier ones if @with_older. */
static void
collect_scribbles (GfTracker *self, gboolean with_older)
{
  const guint8 *marks = self->scribbles.marks.data;
  guint8 *kept = self->initial_scribbles.data,
         *predicted = self->predicted.data;

  gf_backflow_warp (&self->flow, &self->initial_scribbles, &self->predicted);
  for (gssize i = 0, size = label_bytes (self); i < size; i++)
    kept[i] = predicted[i] =
        with_older && marks[i] == GF_UNMARKED ? predicted[i] : marks[i];
}

/* Step 2 moves on to the frame's state, and fills the predicted labels. @marked
 * has a bit for each label that is scribbled on this frame. Returns where the
 * prediction came from. */
static GfPrediction
predict_labels (GfTracker *self, guint32 marked, const GfStep *step)
{
  const gboolean several = has_several (self->scribbled_labels);
  /* After a seek, scribbles of two or more labels replace all earlier ones. */
  const gboolean starts_over = self->state == GF_TRACKER_WAITING ||
      (step->index == 0 && has_several (marked));

  if (starts_over) {
    gf_backflow_reset (&self->flow);
    self->state = GF_TRACKER_COLLECTING;
  } else if (several && !marked) {
    self->state = GF_TRACKER_TRACKING;
  }
  if (self->state == GF_TRACKER_COLLECTING)
    collect_scribbles (self, !starts_over);
  if (self->state == GF_TRACKER_COLLECTING && marked) {
    for (int cue = 0; cue < GF_CUES; cue++)
      gf_histograms_forget_recent (&self->cues[cue]);
    return several ? GF_FROM_SCRIBBLES : GF_FROM_COLORS;
  }

  gf_backflow_warp (&self->flow, &self->labels, &self->predicted);
  return self->flow.is_valid ? GF_FROM_LAST_FRAME : GF_FROM_UNWARPED;
}

static GfRect
whole_frame (const GfTracker *self)
{
  return (GfRect){ 0, 0, self->labels.width, self->labels.height };
}

/* Returns the foreground's bounding box with its surroundings. If there is no
 * foreground, or in multi-label mode, that is the whole frame. */
static GfRect
around_foreground (const GfTracker *self, const GfPlane *labels)
{
  GfRect box = { labels->width, labels->height, 0, 0 };

  for (int y = 0; !self->scribbles.multi_label && y < labels->height; y++) {
    const guint8 *row = gf_plane_row (labels, y);
    const guint8 *first = memchr (row, GF_FOREGROUND, labels->width);
    int end = labels->width;

    if (!first)
      continue;
    while (row[end - 1] != GF_FOREGROUND)
      end--;
    box = (GfRect){ MIN (box.left, (int) (first - row)), MIN (box.top, y),
      MAX (box.right, end), y + 1 };
  }
  return box.right == 0 ? whole_frame (self)
                        : gf_rect_expand (box, SURROUNDINGS, SURROUNDINGS,
                              labels->width, labels->height);
}

static void
find_connectivity_seeds (const GfTracker *self)
{
  const int width = self->connectivity_seeds.width;

  for (int y = 0; y < self->connectivity_seeds.height; y++) {
    const guint8 *predicted = gf_plane_row (&self->predicted, y);
    guint8 *seeds = gf_plane_row (&self->connectivity_seeds, y);

    gf_keyframes_read (
        &self->keyframes, &self->keyframes.used.labels, 0, y, width, seeds);
    for (int x = 0; x < width; x++)
      seeds[x] = seeds[x] == GF_FOREGROUND ? GF_FOREGROUND : predicted[x];
  }
}

/* Updates the connectivity seeds, the area and the motion cue for the current
 * frame. In multi-label mode there is no single object to follow, so the
 * predicted labels serve as the keyframe. */
static void
follow_motion (GfTracker *self, gboolean corrected, GfWorkers *workers)
{
  const gboolean has_object = !self->scribbles.multi_label;

  if (corrected || !has_object)
    gf_keyframes_restart (&self->keyframes, &self->frame, &self->predicted);
  find_connectivity_seeds (self);
  gf_backflow_find_camera (
      &self->flow, has_object ? &self->predicted : NULL, workers);
  gf_bins_compute (self, GF_CUE_MOTION, workers);

  self->area = around_foreground (self, &self->connectivity_seeds);
  gf_histograms_learn (
      &self->cues[GF_CUE_MOTION], &self->predicted, self->area);
}

static void
copy_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  const GfTracker *self = data;

  memcpy (costs, (guint8 *) gf_plane_row (&self->costs[label], y) + x, width);
}

/* Step 4 fills the labels. A scribbled pixel keeps its own. */
static void
choose_labels (GfTracker *self, GfWorkers *workers)
{
  gf_volume_set_guide (&self->volume,
      &(GfVolumeGuide){ { &self->frame }, .n_frames = 1, .epsilon = EPSILON },
      workers);
  gf_volume_label (&self->volume,
      &(GfCosts){ copy_costs, self, self->scribbles.n_labels }, &self->cheapest,
      workers);

  for (int y = 0; y < self->labels.height; y++) {
    const guint16 *cheapest = gf_plane_row (&self->cheapest, y);
    const guint8 *marks = gf_plane_row (&self->scribbles.marks, y);
    guint8 *labels = gf_plane_row (&self->labels, y);

    for (int x = 0, width = self->labels.width; x < width; x++)
      labels[x] = marks[x] == GF_UNMARKED ? cheapest[x] : marks[x];
  }
}

/* Step 5 keeps only the regions of foreground that touch that of @seeds. */
static void
remove_disconnected (const GfTracker *self, const GfPlane *seeds)
{
  guint8 *labels = self->labels.data;

  mark_connected (self, &self->labels, seeds, GF_FOREGROUND + 1);
  for (gssize i = 0, size = label_bytes (self); i < size; i++)
    labels[i] = labels[i] >= CONNECTED ? GF_FOREGROUND : GF_BACKGROUND;
}

static void
label_frame (GfTracker *self, GfPrediction prediction, guint32 marked,
    GfWorkers *workers)
{
  const gboolean has_flow = prediction == GF_FROM_LAST_FRAME;
  const gboolean corrected = marked && self->state == GF_TRACKER_TRACKING &&
      marked_labels (&self->scribbles.marks, &self->predicted);

  if (has_flow && !self->scribbles.multi_label)
    gf_keyframes_advance (&self->keyframes, &self->flow, &self->predicted);
  if (corrected)
    correct_prediction (self, workers);

  self->area = whole_frame (self);
  if (has_flow)
    follow_motion (self, corrected, workers);
  gf_unary_compute (self, prediction, workers);
  choose_labels (self, workers);
  if (!self->scribbles.multi_label && prediction != GF_FROM_UNWARPED &&
      self->scribbled_labels & 1 << GF_FOREGROUND)
    remove_disconnected (
        self, has_flow ? &self->connectivity_seeds : &self->predicted);

  if (has_flow)
    gf_keyframes_offer (&self->keyframes, &self->frame, &self->labels);
  else
    gf_keyframes_restart (&self->keyframes, &self->frame, &self->labels);
}

void
gf_tracker_step (GfTracker *self, const GfStep *step, const GfPlane rgba[4],
    const GfStrokes *strokes)
{
  const guint32 marked = gf_scribbles_read (&self->scribbles, rgba, strokes)
      ? marked_labels (&self->scribbles.marks, NULL)
      : 0;

  if (self->state == GF_TRACKER_WAITING && !marked)
    return;
  self->scribbled_labels |= marked;
  analyze_frame (self, step);
  for (int cue = 0; marked && cue < GF_CUE_MOTION; cue++)
    gf_histograms_add_marks (&self->cues[cue]);

  label_frame (
      self, predict_labels (self, marked, step), marked, step->workers);

  const GfRect area = around_foreground (self, &self->labels);
  for (int cue = 0; cue < GF_CUE_MOTION; cue++)
    gf_histograms_learn (&self->cues[cue], &self->labels, area);
}
