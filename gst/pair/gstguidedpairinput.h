/* Describes one input of a two-input element: a short queue of buffers and
 * serialized events, and the state of the stream at the head of that queue.
 * The pairing has two of them, and calls these functions under its lock.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "base/gstguidedformat.h"

/* An input can always queue this many frames, while one more is in use. */
#define GST_GUIDED_QUEUED_FRAMES 2

/* An interval of signed running time. Either end may be GST_CLOCK_STIME_NONE.
 */
typedef struct {
  GstClockTimeDiff start, end;
} GstGuidedSpan;

#define GST_GUIDED_NO_SPAN ((GstGuidedSpan){ G_MININT64, G_MININT64 })

typedef enum {
  GST_GUIDED_INPUT_STREAMING,
  GST_GUIDED_INPUT_DRAINING, /* upstream is blocked in a drain query */
  GST_GUIDED_INPUT_FLUSHING,
} GstGuidedInputState;

typedef struct {
  GstPad *pad;
  GstGuidedInputState state;
  GQueue queue;
  GstClockTime extra_capacity; /* beyond GST_GUIDED_QUEUED_FRAMES */
  guint64 n_frames;            /* received since the element started */
  guint32 flush_seqnum;        /* of the last flush */
  gboolean reported_unlinked;

  /* These come from the events that have left the queue. */
  GstCaps *caps; /* NULL unless @info is valid */
  GstVideoInfo info;
  GstSegment segment;
  guint32 segment_seqnum;
  guint32 done_seqnum; /* of SEGMENT_DONE, and invalid within a segment */
  GstGuidedSpan gap;   /* of the last GAP event */
  gboolean is_eos;
} GstGuidedInput;

/* Returns the type of @item if it is an event, or else GST_EVENT_UNKNOWN. */
GstEventType gst_guided_event_type (gconstpointer item);

/* Frees what @input holds, and returns it to its initial state. */
void gst_guided_input_reset (GstGuidedInput *input);

/* Returns whether another frame or GAP event would have to wait. */
gboolean gst_guided_input_is_full (const GstGuidedInput *input);

/* Takes the head of the queue. If that is an event, @input is updated by it. */
gpointer gst_guided_input_pop (GstGuidedInput *input);

/* Returns the running time that @buffer covers in the current segment. */
GstGuidedSpan gst_guided_input_span (
    const GstGuidedInput *input, const GstBuffer *buffer);

/* Drops everything from @queue except the sticky events that outlast a flush.
 */
void gst_guided_flush_queue (GQueue *queue);
