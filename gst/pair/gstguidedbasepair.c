/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedbasepair.h"

#include "base/gstguidedallocator.h"
#include "gstguidedpaircaps.h"
#include "gstguidedpairseek.h"
#include "gstguidedpairstall.h"

/* How long a live frame waits for its partner beyond the pipeline's latency.
 * Two branches of one source arrive at nearly the same moment, and this is
 * within the 20 ms that video sinks allow for processing. */
#define LIVE_GRACE (10 * GST_MSECOND)

#define CLASS_OF(self) ((GstGuidedBasePairClass *) G_OBJECT_GET_CLASS (self))

#define gst_guided_base_pair_parent_class parent_class
G_DEFINE_ABSTRACT_TYPE (
    GstGuidedBasePair, gst_guided_base_pair, GST_TYPE_AGGREGATOR)

static GstFlowReturn
acquire (GstElement *element, GstBuffer *metadata, GstBuffer **buffer)
{
  return gst_guided_acquire_from (
      gst_aggregator_get_buffer_pool (GST_AGGREGATOR (element)),
      GST_AGGREGATOR_SRC_PAD (element), buffer);
}

/* The base class sends the segment only just before a buffer, so an event that
 * goes ahead of that buffer brings a copy. */
static void
send_early_events (GstGuidedBasePair *self)
{
  GstPad *srcpad = GST_AGGREGATOR_SRC_PAD (self);

  if (g_queue_is_empty (&self->early_events) ||
      !gst_pad_has_current_caps (srcpad) ||
      self->segment.format == GST_FORMAT_UNDEFINED)
    return;
  if (!self->segment_sent) {
    GstEvent *segment = gst_event_new_segment (&self->segment);

    gst_event_set_seqnum (segment, self->segment_seqnum);
    gst_pad_push_event (srcpad, segment);
    self->segment_sent = TRUE;
  }
  while (!g_queue_is_empty (&self->early_events))
    gst_pad_push_event (srcpad, g_queue_pop_head (&self->early_events));
}

static GstFlowReturn
push_buffer (GstElement *element, GstBuffer *buffer)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (element);

  send_early_events (self);
  self->segment_sent = TRUE;
  return gst_aggregator_finish_buffer (GST_AGGREGATOR (self), buffer);
}

static void
push_event (GstElement *element, GstEvent *event)
{
  g_queue_push_tail (&GST_GUIDED_BASE_PAIR (element)->early_events, event);
  send_early_events (GST_GUIDED_BASE_PAIR (element));
}

static GstFlowReturn
gst_guided_base_pair_update_src_caps (
    GstAggregator *aggregator, GstCaps *downstream, GstCaps **result)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);

  *result = gst_caps_intersect_full (
      self->offered, downstream, GST_CAPS_INTERSECT_FIRST);
  return GST_FLOW_OK;
}

static gboolean
gst_guided_base_pair_negotiated_src_caps (
    GstAggregator *aggregator, GstCaps *caps)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);
  GstVideoInfo info;

  if (!gst_video_info_from_caps (&info, caps))
    return FALSE;
  if (!gst_video_info_is_equal (&info, &self->out_info))
    gst_guided_runner_drain (&self->runner);
  self->out_info = info;
  return TRUE;
}

/* The base class would negotiate before it is known which frames are paired,
 * and would fail without a message. So that is left to the next frame. */
static gboolean
gst_guided_base_pair_negotiate (GstAggregator *aggregator)
{
  gst_clear_caps (&GST_GUIDED_BASE_PAIR (aggregator)->offered);
  return TRUE;
}

static gboolean
is_known (const GstVideoInfo *info)
{
  return GST_VIDEO_INFO_FORMAT (info) != GST_VIDEO_FORMAT_UNKNOWN;
}

