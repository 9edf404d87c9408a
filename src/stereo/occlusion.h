/* Mends a left view's disparities where the right view's do not confirm them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"

typedef struct {
  GfPlane right;   /* the caller fills in that view's, in whole pixels */
  GfPlane doubted; /* bytes: 255 where the views disagreed, and else 0 */
  GfPlane left, edges;
} GfOcclusion;

void gf_occlusion_init (GfOcclusion *occlusion, int width, int height,
    GfFilter *filter, GfArena *arena);

/* @disparities are in GF_PIXEL parts. This overwrites the right plane. */
void gf_occlusion_mend (const GfOcclusion *occlusion, const GfRgb *left_view,
    const GfPlane *disparities, GfWorkers *workers);
