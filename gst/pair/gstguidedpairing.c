/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpairing.h"

/* Containers round timestamps, Matroska to milliseconds. */
#define SAME_TIME GST_MSECOND

/* How long a live frame waits for its partner beyond the pipeline's latency.
 * Two branches of one source arrive at nearly the same moment, and this is
 * within the 20 ms that video sinks allow for processing. */
#define LIVE_GRACE (10 * GST_MSECOND)

/* Only waiting tells a slow pad from one that will stay unlinked or silent. */
#define LINK_LIMIT (5 * GST_SECOND)
#define SILENCE_LIMIT (2 * GST_SECOND)

#define KNOWN GST_CLOCK_STIME_IS_VALID
#define LOCKED(self)                              \
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker = \
      g_mutex_locker_new (&(self)->lock)

static void
wake (GstGuidedPairing *self)
{
  self->changes++;
  g_cond_broadcast (&self->changed);
  if (self->wait)
    gst_clock_id_unschedule (self->wait);
}

void
gst_guided_pairing_wake (GstGuidedPairing *self)
{
  LOCKED (self);
  wake (self);
}

void
gst_guided_pairing_reset (GstGuidedPairing *self)
{
  const gsize kept = G_STRUCT_OFFSET (GstGuidedPairing, frame);

  LOCKED (self);
  gst_guided_pair_pad_reset (self->driver);
  gst_guided_pair_pad_reset (self->follower);
  gst_clear_buffer (&self->frame);
  memset (G_STRUCT_MEMBER_P (self, kept), 0, sizeof *self - kept);
  self->span = self->served = GST_GUIDED_NO_SPAN;
}

static void
replace_by_copy (gpointer *item)
{
  gpointer copy = GST_IS_BUFFER (*item) ? gst_buffer_copy_deep (*item) : NULL;

  if (copy)
    gst_mini_object_take ((GstMiniObject **) item, copy);
}

/* Its source may need it back to make the frame that the task waits for. */
static gboolean
is_from_fixed_pool (GstBuffer *buffer)
{
  g_autoptr (GstStructure) config =
      buffer->pool ? gst_buffer_pool_get_config (buffer->pool) : NULL;
  guint max = 0;

  return config &&
      gst_buffer_pool_config_get_params (config, NULL, NULL, NULL, &max) &&
      max > 0;
}

static gboolean
is_open (GstGuidedPairing *self, const GstGuidedPairPad *pad)
{
  return g_atomic_int_get (&self->running) && !pad->flushing &&
      !GST_PAD_IS_FLUSHING (pad);
}

GstFlowReturn
gst_guided_pairing_push (
    GstGuidedPairing *self, GstGuidedPairPad *pad, gpointer item)
{
  if (GST_IS_BUFFER (item) && is_from_fixed_pool (item))
    replace_by_copy (&item);

  LOCKED (self);
  const gboolean takes_room = GST_IS_BUFFER (item) ||
      (GST_IS_EVENT (item) && GST_EVENT_TYPE (item) == GST_EVENT_GAP);
  while (is_open (self, pad) && takes_room && gst_guided_pair_pad_is_full (pad))
    g_cond_wait (&self->changed, &self->lock);
  if (!is_open (self, pad)) {
    gst_mini_object_unref (item);
    return GST_FLOW_FLUSHING;
  }

  const gboolean drains = GST_IS_QUERY (item);
  g_queue_push_tail (&pad->queue, item);
  pad->n_frames += GST_IS_BUFFER (item);
  pad->draining = drains;
  wake (self);
  while (is_open (self, pad) && pad->draining)
    g_cond_wait (&self->changed, &self->lock);
  for (GList *l = pad->queue.head; drains && l; l = l->next)
    replace_by_copy (&l->data);

  /* Only errors stop the follower, since a tee would stop all its branches. The
   * driver's queue may hold a new segment, which undoes EOS. */
  return self->flow >= GST_FLOW_EOS &&
          (pad == self->follower ||
              (self->flow == GST_FLOW_EOS && pad->queue.length > 1))
      ? GST_FLOW_OK
      : self->flow;
}

/* A still picture is neither sought nor flushed. */
static gboolean
must_follow (const GstGuidedPairPad *pad, guint32 seqnum)
{
  return gst_pad_is_linked (GST_PAD (pad)) && pad->flush_seqnum != seqnum &&
      !(pad->is_eos && pad->n_frames == 1 && !pad->flush_seqnum);
}

