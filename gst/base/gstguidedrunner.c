/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedrunner.h"

#include <string.h>

#include "dsp/dsp.h"
#include "gstguidedproperty.h"

GST_DEBUG_CATEGORY_EXTERN (gst_guided_debug);
#define GST_CAT_DEFAULT gst_guided_debug

#define DEFAULT_MAX_MEMORY (G_GUINT64_CONSTANT (4) << 30)

void
gst_guided_runner_install_properties (gpointer klass, gsize offset)
{
  gst_guided_property_install (klass,
      offset + G_STRUCT_OFFSET (GstGuidedRunner, resources.n_threads),
      g_param_spec_uint ("n-threads", "Threads",
          "Threads to use (0 = automatic); never changes the output", 0,
          G_MAXINT, 0, GST_GUIDED_PARAM));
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

static GstClockTime
latency_unlocked (const GstGuidedRunner *runner)
{
  const GfFilterClass *filter = runner->klass->filter;
  const int frames =
      filter->delay ? filter->delay (element_settings (runner)) : 0;

  return gst_util_uint64_scale_int (
      MAX (frames, runner->run_delay) * GST_SECOND, runner->rate.d,
      runner->rate.n);
}

void
gst_guided_runner_add_latency (GstGuidedRunner *runner, GstQuery *query)
{
  GstClockTime min, max;
  gboolean live;

  if (GST_QUERY_TYPE (query) != GST_QUERY_LATENCY)
    return;

  GST_OBJECT_LOCK (runner->element);
  const GstClockTime latency = latency_unlocked (runner);
  GST_OBJECT_UNLOCK (runner->element);

  gst_query_parse_latency (query, &live, &min, &max);
  gst_query_set_latency (query, live, min + latency,
      GST_CLOCK_TIME_IS_VALID (max) ? max + latency : max);
}

/* For any thread, with no lock held. */
static void
announce_latency (GstGuidedRunner *runner)
{
  GST_OBJECT_LOCK (runner->element);
  const GstClockTime latency = latency_unlocked (runner);
  const gboolean changed = latency != runner->announced_latency;
  runner->announced_latency = latency;
  GST_OBJECT_UNLOCK (runner->element);

  if (changed)
    gst_element_post_message (runner->element,
        gst_message_new_latency (GST_OBJECT (runner->element)));
}

void
gst_guided_runner_init (GstGuidedRunner *runner, GstElement *element,
    const GstGuidedRunnerClass *klass, const GstGuidedRunnerFuncs *funcs)
{
  runner->element = element;
  runner->klass = klass;
  runner->funcs = funcs;
  runner->settings = g_malloc0 (klass->settings_size);
  runner->rate = gst_guided_frame_rate (NULL);
  gst_video_info_init (&runner->in_info);
  g_signal_connect_swapped (
      element, "notify", G_CALLBACK (announce_latency), runner);
}

void
gst_guided_runner_finalize (GstGuidedRunner *runner)
{
  gst_guided_runner_stop (runner);
  g_free (runner->settings);
}

static void
set_run_delay (GstGuidedRunner *runner, int frames)
{
  GST_OBJECT_LOCK (runner->element);
  runner->run_delay = frames;
  GST_OBJECT_UNLOCK (runner->element);
}

void
gst_guided_runner_stop (GstGuidedRunner *runner)
{
  g_queue_clear_full (&runner->waiting, (GDestroyNotify) gst_mini_object_unref);
  g_clear_pointer (&runner->stream, gf_stream_free);
  gst_video_info_init (&runner->in_info);
  runner->lost_frame = FALSE;
  set_run_delay (runner, 0);
}

void
gst_guided_runner_take_settings (
    GstGuidedRunner *runner, GstBuffer *buffer, const GstSegment *segment)
{
  if (buffer && segment->format == GST_FORMAT_TIME) {
    const GstClockTime time = gst_segment_to_stream_time (
        segment, GST_FORMAT_TIME, GST_BUFFER_PTS (buffer));

    if (GST_CLOCK_TIME_IS_VALID (time))
      gst_object_sync_values (GST_OBJECT (runner->element), time);
  }

  GST_OBJECT_LOCK (runner->element);
  runner->frame_resources = runner->resources;
  memcpy (runner->settings, element_settings (runner),
      runner->klass->settings_size);
  GST_OBJECT_UNLOCK (runner->element);
}

/* Takes @error. */
static GstFlowReturn
post_error (GstGuidedRunner *runner, GError *error)
{
  if (error->domain == GF_STREAM_ERROR)
    GST_ELEMENT_ERROR (runner->element, RESOURCE, NO_SPACE_LEFT,
        ("%s", error->message), (NULL));
  else
    GST_ELEMENT_ERROR (
        runner->element, STREAM, FORMAT, ("%s", error->message), (NULL));
  g_error_free (error);
  return GST_FLOW_ERROR;
}

/* The frames before a bad one are good, and leave ahead of the error. */
static GstFlowReturn
drain_and_fail (GstGuidedRunner *runner, GError *error)
{
  gst_guided_runner_drain (runner);
  return post_error (runner, error);
}

static gboolean
has_second (const GstGuidedRunner *runner)
{
  return GST_VIDEO_INFO_FORMAT (&runner->second_info) !=
      GST_VIDEO_FORMAT_UNKNOWN;
}

/* The stream's staging memory holds these frames, in this order. */
enum {
  STAGED_IN,
  STAGED_OUT,
  STAGED_SECOND,
  N_STAGED
};

static guint64
staging_offset (const GstGuidedRunner *runner, int place)
{
  const GstVideoInfo *infos[] = { &runner->in_info, &runner->out_info,
    &runner->second_info };
  guint64 offset = 0;

  for (int i = 0; i < place; i++)
    offset += gst_guided_staging_size (infos[i]);
  return offset;
}

static void
stage (const GstGuidedRunner *runner, GstGuidedFrame *frame, int place)
{
  gst_guided_frame_stage (frame,
      gf_stream_staging (runner->stream) + staging_offset (runner, place));
}

static GstFlowReturn
open_stream (GstGuidedRunner *runner, gboolean interlaced)
{
  const GfFormats formats = { gst_guided_layout (&runner->in_info),
    has_second (runner) ? gst_guided_layout (&runner->second_info)
                        : (GfLayout){ 0 },
    gst_guided_layout (&runner->out_info) };
  GError *error = NULL;

  g_clear_pointer (&runner->stream, gf_stream_free);
  runner->stream = gf_stream_new_with_staging (runner->klass->filter, &formats,
      interlaced, runner->settings, &runner->frame_resources,
      staging_offset (runner, N_STAGED), &error);
  if (!runner->stream)
    return post_error (runner, error);
  GST_INFO_OBJECT (runner->element,
      "kernel tier %s, working set %" G_GUINT64_FORMAT " bytes",
      gf_tier_name (gf_dsp ()->tier), gf_stream_memory (runner->stream));
  return GST_FLOW_OK;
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
    gst_guided_runner_drain (runner);
  runner->in_info = *in;
  runner->second_info = *second;
  runner->out_info = *out;
  GST_OBJECT_LOCK (runner->element);
  runner->rate = gst_guided_frame_rate (caps);
  GST_OBJECT_UNLOCK (runner->element);
  announce_latency (runner);
  if (unchanged)
    return TRUE;

  g_clear_pointer (&runner->stream, gf_stream_free);
  if (GST_VIDEO_INFO_INTERLACE_MODE (in) == GST_VIDEO_INTERLACE_MODE_FIELDS) {
    GST_ELEMENT_ERROR (runner->element, STREAM, FORMAT,
        ("Video with interlace-mode=fields is not supported"), (NULL));
    return FALSE;
  }

  /* Opening it now refuses an oversized stream before its first frame. */
  return open_stream (runner, gst_guided_is_interlaced (in, NULL)) ==
      GST_FLOW_OK;
}

/* Takes the oldest frame out of the stream, by pushing @in or else by
 * draining. The stream advances even if there is nowhere to put the frame. */
static GstFlowReturn
send_oldest (GstGuidedRunner *runner, const GfPicture *in)
{
  GstBuffer *metadata = g_queue_pop_head (&runner->waiting);
  GstBuffer *buffer = NULL;
  GError *error = NULL;
  GstGuidedFrame out;
  GstFlowReturn flow =
      runner->funcs->acquire (runner->element, metadata, &buffer);

  if (flow == GST_FLOW_ERROR)
    GST_ELEMENT_ERROR (runner->element, RESOURCE, NO_SPACE_LEFT,
        ("Could not get an output buffer of %" G_GSIZE_FORMAT " bytes",
            runner->out_info.size),
        (NULL));
  if (buffer)
    gst_guided_clear_padding (&runner->out_info, buffer);
  if (buffer &&
      !gst_guided_frame_map (
          &out, &runner->out_info, buffer, GST_MAP_WRITE, &error)) {
    flow = post_error (runner, error);
    gst_clear_buffer (&buffer);
  }
  if (buffer)
    stage (runner, &out, STAGED_OUT);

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
    gst_guided_copy_metadata (buffer, metadata);
    if (runner->lost_frame)
      GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
    flow = runner->funcs->push_buffer (runner->element, buffer);
  }
  runner->lost_frame = !buffer || flow == GST_FLOW_NOT_NEGOTIATED;
  gst_buffer_unref (metadata);

  while (GST_IS_EVENT (g_queue_peek_head (&runner->waiting)))
    gst_pad_push_event (
        runner->element->srcpads->data, g_queue_pop_head (&runner->waiting));
  return flow;
}