static GstFlowReturn
negotiate_output (GstGuidedBasePair *self)
{
  const GstVideoInfo *second =
      self->second.frame ? &self->second.info : &self->second.next_info;
  const GstGuidedOutputs outputs =
      CLASS_OF (self)->get_outputs (self->runner.settings, &self->driver_info,
          is_known (second) ? second : NULL);
  g_autoptr (GstCaps) offered =
      gst_guided_pair_output_caps (&self->driver_info, &outputs);

  if (self->offered && gst_caps_is_strictly_equal (offered, self->offered))
    return GST_FLOW_OK;
  gst_caps_replace (&self->offered, offered);
  if (GST_AGGREGATOR_CLASS (parent_class)->negotiate (GST_AGGREGATOR (self)))
    return GST_FLOW_OK;

  gst_clear_caps (&self->offered);
  if (GST_PAD_IS_FLUSHING (GST_AGGREGATOR_SRC_PAD (self)))
    return GST_FLOW_FLUSHING;
  gst_guided_runner_drain (&self->runner);

  g_autofree gchar *text = gst_caps_to_string (offered);
  GST_ELEMENT_ERROR (self, CORE, NEGOTIATION,
      ("Downstream accepts none of the possible outputs: convert or scale "
       "after this element"),
      ("offered %s", text));
  return GST_FLOW_ERROR;
}

/* Brings the output and the runner in line with the frames at hand. */
static GstFlowReturn
configure (GstGuidedBasePair *self, GstBuffer *buffer)
{
  const GstGuidedBasePairClass *klass = CLASS_OF (self);
  const GstVideoInfo *second = self->second.frame ? &self->second.info : NULL;

  if (!self->driver_caps || (second && !is_known (second)))
    return GST_FLOW_NOT_NEGOTIATED;

  g_autofree gchar *problem = second && klass->check_inputs
      ? klass->check_inputs (&self->driver_info, second)
      : NULL;
  if (problem) {
    gst_guided_runner_drain (&self->runner);
    GST_ELEMENT_ERROR (self, STREAM, FORMAT, ("%s", problem), (NULL));
    return GST_FLOW_ERROR;
  }

  gst_guided_runner_take_settings (&self->runner, buffer, &self->segment);

  const GstFlowReturn flow = negotiate_output (self);
  if (flow != GST_FLOW_OK)
    return flow;
  return gst_guided_runner_set_format (&self->runner, self->driver_caps,
             &self->driver_info, second, &self->out_info)
      ? GST_FLOW_OK
      : GST_FLOW_ERROR;
}

static void
warn_if_alone (GstGuidedBasePair *self)
{
  if (self->second.frame || self->warned || self->second.is_sparse)
    return;
  self->warned = TRUE;
  GST_ELEMENT_WARNING (self, STREAM, FAILED,
      ("No frame has come on the %s pad, so the result is blank until one does",
          CLASS_OF (self)->second_name),
      (NULL));
}

/* A sparse input's frame counts again when the driver comes back to the one
 * that it marked, as in a loop, where a still is not sent twice. */
static void
renew_at_marked_frame (GstGuidedBasePair *self, GstClockTime pts)
{
  if (self->second.is_new)
    self->marked_pts = pts;
  else if (GST_CLOCK_TIME_IS_VALID (pts) && pts == self->marked_pts)
    self->second.is_new = TRUE;
}

static GstFlowReturn
gst_guided_base_pair_aggregate (GstAggregator *aggregator, gboolean timeout)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);
  GstGuidedPairing *second = &self->second;
  g_autoptr (GstBuffer) buffer = gst_aggregator_pad_peek_buffer (self->driver);

  if (!buffer)
    return gst_aggregator_pad_is_eos (self->driver)
        ? GST_FLOW_EOS
        : GST_AGGREGATOR_FLOW_NEED_DATA;

  GstFlowReturn flow = gst_guided_pairing_advance (second,
      gst_guided_buffer_span (&self->segment, buffer), self->segment_seqnum,
      timeout);
  if (flow == GST_FLOW_NOT_LINKED) {
    GST_ELEMENT_ERROR (self, CORE, PAD,
        ("The %s pad is not linked", CLASS_OF (self)->second_name), (NULL));
    return GST_FLOW_ERROR;
  }
  if (flow == GST_AGGREGATOR_FLOW_NEED_DATA)
    gst_guided_pair_make_room (self);
  if (flow != GST_FLOW_OK)
    return flow;

  gst_aggregator_selected_samples (aggregator, GST_BUFFER_PTS (buffer),
      GST_BUFFER_DTS (buffer), GST_BUFFER_DURATION (buffer), NULL);
  gst_aggregator_pad_drop_buffer (self->driver);
  warn_if_alone (self);
  if (second->is_sparse)
    renew_at_marked_frame (self, GST_BUFFER_PTS (buffer));

  flow = configure (self, buffer);
  if (flow == GST_FLOW_OK)
    flow = gst_guided_runner_process (
        &self->runner, buffer, second->frame, second->is_new);
  second->is_new = FALSE;
  /* Upstream may have sent its last buffer, and would then never report it. */
  if (flow == GST_FLOW_NOT_NEGOTIATED)
    GST_ELEMENT_FLOW_ERROR (self, flow);
  return flow;
}