void
gst_guided_pairing_flush (
    GstGuidedPairing *self, GstGuidedPairPad *pad, GstEvent *event)
{
  LOCKED (self);
  pad->flushing = !event || GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_START;
  while (!event && self->busy)
    g_cond_wait (&self->changed, &self->lock);
  if (event && pad->flushing)
    pad->flush_seqnum = gst_event_get_seqnum (event);
  gst_guided_flush_queue (&pad->queue);
  pad->is_eos = FALSE;
  pad->done_seqnum = GST_SEQNUM_INVALID;
  pad->gap = GST_GUIDED_NO_SPAN;

  if (pad == self->follower) {
    /* Its frame stays, without its time: a still may not come again. */
    self->span = self->served = GST_GUIDED_NO_SPAN;
    self->paired_off = self->refused_seek = self->awaits_flush = FALSE;
  } else if (event && pad->flushing) {
    self->awaits_flush = must_follow (self->follower, pad->flush_seqnum);
  } else {
    self->flow = GST_FLOW_OK;
  }
  self->deadline = 0;
  wake (self);
}

static gboolean
send_seek (GstGuidedPairing *self, GstGuidedPairPad *pad, GstEvent *seek)
{
  g_mutex_unlock (&self->lock);
  const gboolean done =
      gst_pad_push_event (GST_PAD (pad), gst_event_ref (seek));
  g_mutex_lock (&self->lock);
  return done;
}

/* Each sink sends the same seek, and it may have reached either source by
 * another path: through a tee, or from a demuxer's audio branch. */
gboolean
gst_guided_pairing_seek (GstGuidedPairing *self, GstEvent *seek)
{
  const guint32 seqnum = gst_event_get_seqnum (seek);

  LOCKED (self);
  if (self->seek_seqnum == seqnum)
    return self->seek_result;

  self->seek_seqnum = seqnum;
  self->seeking = self->awaits_segment = TRUE;
  self->seek_result = self->driver->flush_seqnum == seqnum ||
      send_seek (self, self->driver, seek);

  const gboolean follows =
      self->seek_result && must_follow (self->follower, seqnum);
  if (follows)
    self->refused_seek = !send_seek (self, self->follower, seek);
  self->awaits_flush &= follows && !self->refused_seek;
  self->seeking = FALSE;
  wake (self);
  return self->seek_result;
}

/* Asks both branches for their latency. The quicker one's pad gets room for the
 * difference, or a tee that feeds both would block. Returns the time that a
 * frame may take to arrive, or none if neither branch is live. */
static GstClockTime
measure_latency (GstGuidedPairing *self)
{
  GstGuidedPairPad *pads[] = { self->driver, self->follower };
  GstClockTime delays[2] = { 0 };
  gboolean live[2] = { FALSE };

  g_mutex_unlock (&self->lock);
  for (int i = 0; i < 2; i++) {
    g_autoptr (GstQuery) query = gst_query_new_latency ();

    if (gst_pad_peer_query (GST_PAD (pads[i]), query))
      gst_query_parse_latency (query, &live[i], &delays[i], NULL);
  }
  GST_OBJECT_LOCK (self->element);
  const GstClockTime extra = MIN (self->latency, G_MAXINT64 / 4);
  const GstClockTime least = MIN (self->min_upstream_latency, G_MAXINT64 / 4);
  GST_OBJECT_UNLOCK (self->element);
  g_mutex_lock (&self->lock);

  for (int i = 0; i < 2; i++) {
    const GstClockTime other = MAX (live[0] == live[1] ? delays[!i] : 0, least);

    pads[i]->room = extra + other - MIN (delays[i], other);
  }
  return live[0] || live[1]
      ? extra + MAX (MAX (live[0] * delays[0], live[1] * delays[1]), least)
      : GST_CLOCK_TIME_NONE;
}

/* Waits for news of @pad; the follower, for the driver's frame at @start.
 * Returns whether the time for that has run out. */
static gboolean
await (GstGuidedPairing *self, GstGuidedPairPad *pad, GstClockTimeDiff start)
{
  const gboolean follows = pad == self->follower;
  const guint64 changes = self->changes;
  const GstClockTime latency =
      follows || gst_guided_pair_pad_is_full (self->follower)
      ? measure_latency (self)
      : GST_CLOCK_TIME_NONE;
  const gboolean live = follows && GST_CLOCK_TIME_IS_VALID (latency);
  const gboolean silent = follows && (self->is_sparse || self->awaits_flush);
  const gboolean unlinked = !gst_pad_is_linked (GST_PAD (pad)) &&
      (follows ||
          (gst_pad_is_linked (GST_PAD (self->follower)) && !self->warned));
  g_autoptr (GstClock) clock = live ? gst_element_get_clock (self->element)
      : silent || unlinked          ? gst_system_clock_obtain ()
                                    : NULL;

  g_cond_broadcast (&self->changed);
  if (self->changes != changes)
    return FALSE;
  /* Behind a tee, the follower may get nothing until a drain query returns. */
  self->driver->draining = FALSE;
  if (!clock) {
    g_cond_wait (&self->changed, &self->lock);
    return FALSE;
  }

  if (!live && !self->deadline)
    self->deadline =
        gst_clock_get_time (clock) + (silent ? SILENCE_LIMIT : LINK_LIMIT);
  self->wait = gst_clock_new_single_shot_id (clock,
      live ? gst_element_get_base_time (self->element) + MAX (start, 0) +
              latency + LIVE_GRACE
           : self->deadline);
  g_mutex_unlock (&self->lock);
  gst_clock_id_wait (self->wait, NULL);
  g_mutex_lock (&self->lock);
  g_clear_pointer (&self->wait, gst_clock_id_unref);
  if (self->changes != changes ||
      (unlinked && gst_pad_is_linked (GST_PAD (pad))))
    return FALSE;
  self->deadline = 0;
  self->overdue = !live && !silent ? pad : NULL;
  return live || silent;
}

