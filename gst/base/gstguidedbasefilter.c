/* Implements the base class of the one-input elements, with QoS.
 * GstBaseTransform cannot delay frames: it never drains, it drops late inputs
 * that later frames need, and it puts DISCONT on whichever buffer leaves next.
 * So this class takes each input in submit_input_buffer, and its runner pushes
 * the outputs.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedbasefilter.h"

#include "gstguideddebug.h"
#include "gstguidedpool.h"

static GstStaticPadTemplate sink_template = GST_STATIC_PAD_TEMPLATE (
    "sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS (GST_GUIDED_CAPS));
static GstStaticPadTemplate src_template = GST_STATIC_PAD_TEMPLATE (
    "src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS (GST_GUIDED_CAPS));

#define FILTER(object) ((GstGuidedBaseFilter *) (object))
#define RUNNER(object) (&FILTER (object)->runner)

#define gst_guided_base_filter_parent_class parent_class
G_DEFINE_ABSTRACT_TYPE (
    GstGuidedBaseFilter, gst_guided_base_filter, GST_TYPE_VIDEO_FILTER)

static void
set_qos (GstGuidedBaseFilter *self, GstClockTime earliest, gdouble proportion)
{
  GST_OBJECT_LOCK (self);
  self->earliest_time = earliest;
  self->proportion = proportion;
  GST_OBJECT_UNLOCK (self);
}

/* Returns whether QoS drops the frame that @metadata describes, and if so posts
 * a QoS message. */
static gboolean
drop_if_late (GstGuidedBaseFilter *self, GstBuffer *metadata)
{
  GstBaseTransform *transform = GST_BASE_TRANSFORM (self);
  const GstSegment *segment = &transform->segment;
  const GstClockTime pts = GST_BUFFER_PTS (metadata);

  if (!gst_base_transform_is_qos_enabled (transform) ||
      segment->format != GST_FORMAT_TIME)
    return FALSE;

  GST_OBJECT_LOCK (self);
  const GstClockTime earliest = self->earliest_time;
  const gdouble proportion = self->proportion;
  GST_OBJECT_UNLOCK (self);

  const GstClockTime running_time =
      gst_segment_to_running_time (segment, GST_FORMAT_TIME, pts);
  if (!GST_CLOCK_TIME_IS_VALID (earliest) || running_time > earliest)
    return FALSE;

  GST_DEBUG_OBJECT (self, "dropping the late frame at %" GST_TIME_FORMAT,
      GST_TIME_ARGS (pts));
  GstMessage *message = gst_message_new_qos (GST_OBJECT (self), FALSE,
      running_time, gst_segment_to_stream_time (segment, GST_FORMAT_TIME, pts),
      pts, GST_BUFFER_DURATION (metadata));
  gst_message_set_qos_values (
      message, GST_CLOCK_DIFF (running_time, earliest), proportion, 1000000);
  gst_message_set_qos_stats (
      message, GST_FORMAT_BUFFERS, self->processed, ++self->dropped);
  gst_element_post_message (GST_ELEMENT (self), message);

  return TRUE;
}

static GstFlowReturn
acquire (GstElement *element, GstBuffer *metadata, GstBuffer **buffer)
{
  GstBaseTransform *transform = GST_BASE_TRANSFORM (element);

  if (drop_if_late (FILTER (element), metadata))
    return GST_FLOW_OK;
  FILTER (element)->processed++;

  /* The parent class answers position queries from this. */
  if (transform->segment.format == GST_FORMAT_TIME &&
      GST_BUFFER_PTS_IS_VALID (metadata))
    transform->segment.position = GST_BUFFER_PTS (metadata) +
        (GST_BUFFER_DURATION_IS_VALID (metadata) ? metadata->duration : 0);

  g_autoptr (GstBufferPool) pool =
      gst_base_transform_get_buffer_pool (transform);
  return gst_guided_pool_acquire (pool, transform->srcpad, buffer);
}

