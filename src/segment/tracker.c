/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tracker.h"

#include <math.h>
#include <string.h>

#include "bins.h"
#include "pricing.h"

/* Larger pictures are shrunk by a whole factor to no more than this. */
#define MAX_PIXELS 110000

#define RADIUS 2
#define EPSILON 3e-4
#define TILE_SIDE 512

/* Foreground is looked for, and the background is learnt, up to this many
 * pixels around the box that holds the foreground. */
#define SURROUNDINGS 24

/* A correction passes over texture. */
static const GfMetric correcting = { .step = 1, .noise = 24 };
#define CORRECTION_WAY 300

/* Added to a label where a flood has reached it. */
#define CONNECTED GF_MAX_LABELS

void
gf_tracker_init (
    GfTracker *self, gboolean any_color, GfFilter *filter, GfArena *arena)
{
  const int full_width = filter->layout.planes[0].width;
  const int full_height = filter->layout.planes[0].height;
  const int factor =
      (int) ceil (sqrt ((double) full_width * full_height / MAX_PIXELS));
  const int width = gf_div_up (full_width, factor);
  const int height = gf_div_up (full_height, factor);

  gf_scribbles_init (&self->scribbles, any_color, width, height, arena);
  gf_thumbnailer_init (&self->thumbnailer, filter, FALSE, width, height);
  gf_rgb_init (&self->frame, arena, width, height);
  gf_bins_need_scratch (filter, width);
  gf_origins_init (&self->origins, width, height, filter, arena);
  gf_keyframes_init (&self->keyframes, width, height, arena);
  gf_pricing_init (self, filter, arena);
  gf_paths_init (&self->paths, width, height, arena);
  gf_volume_init (&self->volume,
      &(GfVolumeShape){
          width, height, RADIUS, RADIUS, 1, TILE_SIDE, TILE_SIDE },
      filter, arena);

  self->luma = gf_plane_new (arena, width, height, 255);
  self->first_marks = gf_plane_new (arena, width, height, 255);
  self->labels = gf_plane_new (arena, width, height, 255);
  self->expected = gf_plane_new (arena, width, height, 255);
  self->anchors = gf_plane_new (arena, width, height, 255);
  self->cheapest = gf_plane_new (arena, width, height, G_MAXINT16);
  for (int i = 0; i < gf_scribbles_max_labels (&self->scribbles); i++)
    self->distances[i] = gf_plane_new (arena, width, height, G_MAXINT16);
}

static void
take_frame (GfTracker *self, const GfStep *step)
{
  GfWorkers *workers = step->workers;

  gf_thumbnailer_run (&self->thumbnailer, step, &self->frame);
  gf_bin_colors (
      &self->cues[GF_CUE_COLOR].bins, &self->luma, &self->frame, workers);
  gf_bin_textures (&self->cues[GF_CUE_TEXTURE].bins, &self->luma, workers);
  gf_origins_find (&self->origins, &self->luma, self->started, workers);
  /* A run also ends where a frame was dropped, and that loses no object. */
  if (self->started && step->index == 0)
    gf_origins_verify (&self->origins, &self->labels);
}