static GstClockTimeDiff
tolerance (GstGuidedSpan driver)
{
  return KNOWN (driver.end)
      ? CLAMP ((driver.end - driver.start) / 4, 0, SAME_TIME)
      : SAME_TIME;
}

/* Whether @span shows that no later frame can go with @driver. A duration
 * counts only if it covers all of the driver's frame: with jitter, a camera's
 * frames overlap a little. */
static gboolean
settles (GstGuidedSpan span, GstGuidedSpan driver)
{
  return KNOWN (span.start) && KNOWN (driver.start) &&
      (span.start + tolerance (driver) >= driver.start ||
          (KNOWN (span.end) && KNOWN (driver.end) && span.end > driver.start &&
              span.end + tolerance (driver) >= driver.end));
}

static gboolean
expects_more (const GstGuidedPairing *self)
{
  const guint32 done = self->follower->done_seqnum, seek = self->seek_seqnum;

  /* An input that stayed behind in a seek is out of step. */
  if (self->follower->is_eos || self->fell_silent ||
      (self->frame && self->refused_seek))
    return FALSE;
  /* After its segment, only a seek that the driver has followed brings more. */
  return !done ||
      (self->driver->segment_seqnum == seek && self->awaits_segment &&
          done != seek);
}

static void
take_frame (GstGuidedPairing *self)
{
  gst_clear_buffer (&self->frame);
  self->frame = gst_guided_pair_pad_pop (self->follower);
  self->info =
      self->follower->caps ? self->follower->info : (GstVideoInfo){ 0 };
  self->span = gst_guided_pair_pad_span (self->follower,
      GST_BUFFER_PTS (self->frame), GST_BUFFER_DURATION (self->frame));
  self->served = GST_GUIDED_NO_SPAN;
  self->is_new = TRUE;
  wake (self);
  if (g_atomic_int_get (&self->follower->emit_signals)) {
    g_mutex_unlock (&self->lock);
    g_signal_emit_by_name (self->follower, "buffer-consumed", self->frame);
    g_mutex_lock (&self->lock);
  }
}

/* Takes a step towards the partner of the driver's frame at @driver, and
 * returns whether that is now in force. */
static gboolean
pair (GstGuidedPairing *self, GstGuidedSpan driver)
{
  GstBuffer *next = g_queue_peek_head (&self->follower->queue);
  const GstGuidedSpan gap = self->follower->gap;
  const gboolean in_gap = settles (gap, driver) ||
      (KNOWN (gap.end) && KNOWN (driver.start) &&
          gap.end > driver.start + tolerance (driver));
  /* A seek without a flush can make time stand or go back, and then the frame
   * in force says nothing about those to come. */
  const gboolean fresh =
      !KNOWN (driver.start) || driver.start > self->served.start;

  if (self->awaits_flush) {
    self->awaits_flush &= !await (self, self->follower, driver.start);
    return FALSE;
  }
  if (self->paired_off ||
      (fresh &&
          settles ((GstGuidedSpan){ self->span.start, G_MININT64 }, driver)))
    return TRUE;
  if (!next) {
    if (in_gap || (fresh && settles (self->span, driver)) ||
        !expects_more (self))
      return TRUE;

    const gboolean late = await (self, self->follower, driver.start);
    self->fell_silent = late && self->is_sparse;
    return late;
  }

  const GstGuidedSpan span = gst_guided_pair_pad_span (
      self->follower, GST_BUFFER_PTS (next), GST_BUFFER_DURATION (next));
  /* The first frame also serves the time before it. */
  const gboolean borrow =
      !self->is_sparse && !in_gap && !KNOWN (self->span.start);
  self->paired_off = !KNOWN (driver.start) || !KNOWN (span.start);
  if (!self->paired_off && !borrow &&
      span.start > driver.start + tolerance (driver))
    return TRUE;
  take_frame (self);
  return FALSE;
}

