/* The mean over time of all planes, run in one direction: a motion search, and
 * the temporal pass along its vectors.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"
#include "history.h"

typedef struct {
  GfHistory
      histories[3]; /* those of planes that are left alone have no width */
  GfMotion motion;
  GfMotionSearch search;
  float *noise_factors;
  GfIllumination rest;  /* the change of light beyond the search's guess */
  GfIllumination light; /* and all of it */
} GfTrack;

void gf_track_init (
    GfTrack *track, GfFilter *filter, const GfGrid *grid, GfArena *arena);

/* Matches @plane to @reference and to the motion's cells, allowing for the
 * noise in @controls. Unless @all, only some blocks are searched. */
void gf_track_search (GfTrack *track, GfWorkers *workers, const GfPlane *plane,
    const GfPaddedPlane *reference, const GfBlockMap *controls, gboolean all);

/* Starts a frame in each of @histories. @motion is NULL if nothing moves. */
void gf_histories_start_frame (
    GfHistory histories[3], const GfMotion *motion, GfIllumination light);

/* Makes their predictions, where no controller does. */
void gf_histories_predict (GfHistory histories[3], GfWorkers *workers);

/* Runs the temporal pass of each of @histories on its plane of @in. */
void gf_histories_blend (
    GfHistory histories[3], GfWorkers *workers, const GfPicture *in);
