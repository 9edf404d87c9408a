/* Implements the task on the source pad of a two-input element. It takes items
 * from the pairing, negotiates the output, and passes frames to the runner.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/gstguideddebug.h"
#include "base/gstguidedpool.h"
#include "gstguidedbasepair.h"

#define WARNING_NO_PARTNER 0

static void
send_early_events (GstGuidedBasePair *self)
{
  while (!g_queue_is_empty (&self->early_events))
    gst_pad_push_event (self->srcpad, g_queue_pop_head (&self->early_events));
}

static void
clear_negotiation (GstGuidedBasePair *self)
{
  if (self->pool)
    gst_buffer_pool_set_active (self->pool, FALSE);
  gst_clear_object (&self->pool);
  gst_clear_caps (&self->offered);
}

void
gst_guided_base_pair_reset (GstGuidedBasePair *self)
{
  const GstGuidedBasePairClass *klass = GST_GUIDED_BASE_PAIR_GET_CLASS (self);

  gst_guided_runner_stop (&self->runner);
  gst_guided_pairing_reset (&self->pairing, klass->second_mode);
  clear_negotiation (self);
  g_queue_clear_full (
      &self->early_events, (GDestroyNotify) gst_mini_object_unref);
  self->sparse_partner_pts = GST_CLOCK_TIME_NONE;
  self->posted_warnings = 0;
  if (klass->stop)
    klass->stop (self);
}

/* Agrees with downstream on one of the @offered caps, and on a pool. */
static GstFlowReturn
negotiate (GstGuidedBasePair *self, GstCaps *offered, gboolean keeps_colors)
{
  g_autoptr (GstCaps) current = gst_pad_get_current_caps (self->srcpad);
  g_autoptr (GstCaps) caps =
      gst_guided_pair_choose_output (self->srcpad, offered, keeps_colors);
  const gboolean changes =
      !caps || !current || !gst_caps_is_equal (caps, current);

  GST_DEBUG_OBJECT (self, "chose the output %" GST_PTR_FORMAT, (gpointer) caps);
  if (changes)
    gst_guided_runner_drain (&self->runner, "new output caps");
  clear_negotiation (self);

  if (caps && gst_video_info_from_caps (&self->out_info, caps)) {
    if (changes)
      gst_pad_push_event (self->srcpad, gst_event_new_caps (caps));
    self->pool = gst_guided_pool_negotiate (self->srcpad, caps);
  }
  if (GST_PAD_IS_FLUSHING (self->srcpad))
    return GST_FLOW_FLUSHING;
  if (!self->pool) {
    GST_ELEMENT_ERROR (self, CORE, NEGOTIATION,
        ("Downstream accepts none of the possible outputs: convert or scale "
         "after this element"),
        ("offered %" GST_PTR_FORMAT, (gpointer) offered));
    return GST_FLOW_ERROR;
  }
  self->offered = gst_caps_ref (offered);
  send_early_events (self);
  return GST_FLOW_OK;
}

/* Sets up the output and the runner for the main input's @buffer and its
 * partner. If @buffer is NULL, it does so for the formats that are expected. */
static GstFlowReturn
configure (GstGuidedBasePair *self, GstBuffer *buffer)
{
  const GstGuidedBasePairClass *klass = GST_GUIDED_BASE_PAIR_GET_CLASS (self);
  const GstGuidedPairing *pairing = &self->pairing;
  const GstGuidedInput *input = &pairing->main;
  const GstVideoInfo *expected = pairing->partner ? &pairing->partner_info
      : pairing->second.caps                      ? &pairing->second.info
                                                  : NULL;
  const GstVideoInfo *second = !buffer || pairing->partner ? expected : NULL;

  if (!input->caps || (second && !second->finfo))
    return GST_FLOW_NOT_NEGOTIATED;

  g_autofree gchar *problem = second && klass->check_inputs
      ? klass->check_inputs (&input->info, second)
      : NULL;
  /* Until there are frames, one input's caps may be ahead of the other's. */
  if (problem && !buffer)
    return GST_FLOW_NOT_NEGOTIATED;
  if (problem) {
    gst_guided_runner_drain (&self->runner, "error");
    GST_ELEMENT_ERROR (self, STREAM, FORMAT, ("%s", problem), (NULL));
    return GST_FLOW_ERROR;
  }
  gst_guided_runner_update_settings (&self->runner, buffer, &input->segment);

  const GstGuidedOutputs outputs =
      klass->get_outputs (self->runner.settings, &input->info, expected);
  g_autoptr (GstCaps) offered =
      gst_guided_pair_output_caps (input->caps, &outputs);
  const GstFlowReturn flow = gst_pad_check_reconfigure (self->srcpad) ||
          !self->offered || !gst_caps_is_strictly_equal (offered, self->offered)
      ? negotiate (self, offered, outputs.colors != NULL)
      : GST_FLOW_OK;

  return flow != GST_FLOW_OK ||
          gst_guided_runner_set_format (
              &self->runner, input->caps, &input->info, second, &self->out_info)
      ? flow
      : GST_FLOW_ERROR;
}

