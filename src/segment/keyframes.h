/* Keeps a keyframe for tracker.c: a frame of a few frames ago, its labels, and
 * how far the foreground has moved since. No new keyframe is taken while the
 * foreground is smaller than usual, so that a part that was occluded or lost
 * can be found again.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "backflow.h"
#include "core/thumbnail.h"

typedef struct {
  GfRgb rgb;
  GfPlane labels;
  float shift[2]; /* from the current frame to this one */
} GfKeyframe;

/* Shifts and vectors are in 1 / GF_SUBPIXELS of a pixel. */
typedef struct {
  GfKeyframe used, next;
  int age;          /* of the next keyframe, in frames */
  float usual_area; /* a moving average of the foreground's pixels */
  float vector[2];  /* the foreground's motion, back to the previous frame */
  gboolean has_vector;
} GfKeyframes;

/* Prepares for frames of this size. */
void gf_keyframes_init (
    GfKeyframes *self, int width, int height, GfArena *arena);

/* Makes this frame the only keyframe, and forgets the motion. */
void gf_keyframes_restart (
    GfKeyframes *self, const GfRgb *frame, const GfPlane *labels);

/* Moves on to a new frame, by the median vector of its @predicted foreground.
 */
void gf_keyframes_advance (
    GfKeyframes *self, const GfBackflow *flow, const GfPlane *predicted);

/* Offers the current frame as a keyframe, once it is labelled. */
void gf_keyframes_offer (
    GfKeyframes *self, const GfRgb *frame, const GfPlane *labels);

/* Copies from @plane, which belongs to the keyframe in use, what has moved to
 * the @width pixels from @x, @y of the current frame. Pixels that come from
 * outside the keyframe get GF_UNMARKED. */
void gf_keyframes_read (const GfKeyframes *self, const GfPlane *plane, int x,
    int y, int width, guint8 *out);
