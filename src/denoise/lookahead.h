/* Adds the future to a frame's mean over the past. A second mean runs backwards
 * from the newest frame, and the network steers the fusion of the two.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "controller.h"
#include "output.h"
#include "track.h"

typedef struct GfLookahead GfLookahead;

/* The fusion of the frame that went out last. */
typedef struct {
  GfController controllers[3];
  GfPicture means;      /* the forward ones, which were its input */
  GfDenoiseFrame frame; /* its result */
} GfFusion;

/* For @length future frames, of @grid's planes. */
GfLookahead *gf_lookahead_new (
    GfFilter *filter, int length, const GfGrid *grid, GfArena *arena);

/* Keeps the step's input @frame, whose @cells have been written, and the state
 * that it left in @controllers. */
void gf_lookahead_add (GfLookahead *self, const GfStep *step,
    const GfDenoiseFrame *frame, const GfController controllers[3],
    const GfPaddedPlane *cells);

/* Returns the frame that goes out in this step, or NULL if none is due yet. It
 * may overwrite @output's converted planes. */
const GfDenoiseFrame *gf_lookahead_take (
    GfLookahead *self, const GfStep *step, const GfOutput *output);

/* For the trainer. */
GfFusion *gf_lookahead_fusion (GfLookahead *self);
