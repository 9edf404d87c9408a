/* Pairs each frame of the driver pad with the follower pad's frame of that
 * time, by the rules in docs/streams.md. The pads' streaming threads fill their
 * queues, and the source pad's task empties them. So one thread can feed both
 * pads, and a tee can feed them through branches of unequal delay.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "gstguidedpairpad.h"

typedef struct {
  GstElement *element;
  GstGuidedPairPad *driver, *follower;
  gboolean is_sparse; /* the follower's frames mark their own moment only */
  GstClockTime latency, min_upstream_latency; /* under the object lock */
  gboolean running;                           /* atomic */
  GMutex lock;
  GCond changed;

  /* The follower's frame in force. Only the task writes these. */
  GstBuffer *frame;
  GstVideoInfo info;
  gboolean is_new;

  /* The rest is under the lock. */
  GstGuidedSpan span, served; /* of that frame, and of the driver's last */
  gboolean paired_off;        /* it was taken, without times, for the next */
  guint64 changes;
  GstClockID wait;           /* the task's, if that has a deadline */
  GstClockTime deadline;     /* of a wait on the system clock, or 0 */
  GstGuidedPairPad *overdue; /* has stayed unlinked until then */
  GstFlowReturn flow;        /* of the output */
  gboolean busy, fell_silent, warned;
  guint32 seek_seqnum;
  gboolean seeking, seek_result;
  /* The follower has refused that seek, or is yet to start its segment, or to
   * be flushed as the driver was. */
  gboolean refused_seek, awaits_segment, awaits_flush;
} GstGuidedPairing;

/* While no thread streams. */
void gst_guided_pairing_reset (GstGuidedPairing *self);

/* Call after a change of @running, a pad's mode, the latency or the clock. */
void gst_guided_pairing_wake (GstGuidedPairing *self);

/* Takes a buffer, a serialized event or a drain query. After the last it
 * returns once no buffer of upstream's is held. */
GstFlowReturn gst_guided_pairing_push (
    GstGuidedPairing *self, GstGuidedPairPad *pad, gpointer item);

/* With no @event it waits until the task is idle, as it then stays until the
 * driver's flush stops. */
void gst_guided_pairing_flush (
    GstGuidedPairing *self, GstGuidedPairPad *pad, GstEvent *event);

/* The driver decides whether it succeeds; the follower follows if it can. */
gboolean gst_guided_pairing_seek (GstGuidedPairing *self, GstEvent *seek);

/* For the task: waits for the driver's next item, the follower's caps or a
 * message to post. Returns NULL when the element stops. */
gpointer gst_guided_pairing_next (GstGuidedPairing *self);

/* @flow is the result for that item, or GST_FLOW_CUSTOM_SUCCESS for none. */
void gst_guided_pairing_done (GstGuidedPairing *self, GstFlowReturn flow);
