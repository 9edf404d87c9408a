/* Queues the data of a two-input element's sink pads, and matches the frames of
 * the two inputs by running time for the element's task.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpairing.h"

#include "base/gstguideddebug.h"

/* Times this close count as equal, since containers round timestamps. Matroska
 * rounds them to milliseconds. */
#define MAX_TOLERANCE GST_MSECOND

/* A valid seqnum that matches no event. */
#define SEQNUM_OF_NO_SEEK G_MAXUINT32

#define KNOWN GST_CLOCK_STIME_IS_VALID

void
gst_guided_pairing_reset (GstGuidedPairing *self, GstGuidedSecondMode mode)
{
  GST_GUIDED_PAIRING_LOCKED (self);
  gst_guided_input_reset (&self->main);
  gst_guided_input_reset (&self->second);
  gst_clear_buffer (&self->partner);
  memset (&self->partner_info, 0,
      sizeof *self - G_STRUCT_OFFSET (GstGuidedPairing, partner_info));
  self->partner_span = self->paired_span = GST_GUIDED_NO_SPAN;
  self->second_mode = mode;
}

/* If @item is a buffer, this returns its memory to upstream. */
static void
replace_by_copy (gpointer *item)
{
  gpointer copy = GST_IS_BUFFER (*item) ? gst_buffer_copy_deep (*item) : NULL;

  if (copy)
    gst_mini_object_take ((GstMiniObject **) item, copy);
}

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

/* The task runs for as long as the source pad is active. */
static gboolean
is_running (const GstGuidedPairing *self)
{
  return gst_pad_is_active (self->element->srcpads->data);
}

static gboolean
accepts_data (const GstGuidedPairing *self, const GstGuidedInput *input)
{
  return is_running (self) && input->state != GST_GUIDED_INPUT_FLUSHING &&
      !GST_PAD_IS_FLUSHING (input->pad);
}

GstFlowReturn
gst_guided_pairing_push (
    GstGuidedPairing *self, GstGuidedInput *input, gpointer item)
{
  const gboolean is_frame = GST_IS_BUFFER (item), drains = GST_IS_QUERY (item);

  /* Upstream may need the buffer back to make the frame that the task awaits.
   */
  if (is_frame && is_from_fixed_pool (item))
    replace_by_copy (&item);

  GST_GUIDED_PAIRING_LOCKED (self);
  while ((is_frame || gst_guided_event_type (item) == GST_EVENT_GAP) &&
      accepts_data (self, input) && gst_guided_input_is_full (input))
    g_cond_wait (&self->changed, &self->lock);
  if (!accepts_data (self, input)) {
    gst_mini_object_unref (item);
    return GST_FLOW_FLUSHING;
  }

  g_queue_push_tail (&input->queue, item);
  input->n_frames += is_frame;
  input->state =
      drains ? GST_GUIDED_INPUT_DRAINING : GST_GUIDED_INPUT_STREAMING;
  gst_guided_pairing_wake_locked (self);
  while (
      input->state == GST_GUIDED_INPUT_DRAINING && accepts_data (self, input))
    g_cond_wait (&self->changed, &self->lock);
  for (GList *l = input->queue.head; drains && l; l = l->next)
    replace_by_copy (&l->data);

  /* Only errors stop the second input, since a tee would stop all its branches.
   * The main input's queue may hold a new segment, which undoes EOS. */
  return self->flow >= GST_FLOW_EOS &&
          (input == &self->second ||
              (self->flow == GST_FLOW_EOS && input->queue.length > 1))
      ? GST_FLOW_OK
      : self->flow;
}

/* Returns by how much a time may differ from those of the main @frame, and
 * still count as equal. */
static GstClockTimeDiff
tolerance (GstGuidedSpan frame)
{
  return KNOWN (frame.end)
      ? CLAMP ((frame.end - frame.start) / 4, 0, MAX_TOLERANCE)
      : MAX_TOLERANCE;
}

/* Returns whether the second input has reached the main @frame at @time. */
static gboolean
reaches (GstClockTimeDiff time, GstGuidedSpan frame)
{
  return KNOWN (time) && KNOWN (frame.start) &&
      time + tolerance (frame) >= frame.start;
}

