/* Implements the pads, properties and state changes of the two-input elements.
 * The sink pads queue their data in the pairing, and gstguidedpairtask.c
 * processes it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedbasepair.h"

#include "base/gstguidedpool.h"
#include "base/gstguidedproperty.h"

#define PAIR(object) ((GstGuidedBasePair *) (object))
#define INPUT(pad) ((GstGuidedInput *) gst_pad_get_element_private (pad))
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
sink_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  return gst_guided_pairing_push (&PAIR (parent)->pairing, INPUT (pad), buffer);
}

/* Returns a flow, since upstream would take FALSE during a flush for an error.
 * Only the main input's events go downstream. */
static GstFlowReturn
sink_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstGuidedBasePair *self = PAIR (parent);
  const gboolean is_main = pad == self->pairing.main.pad;
  const gboolean stops = GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_STOP;

  if (GST_EVENT_IS_SERIALIZED (event) && !stops)
    return gst_guided_pairing_push (&self->pairing, INPUT (pad), event) ==
            GST_FLOW_FLUSHING
        ? GST_FLOW_FLUSHING
        : GST_FLOW_OK;
  if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_START)
    gst_guided_pairing_flush (&self->pairing, INPUT (pad), event);
  if (is_main && stops)
    gst_guided_pairing_pause (&self->pairing);

  const gboolean sent =
      !is_main || gst_pad_push_event (self->srcpad, gst_event_ref (event));
  if (is_main && stops) {
    gst_guided_runner_flush (&self->runner, "flush");
    gst_guided_flush_queue (&self->early_events);
  }
  if (stops)
    gst_guided_pairing_flush (&self->pairing, INPUT (pad), event);
  gst_event_unref (event);
  return sent ? GST_FLOW_OK : GST_FLOW_ERROR;
}

static gboolean
sink_query (GstPad *pad, GstObject *parent, GstQuery *query)
{
  GstGuidedBasePair *self = PAIR (parent);
  const gboolean is_main = pad == self->pairing.main.pad;
  g_autofree gpointer settings = NULL;

  switch (GST_QUERY_TYPE (query)) {
    case GST_QUERY_CAPS:
      settings = gst_guided_runner_copy_settings (&self->runner);
      gst_guided_pair_query_caps (
          GST_GUIDED_BASE_PAIR_GET_CLASS (self)->get_outputs, settings, pad,
          is_main, self->srcpad, query);
      return TRUE;
    case GST_QUERY_ALLOCATION:
      return gst_guided_pool_propose (query, GST_GUIDED_QUEUED_FRAMES + 1);
    case GST_QUERY_DRAIN:
      gst_guided_pairing_push (
          &self->pairing, INPUT (pad), gst_query_new_drain ());
      return !is_main || gst_pad_peer_query (self->srcpad, query);
    default:
      return (is_main || !GST_QUERY_IS_SERIALIZED (query)) &&
          gst_pad_query_default (pad, parent, query);
  }
}

static gboolean
src_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstGuidedBasePair *self = PAIR (parent);
  const GstGuidedBasePairClass *klass = GST_GUIDED_BASE_PAIR_GET_CLASS (self);
  g_autoptr (GstEvent) owned = event;

  if (GST_EVENT_TYPE (owned) == GST_EVENT_SEEK)
    return gst_guided_pairing_seek (&self->pairing, owned);
  if (GST_EVENT_TYPE (owned) != GST_EVENT_NAVIGATION)
    return gst_pad_event_default (pad, parent, g_steal_pointer (&owned));
  if (klass->navigate)
    klass->navigate (self, owned);
  return gst_pad_push_event (
             self->pairing.main.pad, g_steal_pointer (&owned)) ||
      klass->navigate;
}

static gboolean
src_query (GstPad *pad, GstObject *parent, GstQuery *query)
{
  GstGuidedBasePair *self = PAIR (parent);
  const GstQueryType type = GST_QUERY_TYPE (query);
  GstClockTime min;
  gboolean live;

  if (type == GST_QUERY_SEEKING || type == GST_QUERY_DURATION ||
      type == GST_QUERY_POSITION)
    return gst_pad_peer_query (self->pairing.main.pad, query);
  if (!gst_pad_query_default (pad, parent, query))
    return FALSE;
  /* The default answer lacks the latency properties, and the delays of branches
   * that are not live. A two-input element downstream needs those too. */
  if (type == GST_QUERY_LATENCY) {
    gst_query_parse_latency (query, NULL, &min, NULL);
    gst_guided_runner_add_latency (&self->runner, query,
        gst_guided_pairing_query_latency (&self->pairing, &live) - min);
  }
  return TRUE;
}

