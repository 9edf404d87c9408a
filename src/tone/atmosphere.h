/* Estimates the dark channel and the airlight of a hazy scene from a thumbnail,
 * and keeps the global values stable over time. dehaze.c calls it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "change.h"
#include "core/thumbnail.h"

typedef struct {
  GfSlewLimiter airlight[3]; /* R, G and B, on the 0..1 scale */
  /* The tenth percentile of the dark channel, over the airlight's brightness:
   * the haze that lies before even the nearest things. */
  GfSlewLimiter min_haze;
  GfPlane dark; /* the morphological opening of the least of R, G and B */

  GfPlane temp;
  GfChangeDetector changes;
} GfAtmosphere;

/* Prepares for thumbnails of up to this size. */
void gf_atmosphere_init (
    GfAtmosphere *atmosphere, int width, int height, GfArena *arena);

/* Measures the next frame. The history is reset at a scene cut, or if this is
 * the @first frame. */
void gf_atmosphere_update (
    GfAtmosphere *atmosphere, const GfRgb *thumbnail, gboolean first);

/* Returns the mean of the airlight's channels, kept above 0 for division. */
float gf_atmosphere_brightness (const GfAtmosphere *atmosphere);

/* The rest is morphology.c: greyscale erosion and dilation with a square
 * window, on small planes of bytes. */

/* The greatest width of a plane plus twice the radius. */
#define GF_MORPHOLOGY_MAX_ROW 256

/* Writes the least of three rows of @width bytes. */
void gf_min_of_three (guint8 *restrict out, const guint8 *a, const guint8 *b,
    const guint8 *c, int width);

/* These replace each sample of @plane by the minimum or the maximum within
 * @radius. They overwrite @temp, which must be at least as large. */
void gf_erode (const GfPlane *plane, const GfPlane *temp, int radius);
void gf_dilate (const GfPlane *plane, const GfPlane *temp, int radius);
