/* Decides how long the task of a two-input element waits for an input, from the
 * upstream latency or a fixed timeout, and does the waiting for the pairing.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/gstguideddebug.h"
#include "gstguidedpairing.h"

/* A live frame waits for its partner this long beyond the upstream latency.
 * Two branches of one source arrive at nearly the same moment, and this is
 * within the 20 ms that video sinks allow for processing. */
#define LIVE_MARGIN (10 * GST_MSECOND)

/* Only waiting tells a slow pad from one that will stay unlinked or silent. */
#define LINK_TIMEOUT (5 * GST_SECOND)
#define SILENCE_TIMEOUT (2 * GST_SECOND)

void
gst_guided_pairing_wake_locked (GstGuidedPairing *self)
{
  self->n_changes++;
  g_cond_broadcast (&self->changed);
  if (self->clock_wait)
    gst_clock_id_unschedule (self->clock_wait);
}

void
gst_guided_pairing_wake (GstGuidedPairing *self)
{
  GST_GUIDED_PAIRING_LOCKED (self);
  gst_guided_pairing_wake_locked (self);
}

GstClockTime
gst_guided_pairing_query_latency (GstGuidedPairing *self, gboolean *any_live)
{
  GstGuidedInput *inputs[] = { &self->main, &self->second };
  GstClockTime delays[2] = { 0 };
  gboolean live[2] = { FALSE };

  for (int i = 0; i < 2; i++) {
    g_autoptr (GstQuery) query = gst_query_new_latency ();

    if (gst_pad_peer_query (inputs[i]->pad, query))
      gst_query_parse_latency (query, &live[i], &delays[i], NULL);
  }
  GST_OBJECT_LOCK (self->element);
  const GstClockTime extra = MIN (self->latency, G_MAXINT64 / 4);
  const GstClockTime least = MIN (self->min_upstream_latency, G_MAXINT64 / 4);
  GST_OBJECT_UNLOCK (self->element);

  /* The quicker branch's queue must hold the difference between the delays, or
   * a tee that feeds both would block. */
  GST_GUIDED_PAIRING_LOCKED (self);
  for (int i = 0; i < 2; i++) {
    const GstClockTime other = MAX (live[0] == live[1] ? delays[!i] : 0, least);

    inputs[i]->extra_capacity = extra + other - MIN (delays[i], other);
  }

  /* Beside a live branch, one that is not live does not count. */
  const GstClockTime upstream =
      live[0] == live[1] ? MAX (delays[0], delays[1]) : delays[!live[0]];
  *any_live = live[0] || live[1];
  return extra + MAX (upstream, least);
}

/* An unlinked main input is only a warning, since a stream from a network may
 * yet be linked to it. */
static void
report_unlinked (GstGuidedPairing *self, GstGuidedInput *input)
{
  const gboolean is_main = input == &self->main;
  g_autoptr (GError) error = g_error_new (GST_CORE_ERROR, GST_CORE_ERROR_PAD,
      "The %s pad is not linked%s", GST_PAD_NAME (input->pad),
      is_main ? ", and there is no output until it is" : "");

  input->reported_unlinked = TRUE;
  self->message = (is_main ? gst_message_new_warning : gst_message_new_error) (
      GST_OBJECT (self->element), error, NULL);
  if (!is_main)
    self->flow = GST_FLOW_ERROR;
}

gboolean
gst_guided_pairing_wait (
    GstGuidedPairing *self, GstGuidedInput *input, GstClockTimeDiff start)
{
  const gboolean is_second = input == &self->second;
  const guint64 n_changes = self->n_changes;
  GstClockTime latency = 0;
  gboolean live = FALSE;

  if (is_second || gst_guided_input_is_full (&self->second)) {
    g_mutex_unlock (&self->lock);
    latency = gst_guided_pairing_query_latency (self, &live);
    g_mutex_lock (&self->lock);
    live &= is_second;
  }

  const gboolean may_stay_silent = is_second &&
      (self->second_mode != GST_GUIDED_SECOND_CONTINUOUS ||
          self->sync_state == GST_GUIDED_AWAITING_FLUSH);
  const gboolean unlinked = !gst_pad_is_linked (input->pad) &&
      (is_second ||
          (gst_pad_is_linked (self->second.pad) && !input->reported_unlinked));
  g_autoptr (GstClock) clock = live ? gst_element_get_clock (self->element)
      : may_stay_silent || unlinked ? gst_system_clock_obtain ()
                                    : NULL;

  g_cond_broadcast (&self->changed);
  if (self->n_changes != n_changes)
    return FALSE;
  /* Behind a tee, the second input may get nothing until the main input's drain
   * query returns. */
  if (self->main.state == GST_GUIDED_INPUT_DRAINING)
    self->main.state = GST_GUIDED_INPUT_STREAMING;
  if (!clock) {
    g_cond_wait (&self->changed, &self->lock);
    return FALSE;
  }

  if (!live && !self->deadline)
    self->deadline = gst_clock_get_time (clock) +
        (may_stay_silent ? SILENCE_TIMEOUT : LINK_TIMEOUT);
  self->clock_wait = gst_clock_new_single_shot_id (clock,
      live ? gst_element_get_base_time (self->element) + MAX (start, 0) +
              latency + LIVE_MARGIN
           : self->deadline);
  g_mutex_unlock (&self->lock);
  gst_clock_id_wait (self->clock_wait, NULL);
  g_mutex_lock (&self->lock);
  g_clear_pointer (&self->clock_wait, gst_clock_id_unref);
  if (self->n_changes != n_changes ||
      (unlinked && gst_pad_is_linked (input->pad)))
    return FALSE;

  GST_DEBUG_OBJECT (input->pad, "timed out waiting for a frame");
  self->deadline = 0;
  if (!live && !may_stay_silent)
    report_unlinked (self, input);
  return live || may_stay_silent;
}