/* Whether the driver has passed the follower's @next frame in a gap. */
static gboolean
is_skipped (const GstGuidedPairing *self, GstBuffer *next)
{
  const GstGuidedSpan gap = self->driver->gap;
  const GstGuidedSpan span = gst_guided_pair_pad_span (
      self->follower, GST_BUFFER_PTS (next), GST_BUFFER_DURATION (next));

  return KNOWN (span.start) && span.start < MAX (gap.start, gap.end);
}

/* Returns an item for the task, or NULL after a step that gave none. */
static gpointer
step (GstGuidedPairing *self)
{
  GstGuidedPairPad *driver = self->driver, *follower = self->follower;
  gpointer other = g_queue_peek_head (&follower->queue);
  gpointer head = driver->flushing ? NULL : g_queue_peek_head (&driver->queue);
  const gboolean ended = driver->is_eos ||
      (self->flow != GST_FLOW_OK && self->flow != GST_FLOW_NOT_LINKED);

  if (follower->draining) {
    replace_by_copy ((gpointer *) &self->frame);
    follower->draining = FALSE;
  }
  if (other && !GST_IS_BUFFER (other) && !driver->flushing) {
    const GstEventType type = GST_IS_EVENT (other) ? GST_EVENT_TYPE (other) : 0;

    self->awaits_segment &= type != GST_EVENT_SEGMENT;
    if (type == GST_EVENT_CAPS)
      return gst_guided_pair_pad_pop (follower);
    gst_mini_object_unref (gst_guided_pair_pad_pop (follower));
    wake (self);
    return NULL;
  }
  if (head && !GST_IS_BUFFER (head)) {
    if (GST_IS_EVENT (head) && GST_EVENT_TYPE (head) == GST_EVENT_SEGMENT) {
      driver->gap = GST_GUIDED_NO_SPAN;
      if (self->flow == GST_FLOW_EOS)
        self->flow = GST_FLOW_OK;
    }
    return gst_guided_pair_pad_pop (driver);
  }
  if (head && ended) {
    gst_buffer_unref (gst_guided_pair_pad_pop (driver));
    wake (self);
  } else if (head) {
    const GstGuidedSpan span = gst_guided_pair_pad_span (
        driver, GST_BUFFER_PTS (head), GST_BUFFER_DURATION (head));

    if (pair (self, span)) {
      self->served = span;
      self->paired_off = FALSE;
      return gst_guided_pair_pad_pop (driver);
    }
  } else if (other && !driver->flushing && self->flow != GST_FLOW_FLUSHING &&
      (ended || (self->seeking && driver->done_seqnum == self->seek_seqnum))) {
    /* No frame of the driver will make room, and a blocked follower would hold
     * up a tee's other branches, or a seek without a flush. Should the driver
     * catch up with a flush that the follower has had, that must seek again. */
    follower->flush_seqnum = follower->flush_seqnum ? G_MAXUINT32 : 0;
    take_frame (self);
  } else if (other && !driver->flushing && is_skipped (self, other)) {
    take_frame (self);
  } else {
    await (self, driver, 0);
  }
  return NULL;
}

/* For the driver it is no error: a stream from a network may yet be linked. */
static GstMessage *
report_unlinked (GstGuidedPairing *self, GstGuidedPairPad *pad)
{
  const gboolean drives = pad == self->driver;
  g_autoptr (GError) error = g_error_new (GST_CORE_ERROR, GST_CORE_ERROR_PAD,
      "The %s pad is not linked%s", GST_PAD_NAME (pad),
      drives ? ", and nothing comes out until it is" : "");

  self->warned |= drives;
  if (drives)
    return gst_message_new_warning (GST_OBJECT (self->element), error, NULL);
  self->flow = GST_FLOW_ERROR;
  return gst_message_new_error (GST_OBJECT (self->element), error, NULL);
}

gpointer
gst_guided_pairing_next (GstGuidedPairing *self)
{
  gpointer item = NULL;

  LOCKED (self);
  while (g_atomic_int_get (&self->running) && !item && !self->overdue)
    item = step (self);
  if (self->overdue)
    item = report_unlinked (self, g_steal_pointer (&self->overdue));
  self->busy = item != NULL;
  self->deadline = 0;
  wake (self);
  return item;
}

void
gst_guided_pairing_done (GstGuidedPairing *self, GstFlowReturn flow)
{
  LOCKED (self);
  if (flow <= GST_FLOW_OK)
    self->flow = flow;
  self->busy = FALSE;
  wake (self);
}
