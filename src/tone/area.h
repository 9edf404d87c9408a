/* Finds the active area of a frame, which lies between any black letterbox or
 * pillarbox bars, and makes a thumbnail of it. dehaze.c measures the haze on
 * that thumbnail, so that the bars have no effect.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"
#include "core/tiles.h"

/* The thumbnail's longer side. Dehazing counts lengths in its pixels, so that
 * the result looks the same at every frame size. */
#define GF_AREA_THUMBNAIL_SIDE 240

typedef struct {
  const GfFilter *filter;
  const GfPlane *planes; /* of the current frame */
  GfRect rect;           /* in the frame's luma samples */
  GfRgb thumbnail;       /* has its greatest size until the first update */
} GfActiveArea;

/* Prepares for the first input of @filter, and keeps that pointer. */
void gf_active_area_init (GfActiveArea *area, GfFilter *filter, GfArena *arena);

/* Finds the rectangle and the thumbnail of the step's input. */
void gf_active_area_update (GfActiveArea *area, const GfStep *step);
