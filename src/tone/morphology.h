/* Greyscale erosion and dilation with a square window, on small planes of
 * bytes. atmosphere.c calls them to find the dark channel.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/plane.h"

/* The greatest width of a plane plus twice the radius. */
#define GF_MORPHOLOGY_MAX_ROW 256

/* Writes the least of three rows of @width bytes. */
void gf_min_of_three (guint8 *restrict out, const guint8 *a, const guint8 *b,
    const guint8 *c, int width);

/* These replace each sample of @plane by the minimum or the maximum within
 * @radius. They overwrite @temp, which must be at least as large. */
void gf_erode (const GfPlane *plane, const GfPlane *temp, int radius);
void gf_dilate (const GfPlane *plane, const GfPlane *temp, int radius);
