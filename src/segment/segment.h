/* The filter of guidedsegment, which segments a video by scribbles. They come
 * as a second input in 8-bit RGBA, or as strokes in the settings.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "scribbles.h"

typedef enum {
  GF_SEGMENT_MASK,    /* the matte, as 8-bit grey */
  GF_SEGMENT_ALPHA,   /* the frame, with the matte as its alpha */
  GF_SEGMENT_LABELS,  /* each pixel in its label's colour */
  GF_SEGMENT_RECOLOR, /* the frame's luma with the labels' chroma */
} GfSegmentOutput;

typedef struct {
  GfSegmentOutput output;
  GfStrokes strokes;

  /* The filter reports these. */
  gboolean unscribbled;     /* a frame has come out before any scribble */
  gboolean too_many_colors; /* there were more than GF_MAX_LABELS */
} GfSegmentSettings;

/* This takes GfSegmentSettings, and has no delay. */
extern const GfFilterClass gf_segment_class;
