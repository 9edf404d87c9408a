/* The second input of a two-input element: finds the frame that goes with each
 * of the driver's, and decides when it is worth waiting for one.
 *
 * Except where noted, its functions are for the aggregator's own thread, or
 * while that is stopped.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/base/gstaggregator.h>
#include <gst/video/video.h>

G_BEGIN_DECLS

/* In running time, which is negative before the segment. Either may be
 * GST_CLOCK_STIME_NONE. */
typedef struct {
  GstClockTimeDiff start, end;
} GstGuidedSpan;

typedef struct {
  GstAggregatorPad *pad;
  gboolean is_sparse;
  GstSegment segment;
  GstVideoInfo next_info; /* of the frames still to come */

  GstBuffer *frame; /* the one in force, or NULL */
  GstVideoInfo info;
  GstGuidedSpan span; /* none after a flush: a still may not come again */
  gboolean is_new;    /* not yet used */

  GstGuidedSpan served; /* the driver's last frame */
  GstGuidedSpan gap;    /* the last one */
  gboolean is_eos, segment_done;
  guint32 seek_before_segment; /* @seek_seqnum when the segment came */
  gboolean may_be_video;       /* it has had two frames, or a flush */
  gboolean fell_silent;
  GstClockID alarm; /* ends the current wait, if that has a limit */

  /* Atomic. */
  gboolean was_flushed; /* and the state above does not yet show it */
  gboolean is_still;    /* it ended with its first frame */
  gboolean refused_seek;
  guint32 seek_seqnum; /* of the last seek that the element passed on */
} GstGuidedPairing;

GstGuidedSpan gst_guided_buffer_span (
    const GstSegment *segment, GstBuffer *buffer);

void gst_guided_pairing_reset (GstGuidedPairing *pairing);

/* Takes note of a serialized event on the pad. */
void gst_guided_pairing_event (GstGuidedPairing *pairing, GstEvent *event);

/* Moves on to the latest frame that starts at or before @driver, a frame of the
 * segment numbered @seqnum. Returns GST_AGGREGATOR_FLOW_NEED_DATA if a later
 * one may still come, and GST_FLOW_NOT_LINKED if the pad stays unlinked. */
GstFlowReturn gst_guided_pairing_advance (GstGuidedPairing *pairing,
    GstGuidedSpan driver, guint32 seqnum, gboolean timeout);

/* Forgets how long it has been waiting. */
void gst_guided_pairing_stop_alarm (GstGuidedPairing *pairing);

/* Lets the aggregator run without a buffer on this pad, until the next
 * GST_AGGREGATOR_FLOW_NEED_DATA. For any thread. */
void gst_guided_pairing_release (GstGuidedPairing *pairing);

/* GstAggregator's own handlers, for events that no upstream element sent. */
static inline GstAggregatorClass *
gst_guided_aggregator_class (void)
{
  return g_type_class_peek (GST_TYPE_AGGREGATOR);
}

G_END_DECLS