static GstFlowReturn
gst_guided_base_filter_submit_input_buffer (
    GstBaseTransform *transform, gboolean is_discont, GstBuffer *buffer)
{
  g_autoptr (GstBuffer) input = buffer;

  if (!gst_base_transform_reconfigure (transform) ||
      !GST_VIDEO_FILTER (transform)->negotiated)
    return GST_PAD_IS_FLUSHING (transform->srcpad) ? GST_FLOW_FLUSHING
                                                   : GST_FLOW_NOT_NEGOTIATED;
  gst_guided_runner_update_settings (
      RUNNER (transform), input, &transform->segment);
  return gst_guided_runner_process (RUNNER (transform), input, NULL, FALSE);
}

/* This is never called. Without it the parent class would work in place, and
 * set up no output pool. */
static GstFlowReturn
gst_guided_base_filter_transform_frame (
    GstVideoFilter *filter, GstVideoFrame *in, GstVideoFrame *out)
{
  g_return_val_if_reached (GST_FLOW_ERROR);
}

static gboolean
gst_guided_base_filter_set_info (GstVideoFilter *filter, GstCaps *in_caps,
    GstVideoInfo *in, GstCaps *out_caps, GstVideoInfo *out)
{
  gst_guided_runner_update_settings (RUNNER (filter), NULL, NULL);
  return gst_guided_runner_set_format (RUNNER (filter), in_caps, in, NULL, out);
}

/* Returns whether @event only repeats the current caps of @pad. */
static gboolean
repeats_caps (GstPad *pad, GstEvent *event)
{
  GstCaps *caps;

  if (GST_EVENT_TYPE (event) != GST_EVENT_CAPS)
    return FALSE;
  gst_event_parse_caps (event, &caps);

  g_autoptr (GstCaps) current = gst_pad_get_current_caps (pad);
  return current && gst_caps_is_equal (current, caps);
}

static gboolean
gst_guided_base_filter_sink_event (GstBaseTransform *transform, GstEvent *event)
{
  if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_STOP) {
    const gboolean sent =
        GST_BASE_TRANSFORM_CLASS (parent_class)->sink_event (transform, event);

    gst_guided_runner_flush (RUNNER (transform), "flush");
    set_qos (FILTER (transform), GST_CLOCK_TIME_NONE, 1);
    return sent;
  }
  if (GST_EVENT_IS_SERIALIZED (event) &&
      !repeats_caps (transform->sinkpad, event) &&
      gst_guided_runner_hold_event (RUNNER (transform), event))
    return TRUE;
  return GST_BASE_TRANSFORM_CLASS (parent_class)->sink_event (transform, event);
}

static gboolean
gst_guided_base_filter_src_event (GstBaseTransform *transform, GstEvent *event)
{
  if (GST_EVENT_TYPE (event) == GST_EVENT_QOS) {
    GstClockTimeDiff lateness;
    GstClockTime timestamp;
    gdouble proportion;

    gst_event_parse_qos (event, NULL, &proportion, &lateness, &timestamp);
    set_qos (FILTER (transform),
        GST_CLOCK_TIME_IS_VALID (timestamp) ? timestamp + lateness : timestamp,
        proportion);
  }
  return GST_BASE_TRANSFORM_CLASS (parent_class)->src_event (transform, event);
}

static gboolean
gst_guided_base_filter_query (
    GstBaseTransform *transform, GstPadDirection direction, GstQuery *query)
{
  if (direction == GST_PAD_SINK && GST_QUERY_TYPE (query) == GST_QUERY_DRAIN)
    gst_guided_runner_drain (RUNNER (transform), "drain query");
  if (!GST_BASE_TRANSFORM_CLASS (parent_class)
           ->query (transform, direction, query))
    return FALSE;

  if (direction == GST_PAD_SRC && GST_QUERY_TYPE (query) == GST_QUERY_LATENCY)
    gst_guided_runner_add_latency (RUNNER (transform), query, 0);
  return TRUE;
}

