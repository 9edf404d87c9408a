/* A first depth for each unknown sample, from the known ones around it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/floatplane.h"
#include "dsp/dsp.h"

typedef struct {
  const GfPaddedPlane *known; /* 0 in holes */
  const GfPaddedPlane *slope_x, *slope_y;
  const GfPaddedPlane *colors; /* three */
  float color_scales[3];       /* on squared differences */
  GfDepthTolerance tolerance;

  /* Starts as a copy of @known. It keeps its 0s only if all are unknown. */
  const GfPaddedPlane *filled;
  const GfPaddedPlane *costs; /* spare */
} GfHoles;

void gf_holes_fill (const GfHoles *holes);
