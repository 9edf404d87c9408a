/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedbasepair.h"

#include <gst/base/gstaggregator.h>

#include "base/gstguidedpool.h"
#include "base/gstguidedproperty.h"

#define PAIR(object) ((GstGuidedBasePair *) (object))
#define CLASS_OF(self) ((GstGuidedBasePairClass *) G_OBJECT_GET_CLASS (self))
#define FIELD(name) G_STRUCT_OFFSET (GstGuidedBasePair, name)

#define gst_guided_base_pair_parent_class parent_class
G_DEFINE_ABSTRACT_TYPE (
    GstGuidedBasePair, gst_guided_base_pair, GST_TYPE_ELEMENT)

static GstFlowReturn
acquire (GstElement *element, GstBuffer *metadata, GstBuffer **buffer)
{
  return gst_guided_pool_acquire (
      PAIR (element)->pool, PAIR (element)->srcpad, buffer);
}

static GstFlowReturn
push_buffer (GstElement *element, GstBuffer *buffer)
{
  return gst_pad_push (PAIR (element)->srcpad, buffer);
}

static void
send_early_events (GstGuidedBasePair *self)
{
  while (!g_queue_is_empty (&self->early_events))
    gst_pad_push_event (self->srcpad, g_queue_pop_head (&self->early_events));
}

static void
drop_pool (GstGuidedBasePair *self)
{
  if (self->pool)
    gst_buffer_pool_set_active (self->pool, FALSE);
  gst_clear_object (&self->pool);
}