/* Returns whether @span of the second input shows that none of its later frames
 * can be the partner of the main @frame. A duration counts only if it covers
 * all of @frame: with jitter, a camera's frames overlap a little. */
static gboolean
covers (GstGuidedSpan span, GstGuidedSpan frame)
{
  return reaches (span.start, frame) ||
      (KNOWN (span.start) && KNOWN (frame.start) && KNOWN (frame.end) &&
          span.end > frame.start && span.end + tolerance (frame) >= frame.end);
}

/* Returns whether it is worth waiting for another frame of the second input. */
static gboolean
expects_more (const GstGuidedPairing *self)
{
  const guint32 done = self->second.done_seqnum, seek = self->pending_seqnum;

  if (self->second.is_eos || self->second_mode == GST_GUIDED_SECOND_SILENT ||
      (self->partner && self->sync_state == GST_GUIDED_OUT_OF_SYNC))
    return FALSE;
  /* After the end of its segment, more comes only from a seek that the main
   * input has already followed. */
  return !done || (seek && self->main.segment_seqnum == seek && done != seek);
}

/* Makes the frame at the head of the second input's queue the partner. */
static void
take_partner (GstGuidedPairing *self, GstGuidedPartnerState state)
{
  gst_clear_buffer (&self->partner);
  self->partner = gst_guided_input_pop (&self->second);
  self->partner_info =
      self->second.caps ? self->second.info : (GstVideoInfo){ 0 };
  self->partner_span = gst_guided_input_span (&self->second, self->partner);
  self->paired_span = GST_GUIDED_NO_SPAN;
  self->partner_state = state;
  gst_guided_pairing_wake_locked (self);
}

/* Returns TRUE if the current partner is the right one for the main @frame.
 * Otherwise it takes the second input's next frame, or waits for one. */
static gboolean
find_partner (GstGuidedPairing *self, GstGuidedSpan frame)
{
  GstGuidedInput *second = &self->second;
  GstBuffer *next = g_queue_peek_head (&second->queue);
  const gboolean is_sparse = self->second_mode != GST_GUIDED_SECOND_CONTINUOUS;
  const gboolean in_gap = covers (second->gap, frame) ||
      (KNOWN (frame.start) &&
          second->gap.end > frame.start + tolerance (frame));
  /* A seek without a flush can make time repeat or go back, and then the times
   * of the current partner say nothing about the frames to come. */
  const gboolean advances = frame.start > self->paired_span.start;

  if (self->sync_state == GST_GUIDED_AWAITING_FLUSH) {
    if (gst_guided_pairing_wait (self, second, frame.start))
      self->sync_state = GST_GUIDED_IN_SYNC;
    return FALSE;
  }
  if (self->partner_state == GST_GUIDED_PARTNER_BY_ORDER ||
      (advances && reaches (self->partner_span.start, frame)))
    return TRUE;
  if (!next) {
    if (in_gap || (advances && covers (self->partner_span, frame)) ||
        !expects_more (self))
      return TRUE;

    const gboolean timed_out =
        gst_guided_pairing_wait (self, second, frame.start);
    if (timed_out && is_sparse)
      self->second_mode = GST_GUIDED_SECOND_SILENT;
    return timed_out;
  }

  const GstClockTimeDiff start = gst_guided_input_span (second, next).start;
  const gboolean by_order = !KNOWN (frame.start) || !KNOWN (start);
  /* A video's first frame is also the partner of the main frames before it. */
  const gboolean is_first =
      !is_sparse && !in_gap && !KNOWN (self->partner_span.start);
  if (!by_order && !is_first && start > frame.start + tolerance (frame))
    return TRUE;
  take_partner (
      self, by_order ? GST_GUIDED_PARTNER_BY_ORDER : GST_GUIDED_PARTNER_NEW);
  return FALSE;
}

/* Returns whether a gap in the main input has passed the second input's @next
 * frame. */
static gboolean
is_skipped (const GstGuidedPairing *self, GstBuffer *next)
{
  const GstClockTimeDiff start =
      gst_guided_input_span (&self->second, next).start;

  return KNOWN (start) &&
      start < MAX (self->main.gap.start, self->main.gap.end);
}

