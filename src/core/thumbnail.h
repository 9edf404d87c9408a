/* A picture as three plain planes of 8-bit RGB, at its own size or smaller.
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

/* Of the filter's first input, or its @second. */
void gf_thumbnailer_init (GfThumbnailer *thumbnailer, GfFilter *filter,
    gboolean second, int width, int height);
void gf_thumbnailer_run (
    const GfThumbnailer *thumbnailer, const GfStep *step, const GfRgb *out);

void gf_rgb_init (GfRgb *rgb, GfArena *arena, int width, int height);

/* @out has half the size, rounded up. */
void gf_rgb_need_halving (GfFilter *filter, int width, int height);
void gf_rgb_halve (const GfRgb *in, const GfRgb *out, GfWorkers *workers);
