/* How much haze lies before each part of a picture, and how blue it is. Both
 * are estimated on a coarse grid of cells over the content.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "atmosphere.h"
#include "content.h"
#include "dsp/dsp.h"

typedef struct GfHaze GfHaze;

/* Keeps both pointers. Call it before the content's first update. */
GfHaze *gf_haze_new (
    const GfContent *content, const GfAtmosphere *atmosphere, GfArena *arena);
void gf_haze_update (GfHaze *haze, GfWorkers *workers);

/* The terms for row @y of plane 0 or 1. Outside the content they repeat. */
GfHazeRow gf_haze_row (const GfHaze *haze, int plane, int y);
