/* Mends a left view's disparities where the right view's do not confirm them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"

typedef struct {
  GfPlane
      right; /* that view's disparities in whole pixels; the caller fills it */
  GfPlane left;    /* likewise, but for its own use */
  GfPlane doubted; /* bytes: 255 where the views disagreed, and else 0 */
  GfPlane edges;
} GfOcclusion;

void gf_occlusion_init (GfOcclusion *occlusion, int width, int height,
    GfFilter *filter, GfArena *arena);

/* @disparities are in GF_PIXEL parts. Only @doubted means anything after. */
void gf_occlusion_mend (const GfOcclusion *occlusion, const GfRgb *left_view,
    const GfPlane *disparities, GfWorkers *workers);
