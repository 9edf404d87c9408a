/* The second input of a two-input element: finds the frame that goes with each
 * of the driver's, and keeps a silent second input from holding the driver up.
 * For the aggregator's own thread, or while that is stopped.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/base/gstaggregator.h>
#include <gst/video/video.h>

G_BEGIN_DECLS

typedef struct {
  GstAggregatorPad *pad;
  GstSegment segment;
  GstVideoInfo next_info; /* of the frames still to come */

  GstBuffer *frame; /* the one in force, or NULL */
  GstVideoInfo info;
  GstClockTime time;  /* its running time; none after a flush */
  gboolean is_new;    /* not yet used */
  gboolean idle;      /* a placeholder is queued */
  gboolean has_ended; /* its segment is done, and the driver's is not */
} GstGuidedPairing;

void gst_guided_pairing_reset (GstGuidedPairing *pairing);

/* The frame stays in force: a still picture may not come again. */
void gst_guided_pairing_flush (GstGuidedPairing *pairing);

/* Moves on to the latest frame at or before @time, and returns FALSE if a
 * later one may still come. With @borrow, the first frame also serves the time
 * before it. */
gboolean gst_guided_pairing_advance (
    GstGuidedPairing *pairing, GstClockTime time, gboolean borrow);

/* GstAggregator waits until every pad has a buffer. While @idle, this pad has
 * an empty one. */
void gst_guided_pairing_set_idle (GstGuidedPairing *pairing, gboolean idle);

GstClockTime gst_guided_running_time (
    const GstSegment *segment, GstClockTime timestamp);

G_END_DECLS
