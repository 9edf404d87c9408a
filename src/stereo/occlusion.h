/* The left-right consistency check of stereo.c, and the filling of the pixels
 * that fail it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "surface.h"

typedef struct {
  GfPlane right; /* the caller writes the right view's whole disparities here */
  GfPlane left, edges;
  const GfSurface *surface; /* the one being filled */
} GfOcclusion;

/* Allocates the planes. */
void gf_occlusion_init (GfOcclusion *occlusion, int width, int height,
    GfFilter *filter, GfArena *arena);

/* Marks the disparities of @surface that the right view does not confirm as
 * invalid, and replaces them. This overwrites the right plane. */
void gf_occlusion_fill (
    GfOcclusion *occlusion, const GfSurface *surface, GfWorkers *workers);
