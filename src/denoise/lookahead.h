/* The denoiser's look-ahead, a two-filter Kalman smoother with a fixed lag. A
 * second Kalman filter runs backwards from the newest frame, and its prediction
 * is fused with the forward state under the control of a second network.
 * denoise.c calls it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "controller.h"
#include "output.h"

typedef struct GfLookahead GfLookahead;

/* The fusion of the frame that was output last. */
typedef struct {
  GfController controllers[3];
  GfPicture means;      /* the forward estimates, which were its input */
  GfDenoiseFrame frame; /* its result */
} GfFusion;

/* Allocates a smoother that sees @length future frames of @grid's planes. */
GfLookahead *gf_lookahead_new (
    GfFilter *filter, int length, const GfGrid *grid, GfArena *arena);

/* Stores the step's input @frame and the state that it left in @controllers.
 * @cells is its result at half size. */
void gf_lookahead_add (GfLookahead *self, const GfStep *step,
    const GfDenoiseFrame *frame, const GfController controllers[3],
    const GfPaddedPlane *cells);

/* Returns the frame that goes out in this step, or NULL if none is due yet. It
 * may overwrite the internal format's planes. */
const GfDenoiseFrame *gf_lookahead_take (GfLookahead *self, const GfStep *step);

/* Returns the last fusion, for the trainer. */
GfFusion *gf_lookahead_fusion (GfLookahead *self);
