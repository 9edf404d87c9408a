/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tracker.h"

#include <math.h>
#include <string.h>

#include "pricing.h"

/* Larger pictures are shrunk by a whole factor to no more than this. */
#define MAX_PIXELS 110000

#define RADIUS 4
#define EPSILON 3e-4
#define TILE_SIDE 512

/* A way from a scribble is mostly the edges that it crosses. One from the last
 * frame's labels is mostly its length, and a correction passes over texture. */
static const GfMetric from_scribbles = { .step = 4, .noise = 6 };
static const GfMetric from_last_frame = { .step = 32, .noise = 6 };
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
  const int max_labels = any_color ? GF_MAX_LABELS : 2;

  gf_scribbles_init (&self->scribbles, any_color, width, height, arena);
  gf_thumbnailer_init (&self->thumbnailer, filter, FALSE, width, height);
  gf_histograms_init (&self->colors, max_labels, width, height, arena);
  gf_follower_init (&self->follower, max_labels, width, height, filter, arena);
  gf_paths_init (&self->paths, width, height, arena);
  gf_volume_init (&self->volume,
      &(GfVolumeShape){ width, height, RADIUS, RADIUS, GF_TRACKER_FRAMES,
          TILE_SIDE, TILE_SIDE },
      filter, arena);

  self->first_marks = gf_plane_new (arena, width, height, 255);
  self->labels = gf_plane_new (arena, width, height, 255);
  self->expected = gf_plane_new (arena, width, height, 255);
  self->cheapest = gf_plane_new (arena, width, height, G_MAXINT16);
  for (int label = 0; label < max_labels; label++)
    self->distances[label] = gf_plane_new (arena, width, height, G_MAXINT16);
  for (int i = 0; i < GF_TRACKER_FRAMES; i++) {
    gf_rgb_init (&self->frames[i].rgb, arena, width, height);
    for (int label = 0; label < max_labels; label++)
      self->frames[i].costs[label] = gf_plane_new (arena, width, height, 255);
  }
}

static void
take_frame (GfTracker *self, const GfStep *step)
{
  const GfTrackerFrame oldest = self->frames[GF_TRACKER_FRAMES - 1];

  memmove (self->frames + 1, self->frames, sizeof self->frames - sizeof oldest);
  self->frames[0] = oldest;
  self->n_frames = MIN (self->n_frames + 1, GF_TRACKER_FRAMES);

  gf_thumbnailer_run (&self->thumbnailer, step, &oldest.rgb);
  gf_follower_take_frame (
      &self->follower, &oldest.rgb, self->started, step->workers);
  /* A run also ends where a frame was dropped, and that loses no object. */
  if (self->started && step->index == 0) {
    gf_follower_verify (&self->follower, &self->labels);
    self->n_frames = 1;
  }
  gf_histograms_set_frame (&self->colors, &oldest.rgb);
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
    drawn |= (guint32) (self->colors.labels[label].n_drawn > 0) << label;
  return drawn;
}

static void
measure_ways (
    GfTracker *self, const GfPlane *seeds, GfMetric metric, GfWorkers *workers)
{
  gf_paths_set_frame (&self->paths, gf_tracker_frame (self), metric);
  gf_paths_measure (
      &self->paths, seeds, self->distances, self->scribbles.n_labels, workers);
}

/* Fills @claims with the label of the nearest scribble that was drawn on such a
 * colour, where there is one in reach and another label is expected. */