static GstFlowReturn
negotiate (GstGuidedBasePair *self, GstCaps *offered, gboolean keeps_colors)
{
  g_autoptr (GstCaps) current = gst_pad_get_current_caps (self->srcpad);
  g_autoptr (GstCaps) caps =
      gst_guided_pair_choose_output (self->srcpad, offered, keeps_colors);
  const gboolean changes =
      !caps || !current || !gst_caps_is_equal (caps, current);

  if (changes)
    gst_guided_runner_drain (&self->runner);
  gst_clear_caps (&self->offered);
  drop_pool (self);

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

/* Brings the output and the runner in line with the driver's @buffer and its
 * partner, or without a buffer with the formats to expect. */
static GstFlowReturn
configure (GstGuidedBasePair *self, GstBuffer *buffer)
{
  const GstGuidedPairFormats *rules = &CLASS_OF (self)->formats;
  const GstGuidedPairing *pairing = &self->pairing;
  GstGuidedPairPad *driver = pairing->driver;
  const GstVideoInfo *expected = pairing->frame ? &pairing->info
      : pairing->follower->caps                 ? &pairing->follower->info
                                                : NULL;
  const GstVideoInfo *follower = !buffer || pairing->frame ? expected : NULL;

  if (!driver->caps || (follower && !follower->finfo))
    return GST_FLOW_NOT_NEGOTIATED;

  g_autofree gchar *problem = follower && rules->check_inputs
      ? rules->check_inputs (&driver->info, follower)
      : NULL;
  /* Until there are frames, one input's caps may be ahead of the other's. */
  if (problem && !buffer)
    return GST_FLOW_NOT_NEGOTIATED;
  if (problem) {
    gst_guided_runner_drain (&self->runner);
    GST_ELEMENT_ERROR (self, STREAM, FORMAT, ("%s", problem), (NULL));
    return GST_FLOW_ERROR;
  }
  gst_guided_runner_take_settings (&self->runner, buffer, &driver->segment);

  const GstGuidedOutputs outputs =
      rules->get_outputs (self->runner.settings, &driver->info, expected);
  g_autoptr (GstCaps) offered =
      gst_guided_pair_output_caps (driver->caps, &outputs);
  const GstFlowReturn flow = gst_pad_check_reconfigure (self->srcpad) ||
          !self->offered || !gst_caps_is_strictly_equal (offered, self->offered)
      ? negotiate (self, offered, outputs.colors != NULL)
      : GST_FLOW_OK;

  return flow != GST_FLOW_OK ||
          gst_guided_runner_set_format (&self->runner, driver->caps,
              &driver->info, follower, &self->out_info)
      ? flow
      : GST_FLOW_ERROR;
}

void
gst_guided_base_pair_warn_once (
    GstGuidedBasePair *self, int kind, const char *text)
{
  if (!(self->warnings & 1 << kind))
    GST_ELEMENT_WARNING (self, STREAM, FAILED, ("%s", text), (NULL));
  self->warnings |= 1 << kind;
}

static GstFlowReturn
process_frame (GstGuidedBasePair *self, GstBuffer *buffer)
{
  GstGuidedPairing *pairing = &self->pairing;
  const GstClockTime pts = GST_BUFFER_PTS (buffer);

  if (g_atomic_int_get (&self->emit_signals))
    g_signal_emit_by_name (self, "samples-selected", &pairing->driver->segment,
        pts, GST_BUFFER_DTS (buffer), GST_BUFFER_DURATION (buffer), NULL);
  if (g_atomic_int_get (&pairing->driver->emit_signals))
    g_signal_emit_by_name (pairing->driver, "buffer-consumed", buffer);
  if (!pairing->frame && !pairing->is_sparse) {
    g_autofree gchar *text =
        g_strdup_printf ("No frame has come on the %s pad, so the result is "
                         "blank until one does",
            GST_PAD_NAME (pairing->follower));

    gst_guided_base_pair_warn_once (self, 0, text);
  }
  /* A sparse input's frame counts again when the driver comes back to the one
   * that it marked, as in a loop, where a still is not sent twice. */
  if (pairing->is_sparse && pairing->is_new)
    self->marked_pts = pts;
  pairing->is_new |= GST_CLOCK_TIME_IS_VALID (pts) && pts == self->marked_pts;

  GstFlowReturn flow = configure (self, buffer);
  if (flow == GST_FLOW_OK)
    flow = gst_guided_runner_process (
        &self->runner, buffer, pairing->frame, pairing->is_new);
  pairing->is_new = FALSE;
  if (CLASS_OF (self)->processed)
    CLASS_OF (self)->processed (self);
  /* Upstream may have sent its last buffer, and would then never report it. */
  if (flow == GST_FLOW_NOT_NEGOTIATED)
    GST_ELEMENT_FLOW_ERROR (self, flow);
  return flow;
}

/* Returns whether it went without an error. */
static gboolean
process_event (GstGuidedBasePair *self, GstEvent *event)
{
  const GstGuidedPairing *pairing = &self->pairing;
  const GstEventType type = GST_EVENT_TYPE (event);
  /* These cannot wait for a frame, and downstream needs caps first. */
  const gboolean urgent =
      type == GST_EVENT_GAP || type == GST_EVENT_SEGMENT_DONE;

  /* The first formats are checked as soon as both are known, which refuses an
   * oversized stream at once. Later ones take effect with their first frame. */
  if (type == GST_EVENT_CAPS)
    return self->offered || !(pairing->follower->caps || pairing->is_sparse) ||
        configure (self, NULL) != GST_FLOW_ERROR;
  if (type == GST_EVENT_STREAM_START)
    self->marked_pts = GST_CLOCK_TIME_NONE;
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

static void
loop (gpointer data)
{
  GstGuidedBasePair *self = data;
  gpointer item = gst_guided_pairing_next (&self->pairing);
  GstFlowReturn flow = GST_FLOW_CUSTOM_SUCCESS;

  if (GST_IS_BUFFER (item))
    flow = process_frame (self, item);
  else if (GST_IS_QUERY (item))
    gst_guided_runner_drain (&self->runner);
  else if (GST_IS_MESSAGE (item))
    gst_element_post_message (data, gst_message_ref (item));
  else if (item && !process_event (self, item))
    flow = GST_FLOW_ERROR;
  g_clear_pointer (&item, gst_mini_object_unref);
  gst_guided_pairing_done (&self->pairing, flow);
}

static GstFlowReturn
sink_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  return gst_guided_pairing_push (
      &PAIR (parent)->pairing, (GstGuidedPairPad *) pad, buffer);
}

/* Returns a flow: upstream would take FALSE during a flush for an error. */
static GstFlowReturn
sink_event (GstPad *sinkpad, GstObject *parent, GstEvent *event)
{
  GstGuidedBasePair *self = PAIR (parent);
  GstGuidedPairPad *pad = (GstGuidedPairPad *) sinkpad;
  const gboolean drives = pad == self->pairing.driver;
  const gboolean stops = GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_STOP;

  if (GST_EVENT_IS_SERIALIZED (event) && !stops)
    return gst_guided_pairing_push (&self->pairing, pad, event) ==
            GST_FLOW_FLUSHING
        ? GST_FLOW_FLUSHING
        : GST_FLOW_OK;
  if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_START || (drives && stops))
    gst_guided_pairing_flush (&self->pairing, pad, stops ? NULL : event);

  const gboolean sent =
      !drives || gst_pad_push_event (self->srcpad, gst_event_ref (event));
  if (drives && stops) {
    gst_guided_runner_flush (&self->runner);
    gst_guided_flush_queue (&self->early_events);
  }
  if (stops)
    gst_guided_pairing_flush (&self->pairing, pad, event);
  gst_event_unref (event);
  return sent ? GST_FLOW_OK : GST_FLOW_ERROR;
}

