/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedbasepair.h"

#include "gstguidedallocator.h"
#include "gstguidedpaircaps.h"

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

  if (!self->offered)
    return GST_AGGREGATOR_FLOW_NEED_DATA;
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

/* Brings the output and the runner in line with the frames at hand. */
static GstFlowReturn
configure (GstGuidedBasePair *self, GstBuffer *buffer)
{
  const GstGuidedBasePairClass *klass = CLASS_OF (self);
  const GstVideoInfo *second = self->second.frame ? &self->second.info : NULL;

  if (!self->driver_caps ||
      (second && GST_VIDEO_INFO_FORMAT (second) == GST_VIDEO_FORMAT_UNKNOWN))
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

  const GstGuidedOutputs outputs =
      klass->get_outputs (self->runner.settings, &self->driver_info, second);

  g_autoptr (GstCaps) offered =
      gst_guided_pair_output_caps (&self->driver_info, &outputs);
  if (!self->offered || !gst_caps_is_strictly_equal (offered, self->offered)) {
    gst_caps_replace (&self->offered, offered);
    if (!gst_aggregator_negotiate (GST_AGGREGATOR (self)))
      return GST_PAD_IS_FLUSHING (GST_AGGREGATOR_SRC_PAD (self))
          ? GST_FLOW_FLUSHING
          : GST_FLOW_NOT_NEGOTIATED;
  }
  return gst_guided_runner_set_format (&self->runner, self->driver_caps,
             &self->driver_info, second, &self->out_info)
      ? GST_FLOW_OK
      : GST_FLOW_ERROR;
}

static void
warn_if_alone (GstGuidedBasePair *self)
{
  if (self->second.frame || self->warned || CLASS_OF (self)->second_is_sparse)
    return;
  self->warned = TRUE;
  GST_ELEMENT_WARNING (self, STREAM, FAILED,
      ("No frame has come on the %s pad, so the result is blank until one does",
          CLASS_OF (self)->second_name),
      (NULL));
}

static GstFlowReturn
gst_guided_base_pair_aggregate (GstAggregator *aggregator, gboolean timeout)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);
  GstGuidedPairing *second = &self->second;
  const gboolean sparse = CLASS_OF (self)->second_is_sparse;
  g_autoptr (GstBuffer) buffer = gst_aggregator_pad_peek_buffer (self->driver);

  if (!buffer)
    return gst_aggregator_pad_is_eos (self->driver)
        ? GST_FLOW_EOS
        : GST_AGGREGATOR_FLOW_NEED_DATA;
  if (sparse && gst_pad_is_linked (GST_PAD (second->pad)) && !second->has_ended)
    gst_guided_pairing_set_idle (second, FALSE);
  if (!gst_guided_pairing_advance (second,
          gst_guided_running_time (&self->segment, GST_BUFFER_PTS (buffer)),
          !sparse) &&
      !timeout)
    return GST_AGGREGATOR_FLOW_NEED_DATA;

  gst_aggregator_selected_samples (aggregator, GST_BUFFER_PTS (buffer),
      GST_BUFFER_DTS (buffer), GST_BUFFER_DURATION (buffer), NULL);
  gst_aggregator_pad_drop_buffer (self->driver);
  warn_if_alone (self);

  GstFlowReturn flow = configure (self, buffer);
  if (flow == GST_FLOW_OK)
    flow = gst_guided_runner_process (
        &self->runner, buffer, second->frame, second->is_new);
  second->is_new = FALSE;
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

  const GstClockTime time =
      gst_guided_running_time (&self->segment, GST_BUFFER_PTS (buffer));
  return GST_CLOCK_TIME_IS_VALID (time) ? time + LIVE_GRACE : 0;
}

static gboolean
parse_caps (GstEvent *event, GstVideoInfo *info, GstCaps **copy)
{
  GstCaps *caps;

  gst_event_parse_caps (event, &caps);
  if (copy)
    gst_caps_replace (copy, caps);

  const gboolean valid = gst_video_info_from_caps (info, caps);
  gst_event_unref (event);
  return valid;
}