/* The base class waits for this time plus the latency that it knows of. It is
 * not told of the filter's delay, which is spent afterwards. */
static GstClockTime
gst_guided_base_pair_get_next_time (GstAggregator *aggregator)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);
  g_autoptr (GstBuffer) buffer = gst_aggregator_pad_peek_buffer (self->driver);

  if (!buffer)
    return GST_CLOCK_TIME_NONE;

  return MAX (gst_guided_buffer_span (&self->segment, buffer).start, 0) +
      LIVE_GRACE;
}

static gboolean
second_event (GstGuidedBasePair *self, GstEvent *event)
{
  const gboolean is_segment = GST_EVENT_TYPE (event) == GST_EVENT_SEGMENT;

  gst_guided_pair_expect_driver (self);
  gst_guided_pairing_event (&self->second, event);
  gst_event_unref (event);
  if (!is_segment)
    return TRUE;

  /* The base class measures its queue by the segment, and gives the output's
   * segment and EOS the number of the last that it saw on any pad. */
  event = gst_event_new_segment (&self->second.segment);
  if (self->segment_seqnum != GST_SEQNUM_INVALID)
    gst_event_set_seqnum (event, self->segment_seqnum);
  return GST_AGGREGATOR_CLASS (parent_class)
      ->sink_event (GST_AGGREGATOR (self), self->second.pad, event);
}

/* New caps drain when their first frame comes, if they differ. */
static gboolean
set_driver_caps (GstGuidedBasePair *self, GstEvent *event)
{
  GstCaps *caps;

  gst_event_parse_caps (event, &caps);
  gst_caps_replace (&self->driver_caps,
      gst_video_info_from_caps (&self->driver_info, caps) ? caps : NULL);
  gst_event_unref (event);
  return self->driver_caps != NULL;
}

static gboolean
driver_event (GstGuidedBasePair *self, GstEvent *event)
{
  GstAggregator *aggregator = GST_AGGREGATOR (self);

  if (GST_EVENT_TYPE (event) == GST_EVENT_CAPS)
    return set_driver_caps (self, event);
  if (gst_guided_runner_hold_event (&self->runner, event))
    return TRUE;

  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_SEGMENT:
      gst_event_copy_segment (event, &self->segment);
      gst_aggregator_update_segment (aggregator, &self->segment);
      self->segment_seqnum = gst_event_get_seqnum (event);
      self->segment_sent = FALSE;
      break;
    case GST_EVENT_STREAM_START:
      self->marked_pts = GST_CLOCK_TIME_NONE;
      break;
    case GST_EVENT_EOS:
      break;
    case GST_EVENT_SEGMENT_DONE:
      gst_guided_pair_driver_done (self, gst_event_get_seqnum (event));
      G_GNUC_FALLTHROUGH;
    case GST_EVENT_GAP:
      /* These cannot wait for a frame, and downstream needs caps first. */
      if (!gst_pad_has_current_caps (aggregator->srcpad))
        configure (self, NULL);
      G_GNUC_FALLTHROUGH;
    default:
      push_event (GST_ELEMENT (self), event);
      return TRUE;
  }
  return GST_AGGREGATOR_CLASS (parent_class)
      ->sink_event (aggregator, self->driver, event);
}

static gboolean
gst_guided_base_pair_sink_event (
    GstAggregator *aggregator, GstAggregatorPad *pad, GstEvent *event)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);

  if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_START ||
      GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_STOP)
    return gst_guided_pair_flush_event (self, pad, event);
  if (!GST_EVENT_IS_SERIALIZED (event))
    return GST_AGGREGATOR_CLASS (parent_class)
        ->sink_event (aggregator, pad, event);

  /* Any event may change whether the second input is needed. */
  gst_guided_pairing_release (&self->second);
  return pad == self->driver ? driver_event (self, event)
                             : second_event (self, event);
}

