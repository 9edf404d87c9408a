/* Makes a frame of each field, for --deinterlace.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <libavfilter/avfilter.h>

#include "frames.h"

/* It starts as zeroes, but for the first two members. */
typedef struct {
  FrameFunc emit;
  gpointer data;
  AVFilterGraph *graph; /* NULL until a frame is interlaced */
  AVFilterContext *source, *sink;
  AVRational rate; /* of the result */
  Shape shape;
  Scaler scaler;
  gboolean has_passed; /* a progressive frame came before the graph */
} Deinterlacer;

/* Takes a @frame, or the end of the stream if it is NULL, and emits the frames
 * that are ready. Progressive frames pass as they are. */
gboolean deinterlacer_push (Deinterlacer *deinterlacer, AVFrame *frame,
    AVRational rate, GError **error);

void deinterlacer_clear (Deinterlacer *deinterlacer);
