/* Turns a frame's mean over time into the picture that goes out: the spatial
 * pass, the way back from the working space, and the views.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/delay.h"
#include "denoise.h"
#include "history.h"
#include "working.h"

typedef struct {
  GfPicture in;
  GfWorkingSpace space;
  GfDenoiseOutput view;
  GfHistory histories[3]; /* after the temporal pass */
  GfBlockMap measured;    /* the variance of the first plane's noise */
  gboolean noise_is_given;
  int max_scales;
} GfDenoiseFrame;

typedef struct {
  GfBypass bypass;
  GfPicture converted; /* the frame in its working space, if that converts */
} GfOutput;

void gf_output_init (GfOutput *output, GfFilter *filter,
    const GfWorkingSpace *space, const GfHistory histories[3], GfArena *arena);

/* Returns the planes to filter for @in: its own, or @output's converted. */
const GfPicture *gf_output_enter (const GfOutput *output, GfWorkers *workers,
    const GfWorkingSpace *space, const GfPicture *in);

/* After gf_output_enter() for this frame. The first plane's result also goes,
 * halved, to @cells. Either that or @out may be NULL. */
void gf_output_write (const GfOutput *output, GfWorkers *workers,
    const GfDenoiseFrame *frame, const GfPicture *out,
    const GfPaddedPlane *cells);
