/* Runs a filter behind an element's pads: it opens and replaces the GfStream,
 * keeps events in order with delayed frames, and reports the latency. Both base
 * classes call it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedrunner.h"

#include "gstguideddebug.h"
#include "gstguidedframe.h"
#include "gstguidedproperty.h"

#define DEFAULT_MAX_MEMORY (G_GUINT64_CONSTANT (4) << 30)

/* These flags copy times, flags and metas. A deep copy without the memory
 * leaves out the metas that describe that memory or hold a reference to it. */
#define COPY_METADATA (GST_BUFFER_COPY_METADATA | GST_BUFFER_COPY_DEEP)

void
gst_guided_runner_install_properties (gpointer klass, gsize offset)
{
  /**
   * GstGuidedBaseFilter:n-threads:
   *
   * Since: 0.1.0
   */
  gst_guided_property_install (klass,
      offset + G_STRUCT_OFFSET (GstGuidedRunner, resources.n_threads),
      g_param_spec_uint ("n-threads", "Threads",
          "Number of threads (0 = automatic); it never changes the output", 0,
          G_MAXINT, 0, GST_GUIDED_PARAM));
  /**
   * GstGuidedBaseFilter:max-memory:
   *
   * Since: 0.1.0
   */
  gst_guided_property_install (klass,
      offset + G_STRUCT_OFFSET (GstGuidedRunner, resources.max_memory),
      g_param_spec_uint64 ("max-memory", "Maximum memory",
          "Refuse a stream whose working set needs more than this many bytes",
          0, G_MAXUINT64, DEFAULT_MAX_MEMORY, GST_GUIDED_PARAM));
}

static gpointer
element_settings (const GstGuidedRunner *runner)
{
  return G_STRUCT_MEMBER_P (runner->element, runner->klass->settings_offset);
}

/* Returns the element's latency, and posts a latency message if it has changed.
 * Any thread may call it, with no lock held. */
static GstClockTime
update_latency (GstGuidedRunner *runner)
{
  const GfFilterClass *filter = runner->klass->filter;

  GST_OBJECT_LOCK (runner->element);
  const int wanted =
      filter->delay ? filter->delay (element_settings (runner)) : 0;
  const int frames = MAX (wanted, runner->active_delay);
  const GstClockTime latency = gst_util_uint64_scale_int (
      frames * GST_SECOND, runner->rate.d, runner->rate.n);
  const gboolean changed = latency != runner->announced_latency;
  runner->announced_latency = latency;
  GST_OBJECT_UNLOCK (runner->element);

  if (changed) {
    GST_DEBUG_OBJECT (runner->element,
        "latency is %d frames, %" GST_TIME_FORMAT, frames,
        GST_TIME_ARGS (latency));
    gst_element_post_message (runner->element,
        gst_message_new_latency (GST_OBJECT (runner->element)));
  }
  return latency;
}

static void
set_active_delay (GstGuidedRunner *runner, int frames)
{
  GST_OBJECT_LOCK (runner->element);
  runner->active_delay = frames;
  GST_OBJECT_UNLOCK (runner->element);
  update_latency (runner);
}

void
gst_guided_runner_add_latency (
    GstGuidedRunner *runner, GstQuery *query, GstClockTime extra)
{
  const GstClockTime latency = update_latency (runner) + extra;
  GstClockTime min, max;
  gboolean live;

  gst_query_parse_latency (query, &live, &min, &max);
  gst_query_set_latency (query, live, min + latency,
      GST_CLOCK_TIME_IS_VALID (max) ? max + latency : max);
}

static void
on_notify (GObject *element, GParamSpec *pspec, gpointer runner)
{
  update_latency (runner);
}

void
gst_guided_runner_init (GstGuidedRunner *runner, GstElement *element,
    const GstGuidedRunnerClass *klass, GstGuidedAcquireFunc acquire)
{
  runner->element = element;
  runner->klass = klass;
  runner->acquire = acquire;
  runner->rate = gst_guided_frame_rate (NULL);
  gst_video_info_init (&runner->in_info);
  g_signal_connect (element, "notify", G_CALLBACK (on_notify), runner);
}

