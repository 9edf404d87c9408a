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
  GfLight rest;  /* the change of light beyond the search's guess */
  GfLight light; /* and all of it */
} GfTrack;

/* @maps gives the tiles of each plane to filter, and is NULL for the others. */
void gf_track_init (GfTrack *track, GfFilter *filter,
    const GfNoiseMap *const maps[3], GfArena *arena);

/* The last frame's estimates become the predictions. */
void gf_track_turn (GfTrack *track);

/* Matches @plane to @reference and to the motion's cells. Unless @all, only a
 * block of each of @noise's tiles is searched. */
void gf_track_search (GfTrack *track, GfWorkers *workers, const GfPlane *plane,
    const GfCanvas *reference, const GfNoiseMap *noise, gboolean all);

/* Runs the temporal pass of each of @histories on its plane of @in. */
void gf_histories_blend (
    GfHistory histories[3], GfWorkers *workers, const GfPicture *in);