static void
find_claims (GfTracker *self, const GfPlane *claims, GfWorkers *workers)
{
  const int n_labels = self->scribbles.n_labels;

  measure_ways (self, &self->scribbles.marks, correcting, workers);
  gf_histograms_blur_drawn (&self->colors, n_labels);
  for (int y = 0; y < claims->height; y++) {
    const guint16 *bins = gf_plane_row (&self->colors.bins, y);
    const guint8 *expected = gf_plane_row (&self->expected, y);
    guint8 *row = gf_plane_row (claims, y);

    for (int x = 0; x < claims->width; x++) {
      int least = CORRECTION_WAY, nearest = GF_UNMARKED;

      for (int label = 0; label < n_labels; label++) {
        const int way =
            ((gint16 *) gf_plane_row (&self->distances[label], y))[x];

        if (way < least && self->colors.labels[label].density[bins[x]] > 0) {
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

  if (!marked_labels (marks, &self->expected))
    return;
  self->n_frames = 1;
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

  gf_follower_carry (&self->follower, &self->first_marks, &self->expected);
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
  const gboolean follows = self->follower.back != NULL;
  const gboolean several = has_several (labels_ever_drawn (self));

  /* After a seek, scribbles that are enough by themselves start afresh. */
  const gboolean afresh = !self->started ||
      (step->index == 0 &&
          has_several (marked_labels (&self->scribbles.marks, NULL)));
  self->settled = !afresh && (self->settled || (several && !marked));
  if (!self->settled)
    keep_first_marks (self, !afresh);
  if (!self->settled && marked)
    return several ? GF_FROM_SCRIBBLES : GF_FROM_COLORS;

  gf_follower_carry (&self->follower, &self->labels, &self->expected);
  if (follows) {
    gf_histograms_fit_costs (
        &self->follower.motions, &self->expected, self->scribbles.n_labels);
    if (!self->scribbles.any_color)
      gf_follower_uncover (&self->follower, &self->expected);
  }
  if (marked)
    correct_expected (self, step->workers);
  return follows ? GF_FROM_LAST_FRAME : GF_FROM_OTHER_TIME;
}

static void
copy_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  const GfTracker *self = data;

  memcpy (costs,
      (guint8 *) gf_plane_row (&self->frames[frame].costs[label], y) + x,
      width);
}

static void
choose_labels (GfTracker *self, GfWorkers *workers)
{
  GfVolumeGuide guide = { .n_frames = self->n_frames, .epsilon = EPSILON };

  for (int i = 0; i < self->n_frames; i++)
    guide.frames[i] = &self->frames[i].rgb;
  gf_volume_set_guide (&self->volume, &guide, workers);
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

/* Keeps the foreground that was expected, and what touches it. */
static void
drop_strays (const GfTracker *self)
{
  const int width = self->labels.width, height = self->labels.height;

  for (int y = 0; y < height; y++) {
    const guint8 *known = gf_plane_row (&self->expected, y);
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

void
gf_tracker_step (GfTracker *self, const GfStep *step, const GfPlane picture[4],
    const GfStrokes *strokes)
{
  const int labels_before = self->scribbles.n_labels;
  const gboolean marked =
      gf_scribbles_read (&self->scribbles, picture, strokes);
  const int n_labels = self->scribbles.n_labels;

  if (!self->started && !marked)
    return;
  take_frame (self, step);
  if (marked)
    gf_histograms_add_marks (&self->colors, &self->scribbles.marks);

  const GfBasis basis = expect_labels (self, marked, step);
  if (basis != GF_FROM_LAST_FRAME || n_labels > labels_before)
    self->n_frames = 1;
  if (basis == GF_FROM_SCRIBBLES || basis == GF_FROM_COLORS)
    gf_histograms_forget_recent (&self->colors, n_labels);
  gf_histograms_update_costs (&self->colors, n_labels);
  measure_ways (self, &self->expected,
      basis == GF_FROM_LAST_FRAME ? from_last_frame : from_scribbles,
      step->workers);
  gf_price_labels (self, basis, step->workers);
  choose_labels (self, step->workers);

  if (!self->scribbles.any_color && basis != GF_FROM_OTHER_TIME &&
      labels_ever_drawn (self) & 1 << GF_FOREGROUND)
    drop_strays (self);
  gf_histograms_follow (&self->colors, &self->labels, n_labels);
  self->started = TRUE;
}
