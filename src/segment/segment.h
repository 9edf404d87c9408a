/* Segments a video by scribbles, which come as a second input in 8-bit RGBA,
 * or as strokes in the settings.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "scribbles.h"

typedef enum {
  GF_SEGMENT_MASK,    /* 8-bit grey */
  GF_SEGMENT_ALPHA,   /* as GF_JOINT_ALPHA */
  GF_SEGMENT_LABELS,  /* see recolor.h */
  GF_SEGMENT_RECOLOR, /* likewise */
} GfSegmentOutput;

typedef struct {
  GfSegmentOutput output;
  GfStrokes strokes;

  /* Reported. */
  gboolean unscribbled;     /* a frame has come out before any scribble */
  gboolean too_many_colors; /* over GF_MAX_LABELS */
} GfSegmentSettings;

extern const GfFilterClass gf_segment_class;