void
gst_guided_runner_flush (GstGuidedRunner *runner)
{
  GstPad *srcpad = runner->element->srcpads->data;
  GstMiniObject *item;

  while ((item = g_queue_pop_head (&runner->waiting))) {
    if (GST_IS_EVENT (item) && GST_EVENT_IS_STICKY (item))
      gst_pad_store_sticky_event (srcpad, GST_EVENT (item));
    gst_mini_object_unref (item);
  }
  if (runner->stream)
    gf_stream_reset (runner->stream);
  set_run_delay (runner, 0);
  announce_latency (runner);
}

GstFlowReturn
gst_guided_runner_drain (GstGuidedRunner *runner)
{
  GstFlowReturn flow = GST_FLOW_OK;

  while (!g_queue_is_empty (&runner->waiting) &&
      (flow == GST_FLOW_OK || flow == GST_FLOW_NOT_LINKED))
    flow = send_oldest (runner, NULL);
  /* Most callers go on, with caps that downstream does take. */
  if (flow == GST_FLOW_NOT_NEGOTIATED)
    GST_ELEMENT_WARNING (runner->element, CORE, NEGOTIATION,
        ("Lost %d delayed frames: downstream no longer accepts their format",
            gf_stream_pending (runner->stream) + 1),
        (NULL));
  gst_guided_runner_flush (runner);
  return flow;
}