static gboolean
second_event (GstGuidedBasePair *self, GstEvent *event)
{
  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_CAPS:
      return parse_caps (event, &self->second.next_info, NULL);
    case GST_EVENT_SEGMENT:
      gst_event_copy_segment (event, &self->second.segment);
      /* The output's segment and EOS carry the number of the last seen. */
      if (self->segment_seqnum != GST_SEQNUM_INVALID) {
        gst_event_unref (event);
        event = gst_event_new_segment (&self->second.segment);
        gst_event_set_seqnum (event, self->segment_seqnum);
      }
      break;
    case GST_EVENT_SEGMENT_DONE:
      self->second.has_ended = !self->segment_done;
      if (self->second.has_ended)
        gst_guided_pairing_set_idle (&self->second, TRUE);
      gst_event_unref (event);
      return TRUE;
    case GST_EVENT_GAP:
    case GST_EVENT_EOS:
    case GST_EVENT_STREAM_START:
      break;
    default:
      gst_event_unref (event);
      return TRUE;
  }
  return GST_AGGREGATOR_CLASS (parent_class)
      ->sink_event (GST_AGGREGATOR (self), self->second.pad, event);
}

static gboolean
driver_event (GstGuidedBasePair *self, GstEvent *event)
{
  GstAggregator *aggregator = GST_AGGREGATOR (self);

  /* New caps drain when their first frame comes, if they differ. */
  if (GST_EVENT_TYPE (event) == GST_EVENT_CAPS)
    return parse_caps (event, &self->driver_info, &self->driver_caps);
  if (gst_guided_runner_hold_event (&self->runner, event))
    return TRUE;

  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_SEGMENT:
      gst_event_copy_segment (event, &self->segment);
      gst_aggregator_update_segment (aggregator, &self->segment);
      self->segment_seqnum = gst_event_get_seqnum (event);
      self->segment_sent = self->segment_done = FALSE;
      if (CLASS_OF (self)->second_is_sparse &&
          !gst_pad_is_linked (GST_PAD (self->second.pad)))
        gst_guided_pairing_set_idle (&self->second, TRUE);
      break;
    case GST_EVENT_EOS:
      gst_guided_pairing_set_idle (&self->second, TRUE);
      break;
    case GST_EVENT_STREAM_START:
      break;
    case GST_EVENT_SEGMENT_DONE:
      self->segment_done = TRUE;
      self->second.has_ended = FALSE;
      gst_guided_pairing_set_idle (&self->second, FALSE);
      push_event (GST_ELEMENT (self), event);
      return TRUE;
    case GST_EVENT_GAP:
      /* A sink prerolls on a gap, but needs caps first. */
      if (!self->offered)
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

  if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_START && pad != self->driver)
    g_atomic_int_set (&self->second_flush_seqnum, gst_event_get_seqnum (event));
  if (!GST_EVENT_IS_SERIALIZED (event) ||
      GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_STOP)
    return GST_AGGREGATOR_CLASS (parent_class)
        ->sink_event (aggregator, pad, event);
  return pad == self->driver ? driver_event (self, event)
                             : second_event (self, event);
}

/* The base class restarts only when both pads have been flushed. A second input
 * that cannot seek, such as a still picture, is never flushed, so its part is
 * played here. */
static void
finish_flush (GstGuidedBasePair *self, guint32 seqnum)
{
  GstAggregatorPad *pad = self->second.pad;
  GstAggregatorClass *base = GST_AGGREGATOR_CLASS (parent_class);
  const gboolean ended = gst_aggregator_pad_is_eos (pad);

  if ((guint32) g_atomic_int_get (&self->second_flush_seqnum) == seqnum)
    return;

  GstEvent *stop = gst_event_new_flush_stop (TRUE);
  gst_event_set_seqnum (stop, seqnum);
  base->sink_event (GST_AGGREGATOR (self), pad, stop);
  if (ended)
    base->sink_event_pre_queue (
        GST_AGGREGATOR (self), pad, gst_event_new_eos ());
}

