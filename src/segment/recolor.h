/* Paints a tracker's labels at the picture's size.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "tracker.h"

typedef struct {
  const GfFilter *filter;
  const GfTracker *tracker;
  GfThumbnailer thumbnailer;
  GfRgb picture;
  GfPlane labels;
} GfRecolorer;

void gf_recolorer_init (GfRecolorer *self, const GfTracker *tracker,
    GfFilter *filter, GfArena *arena);

/* Each pixel in its label's colour. The output is 8-bit RGB. */
void gf_recolorer_paint_labels (const GfRecolorer *self, const GfStep *step);

/* Each pixel with its own luma and its label's chroma. The output has the
 * input's format, or is 8-bit RGB if that is grey. */
void gf_recolorer_recolor (const GfRecolorer *self, const GfStep *step);
