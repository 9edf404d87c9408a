/* Carries labels from frame to frame with the picture's motion.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "histograms.h"
#include "search.h"

typedef struct {
  GfSearch search;
  GfPyramid pyramids[2]; /* at half the size, the current frame's first */
  const GfField *back;   /* to the last frame, or NULL if there was none */
  GfHistograms motions;  /* the current frame's, binned like colours */
} GfFollower;

void gf_follower_init (GfFollower *self, int max_labels, int width, int height,
    GfFilter *filter, GfArena *arena);

/* Finds the motion, if @frame @follows the last one. */
void gf_follower_take_frame (
    GfFollower *self, const GfRgb *frame, gboolean follows, GfWorkers *workers);

/* After a break in the video: forgets the motion, unless it leads back to most
 * of each of the last frame's @labels, in the same colours. */
void gf_follower_verify (GfFollower *self, const GfPlane *labels);

/* Moves a plane of bytes from the last frame to this one. */
void gf_follower_carry (
    const GfFollower *self, const GfPlane *last, const GfPlane *out);

/* What the foreground uncovers comes from a place that was foreground, but it
 * moves with the background. This gives it back, by the motions' costs. */
void gf_follower_uncover (const GfFollower *self, const GfPlane *expected);
