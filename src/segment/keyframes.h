/* Remembers a frame of a few frames ago with its labels, and how far the
 * foreground has moved since. No frame is remembered while the foreground is
 * smaller than usual, so a part that was hidden or lost can be found again.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "cost/volume.h"
#include "origins.h"

typedef struct {
  GfRgb rgb;
  GfPlane labels;
  float shift[2]; /* from the current frame to this one, in 1 / GF_SUBPIXELS */
} GfKeyframe;

typedef struct {
  GfKeyframe used, next;
  int age;          /* of the next, in frames */
  float usual_area; /* of the foreground, in pixels */
  float vector[2];  /* the foreground's, to the last frame */
  gboolean has_vector;
} GfKeyframes;

void gf_keyframes_init (
    GfKeyframes *self, int width, int height, GfArena *arena);

/* Forgets everything but this frame. */
void gf_keyframes_restart (
    GfKeyframes *self, const GfRgb *frame, const GfPlane *labels);

/* Moves on to a new frame, by the median vector of its @expected foreground. */
void gf_keyframes_advance (
    GfKeyframes *self, const GfOrigins *origins, const GfPlane *expected);

/* Offers the current frame, once it is labelled. */
void gf_keyframes_offer (
    GfKeyframes *self, const GfRgb *frame, const GfPlane *labels);

/* Copies what lies at @width pixels from @x, @y of the current frame, from one
 * of the used keyframe's planes. Outside that is GF_UNMARKED. */
void gf_keyframes_read (const GfKeyframes *self, const GfPlane *plane, int x,
    int y, int width, guint8 *out);
