/* Adds the future to a frame's mean over the past. A second mean runs backwards
 * from the newest frame, and the two are fused by how well they agree.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "output.h"
#include "track.h"

typedef struct GfLookahead GfLookahead;

/* For @length future frames, of the planes that @forward filters. */
GfLookahead *gf_lookahead_new (GfFilter *filter, int length,
    const GfTrack *forward, const GfNoiseMap *measured, GfArena *arena);

/* Keeps the step's input @frame, whose @cells have been written. @age counts
 * the frames before it in its scene. */
void gf_lookahead_add (GfLookahead *self, const GfStep *step,
    const GfDenoiseFrame *frame, const GfCanvas *cells, int age);

/* The frame that goes out in this step, or NULL if none is due yet. It may
 * overwrite @output's converted planes. */
const GfDenoiseFrame *gf_lookahead_take (
    GfLookahead *self, const GfStep *step, const GfOutput *output);
