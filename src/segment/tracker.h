/* Labels each frame of a video, at a reduced size, from scribbles and from the
 * previous frames. segment.c calls it. The functions after gf_tracker_step()
 * are the tracker's stages in bins.c, localcolor.c and unary.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "cost/volume.h"
#include "geodesic.h"
#include "histograms.h"
#include "keyframes.h"

/* The features of which each label has a histogram. */
enum {
  GF_CUE_COLOR,
  GF_CUE_TEXTURE,
  GF_CUE_MOTION,
  GF_CUES,
};

/* The samples for each pixel, and a bound on the sum of their votes. */
#define GF_LOCAL_SAMPLES 32
#define GF_MAX_VOTES 4096

typedef struct {
  int offsets[GF_LOCAL_SAMPLES][2]; /* x and y, from the pixel to each sample */
  guint8 costs[GF_MAX_VOTES];       /* indexed by a label's sum of votes */
  /* 16 bits: the keyframe around the area, as luma, two chromas and labels. */
  GfPlane reference[4];
} GfLocalColor;

typedef enum {
  /* No scribble has come, and all labels are 0. */
  GF_TRACKER_WAITING,
  /* Scribbles are collected, and move with the scene. Each new one restarts the
   * labelling, until two labels have some and a frame comes with no new ones.
   */
  GF_TRACKER_COLLECTING,
  /* A new scribble is a correction. */
  GF_TRACKER_TRACKING,
} GfTrackerState;

/* All planes have the reduced size. Those of labels hold bytes. */
typedef struct {
  GfScribbles scribbles;
  GfPlane labels; /* the result */
  GfTrackerState state;
  guint32 scribbled_labels;  /* has a bit for each label with any scribble */
  GfPlane initial_scribbles; /* those that have been collected */

  GfThumbnailer thumbnailer;
  GfRgb frame;
  GfPlane luma;

  GfBackflow flow;
  GfKeyframes keyframes;
  GfPlane predicted; /* labels, or GF_UNMARKED where there is no prediction */
  /* The same, with the keyframe's foreground added. A region of foreground is
   * kept only if it touches the foreground here. */
  GfPlane connectivity_seeds;
  GfRect area; /* where the foreground may be */

  GfHistograms cues[GF_CUES];
  GfLocalColor local_color;
  GfPlane distance_seeds; /* the labels from which distances are measured */
  GfGeodesic geodesic;
  GfPlane distances[GF_MAX_LABELS], costs[GF_MAX_LABELS];

  GfVolume volume;
  GfPlane cheapest; /* 16 bits: the labels that the cost volume chose */
} GfTracker;

/* Chooses the reduced size. @multi_label is as in GfScribbles. */
void gf_tracker_init (
    GfTracker *self, gboolean multi_label, GfFilter *filter, GfArena *arena);

/* Labels the step's input. @rgba and @strokes are as for gf_scribbles_read().
 */
void gf_tracker_step (GfTracker *self, const GfStep *step,
    const GfPlane rgba[4], const GfStrokes *strokes);

/* Fills the bins of one @cue. Texture needs those of colour first, and motion
 * the camera's flow. */
void gf_bins_compute (const GfTracker *tracker, int cue, GfWorkers *workers);

/* Prepares for frames of this size. A cost will be the negative log of a
 * label's votes, times @unit. */
void gf_local_color_init (GfLocalColor *self, int width, int height, float unit,
    GfFilter *filter, GfArena *arena);

/* Writes the local colour model's costs to the tracker's, within its area. */
void gf_local_color_costs (GfTracker *tracker, GfWorkers *workers);

/* Where the tracker's predicted labels come from, which sets the weights of the
 * costs. */
typedef enum {
  GF_FROM_COLORS, /* only one label has scribbles, so distances are of no use */
  GF_FROM_SCRIBBLES,
  GF_FROM_LAST_FRAME, /* warped along a valid flow */
  GF_FROM_UNWARPED,   /* the last frame before a discontinuity, not warped */
} GfPrediction;

/* Sets up the tracker's models and costs. Its scribbles must be initialised. */
void gf_unary_init (GfTracker *tracker, GfFilter *filter, GfArena *arena);

/* Fills the tracker's costs. Outside its area they make every pixel background.
 */
void gf_unary_compute (
    GfTracker *tracker, GfPrediction prediction, GfWorkers *workers);

/* The stages have three rows of 16-bit values in scratch memory, with room for
 * this many more on each side. */
#define GF_TRACKER_MARGIN 2

/* Returns the offset of such a row. */
static inline gsize
gf_tracker_row_offset (const GfTracker *self, int row)
{
  return row * gf_row_bytes (self->luma.width + 2 * GF_TRACKER_MARGIN, 2);
}

/* Returns log2 (@value) with GF_LOG2_BITS fractional bits, from the bits of the
 * float. The whole part is exact, and the result is low by at most 0.09. */
#define GF_LOG2_BITS 23
static inline gint32
gf_fixed_log2 (float value)
{
  const union {
    float real;
    gint32 bits;
  } number = { value };

  return number.bits - (127 << GF_LOG2_BITS);
}
