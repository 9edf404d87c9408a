/* A sink pad of a two-input element: a short queue of buffers and serialized
 * events, and the state of the stream at its head. Like GstAggregatorPad it has
 * the emit-signals property and the buffer-consumed signal.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "base/gstguidedframe.h"

/* Frames that a pad always queues. One more is in use. */
#define GST_GUIDED_QUEUED_FRAMES 2

G_DECLARE_FINAL_TYPE (
    GstGuidedPairPad, gst_guided_pair_pad, GST, GUIDED_PAIR_PAD, GstPad)

/* In signed running time. Either may be GST_CLOCK_STIME_NONE. */
typedef struct {
  GstClockTimeDiff start, end;
} GstGuidedSpan;

#define GST_GUIDED_NO_SPAN ((GstGuidedSpan){ G_MININT64, G_MININT64 })

struct _GstGuidedPairPad {
  GstPad parent;
  gboolean emit_signals;

  /* The rest is under the pairing's lock. */
  GQueue queue;
  GstClockTime room; /* what it queues beyond the least, as time */
  guint64 n_frames;  /* that have arrived */
  gboolean flushing, draining;
  guint32 flush_seqnum;

  /* From the events that the task has taken. */
  GstCaps *caps; /* NULL unless @info is valid */
  GstVideoInfo info;
  GstSegment segment;
  guint32 segment_seqnum, done_seqnum; /* the latter only at a segment's end */
  GstGuidedSpan gap;
  gboolean is_eos;
};

void gst_guided_pair_pad_reset (GstGuidedPairPad *pad);
gboolean gst_guided_pair_pad_is_full (const GstGuidedPairPad *pad);

/* Takes the head of the queue, and notes what an event says. */
gpointer gst_guided_pair_pad_pop (GstGuidedPairPad *pad);

GstGuidedSpan gst_guided_pair_pad_span (
    const GstGuidedPairPad *pad, GstClockTime pts, GstClockTime duration);

/* Drops all from @queue but the sticky events that outlast a flush. */
void gst_guided_flush_queue (GQueue *queue);