static gboolean
sink_query (GstPad *sinkpad, GstObject *parent, GstQuery *query)
{
  GstGuidedBasePair *self = PAIR (parent);
  GstGuidedPairPad *pad = (GstGuidedPairPad *) sinkpad;
  const gboolean drives = pad == self->pairing.driver;
  g_autofree gpointer settings = NULL;

  switch (GST_QUERY_TYPE (query)) {
    case GST_QUERY_CAPS:
      GST_OBJECT_LOCK (self);
      settings = g_memdup2 (
          G_STRUCT_MEMBER_P (self, self->runner.klass->settings_offset),
          self->runner.klass->settings_size);
      GST_OBJECT_UNLOCK (self);
      gst_guided_pair_query_caps (&CLASS_OF (self)->formats, settings, sinkpad,
          drives, self->srcpad, query);
      return TRUE;
    case GST_QUERY_ALLOCATION:
      return gst_guided_pool_propose (query, GST_GUIDED_QUEUED_FRAMES + 1);
    case GST_QUERY_DRAIN:
      gst_guided_pairing_push (&self->pairing, pad, gst_query_new_drain ());
      return !drives || gst_pad_peer_query (self->srcpad, query);
    default:
      return (drives || !GST_QUERY_IS_SERIALIZED (query)) &&
          gst_pad_query_default (sinkpad, parent, query);
  }
}

static gboolean
src_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstGuidedBasePair *self = PAIR (parent);
  g_autoptr (GstEvent) owned = event;

  if (GST_EVENT_TYPE (owned) == GST_EVENT_SEEK)
    return gst_guided_pairing_seek (&self->pairing, owned);
  if (GST_EVENT_TYPE (owned) != GST_EVENT_NAVIGATION)
    return gst_pad_event_default (pad, parent, g_steal_pointer (&owned));
  if (CLASS_OF (self)->navigate)
    CLASS_OF (self)->navigate (self, owned);
  return gst_pad_push_event (
             GST_PAD (self->pairing.driver), g_steal_pointer (&owned)) ||
      CLASS_OF (self)->navigate;
}

static gboolean
src_query (GstPad *pad, GstObject *parent, GstQuery *query)
{
  GstGuidedBasePair *self = PAIR (parent);
  const GstQueryType type = GST_QUERY_TYPE (query);
  GstClockTime min, max;
  gboolean live;

  if (type == GST_QUERY_SEEKING || type == GST_QUERY_DURATION ||
      type == GST_QUERY_POSITION)
    return gst_pad_peer_query (GST_PAD (self->pairing.driver), query);
  if (!gst_pad_query_default (pad, parent, query))
    return FALSE;
  if (type == GST_QUERY_LATENCY) {
    gst_query_parse_latency (query, &live, &min, &max);
    /* The default drops delays that are not live, but a two-input element
     * downstream needs them to size its queues. */
    for (GList *l = GST_ELEMENT (self)->sinkpads; l && !live; l = l->next) {
      g_autoptr (GstQuery) branch = gst_query_new_latency ();
      GstClockTime delay = 0;

      if (gst_pad_peer_query (l->data, branch))
        gst_query_parse_latency (branch, NULL, &delay, NULL);
      min = MAX (min, delay);
    }
    GST_OBJECT_LOCK (self);
    const GstClockTime extra = self->pairing.latency +
        MAX (self->pairing.min_upstream_latency, min) - min;
    GST_OBJECT_UNLOCK (self);
    gst_query_set_latency (query, live, min + extra,
        GST_CLOCK_TIME_IS_VALID (max) ? max + extra : max);
    gst_guided_runner_add_latency (&self->runner, query);
  }
  return TRUE;
}