static gboolean
gst_guided_base_filter_decide_allocation (
    GstBaseTransform *transform, GstQuery *query)
{
  gst_guided_pool_adjust_query (transform->srcpad, query);
  return GST_BASE_TRANSFORM_CLASS (parent_class)
      ->decide_allocation (transform, query);
}

static gboolean
gst_guided_base_filter_stop (GstBaseTransform *transform)
{
  GstGuidedBaseFilter *self = FILTER (transform);

  gst_guided_runner_stop (&self->runner);
  set_qos (self, GST_CLOCK_TIME_NONE, 1);
  self->processed = self->dropped = 0;
  return TRUE;
}

static void
gst_guided_base_filter_constructed (GObject *object)
{
  const GstGuidedBaseFilterClass *klass =
      (GstGuidedBaseFilterClass *) G_OBJECT_GET_CLASS (object);

  G_OBJECT_CLASS (parent_class)->constructed (object);
  gst_guided_runner_init (
      RUNNER (object), GST_ELEMENT (object), &klass->runner, acquire);
}

static void
gst_guided_base_filter_class_init (GstGuidedBaseFilterClass *klass)
{
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);
  GstBaseTransformClass *transform_class = GST_BASE_TRANSFORM_CLASS (klass);
  GstVideoFilterClass *filter_class = GST_VIDEO_FILTER_CLASS (klass);

  G_OBJECT_CLASS (klass)->constructed = gst_guided_base_filter_constructed;
  gst_guided_runner_install_properties (
      klass, G_STRUCT_OFFSET (GstGuidedBaseFilter, runner));

  gst_element_class_add_static_pad_template (element_class, &sink_template);
  gst_element_class_add_static_pad_template (element_class, &src_template);

  transform_class->submit_input_buffer =
      gst_guided_base_filter_submit_input_buffer;
  transform_class->sink_event = gst_guided_base_filter_sink_event;
  transform_class->src_event = gst_guided_base_filter_src_event;
  transform_class->query = gst_guided_base_filter_query;
  transform_class->decide_allocation = gst_guided_base_filter_decide_allocation;
  transform_class->stop = gst_guided_base_filter_stop;
  filter_class->set_info = gst_guided_base_filter_set_info;
  filter_class->transform_frame = gst_guided_base_filter_transform_frame;

  gst_type_mark_as_plugin_api (G_TYPE_FROM_CLASS (klass), 0);
}

/* Upstream treats a failed event as an error, unless the result is FLUSHING. An
 * event that first drains the delayed frames takes long enough for a flush or
 * a stop to interrupt it, so this wrapper tells the two cases apart. */
static GstFlowReturn
sink_event_flow (GstPad *pad, GstObject *parent, GstEvent *event)
{
  const gboolean is_caps = GST_EVENT_TYPE (event) == GST_EVENT_CAPS;

  if (FILTER (parent)->parent_event (pad, parent, event))
    return GST_FLOW_OK;
  if (GST_PAD_IS_FLUSHING (pad) ||
      GST_PAD_IS_FLUSHING (GST_BASE_TRANSFORM_SRC_PAD (parent)))
    return GST_FLOW_FLUSHING;
  return is_caps ? GST_FLOW_NOT_NEGOTIATED : GST_FLOW_ERROR;
}

static void
gst_guided_base_filter_init (GstGuidedBaseFilter *self)
{
  self->parent_event = GST_PAD_EVENTFUNC (GST_BASE_TRANSFORM_SINK_PAD (self));
  gst_pad_set_event_full_function (
      GST_BASE_TRANSFORM_SINK_PAD (self), sink_event_flow);
  gst_base_transform_set_qos_enabled (GST_BASE_TRANSFORM (self), FALSE);
  set_qos (self, GST_CLOCK_TIME_NONE, 1);
}
