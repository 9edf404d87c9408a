/* Disparities as surfaces that may slant and bend, in GF_PIXEL parts.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"

typedef struct {
  const GfPlane *disparities; /* words */
  const GfPlane *doubted;     /* bytes: 255 for those that count for little */
  const GfRgb *view;          /* the left one */
  int max;                    /* no disparity is greater */
} GfSurface;

void gf_surface_need_scratch (GfFilter *filter, int width, int height);

/* Smooths steps and noise away, but not slopes, and not across a jump in depth
 * or an edge in the view. */
void gf_surface_smooth (const GfSurface *surface, GfWorkers *workers);

/* Moves each pixel of @right to where the surface has it in the left view. */
void gf_surface_warp (const GfSurface *surface, const GfRgb *right,
    const GfRgb *out, GfWorkers *workers);
