/* Turns the Kalman filter's state into an output frame, for denoise.c: the
 * spatial filter, the conversion from the internal format, and the diagnostic
 * outputs.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/delay.h"
#include "denoise.h"
#include "format.h"
#include "kalman.h"

/* All that the output of one frame needs. */
typedef struct {
  GfPicture in;
  GfInternalFormat format;
  GfDenoiseOutput mode;
  GfKalmanPlane planes[3]; /* after the update step */
  GfBlockMap measured;     /* the variance of the first plane's noise */
  gboolean noise_is_given;
  int max_scales;
} GfDenoiseFrame;

/* Adds the planes that @planes leave out to @bypass, and reserves scratch
 * memory. */
void gf_output_init (GfBypass *bypass, GfFilter *filter,
    const GfKalmanPlane planes[3], gboolean converts, GfArena *arena);

/* Writes @frame to @out, and its first plane at half size to @cells. Either may
 * be NULL. The frame's input must be the last that was imported. */
void gf_output_write (const GfBypass *bypass, GfWorkers *workers,
    const GfDenoiseFrame *frame, const GfPicture *out,
    const GfPaddedPlane *cells);