static gboolean
gst_guided_base_pair_src_event (GstAggregator *aggregator, GstEvent *event)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);
  const guint32 seqnum = gst_event_get_seqnum (event);
  GstSeekFlags flags = GST_SEEK_FLAG_NONE;

  if (GST_EVENT_TYPE (event) == GST_EVENT_NAVIGATION)
    return gst_pad_push_event (GST_PAD (self->driver), event);
  if (GST_EVENT_TYPE (event) == GST_EVENT_SEEK)
    gst_event_parse_seek (event, NULL, NULL, &flags, NULL, NULL, NULL, NULL);

  /* The base class does not start again after a flushing seek that failed. */
  if (flags & GST_SEEK_FLAG_FLUSH) {
    g_autoptr (GstQuery) query = gst_query_new_seeking (GST_FORMAT_TIME);
    gboolean seekable = TRUE;

    if (gst_pad_peer_query (GST_PAD (self->driver), query))
      gst_query_parse_seeking (query, NULL, &seekable, NULL, NULL);
    if (!seekable) {
      gst_event_unref (event);
      return FALSE;
    }
  }

  const gboolean done =
      GST_AGGREGATOR_CLASS (parent_class)->src_event (aggregator, event);
  if (done && flags & GST_SEEK_FLAG_FLUSH)
    finish_flush (self, seqnum);
  return done;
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
  static const char *const geometry[] = { "width", "height", "framerate",
    NULL };
  static const char *const format[] = { "format", NULL };
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);
  const GstGuidedBasePairClass *klass = CLASS_OF (self);

  if (GST_QUERY_TYPE (query) == GST_QUERY_DRAIN)
    gst_guided_runner_drain (&self->runner);
  if (GST_QUERY_TYPE (query) != GST_QUERY_CAPS)
    return GST_AGGREGATOR_CLASS (parent_class)
        ->sink_query (aggregator, pad, query);

  GST_OBJECT_LOCK (self);
  const gboolean follows = klass->follows_second &&
      klass->follows_second (
          G_STRUCT_MEMBER_P (self, klass->runner.settings_offset));
  GST_OBJECT_UNLOCK (self);
  gst_guided_pair_query_caps (GST_PAD (pad), aggregator->srcpad, query,
      pad == self->driver ? geometry : format + !follows);
  return TRUE;
}

/* These need not wait their turn. The second pad's would wait for the driver
 * to catch up, which behind a tee it cannot. */
static gboolean
gst_guided_base_pair_sink_query_pre_queue (
    GstAggregator *aggregator, GstAggregatorPad *pad, GstQuery *query)
{
  if (GST_QUERY_TYPE (query) == GST_QUERY_ALLOCATION) {
    gst_guided_allocator_offer (query);
    gst_query_add_allocation_meta (query, GST_VIDEO_META_API_TYPE, NULL);
    return TRUE;
  }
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
  gst_guided_pairing_flush (&self->second);
  self->segment_sent = FALSE;
  return GST_FLOW_OK;
}

static gboolean
gst_guided_base_pair_stop (GstAggregator *aggregator)
{
  GstGuidedBasePair *self = GST_GUIDED_BASE_PAIR (aggregator);

  gst_guided_runner_stop (&self->runner);
  gst_guided_pairing_reset (&self->second);
  gst_segment_init (&self->segment, GST_FORMAT_UNDEFINED);
  gst_video_info_init (&self->out_info);
  gst_clear_caps (&self->driver_caps);
  gst_clear_caps (&self->offered);
  g_queue_clear_full (
      &self->early_events, (GDestroyNotify) gst_mini_object_unref);
  self->segment_seqnum = GST_SEQNUM_INVALID;
  self->segment_sent = self->segment_done = self->warned = FALSE;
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
  gst_guided_base_pair_stop (GST_AGGREGATOR (self));
}

static void
gst_guided_base_pair_finalize (GObject *object)
{
  gst_guided_runner_finalize (&GST_GUIDED_BASE_PAIR (object)->runner);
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
}
