/* The left view's disparity map as a piecewise smooth surface. stereo.c smooths
 * it, and warps the right view by it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "cost/volume.h"
#include "match.h"

typedef struct {
  GfPlane disparities; /* 16-bit, in 1 / GF_SUBSTEPS of a pixel */
  GfPlane invalid;     /* bytes: 255 where the left-right check failed, or 0 */
  const GfView *view;  /* the left one */
  int max;             /* no disparity is greater */
} GfSurface;

/* Allocates the planes, as zeros. */
void gf_surface_init (GfSurface *surface, int width, int height,
    GfFilter *filter, GfArena *arena);

/* Removes steps and noise but keeps slopes, and does not smooth across a jump
 * in depth or an edge in the view. Invalid pixels count for little. */
void gf_surface_smooth (const GfSurface *surface, GfWorkers *workers);

/* Resamples @right so that @out shows it from the left camera's position. */
void gf_surface_warp (const GfSurface *surface, const GfRgb *right,
    const GfRgb *out, GfWorkers *workers);