/* Advances by one queued item or one wait. It returns an item for the task, or
 * NULL if this step gave none. */
static gpointer
step (GstGuidedPairing *self)
{
  GstGuidedInput *input = &self->main, *second = &self->second;
  const gboolean flushing = input->state == GST_GUIDED_INPUT_FLUSHING;
  gpointer head = flushing ? NULL : g_queue_peek_head (&input->queue);
  gpointer other = flushing ? NULL : g_queue_peek_head (&second->queue);
  const gboolean ended = input->is_eos ||
      (self->flow != GST_FLOW_OK && self->flow != GST_FLOW_NOT_LINKED);

  if (second->state == GST_GUIDED_INPUT_DRAINING) {
    replace_by_copy ((gpointer *) &self->partner);
    second->state = GST_GUIDED_INPUT_STREAMING;
  }

  if (other && !GST_IS_BUFFER (other)) {
    if (gst_guided_event_type (other) == GST_EVENT_SEGMENT)
      self->pending_seqnum = GST_SEQNUM_INVALID;
    if (gst_guided_event_type (other) == GST_EVENT_CAPS)
      return gst_guided_input_pop (second);
    gst_mini_object_unref (gst_guided_input_pop (second));
    gst_guided_pairing_wake_locked (self);
  } else if (head && !GST_IS_BUFFER (head)) {
    if (gst_guided_event_type (head) == GST_EVENT_SEGMENT) {
      input->gap = GST_GUIDED_NO_SPAN;
      if (self->flow == GST_FLOW_EOS)
        self->flow = GST_FLOW_OK;
    }
    return gst_guided_input_pop (input);
  } else if (head && ended) {
    gst_buffer_unref (gst_guided_input_pop (input));
    gst_guided_pairing_wake_locked (self);
  } else if (head) {
    const GstGuidedSpan span = gst_guided_input_span (input, head);

    if (find_partner (self, span)) {
      GST_LOG_OBJECT (self->element,
          "pairing the frame at %" GST_STIME_FORMAT
          " with that at %" GST_STIME_FORMAT,
          GST_STIME_ARGS (span.start),
          GST_STIME_ARGS (self->partner_span.start));
      self->paired_span = span;
      return gst_guided_input_pop (input);
    }
  } else if (other && self->flow != GST_FLOW_FLUSHING &&
      (ended ||
          (self->seek_state == GST_GUIDED_SEEK_SENDING &&
              input->done_seqnum == self->seek_seqnum))) {
    /* No main frame will come to empty the second queue, and a full queue would
     * block a tee's other branches, or a seek without a flush. Frames are lost
     * here, so a seek that has already flushed the second input must be sent to
     * it again. */
    second->flush_seqnum = second->flush_seqnum ? SEQNUM_OF_NO_SEEK : 0;
    take_partner (self, GST_GUIDED_PARTNER_NEW);
  } else if (other && is_skipped (self, other)) {
    take_partner (self, GST_GUIDED_PARTNER_NEW);
  } else {
    gst_guided_pairing_wait (self, input, 0);
  }
  return NULL;
}

gpointer
gst_guided_pairing_next (GstGuidedPairing *self, gboolean *is_new)
{
  gpointer item = NULL;

  GST_GUIDED_PAIRING_LOCKED (self);
  while (is_running (self) && !item && !self->message)
    item = step (self);
  if (self->message)
    item = g_steal_pointer (&self->message);
  *is_new = self->partner_state != GST_GUIDED_PARTNER_USED;
  if (GST_IS_BUFFER (item))
    self->partner_state = GST_GUIDED_PARTNER_USED;
  self->task_is_busy = item != NULL;
  self->deadline = 0;
  gst_guided_pairing_wake_locked (self);
  return item;
}

void
gst_guided_pairing_done (GstGuidedPairing *self, GstFlowReturn flow)
{
  GST_GUIDED_PAIRING_LOCKED (self);
  if (flow <= GST_FLOW_OK)
    self->flow = flow;
  self->task_is_busy = FALSE;
  gst_guided_pairing_wake_locked (self);
}
