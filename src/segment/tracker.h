/* Labels each frame of a small video from scribbles and from the frame before.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "histograms.h"
#include "paths.h"
#include "votes.h"

enum {
  GF_CUE_COLOR,
  GF_CUE_TEXTURE,
  GF_CUE_MOTION,
  GF_CUES,
};

typedef struct {
  GfScribbles scribbles;
  GfPlane labels;   /* bytes: the result */
  gboolean started; /* by a scribble; until then all labels are 0 */

  /* Scribbles are kept, and move with the picture, until two labels have some
   * and a frame has come with none. Each new one starts the labels afresh. */
  GfPlane first_marks;
  gboolean settled;

  GfThumbnailer thumbnailer;
  GfRgb frame;
  GfPlane luma;

  GfOrigins origins;
  GfKeyframes keyframes;
  GfPlane expected; /* bytes: labels, or GF_UNMARKED */
  GfPlane anchors;  /* the same, with the keyframe's foreground added */

  GfHistograms cues[GF_CUES];
  GfVotes votes;
  GfPlane seeds;
  GfPaths paths;
  GfPlane distances[GF_MAX_LABELS], costs[GF_MAX_LABELS];

  GfVolume volume;
  GfPlane cheapest;
} GfTracker;

/* It chooses its own size, which is that of its labels. */
void gf_tracker_init (
    GfTracker *self, gboolean any_color, GfFilter *filter, GfArena *arena);

/* @picture and @strokes are as for gf_scribbles_read(). */
void gf_tracker_step (GfTracker *self, const GfStep *step,
    const GfPlane picture[4], const GfStrokes *strokes);