void
gst_guided_base_pair_warn_once (
    GstGuidedBasePair *self, int kind, const char *text)
{
  if (!(self->posted_warnings & 1 << kind))
    GST_ELEMENT_WARNING (self, STREAM, FAILED, ("%s", text), (NULL));
  self->posted_warnings |= 1 << kind;
}

static GstFlowReturn
process_frame (GstGuidedBasePair *self, GstBuffer *buffer, gboolean is_new)
{
  const GstGuidedPairing *pairing = &self->pairing;
  const GstClockTime pts = GST_BUFFER_PTS (buffer);

  if (pairing->second_mode != GST_GUIDED_SECOND_CONTINUOUS) {
    /* A sparse partner counts as new again when the main input returns to the
     * frame that it came with. When playback loops by seeking, a still image is
     * not sent again. */
    if (is_new)
      self->sparse_partner_pts = pts;
    is_new |= GST_CLOCK_TIME_IS_VALID (pts) && pts == self->sparse_partner_pts;
  } else if (!pairing->partner) {
    g_autofree gchar *text =
        g_strdup_printf ("No frame has come on the %s pad, so the result is "
                         "blank until one does",
            GST_PAD_NAME (pairing->second.pad));

    gst_guided_base_pair_warn_once (self, WARNING_NO_PARTNER, text);
  }

  GstFlowReturn flow = configure (self, buffer);
  if (flow == GST_FLOW_OK)
    flow = gst_guided_runner_process (
        &self->runner, buffer, pairing->partner, is_new);
  if (GST_GUIDED_BASE_PAIR_GET_CLASS (self)->processed)
    GST_GUIDED_BASE_PAIR_GET_CLASS (self)->processed (self);
  /* Upstream may have sent its last buffer, and would then never report this.
   */
  if (flow == GST_FLOW_NOT_NEGOTIATED)
    GST_ELEMENT_FLOW_ERROR (self, flow);
  return flow;
}

/* Returns FALSE if @event has caused an error. */
static gboolean
process_event (GstGuidedBasePair *self, GstEvent *event)
{
  const GstGuidedPairing *pairing = &self->pairing;
  const GstEventType type = GST_EVENT_TYPE (event);
  /* These cannot wait for a frame, and downstream needs caps before them. */
  const gboolean urgent =
      type == GST_EVENT_GAP || type == GST_EVENT_SEGMENT_DONE;

  /* The first formats are checked as soon as both are known, which refuses an
   * oversized stream at once. Later ones take effect with their first frame. */
  if (type == GST_EVENT_CAPS)
    return self->offered ||
        (!pairing->second.caps &&
            pairing->second_mode == GST_GUIDED_SECOND_CONTINUOUS) ||
        configure (self, NULL) != GST_FLOW_ERROR;
  if (type == GST_EVENT_STREAM_START)
    self->sparse_partner_pts = GST_CLOCK_TIME_NONE;
  if (gst_guided_runner_hold_event (&self->runner, gst_event_ref (event)))
    return TRUE;
  if (urgent && !self->offered)
    configure (self, NULL);
  g_queue_push_tail (&self->early_events, event);
  if (urgent || type == GST_EVENT_EOS ||
      gst_pad_has_current_caps (self->srcpad) ||
      (type == GST_EVENT_STREAM_START && self->early_events.length == 1))
    send_early_events (self);
  return TRUE;
}

void
gst_guided_base_pair_loop (gpointer data)
{
  GstGuidedBasePair *self = data;
  gboolean is_new;
  gpointer item = gst_guided_pairing_next (&self->pairing, &is_new);
  GstFlowReturn flow = GST_FLOW_CUSTOM_SUCCESS;

  if (GST_IS_BUFFER (item))
    flow = process_frame (self, item, is_new);
  else if (GST_IS_QUERY (item))
    gst_guided_runner_drain (&self->runner, "drain query");
  else if (GST_IS_MESSAGE (item))
    gst_element_post_message (data, gst_message_ref (item));
  else if (item && !process_event (self, item))
    flow = GST_FLOW_ERROR;
  g_clear_pointer (&item, gst_mini_object_unref);
  gst_guided_pairing_done (&self->pairing, flow);
}
