/* Pairs each frame of the main input with its partner, the second input's frame
 * of the same running time, by the rules in docs/streams.md. It is the part of
 * the two-input base class that several threads share.
 *
 * The upstream threads only fill the inputs' queues, and the source pad's task
 * empties them. So one thread can feed both pads, and a tee can feed them
 * through branches of unequal delay.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "gstguidedpairinput.h"

/* The mode says how long the main input waits for the second. */
typedef enum {
  GST_GUIDED_SECOND_CONTINUOUS, /* it is a video, and is always waited for */
  GST_GUIDED_SECOND_SPARSE,     /* it may send nothing, so waits time out */
  GST_GUIDED_SECOND_SILENT,     /* it is sparse, and a wait has timed out */
} GstGuidedSecondMode;

/* This says whether the second input has followed the main input's seeks. */
typedef enum {
  GST_GUIDED_IN_SYNC,
  GST_GUIDED_AWAITING_FLUSH, /* so far only the main input has been flushed */
  GST_GUIDED_OUT_OF_SYNC,    /* the second input has refused the seek */
} GstGuidedSyncState;

typedef enum {
  GST_GUIDED_SEEK_DONE,
  GST_GUIDED_SEEK_SENDING,
  GST_GUIDED_SEEK_FAILED, /* the main input has refused it */
} GstGuidedSeekState;

typedef enum {
  GST_GUIDED_PARTNER_USED, /* a main frame has been paired with it */
  GST_GUIDED_PARTNER_NEW,
  /* It is new, and since a timestamp is missing it goes with the next frame. */
  GST_GUIDED_PARTNER_BY_ORDER,
} GstGuidedPartnerState;

typedef struct {
  GstElement *element;
  GstClockTime latency, min_upstream_latency; /* under the object lock */
  GMutex lock;
  GCond changed;

  /* The lock guards the rest. The task may read what it alone writes without
   * it: the partner, the mode, and what the inputs keep of their events. */
  GstGuidedInput main, second;
  GstBuffer *partner; /* the last frame taken from the second input */
  GstVideoInfo partner_info;
  GstGuidedSpan partner_span;
  GstGuidedSpan paired_span; /* of the last main frame paired with it */
  GstGuidedPartnerState partner_state;
  GstGuidedSecondMode second_mode;

  GstGuidedSyncState sync_state;
  GstGuidedSeekState seek_state;
  /* All events that a seek causes have its seqnum. These two name the last
   * seek, the second only until the second input starts a segment. Comparing
   * them with an input's own seqnums tells whether it has followed that seek.
   */
  guint32 seek_seqnum, pending_seqnum;

  gboolean task_is_busy; /* with an item, outside the lock */
  GstFlowReturn flow;    /* the last result of the output */
  GstMessage *message;   /* for the task to post */
  guint64 n_changes;     /* counts wake-ups, so that a wait misses none */
  GstClockID clock_wait; /* the task's wait, if that has a deadline */
  GstClockTime deadline; /* of a wait on the system clock, or 0 */
} GstGuidedPairing;

/* Holds the pairing's lock until the end of the scope. */
#define GST_GUIDED_PAIRING_LOCKED(self)           \
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker = \
      g_mutex_locker_new (&(self)->lock)

/* gstguidedpairing.c has the following. */

/* Returns to the initial state. No thread may be streaming. */
void gst_guided_pairing_reset (
    GstGuidedPairing *self, GstGuidedSecondMode mode);

/* Queues a buffer, a serialized event or a drain query, and blocks while the
 * queue is full. After a drain query, it returns only once the element holds
 * none of upstream's buffers. It takes ownership of @item. */
GstFlowReturn gst_guided_pairing_push (
    GstGuidedPairing *self, GstGuidedInput *input, gpointer item);

/* Ends the task's work on an item. @flow is the result of the output, or
 * GST_FLOW_CUSTOM_SUCCESS to leave the last result as it is. */
void gst_guided_pairing_done (GstGuidedPairing *self, GstFlowReturn flow);

/* Waits for the task's next item, and returns it: an item of the main input, a
 * caps event of the second, or a message to post. For a buffer, @is_new says
 * whether its partner is used for the first time. It returns NULL when the
 * element stops. */
gpointer gst_guided_pairing_next (GstGuidedPairing *self, gboolean *is_new);

/* gstguidedpairseek.c has the following. */

/* Applies a FLUSH_START or FLUSH_STOP @event to @input. */
void gst_guided_pairing_flush (
    GstGuidedPairing *self, GstGuidedInput *input, GstEvent *event);

/* Waits until the task is idle. It stays so until the main input's FLUSH_STOP
 * has been applied. */
void gst_guided_pairing_pause (GstGuidedPairing *self);

/* Sends @seek to both inputs, and returns whether the main input accepted it.
 */
gboolean gst_guided_pairing_seek (GstGuidedPairing *self, GstEvent *seek);

/* gstguidedpairwait.c has the following. */

/* Makes all waiting threads look at the state again. Call it after a change of
 * a pad's mode, the latency or the clock. The second form needs the lock. */
void gst_guided_pairing_wake (GstGuidedPairing *self);
void gst_guided_pairing_wake_locked (GstGuidedPairing *self);

/* Queries the latency of both upstream branches, and sizes the queues for it.
 * It returns the time that a frame may take to arrive, and sets @live if either
 * branch is live. Call it without the lock. */
GstClockTime gst_guided_pairing_query_latency (
    GstGuidedPairing *self, gboolean *live);

/* Makes the task, which holds the lock, wait for any change while it needs data
 * from @input. For the second input, @start is the running time of the main
 * frame. It returns TRUE if that frame is to wait no longer. */
gboolean gst_guided_pairing_wait (
    GstGuidedPairing *self, GstGuidedInput *input, GstClockTimeDiff start);