/* Drains where the run of frames ends, and replaces a stream that cannot take
 * the new settings. Completes @in's picture, with @second's if that is not
 * NULL. */
static GstFlowReturn
prepare_stream (GstGuidedRunner *runner, GstBuffer *buffer, GstGuidedFrame *in,
    GstGuidedFrame *second)
{
  const gboolean interlaced =
      gst_guided_is_interlaced (&runner->in_info, buffer);
  const gboolean replace = !runner->stream ||
      !gf_stream_adapt (runner->stream, interlaced, runner->settings);
  GstFlowReturn flow = GST_FLOW_OK;
  GError *error = NULL;

  if (replace) {
    flow = gst_guided_runner_drain (runner);
    if (open_stream (runner, interlaced) != GST_FLOW_OK)
      return GST_FLOW_ERROR;
  } else if (!gf_stream_set_resources (
                 runner->stream, &runner->frame_resources, &error)) {
    return drain_and_fail (runner, error);
  }

  stage (runner, in, STAGED_IN);
  if (second)
    stage (runner, second, STAGED_SECOND);
  for (int i = 0; second && i < GF_MAX_PLANES; i++)
    in->picture.planes[GF_SECOND + i] = second->picture.planes[i];

  const gboolean cut =
      gf_stream_detect_cut (runner->stream, runner->settings, &in->picture);
  const gboolean drop =
      GST_BUFFER_IS_DISCONT (buffer) && !runner->klass->filter->survives_drops;
  if (!replace && (cut || drop))
    flow = gst_guided_runner_drain (runner);
  return flow;
}

static GstFlowReturn
push_frame (GstGuidedRunner *runner, GstBuffer *buffer, GstGuidedFrame *in,
    GstGuidedFrame *second)
{
  const GstFlowReturn flow = prepare_stream (runner, buffer, in, second);

  if (flow != GST_FLOW_OK && flow != GST_FLOW_NOT_LINKED)
    return flow;

  GstBuffer *metadata = gst_buffer_new ();
  gst_guided_copy_metadata (metadata, buffer);
  g_queue_push_tail (&runner->waiting, metadata);
  set_run_delay (runner, gf_stream_delay (runner->stream));
  announce_latency (runner);
  if (gf_stream_is_full (runner->stream))
    return send_oldest (runner, &in->picture);
  gf_stream_push (runner->stream, runner->settings, &in->picture, NULL);
  return flow;
}

GstFlowReturn
gst_guided_runner_process (GstGuidedRunner *runner, GstBuffer *buffer,
    GstBuffer *second, gboolean second_is_new)
{
  GError *error = NULL;
  GstGuidedFrame in, other;

  if (GST_VIDEO_INFO_FORMAT (&runner->in_info) == GST_VIDEO_FORMAT_UNKNOWN)
    return GST_FLOW_NOT_NEGOTIATED;
  if (!gst_guided_frame_map (
          &in, &runner->in_info, buffer, GST_MAP_READ, &error))
    return drain_and_fail (runner, error);
  if (second &&
      !gst_guided_frame_map (
          &other, &runner->second_info, second, GST_MAP_READ, &error)) {
    gst_guided_frame_unmap (&in);
    return drain_and_fail (runner, error);
  }
  in.picture.second_is_new = second && second_is_new;

  const GstFlowReturn flow =
      push_frame (runner, buffer, &in, second ? &other : NULL);
  if (second)
    gst_guided_frame_unmap (&other);
  gst_guided_frame_unmap (&in);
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
      flow = gst_guided_runner_drain (runner);
      /* No later buffer will carry this result upstream. */
      if (GST_EVENT_TYPE (event) == GST_EVENT_EOS &&
          flow == GST_FLOW_NOT_NEGOTIATED)
        GST_ELEMENT_FLOW_ERROR (runner->element, flow);
      return FALSE;
    default:
      if (g_queue_is_empty (&runner->waiting))
        return FALSE;
      g_queue_push_tail (&runner->waiting, event);
      return TRUE;
  }
}