static gboolean
activate_mode (GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
  if (mode != GST_PAD_MODE_PUSH)
    return FALSE;
  gst_guided_pairing_wake (&PAIR (parent)->pairing);
  if (GST_PAD_IS_SINK (pad))
    return TRUE;
  return active
      ? gst_pad_start_task (pad, gst_guided_base_pair_loop, parent, NULL)
      : gst_pad_stop_task (pad);
}

static GstStateChangeReturn
gst_guided_base_pair_change_state (GstElement *element, GstStateChange change)
{
  const GstStateChangeReturn result =
      GST_ELEMENT_CLASS (parent_class)->change_state (element, change);

  if (change == GST_STATE_CHANGE_PAUSED_TO_READY)
    gst_guided_base_pair_reset (PAIR (element));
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

/* Adds the pad of the class's template number @index. @input is NULL for the
 * source pad. */
static GstPad *
add_pad (GstElement *element, guint index, GstGuidedInput *input)
{
  GstPadTemplate *template =
      g_list_nth_data (gst_element_get_pad_template_list (element), index);
  GstPad *pad = gst_pad_new_from_template (template, template->name_template);

  gst_pad_set_query_function (pad, input ? sink_query : src_query);
  gst_pad_set_activatemode_function (pad, activate_mode);
  if (input) {
    gst_pad_set_element_private (pad, input);
    gst_pad_set_event_full_function (pad, sink_event);
    gst_pad_set_chain_function (pad, sink_chain);
    /* Caps may omit a field that downstream names, and so mean its default. */
    GST_PAD_SET_ACCEPT_INTERSECT (pad);
  } else {
    gst_pad_set_event_function (pad, src_event);
  }
  gst_element_add_pad (element, pad);
  return pad;
}

static void
gst_guided_base_pair_constructed (GObject *object)
{
  GstGuidedBasePair *self = PAIR (object);
  GstElement *element = GST_ELEMENT (object);

  G_OBJECT_CLASS (parent_class)->constructed (object);
  gst_guided_runner_init (&self->runner, element,
      &GST_GUIDED_BASE_PAIR_GET_CLASS (self)->runner, acquire);
  self->srcpad = add_pad (element, 2, NULL);
  self->pairing.main.pad = add_pad (element, 0, &self->pairing.main);
  self->pairing.second.pad = add_pad (element, 1, &self->pairing.second);
  gst_guided_base_pair_reset (self);
}

static void
gst_guided_base_pair_finalize (GObject *object)
{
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
      gst_pad_template_new (name, direction, GST_PAD_ALWAYS, caps));
}

void
gst_guided_base_pair_class_add_pads (GstGuidedBasePairClass *klass,
    const char *main_name, const char *second_name, const char *second_caps,
    const char *src_caps)
{
  add_template (klass, main_name, GST_PAD_SINK, GST_GUIDED_CAPS);
  add_template (klass, second_name, GST_PAD_SINK, second_caps);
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
  /**
   * GstGuidedBasePair:latency:
   *
   * Since: 0.1.0
   */
  gst_guided_property_install (klass, FIELD (pairing.latency),
      g_param_spec_uint64 ("latency", "Latency",
          "Additional latency in nanoseconds, for an upstream branch that is "
          "slower than it reports",
          0, G_MAXUINT64, 0, G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS));
  /**
   * GstGuidedBasePair:min-upstream-latency:
   *
   * Since: 0.1.0
   */
  gst_guided_property_install (klass, FIELD (pairing.min_upstream_latency),
      g_param_spec_uint64 ("min-upstream-latency", "Minimum upstream latency",
          "Upstream latency in nanoseconds to assume if less is reported", 0,
          G_MAXUINT64, 0, G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS));

  gst_type_mark_as_plugin_api (G_TYPE_FROM_CLASS (klass), 0);
}

static void
gst_guided_base_pair_init (GstGuidedBasePair *self)
{
  g_mutex_init (&self->pairing.lock);
  g_cond_init (&self->pairing.changed);
  self->pairing.element = GST_ELEMENT (self);
}
