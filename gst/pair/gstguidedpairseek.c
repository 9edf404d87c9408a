/* Handles seeks and flushes for the pads of a two-input element, and tracks
 * whether the second input has followed the main one.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/gstguideddebug.h"
#include "gstguidedpairing.h"

/* Returns whether the second input has yet to get the seek or flush with
 * @seqnum. A still image, which is one frame and EOS, needs neither. */
static gboolean
must_follow (const GstGuidedInput *second, guint32 seqnum)
{
  return gst_pad_is_linked (second->pad) && second->flush_seqnum != seqnum &&
      !(second->is_eos && second->n_frames == 1 && !second->flush_seqnum);
}

void
gst_guided_pairing_pause (GstGuidedPairing *self)
{
  GST_GUIDED_PAIRING_LOCKED (self);
  self->main.state = GST_GUIDED_INPUT_FLUSHING;
  gst_guided_pairing_wake_locked (self);
  while (self->task_is_busy)
    g_cond_wait (&self->changed, &self->lock);
}

void
gst_guided_pairing_flush (
    GstGuidedPairing *self, GstGuidedInput *input, GstEvent *event)
{
  const gboolean starts = GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_START;

  GST_GUIDED_PAIRING_LOCKED (self);
  input->state =
      starts ? GST_GUIDED_INPUT_FLUSHING : GST_GUIDED_INPUT_STREAMING;
  if (starts)
    input->flush_seqnum = gst_event_get_seqnum (event);
  gst_guided_flush_queue (&input->queue);
  input->is_eos = FALSE;
  input->done_seqnum = GST_SEQNUM_INVALID;
  input->gap = GST_GUIDED_NO_SPAN;

  if (input == &self->second) {
    /* The partner stays, without its time: a still image may not come again. */
    self->partner_span = self->paired_span = GST_GUIDED_NO_SPAN;
    if (self->partner_state == GST_GUIDED_PARTNER_BY_ORDER)
      self->partner_state = GST_GUIDED_PARTNER_NEW;
    self->sync_state = GST_GUIDED_IN_SYNC;
  } else if (!starts) {
    self->flow = GST_FLOW_OK;
  } else if (must_follow (&self->second, input->flush_seqnum)) {
    self->sync_state = GST_GUIDED_AWAITING_FLUSH;
  } else if (self->sync_state == GST_GUIDED_AWAITING_FLUSH) {
    self->sync_state = GST_GUIDED_IN_SYNC;
  }
  self->deadline = 0;
  gst_guided_pairing_wake_locked (self);
}

/* Releases the lock while it sends, since the seek's flush comes back here. */
static gboolean
send_seek (GstGuidedPairing *self, GstPad *pad, GstEvent *seek)
{
  g_mutex_unlock (&self->lock);
  const gboolean accepted = gst_pad_push_event (pad, gst_event_ref (seek));
  GST_DEBUG_OBJECT (pad, "the seek was %s", accepted ? "accepted" : "refused");
  g_mutex_lock (&self->lock);
  return accepted;
}

/* Each sink sends the same seek, and it may have reached either source by
 * another path: through a tee, or from a demuxer's audio branch. */
gboolean
gst_guided_pairing_seek (GstGuidedPairing *self, GstEvent *seek)
{
  const guint32 seqnum = gst_event_get_seqnum (seek);

  GST_GUIDED_PAIRING_LOCKED (self);
  if (self->seek_seqnum == seqnum)
    return self->seek_state != GST_GUIDED_SEEK_FAILED;
  self->seek_seqnum = self->pending_seqnum = seqnum;
  self->seek_state = GST_GUIDED_SEEK_SENDING;

  const gboolean accepted = self->main.flush_seqnum == seqnum ||
      send_seek (self, self->main.pad, seek);
  if (!accepted || !must_follow (&self->second, seqnum)) {
    if (self->sync_state == GST_GUIDED_AWAITING_FLUSH)
      self->sync_state = GST_GUIDED_IN_SYNC;
  } else if (!send_seek (self, self->second.pad, seek)) {
    self->sync_state = GST_GUIDED_OUT_OF_SYNC;
  } else if (self->sync_state == GST_GUIDED_OUT_OF_SYNC) {
    self->sync_state = GST_GUIDED_IN_SYNC;
  }
  self->seek_state = accepted ? GST_GUIDED_SEEK_DONE : GST_GUIDED_SEEK_FAILED;
  gst_guided_pairing_wake_locked (self);
  return accepted;
}
