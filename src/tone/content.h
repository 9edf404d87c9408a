/* The picture between any black bars, as a thumbnail. It is the same with the
 * bars as without them, so nothing that is measured on it depends on them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/floatplane.h"
#include "core/thumbnail.h"

/* The longer side. Lengths are in its pixels, so one look serves every size. */
#define GF_CONTENT_SIDE 240

typedef struct {
  const GfFilter *filter;
  GfOldRect area;  /* in the frame's luma samples */
  GfRgb thumbnail; /* has its greatest size until the first update */
} GfContent;

void gf_content_init (GfContent *content, GfFilter *filter, GfArena *arena);
void gf_content_update (GfContent *content, const GfStep *step);