void
gst_guided_runner_stop (GstGuidedRunner *runner)
{
  g_queue_clear_full (&runner->pending, (GDestroyNotify) gst_mini_object_unref);
  g_clear_pointer (&runner->stream, gf_stream_free);
  g_clear_pointer (&runner->settings, g_free);
  gst_video_info_init (&runner->in_info);
  runner->needs_discont = FALSE;
  set_active_delay (runner, 0);
}

gpointer
gst_guided_runner_copy_settings (const GstGuidedRunner *runner)
{
  GST_OBJECT_LOCK (runner->element);
  gpointer copy =
      g_memdup2 (element_settings (runner), runner->klass->settings_size);
  GST_OBJECT_UNLOCK (runner->element);
  return copy;
}

void
gst_guided_runner_update_settings (
    GstGuidedRunner *runner, GstBuffer *buffer, const GstSegment *segment)
{
  if (buffer && segment->format == GST_FORMAT_TIME) {
    const GstClockTime time = gst_segment_to_stream_time (
        segment, GST_FORMAT_TIME, GST_BUFFER_PTS (buffer));

    if (GST_CLOCK_TIME_IS_VALID (time))
      gst_object_sync_values (GST_OBJECT (runner->element), time);
  }

  g_free (runner->settings);
  runner->settings = gst_guided_runner_copy_settings (runner);
  GST_OBJECT_LOCK (runner->element);
  runner->frame_resources = runner->resources;
  GST_OBJECT_UNLOCK (runner->element);
}

/* Posts @error as an element error, and frees it. */
static GstFlowReturn
post_error (GstGuidedRunner *runner, GError *error)
{
  if (g_error_matches (error, GF_STREAM_ERROR, GF_STREAM_ERROR_MEMORY))
    GST_ELEMENT_ERROR (runner->element, RESOURCE, NO_SPACE_LEFT,
        ("%s", error->message), (NULL));
  else
    GST_ELEMENT_ERROR (
        runner->element, STREAM, FORMAT, ("%s", error->message), (NULL));
  g_error_free (error);
  return GST_FLOW_ERROR;
}

/* The frames before a bad one are good, so they are pushed ahead of the error.
 */
static GstFlowReturn
drain_and_fail (GstGuidedRunner *runner, GError *error)
{
  gst_guided_runner_drain (runner, "error");
  return post_error (runner, error);
}

/* The stream's staging memory holds the input, the output and the second input,
 * in this order. These macros give the offsets of the last two. */
#define OUT_OFFSET(runner) gst_guided_staging_size (&(runner)->in_info)
#define SECOND_OFFSET(runner) \
  (OUT_OFFSET (runner) + gst_guided_staging_size (&(runner)->out_info))

/* Replaces the stream by one for the current formats and settings. It posts an
 * error if it fails. */
static gboolean
open_stream (GstGuidedRunner *runner, gboolean interlaced)
{
  const GfFormats formats = { gst_guided_layout (&runner->in_info),
    gst_guided_layout (&runner->second_info),
    gst_guided_layout (&runner->out_info) };
  GError *error = NULL;

  g_clear_pointer (&runner->stream, gf_stream_free);
  runner->stream = gf_stream_new_with_staging (runner->klass->filter, &formats,
      interlaced, runner->settings, &runner->frame_resources,
      SECOND_OFFSET (runner) + gst_guided_staging_size (&runner->second_info),
      &error);
  if (!runner->stream) {
    post_error (runner, error);
    return FALSE;
  }

  g_autofree gchar *description = gf_stream_describe (runner->stream);
  GST_INFO_OBJECT (runner->element, "filtering %s: %s",
      interlaced ? "fields" : "frames", description);
  return TRUE;
}

