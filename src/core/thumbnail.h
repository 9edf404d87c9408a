/* Converts a frame to three planes of 8-bit RGB, at its own size or smaller.
 * Dehazing, segmentation, stereo and flow analyse frames in this form.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "color.h"
#include "filter.h"
#include "source.h"

typedef struct {
  int width, height;
  int n_sources;
  GfSource sources[3];
  GfColorMatrix matrix; /* from the sources' codes to 0..255 */
} GfThumbnailer;

typedef struct {
  GfPlane planes[3];
} GfRgb;

/* Sets up the conversion of the filter's first input, or of its @second. */
void gf_thumbnailer_init (GfThumbnailer *thumbnailer, GfFilter *filter,
    gboolean second, int width, int height);
/* Converts the step's input to @out. */
void gf_thumbnailer_run (
    const GfThumbnailer *thumbnailer, const GfStep *step, const GfRgb *out);

/* Allocates the three planes. */
void gf_rgb_init (GfRgb *rgb, GfArena *arena, int width, int height);

/* Reserves the scratch memory for halving an image of this size. */
void gf_rgb_need_halving (GfFilter *filter, int width, int height);
/* Averages 2x2 blocks of @in into @out, which has half its size, rounded up. */
void gf_rgb_halve (const GfRgb *in, const GfRgb *out, GfWorkers *workers);
