/* Labels each frame of a small video from scribbles and from the frame before.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "follower.h"
#include "paths.h"

/* The filter's window is the current frame and the ones before it. */
#define GF_TRACKER_FRAMES 3

typedef struct {
  GfRgb rgb;
  GfPlane costs[GF_MAX_LABELS];
} GfTrackerFrame;

typedef struct {
  GfScribbles scribbles;
  GfPlane labels;   /* bytes: the result */
  gboolean started; /* by a scribble; until then all labels are 0 */

  /* Scribbles are kept, and move with the picture, until two labels have some
   * and a frame has come with none. Each new one starts the labels afresh. */
  GfPlane first_marks;
  gboolean settled;

  GfThumbnailer thumbnailer;
  GfTrackerFrame frames[GF_TRACKER_FRAMES]; /* the current one first */
  int n_frames;
  GfVolume volume;
  GfPlane cheapest;

  GfFollower follower;
  GfPlane expected; /* bytes: labels, or GF_UNMARKED */
  GfHistograms colors;
  GfPaths paths;
  GfPlane distances[GF_MAX_LABELS];
} GfTracker;

/* It chooses its own size, which is that of its labels. */
void gf_tracker_init (
    GfTracker *self, gboolean any_color, GfFilter *filter, GfArena *arena);

/* @picture and @strokes are as for gf_scribbles_read(). */
void gf_tracker_step (GfTracker *self, const GfStep *step,
    const GfPlane picture[4], const GfStrokes *strokes);

static inline const GfRgb *
gf_tracker_frame (const GfTracker *self)
{
  return &self->frames[0].rgb;
}