gboolean
gst_guided_runner_set_format (GstGuidedRunner *runner, GstCaps *caps,
    const GstVideoInfo *in, const GstVideoInfo *second, const GstVideoInfo *out)
{
  GstVideoInfo none;

  gst_video_info_init (&none);
  second = second ? second : &none;

  const gboolean unchanged = runner->stream &&
      gst_video_info_is_equal (in, &runner->in_info) &&
      gst_video_info_is_equal (out, &runner->out_info) &&
      (runner->klass->filter->takes_any_second ||
          gst_video_info_is_equal (second, &runner->second_info));
  if (!unchanged)
    gst_guided_runner_drain (runner, "new format");
  runner->in_info = *in;
  runner->second_info = *second;
  runner->out_info = *out;
  GST_OBJECT_LOCK (runner->element);
  runner->rate = gst_guided_frame_rate (caps);
  GST_OBJECT_UNLOCK (runner->element);
  update_latency (runner);
  if (unchanged)
    return TRUE;

  GST_DEBUG_OBJECT (runner->element, "format is %dx%d %s, with output in %s",
      in->width, in->height, GST_VIDEO_INFO_NAME (in),
      GST_VIDEO_INFO_NAME (out));
  g_clear_pointer (&runner->stream, gf_stream_free);
  if (GST_VIDEO_INFO_INTERLACE_MODE (in) == GST_VIDEO_INTERLACE_MODE_FIELDS) {
    GST_ELEMENT_ERROR (runner->element, STREAM, FORMAT,
        ("Video with interlace-mode=fields is not supported"), (NULL));
    return FALSE;
  }

  /* Opening it now refuses an oversized stream before its first frame. */
  return open_stream (runner, gst_guided_is_interlaced (in, NULL));
}

/* Takes the oldest frame out of the stream, by feeding it @in or else by
 * draining, and pushes that frame and the events that follow it. The stream
 * advances even if there is no output buffer. */
static GstFlowReturn
push_oldest (GstGuidedRunner *runner, const GfPicture *in)
{
  GstPad *srcpad = runner->element->srcpads->data;
  g_autoptr (GstBuffer) metadata = g_queue_pop_head (&runner->pending);
  GstBuffer *buffer = NULL;
  GError *error = NULL;
  GstGuidedFrame out;
  GstFlowReturn flow = runner->acquire (runner->element, metadata, &buffer);

  if (flow == GST_FLOW_ERROR)
    GST_ELEMENT_ERROR (runner->element, RESOURCE, NO_SPACE_LEFT,
        ("Could not get an output buffer of %" G_GSIZE_FORMAT " bytes",
            runner->out_info.size),
        (NULL));
  if (buffer &&
      !gst_guided_frame_map (
          &out, &runner->out_info, buffer, GST_MAP_WRITE, &error)) {
    flow = post_error (runner, error);
    gst_clear_buffer (&buffer);
  }
  if (buffer)
    gst_guided_frame_stage (
        &out, gf_stream_staging (runner->stream) + OUT_OFFSET (runner));

  if (in)
    gf_stream_push (
        runner->stream, runner->settings, in, buffer ? &out.picture : NULL);
  else
    gf_stream_drain (runner->stream, buffer ? &out.picture : NULL);

  GST_OBJECT_LOCK (runner->element);
  gf_stream_report (runner->stream, element_settings (runner));
  GST_OBJECT_UNLOCK (runner->element);

  if (buffer) {
    gst_guided_frame_unmap (&out);
    gst_buffer_copy_into (buffer, metadata, COPY_METADATA, 0, -1);
    if (runner->needs_discont)
      GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
    flow = gst_pad_push (srcpad, buffer);
  }
  runner->needs_discont = !buffer || flow == GST_FLOW_NOT_NEGOTIATED;

  while (GST_IS_EVENT (g_queue_peek_head (&runner->pending)))
    gst_pad_push_event (srcpad, g_queue_pop_head (&runner->pending));
  return flow;
}

void
gst_guided_runner_flush (GstGuidedRunner *runner, const char *cause)
{
  GstMiniObject *item;

  while ((item = g_queue_pop_head (&runner->pending))) {
    if (GST_IS_EVENT (item) && GST_EVENT_IS_STICKY (item))
      gst_pad_store_sticky_event (
          runner->element->srcpads->data, GST_EVENT (item));
    gst_mini_object_unref (item);
  }
  if (runner->stream) {
    GST_DEBUG_OBJECT (runner->element,
        "reset the temporal window (%s), discarding %d frames", cause,
        gf_stream_pending (runner->stream));
    gf_stream_reset (runner->stream);
  }
  set_active_delay (runner, 0);
}

/* Frames are still filtered while the source pad is not linked. */
static gboolean
can_continue (GstFlowReturn flow)
{
  return flow == GST_FLOW_OK || flow == GST_FLOW_NOT_LINKED;
}