static gboolean
activate_mode (GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
  if (mode != GST_PAD_MODE_PUSH)
    return FALSE;
  if (GST_PAD_IS_SRC (pad))
    g_atomic_int_set (&PAIR (parent)->pairing.running, active);
  gst_guided_pairing_wake (&PAIR (parent)->pairing);
  if (GST_PAD_IS_SINK (pad))
    return TRUE;
  return active ? gst_pad_start_task (pad, loop, parent, NULL)
                : gst_pad_stop_task (pad);
}

static void
reset (GstGuidedBasePair *self)
{
  gst_guided_runner_stop (&self->runner);
  gst_guided_pairing_reset (&self->pairing);
  drop_pool (self);
  gst_clear_caps (&self->offered);
  g_queue_clear_full (
      &self->early_events, (GDestroyNotify) gst_mini_object_unref);
  self->marked_pts = GST_CLOCK_TIME_NONE;
  self->warnings = 0;
  if (CLASS_OF (self)->stop)
    CLASS_OF (self)->stop (self);
}

static GstStateChangeReturn
gst_guided_base_pair_change_state (GstElement *element, GstStateChange change)
{
  const GstStateChangeReturn result =
      GST_ELEMENT_CLASS (parent_class)->change_state (element, change);

  if (change == GST_STATE_CHANGE_PAUSED_TO_READY)
    reset (PAIR (element));
  else if (change == GST_STATE_CHANGE_PAUSED_TO_PLAYING)
    gst_guided_pairing_wake (&PAIR (element)->pairing); /* for the new clock */
  return result;
}

static void
gst_guided_base_pair_notify (GObject *object, GParamSpec *pspec)
{
  if (g_str_has_suffix (pspec->name, "latency")) {
    gst_guided_pairing_wake (&PAIR (object)->pairing);
    gst_element_post_message (
        GST_ELEMENT (object), gst_message_new_latency (GST_OBJECT (object)));
  }
}

static gpointer
add_pad (GstGuidedBasePair *self, const char *name)
{
  GstPad *pad = gst_pad_new_from_template (
      gst_element_class_get_pad_template (GST_ELEMENT_GET_CLASS (self), name),
      name);

  gst_pad_set_query_function (
      pad, GST_PAD_IS_SRC (pad) ? src_query : sink_query);
  gst_pad_set_activatemode_function (pad, activate_mode);
  if (GST_PAD_IS_SRC (pad)) {
    gst_pad_set_event_function (pad, src_event);
  } else {
    gst_pad_set_event_full_function (pad, sink_event);
    gst_pad_set_chain_function (pad, sink_chain);
    /* Caps may leave out a field that downstream names, and mean its default.
     */
    GST_PAD_SET_ACCEPT_INTERSECT (pad);
  }
  gst_element_add_pad (GST_ELEMENT (self), pad);
  return pad;
}

static void
gst_guided_base_pair_constructed (GObject *object)
{
  static const GstGuidedRunnerFuncs funcs = { acquire, push_buffer };
  GstGuidedBasePair *self = PAIR (object);
  const GstGuidedBasePairClass *klass = CLASS_OF (self);

  G_OBJECT_CLASS (parent_class)->constructed (object);
  gst_guided_runner_init (
      &self->runner, GST_ELEMENT (self), &klass->runner, &funcs);
  self->srcpad = add_pad (self, "src");
  self->pairing.driver = add_pad (self, klass->driver_name);
  self->pairing.follower = add_pad (self, klass->follower_name);
  self->pairing.is_sparse = klass->follower_is_sparse;
  reset (self);
}

static void
gst_guided_base_pair_finalize (GObject *object)
{
  gst_guided_runner_finalize (&PAIR (object)->runner);
  g_mutex_clear (&PAIR (object)->pairing.lock);
  g_cond_clear (&PAIR (object)->pairing.changed);
  G_OBJECT_CLASS (parent_class)->finalize (object);
}

