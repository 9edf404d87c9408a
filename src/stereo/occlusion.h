/* The left-right consistency check of stereo.c, and the filling of the pixels
 * that fail it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "surface.h"

typedef struct {
  /* The caller writes the two views' whole disparities to these. */
  GfPlane left, right;

  GfPlane inside;           /* one row of 65535 between margins of 0 */
  const GfSurface *surface; /* the one being filled */
} GfOcclusion;

/* Allocates the planes. */
void gf_occlusion_init (GfOcclusion *occlusion, int width, int height,
    GfFilter *filter, GfArena *arena);

/* Sets @surface from the left disparities. Those that the right view does not
 * confirm are marked invalid and replaced. This overwrites both planes. */
void gf_occlusion_fill (
    GfOcclusion *occlusion, const GfSurface *surface, GfWorkers *workers);