GstFlowReturn
gst_guided_runner_drain (GstGuidedRunner *runner, const char *cause)
{
  GstFlowReturn flow = GST_FLOW_OK;

  while (!g_queue_is_empty (&runner->pending) && can_continue (flow))
    flow = push_oldest (runner, NULL);
  /* It is only a warning, since most callers go on with caps that do fit. */
  if (flow == GST_FLOW_NOT_NEGOTIATED)
    GST_ELEMENT_WARNING (runner->element, CORE, NEGOTIATION,
        ("Lost %d delayed frames: downstream no longer accepts their format",
            gf_stream_pending (runner->stream) + 1),
        (NULL));
  gst_guided_runner_flush (runner, cause);
  return flow;
}

/* Replaces the stream if it cannot continue with the current settings, or else
 * applies the current thread count and memory limit to it. */
static GstFlowReturn
update_stream (GstGuidedRunner *runner, gboolean interlaced)
{
  GError *error = NULL;

  if (!runner->stream ||
      !gf_stream_adapt (runner->stream, interlaced, runner->settings)) {
    const GstFlowReturn flow =
        gst_guided_runner_drain (runner, "new settings or interlacing");

    return open_stream (runner, interlaced) ? flow : GST_FLOW_ERROR;
  }
  return gf_stream_set_resources (
             runner->stream, &runner->frame_resources, &error)
      ? GST_FLOW_OK
      : drain_and_fail (runner, error);
}

GstFlowReturn
gst_guided_runner_process (GstGuidedRunner *runner, GstBuffer *buffer,
    GstBuffer *second, gboolean second_is_new)
{
  g_auto (GstGuidedFrame) in = { 0 }, other = { 0 };
  GError *error = NULL;

  if (GST_VIDEO_INFO_FORMAT (&runner->in_info) == GST_VIDEO_FORMAT_UNKNOWN)
    return GST_FLOW_NOT_NEGOTIATED;
  if (!gst_guided_frame_map (
          &in, &runner->in_info, buffer, GST_MAP_READ, &error) ||
      (second &&
          !gst_guided_frame_map (
              &other, &runner->second_info, second, GST_MAP_READ, &error)))
    return drain_and_fail (runner, error);

  GstFlowReturn flow = update_stream (
      runner, gst_guided_is_interlaced (&runner->in_info, buffer));
  if (!can_continue (flow))
    return flow;

  guint8 *staging = gf_stream_staging (runner->stream);
  gst_guided_frame_stage (&in, staging);
  if (second) {
    gst_guided_frame_stage (&other, staging + SECOND_OFFSET (runner));
    memcpy (in.picture.planes + GF_SECOND, other.picture.planes,
        GF_MAX_PLANES * sizeof (GfPlane));
    in.picture.second_is_new = second_is_new;
  }

  if (gf_stream_detect_cut (runner->stream, runner->settings, &in.picture))
    flow = gst_guided_runner_drain (runner, "scene cut");
  else if (GST_BUFFER_IS_DISCONT (buffer) &&
      !runner->klass->filter->survives_drops)
    flow = gst_guided_runner_drain (runner, "discontinuity");
  if (!can_continue (flow))
    return flow;

  g_queue_push_tail (
      &runner->pending, gst_buffer_copy_region (buffer, COPY_METADATA, 0, -1));
  set_active_delay (runner, gf_stream_delay (runner->stream));
  if (gf_stream_is_full (runner->stream))
    return push_oldest (runner, &in.picture);
  gf_stream_push (runner->stream, runner->settings, &in.picture, NULL);
  return flow;
}

gboolean
gst_guided_runner_hold_event (GstGuidedRunner *runner, GstEvent *event)
{
  GstFlowReturn flow;

  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_STREAM_START:
    case GST_EVENT_CAPS:
    case GST_EVENT_SEGMENT:
    case GST_EVENT_SEGMENT_DONE:
    case GST_EVENT_STREAM_GROUP_DONE:
    case GST_EVENT_GAP:
    case GST_EVENT_EOS:
      flow = gst_guided_runner_drain (runner, GST_EVENT_TYPE_NAME (event));
      /* No later buffer will return this result to upstream. */
      if (GST_EVENT_TYPE (event) == GST_EVENT_EOS &&
          flow == GST_FLOW_NOT_NEGOTIATED)
        GST_ELEMENT_FLOW_ERROR (runner->element, flow);
      return FALSE;
    default:
      if (g_queue_is_empty (&runner->pending))
        return FALSE;
      g_queue_push_tail (&runner->pending, event);
      return TRUE;
  }
}