static void
add_template (GstGuidedBasePairClass *klass, const char *name,
    GstPadDirection direction, const char *text)
{
  g_autoptr (GstCaps) caps = gst_caps_from_string (text);

  GST_MINI_OBJECT_FLAG_SET (caps, GST_MINI_OBJECT_FLAG_MAY_BE_LEAKED);
  gst_element_class_add_pad_template (GST_ELEMENT_CLASS (klass),
      gst_pad_template_new_with_gtype (name, direction, GST_PAD_ALWAYS, caps,
          gst_guided_pair_pad_get_type ()));
}

void
gst_guided_base_pair_class_add_pads (GstGuidedBasePairClass *klass,
    const char *driver_name, const char *follower_name,
    const char *follower_caps, const char *src_caps)
{
  klass->driver_name = driver_name;
  klass->follower_name = follower_name;
  add_template (klass, driver_name, GST_PAD_SINK, GST_GUIDED_CAPS);
  add_template (klass, follower_name, GST_PAD_SINK, follower_caps);
  add_template (klass, "src", GST_PAD_SRC, src_caps);
}

static void
gst_guided_base_pair_class_init (GstGuidedBasePairClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);

  object_class->constructed = gst_guided_base_pair_constructed;
  object_class->finalize = gst_guided_base_pair_finalize;
  object_class->notify = gst_guided_base_pair_notify;
  GST_ELEMENT_CLASS (klass)->change_state = gst_guided_base_pair_change_state;

  gst_guided_runner_install_properties (klass, FIELD (runner));
  gst_guided_property_install (klass, FIELD (pairing.latency),
      g_param_spec_uint64 ("latency", "Latency",
          "Nanoseconds by which a branch may be later than it reports", 0,
          G_MAXUINT64, 0, GST_GUIDED_PARAM_PLAIN));
  gst_guided_property_install (klass, FIELD (pairing.min_upstream_latency),
      g_param_spec_uint64 ("min-upstream-latency", "Minimum upstream latency",
          "Nanoseconds of latency to assume upstream if it reports less", 0,
          G_MAXUINT64, 0, GST_GUIDED_PARAM_PLAIN));
  gst_guided_property_install (klass, FIELD (emit_signals),
      g_param_spec_boolean ("emit-signals", "Emit signals",
          "Emit samples-selected before each frame is filtered", FALSE,
          GST_GUIDED_PARAM_PLAIN));
  gst_guided_property_install (klass, FIELD (start_time_selection),
      g_param_spec_enum ("start-time-selection", "Start time selection",
          "Has no effect: the output has the driver's times",
          gst_aggregator_start_time_selection_get_type (), 0,
          GST_GUIDED_PARAM_PLAIN | G_PARAM_DEPRECATED));
  gst_guided_property_install (klass, FIELD (start_time),
      g_param_spec_uint64 ("start-time", "Start time",
          "Has no effect: the output has the driver's times", 0, G_MAXUINT64,
          G_MAXUINT64, GST_GUIDED_PARAM_PLAIN | G_PARAM_DEPRECATED));
  g_signal_new ("samples-selected", G_TYPE_FROM_CLASS (klass),
      G_SIGNAL_RUN_FIRST, 0, NULL, NULL, NULL, G_TYPE_NONE, 5,
      GST_TYPE_SEGMENT | G_SIGNAL_TYPE_STATIC_SCOPE, GST_TYPE_CLOCK_TIME,
      GST_TYPE_CLOCK_TIME, GST_TYPE_CLOCK_TIME,
      GST_TYPE_STRUCTURE | G_SIGNAL_TYPE_STATIC_SCOPE);

  gst_type_mark_as_plugin_api (G_TYPE_FROM_CLASS (klass), 0);
  gst_type_mark_as_plugin_api (gst_guided_pair_pad_get_type (), 0);
}

static void
gst_guided_base_pair_init (GstGuidedBasePair *self)
{
  g_mutex_init (&self->pairing.lock);
  g_cond_init (&self->pairing.changed);
  self->pairing.element = GST_ELEMENT (self);
  self->start_time = G_MAXUINT64;
}
