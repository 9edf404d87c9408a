/* Declares the deinterlacer, which makes a frame of each field for filter.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <libavfilter/avfilter.h>

#include "frames.h"

/* The caller sets the first two members, and zeroes the rest. */
typedef struct {
  FrameFunc emit;
  gpointer data;
  AVFilterGraph *graph; /* NULL until a frame is interlaced */
  AVFilterContext *source, *sink;
  AVRational rate;            /* of the result */
  gboolean began_progressive; /* the first frame was not interlaced */
} Deinterlacer;

/* Takes a @frame, or the end of the stream if it is NULL, and emits the frames
 * that are ready. It may take the data of @frame. Progressive frames pass
 * unchanged. All frames must have one size and format. */
gboolean deinterlacer_push (Deinterlacer *deinterlacer, AVFrame *frame,
    AVRational rate, GError **error);

/* Frees what @deinterlacer holds. */
void deinterlacer_clear (Deinterlacer *deinterlacer);
