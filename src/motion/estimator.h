/* Block motion from each picture to the one before, for a filter that keeps no
 * reference of its own.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"
#include "motion.h"

typedef struct {
  GfMotion motion;
  GfCanvas reference;
  GfMotionSearch search;
} GfEstimator;

void gf_estimator_init (GfEstimator *estimator, GfFilter *filter, int width,
    int height, GfArena *arena);

/* Searches @plane, and keeps it as the next reference. Returns FALSE if it
 * @is_first, with all vectors zero, or if it seems to start a new scene. */
gboolean gf_estimator_run (GfEstimator *estimator, const GfPlane *plane,
    gboolean is_first, GfWorkers *workers);