static gboolean
gst_guided_base_pair_src_event (GstAggregator *aggregator, GstEvent *event)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);

  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_SEEK:
      return gst_guided_pair_seek (self, event);
    case GST_EVENT_NAVIGATION:
      return gst_pad_push_event (GST_PAD (self->driver), event);
    case GST_EVENT_RECONFIGURE:
      /* The output's size and format follow the inputs'. */
      return gst_pad_event_default (
          aggregator->srcpad, GST_OBJECT (self), event);
    default:
      return GST_AGGREGATOR_CLASS (parent_class)->src_event (aggregator, event);
  }
}

static gboolean
gst_guided_base_pair_src_query (GstAggregator *aggregator, GstQuery *query)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);

  switch (GST_QUERY_TYPE (query)) {
    case GST_QUERY_SEEKING:
    case GST_QUERY_DURATION:
    case GST_QUERY_POSITION:
      return gst_pad_peer_query (GST_PAD (self->driver), query);
    default:
      if (!GST_AGGREGATOR_CLASS (parent_class)->src_query (aggregator, query))
        return FALSE;
      gst_guided_runner_add_latency (&self->runner, query);
      return TRUE;
  }
}

static gboolean
gst_guided_base_pair_sink_query (
    GstAggregator *aggregator, GstAggregatorPad *pad, GstQuery *query)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);

  if (GST_QUERY_TYPE (query) == GST_QUERY_DRAIN)
    gst_guided_runner_drain (&self->runner);
  if (GST_QUERY_TYPE (query) != GST_QUERY_CAPS)
    return GST_AGGREGATOR_CLASS (parent_class)
        ->sink_query (aggregator, pad, query);
  gst_guided_pair_query_caps (self, pad, query);
  return TRUE;
}

/* These need not wait their turn. The second pad's would wait for the driver
 * to catch up, which behind a tee it cannot. */
static gboolean
gst_guided_base_pair_sink_query_pre_queue (
    GstAggregator *aggregator, GstAggregatorPad *pad, GstQuery *query)
{
  if (GST_QUERY_TYPE (query) == GST_QUERY_ALLOCATION)
    return gst_guided_pair_propose_allocation (
        GST_GUIDED_BASE_PAIR (aggregator), query);
  if (GST_QUERY_IS_SERIALIZED (query) &&
      pad != GST_GUIDED_BASE_PAIR (aggregator)->driver)
    return GST_QUERY_TYPE (query) == GST_QUERY_DRAIN;
  return GST_AGGREGATOR_CLASS (parent_class)
      ->sink_query_pre_queue (aggregator, pad, query);
}

static GstFlowReturn
gst_guided_base_pair_flush (GstAggregator *aggregator)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);

  gst_guided_runner_flush (&self->runner);
  gst_guided_pairing_stop_alarm (&self->second);
  for (guint i = self->early_events.length; i > 0; i--) {
    GstEvent *event = g_queue_pop_head (&self->early_events);

    if (GST_EVENT_IS_STICKY (event))
      g_queue_push_tail (&self->early_events, event);
    else
      gst_event_unref (event);
  }
  /* A seek has changed the base class's copy, even if it then failed. */
  if (self->segment.format != GST_FORMAT_UNDEFINED)
    gst_aggregator_update_segment (aggregator, &self->segment);
  self->segment_sent = FALSE;
  return GST_FLOW_OK;
}

static gboolean
gst_guided_base_pair_stop (GstAggregator *aggregator)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);

  gst_guided_runner_stop (&self->runner);
  gst_guided_pairing_reset (&self->second);
  gst_guided_pair_reset_stall (self);
  gst_segment_init (&self->segment, GST_FORMAT_UNDEFINED);
  gst_video_info_init (&self->out_info);
  gst_clear_caps (&self->driver_caps);
  gst_clear_caps (&self->offered);
  g_queue_clear_full (
      &self->early_events, (GDestroyNotify) gst_mini_object_unref);
  self->segment_seqnum = GST_SEQNUM_INVALID;
  self->marked_pts = GST_CLOCK_TIME_NONE;
  self->segment_sent = self->warned = FALSE;
  return TRUE;
}

static void
gst_guided_base_pair_dispatch_properties_changed (
    GObject *object, guint n_pspecs, GParamSpec **pspecs)
{
  gst_guided_runner_announce_latency (&GST_GUIDED_BASE_PAIR (object)->runner);
  G_OBJECT_CLASS (parent_class)
      ->dispatch_properties_changed (object, n_pspecs, pspecs);
}

