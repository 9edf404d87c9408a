/* Removes impulse noise ahead of the denoiser, for denoise.c: hot and dead
 * pixels, and if it may wait for the next frame, dust and dropouts too.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "motion/estimator.h"

typedef struct {
  const GfLayout *layout;
  int delay;             /* 0 or 1 */
  GfPicture pictures[2]; /* the last frames, with their repairs */
  /* With a delay: the colour planes of the last three frames in 14 bits, and
   * whether each of the last two continues the scene of the one before. */
  GfPaddedPlane planes[3][3];
  gboolean continues_scene[2];
  GfMotionEstimator estimator;
} GfDespeckler;

/* Allocates a despeckler with a @delay of 0 or 1 frames. */
void gf_despeckler_init (
    GfDespeckler *despeckler, GfFilter *filter, int delay, GfArena *arena);

/* Takes the step's input, and returns the frame that is the delay behind it, or
 * NULL if there is no such frame. The thresholds grow with @unit, which is
 * 1/256 of the signal's range, and with the standard deviation of the @noise,
 * both in 14-bit units. */
const GfPicture *gf_despeckler_step (
    GfDespeckler *despeckler, const GfStep *step, float unit, float noise);
