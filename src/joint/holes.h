/* Fills the holes of a depth map under a guide, for depth.c, which then refines
 * the result.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/floatplane.h"

/* All planes have the same size and stride. */
typedef struct {
  const GfPaddedPlane *known; /* the depth map, with 0 in its holes */
  const GfPaddedPlane *slope_x, *slope_y;
  const GfPaddedPlane *colors; /* the guide's three channels */
  float color_scales[3];       /* multiply their squared differences */
  GfDepthTolerance tolerance;

  const GfPaddedPlane *filled; /* must start as a copy of @known */
  const GfPaddedPlane *costs;  /* is overwritten */
} GfHoles;

/* Gives each unknown sample of the filled plane a depth, unless all are
 * unknown. */
void gf_holes_fill (const GfHoles *holes);