static GstAggregatorPad *
add_pad (GstGuidedBasePair *self, const char *name)
{
  GstPad *pad = gst_pad_new_from_template (
      gst_element_class_get_pad_template (GST_ELEMENT_GET_CLASS (self), name),
      name);

  gst_guided_pair_prepare_pad (pad);
  gst_element_add_pad (GST_ELEMENT (self), pad);
  return GST_AGGREGATOR_PAD (pad);
}

static void
gst_guided_base_pair_constructed (GObject *object)
{
  static const GstGuidedRunnerFuncs funcs = { acquire, push_buffer,
    push_event };
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (object);

  G_OBJECT_CLASS (parent_class)->constructed (object);
  gst_guided_runner_init (
      &self->runner, GST_ELEMENT (self), &CLASS_OF (self)->runner, &funcs);
  self->driver = add_pad (self, CLASS_OF (self)->driver_name);
  self->second.pad = add_pad (self, CLASS_OF (self)->second_name);
  self->second.is_sparse = CLASS_OF (self)->second_is_sparse;
  gst_guided_base_pair_stop (GST_AGGREGATOR (self));
}

static void
gst_guided_base_pair_finalize (GObject *object)
{
  gst_guided_runner_finalize (&GST_GUIDED_BASE_PAIR (object)->runner);
  g_mutex_clear (&GST_GUIDED_BASE_PAIR (object)->own_flush_lock);
  G_OBJECT_CLASS (parent_class)->finalize (object);
}

static void
add_template (GstGuidedBasePairClass *klass, const char *name,
    GstPadDirection direction, const char *text)
{
  g_autoptr (GstCaps) caps = gst_caps_from_string (text);

  GST_MINI_OBJECT_FLAG_SET (caps, GST_MINI_OBJECT_FLAG_MAY_BE_LEAKED);
  gst_element_class_add_pad_template (GST_ELEMENT_CLASS (klass),
      gst_pad_template_new_with_gtype (
          name, direction, GST_PAD_ALWAYS, caps, GST_TYPE_AGGREGATOR_PAD));
}

void
gst_guided_base_pair_class_add_pads (GstGuidedBasePairClass *klass,
    const char *driver_name, const char *second_name, const char *second_caps,
    const char *src_caps)
{
  klass->driver_name = driver_name;
  klass->second_name = second_name;
  add_template (klass, driver_name, GST_PAD_SINK, GST_GUIDED_CAPS);
  add_template (klass, second_name, GST_PAD_SINK, second_caps);
  add_template (klass, "src", GST_PAD_SRC, src_caps);
}

static void
gst_guided_base_pair_class_init (GstGuidedBasePairClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);
  GstAggregatorClass *aggregator_class = GST_AGGREGATOR_CLASS (klass);

  object_class->constructed = gst_guided_base_pair_constructed;
  object_class->finalize = gst_guided_base_pair_finalize;
  object_class->dispatch_properties_changed =
      gst_guided_base_pair_dispatch_properties_changed;
  gst_guided_runner_install_properties (
      klass, G_STRUCT_OFFSET (GstGuidedBasePair, runner));

  aggregator_class->aggregate = gst_guided_base_pair_aggregate;
  aggregator_class->get_next_time = gst_guided_base_pair_get_next_time;
  aggregator_class->negotiate = gst_guided_base_pair_negotiate;
  aggregator_class->update_src_caps = gst_guided_base_pair_update_src_caps;
  aggregator_class->negotiated_src_caps =
      gst_guided_base_pair_negotiated_src_caps;
  aggregator_class->decide_allocation = gst_guided_pair_decide_allocation;
  aggregator_class->sink_event = gst_guided_base_pair_sink_event;
  aggregator_class->sink_query = gst_guided_base_pair_sink_query;
  aggregator_class->sink_query_pre_queue =
      gst_guided_base_pair_sink_query_pre_queue;
  aggregator_class->src_event = gst_guided_base_pair_src_event;
  aggregator_class->src_query = gst_guided_base_pair_src_query;
  aggregator_class->flush = gst_guided_base_pair_flush;
  aggregator_class->stop = gst_guided_base_pair_stop;

  gst_type_mark_as_plugin_api (GST_TYPE_GUIDED_BASE_PAIR, 0);
}

static void
gst_guided_base_pair_init (GstGuidedBasePair *self)
{
  g_mutex_init (&self->own_flush_lock);
}
