/* Labels each frame of a video, at a reduced size, from scribbles and from the
 * previous frames. segment.c calls it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "cost/volume.h"
#include "geodesic.h"
#include "histograms.h"
#include "localcolor.h"

/* The features of which each label has a histogram. */
enum {
  GF_CUE_COLOR,
  GF_CUE_TEXTURE,
  GF_CUE_MOTION,
  GF_CUES,
};

/* All planes have the reduced size. Those of labels hold bytes. */
typedef struct {
  GfScribbles scribbles;
  GfPlane labels;   /* the result */
  gboolean started; /* a scribble has come; until then all labels are 0 */

  /* The first scribbles are collected, and move with the scene, until two
   * labels have some and a frame has come with no new ones. Until then each new
   * scribble restarts the labelling. After that it is a correction. */
  GfPlane first_marks;
  gboolean is_tracking;

  GfThumbnailer thumbnailer;
  GfRgb frame;
  GfPlane luma;

  GfBackflow flow;
  GfKeyframes keyframes;
  GfPlane predicted; /* labels, or GF_UNMARKED where there is no prediction */
  GfPlane markers;   /* the same, with the keyframe's foreground added */

  GfHistograms cues[GF_CUES];
  GfLocalColor local_color;
  GfPlane seeds; /* the labels from which distances are measured */
  GfGeodesic geodesic;
  GfPlane distances[GF_MAX_LABELS], costs[GF_MAX_LABELS];

  GfVolume volume;
  GfPlane cheapest; /* 16 bits: the labels that the cost volume chose */
} GfTracker;

/* Chooses the reduced size. @any_color is as for gf_scribbles_init(). */
void gf_tracker_init (
    GfTracker *self, gboolean any_color, GfFilter *filter, GfArena *arena);

/* Labels the step's input. @rgba and @strokes are as for gf_scribbles_read().
 */
void gf_tracker_step (GfTracker *self, const GfStep *step,
    const GfPlane rgba[4], const GfStrokes *strokes);
