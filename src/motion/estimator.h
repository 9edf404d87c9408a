/* Estimates block motion from each frame to the one before, and keeps the
 * reference frame itself. joint/grid.c, segment/backflow.c and
 * denoise/despeckle.c call it. The denoiser's Kalman filter calls motion.h
 * directly, as its reference is its own output.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"
#include "motion.h"

typedef struct {
  GfMotion motion;
  GfPaddedPlane reference;
  GfMotionSearch search;
} GfMotionEstimator;

/* Allocates an estimator for planes of this size, and reserves its scratch. */
void gf_motion_estimator_init (GfMotionEstimator *estimator, GfFilter *filter,
    int width, int height, GfArena *arena);

/* Searches @plane, and keeps it as the next reference. Returns FALSE if it
 * @is_first, with all vectors zero, or if it seems to start a new scene. */
gboolean gf_motion_estimator_run (GfMotionEstimator *estimator,
    const GfPlane *plane, gboolean is_first, GfWorkers *workers);
