/* Upsamples a tracker's labels to the frame's size, and writes the output of
 * guidedsegment's modes "labels" and "recolor". segment.c calls it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "tracker.h"

typedef struct {
  const GfFilter *filter;
  const GfTracker *tracker;
  GfThumbnailer thumbnailer;
  GfRgb frame; /* this and the labels have the full size */
  GfPlane labels;
} GfRecolorer;

/* Keeps the pointers to @tracker and @filter. */
void gf_recolorer_init (GfRecolorer *self, const GfTracker *tracker,
    GfFilter *filter, GfArena *arena);

/* If it @shows_labels, this writes each pixel in its label's colour, as 8-bit
 * RGB. Otherwise each pixel gets its own luma and its label's chroma, in the
 * input's format, or as 8-bit RGB if the input is grey. */
void gf_recolorer_run (
    const GfRecolorer *self, const GfStep *step, gboolean shows_labels);