/* A bit for each label that is marked, other than where @known has it. */
static guint32
marked_labels (const GfPlane *marks, const GfPlane *known)
{
  guint32 found = 0;

  for (int y = 0; y < marks->height; y++) {
    const guint8 *row = gf_plane_row (marks, y);

    for (int x = 0; x < marks->width; x++) {
      if (row[x] != GF_UNMARKED &&
          !(known && ((guint8 *) gf_plane_row (known, y))[x] == row[x]))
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

static guint32
labels_ever_drawn (const GfTracker *self)
{
  guint32 drawn = 0;

  for (int label = 0; label < self->scribbles.n_labels; label++)
    drawn |= (guint32) (self->cues[GF_CUE_COLOR].labels[label].n_drawn > 0)
        << label;
  return drawn;
}

/* Fills @claims with the label of the nearest scribble that was drawn on such a
 * colour, where there is one in reach and another label is expected. */
static void
find_claims (GfTracker *self, const GfPlane *claims, GfWorkers *workers)
{
  const GfHistograms *colors = &self->cues[GF_CUE_COLOR];
  const int n_labels = self->scribbles.n_labels;

  gf_paths_set_frame (&self->paths, &self->frame, correcting);
  gf_paths_measure (
      &self->paths, &self->scribbles.marks, self->distances, n_labels, workers);
  gf_histograms_blur_drawn (colors);
  for (int y = 0; y < claims->height; y++) {
    const guint16 *bins = gf_plane_row (&colors->bins, y);
    const guint8 *expected = gf_plane_row (&self->expected, y);
    guint8 *row = gf_plane_row (claims, y);

    for (int x = 0; x < claims->width; x++) {
      int least = CORRECTION_WAY, nearest = GF_UNMARKED;

      for (int label = 0; label < n_labels; label++) {
        const int way =
            ((gint16 *) gf_plane_row (&self->distances[label], y))[x];

        if (way < least && colors->labels[label].density[bins[x]] > 0) {
          least = way;
          nearest = label;
        }
      }
      row[x] = nearest == expected[x] ? GF_UNMARKED : nearest;
    }
  }
}

/* A scribble where another label was expected spreads like paint. It does not
 * pass through what had its label already, and so spares the next object. */
static void
correct_expected (GfTracker *self, GfWorkers *workers)
{
  const GfPlane *marks = &self->scribbles.marks;
  const GfPlane *claims = &self->labels; /* carried over, and so free */

  find_claims (self, claims, workers);
  for (int y = 0; y < marks->height; y++) {
    const guint8 *drawn = gf_plane_row (marks, y);
    const guint8 *claimed = gf_plane_row (claims, y);

    for (int x = 0; x < marks->width; x++) {
      if (drawn[x] != GF_UNMARKED && claimed[x] == drawn[x])
        gf_paths_flood (
            &self->paths, claims, x, y, drawn[x], CONNECTED + drawn[x]);
    }
  }
  for (int y = 0; y < marks->height; y++) {
    const guint8 *claimed = gf_plane_row (claims, y);
    guint8 *expected = gf_plane_row (&self->expected, y);

    for (int x = 0; x < marks->width; x++) {
      if (claimed[x] >= CONNECTED && claimed[x] != GF_UNMARKED)
        expected[x] = claimed[x] - CONNECTED;
    }
  }
}

/* Leaves them in the expected labels too. */
static void
keep_first_marks (GfTracker *self, gboolean with_older)
{
  const GfPlane *marks = &self->scribbles.marks;

  gf_origins_carry (&self->origins, &self->first_marks, &self->expected);
  for (int y = 0; y < marks->height; y++) {
    const guint8 *fresh = gf_plane_row (marks, y);
    guint8 *kept = gf_plane_row (&self->first_marks, y);
    guint8 *expected = gf_plane_row (&self->expected, y);

    for (int x = 0; x < marks->width; x++)
      kept[x] = expected[x] =
          with_older && fresh[x] == GF_UNMARKED ? expected[x] : fresh[x];
  }
}

static GfBasis
expect_labels (GfTracker *self, gboolean marked, const GfStep *step)
{
  const gboolean several = has_several (labels_ever_drawn (self));

  /* After a seek, scribbles that are enough by themselves start afresh. */
  const gboolean afresh = !self->started ||
      (step->index == 0 &&
          has_several (marked_labels (&self->scribbles.marks, NULL)));
  if (afresh)
    gf_origins_forget (&self->origins);
  self->settled = !afresh && (self->settled || (several && !marked));
  if (!self->settled)
    keep_first_marks (self, !afresh);
  if (!self->settled && marked)
    return several ? GF_FROM_SCRIBBLES : GF_FROM_COLORS;

  gf_origins_carry (&self->origins, &self->labels, &self->expected);
  return self->origins.follows ? GF_FROM_LAST_FRAME : GF_FROM_OTHER_TIME;
}

static GfRect
whole_frame (const GfTracker *self)
{
  return (GfRect){ 0, 0, self->labels.width, self->labels.height };
}

/* The whole frame, if there is no foreground or no background to speak of. */
static GfRect
around_foreground (const GfTracker *self, const GfPlane *labels)
{
  GfRect box = { labels->width, labels->height, 0, 0 };

  for (int y = 0; !self->scribbles.any_color && y < labels->height; y++) {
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
find_anchors (const GfTracker *self)
{
  const int width = self->anchors.width;

  for (int y = 0; y < self->anchors.height; y++) {
    const guint8 *expected = gf_plane_row (&self->expected, y);
    guint8 *anchors = gf_plane_row (&self->anchors, y);

    gf_keyframes_read (
        &self->keyframes, &self->keyframes.used.labels, 0, y, width, anchors);
    for (int x = 0; x < width; x++)
      anchors[x] = anchors[x] == GF_FOREGROUND ? GF_FOREGROUND : expected[x];
  }
}

/* Brings the keyframes and the cue of motion up to the current frame, and
 * returns where the foreground may be. Labels of any colour have no one object
 * to follow, so the expected labels serve as their keyframe. */
static GfRect
follow_motion (GfTracker *self, gboolean corrected, GfWorkers *workers)
{
  const gboolean has_object = !self->scribbles.any_color;
  const GfHistograms *motions = &self->cues[GF_CUE_MOTION];

  if (corrected || !has_object)
    gf_keyframes_restart (&self->keyframes, &self->frame, &self->expected);
  find_anchors (self);
  gf_origins_find_camera (
      &self->origins, has_object ? &self->expected : NULL, workers);
  gf_bin_motions (
      &motions->bins, &self->origins, self->keyframes.vector, workers);

  const GfRect area = around_foreground (self, &self->anchors);
  gf_histograms_learn (motions, &self->expected, area);
  return area;
}

static void
copy_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  const GfTracker *self = data;

  memcpy (costs, (guint8 *) gf_plane_row (&self->costs[label], y) + x, width);
}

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

/* Keeps the foreground that is so in @anchors too, and what touches it. */
static void
drop_strays (const GfTracker *self, const GfPlane *anchors)
{
  const int width = self->labels.width, height = self->labels.height;

  for (int y = 0; y < height; y++) {
    const guint8 *known = gf_plane_row (anchors, y);
    const guint8 *labels = gf_plane_row (&self->labels, y);

    for (int x = 0; x < width; x++) {
      if (labels[x] == GF_FOREGROUND && known[x] == GF_FOREGROUND)
        gf_paths_flood (&self->paths, &self->labels, x, y, GF_FOREGROUND,
            CONNECTED + GF_FOREGROUND);
    }
  }
  for (int y = 0; y < height; y++) {
    guint8 *labels = gf_plane_row (&self->labels, y);

    for (int x = 0; x < width; x++)
      labels[x] = labels[x] >= CONNECTED ? GF_FOREGROUND : GF_BACKGROUND;
  }
}

static void
label_frame (
    GfTracker *self, GfBasis basis, gboolean corrected, GfWorkers *workers)
{
  const gboolean follows = basis == GF_FROM_LAST_FRAME;

  if (follows && !self->scribbles.any_color)
    gf_keyframes_advance (&self->keyframes, &self->origins, &self->expected);
  if (corrected)
    correct_expected (self, workers);

  const GfRect area =
      follows ? follow_motion (self, corrected, workers) : whole_frame (self);
  gf_price_labels (self, basis, area, workers);
  choose_labels (self, workers);
  if (!self->scribbles.any_color && basis != GF_FROM_OTHER_TIME &&
      labels_ever_drawn (self) & 1 << GF_FOREGROUND)
    drop_strays (self, follows ? &self->anchors : &self->expected);

  if (follows)
    gf_keyframes_offer (&self->keyframes, &self->frame, &self->labels);
  else
    gf_keyframes_restart (&self->keyframes, &self->frame, &self->labels);
}

void
gf_tracker_step (GfTracker *self, const GfStep *step, const GfPlane picture[4],
    const GfStrokes *strokes)
{
  const gboolean marked =
      gf_scribbles_read (&self->scribbles, picture, strokes);

  if (!self->started && !marked)
    return;
  take_frame (self, step);
  for (int cue = 0; marked && cue < GF_CUE_MOTION; cue++)
    gf_histograms_add_marks (&self->cues[cue]);

  const GfBasis basis = expect_labels (self, marked, step);
  const gboolean afresh = basis == GF_FROM_SCRIBBLES || basis == GF_FROM_COLORS;
  for (int cue = 0; afresh && cue < GF_CUES; cue++)
    gf_histograms_forget_recent (&self->cues[cue]);
  label_frame (self, basis,
      marked && !afresh &&
          marked_labels (&self->scribbles.marks, &self->expected),
      step->workers);

  const GfRect area = around_foreground (self, &self->labels);
  for (int cue = 0; cue < GF_CUE_MOTION; cue++)
    gf_histograms_learn (&self->cues[cue], &self->labels, area);
  self->started = TRUE;
}
