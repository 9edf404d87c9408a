/* Runs the pipeline appsrc ! FILTER ! appsink, for files, pictures and live
 * sources. What GStreamer does not carry, such as closed captions, goes round
 * the pipeline and is joined to its frame again by time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "filter.h"

#include <gst/app/app.h>
#include <libavutil/imgutils.h>

#include "deinterlacer.h"

#define CONVERT "videoconvert dither=none "

struct Filter {
  Job *job;
  FrameFunc emit;
  gpointer data;
  GstElement *pipeline, *source, *sink, *denoiser;
  GAsyncQueue *wakeups; /* the streaming threads add one after each step */
  GQueue originals;     /* the properties of the frames in the pipeline */
  Shape shape;          /* of the first frame */
  AVRational aspect;    /* of its pixels */
  GstVideoInfo pushed;
  Deinterlacer deinterlacer;
  Scaler to_depth, before, after;
  gboolean swaps_sides, is_interlaced, is_top_first;
  gint is_idle; /* atomic: the source has asked for another frame */
  gint64 next_time;
};

/* Returns the first element in @bin that has this property. */
static GstElement *
find_with_property (GstElement *bin, const char *name)
{
  for (GList *l = g_list_last (GST_BIN_CHILDREN (bin)); l; l = l->prev) {
    if (g_object_class_find_property (G_OBJECT_GET_CLASS (l->data), name))
      return l->data;
  }
  return NULL;
}

static gboolean
configure (const Options *options, GstElement *bin, const char *usual_preset,
    GError **error)
{
  const char *preset =
      options->preset || options->filter ? options->preset : usual_preset;
  GstElement *strong = find_with_property (bin, "strength");
  g_autoptr (GstElement) with_presets =
      gst_bin_get_by_interface (GST_BIN (bin), GST_TYPE_PRESET);

  if (preset &&
      !(with_presets &&
          gst_preset_load_preset (GST_PRESET (with_presets), preset)))
    return fail (error, "the filter has no preset \"%s\"", preset);
  if (options->strength < 0)
    return TRUE;

  GParamSpec *spec = strong
      ? g_object_class_find_property (G_OBJECT_GET_CLASS (strong), "strength")
      : NULL;
  if (!G_IS_PARAM_SPEC_DOUBLE (spec))
    return fail (error, "the filter has no strength");
  if (options->strength > G_PARAM_SPEC_DOUBLE (spec)->maximum)
    return fail (error, "--strength is at most %g for this filter",
        G_PARAM_SPEC_DOUBLE (spec)->maximum);
  g_object_set (strong, "strength", options->strength, NULL);
  return TRUE;
}

static void
on_need_data (GstAppSrc *source, guint length, gpointer data)
{
  Filter *self = data;

  g_atomic_int_set (&self->is_idle, TRUE);
  g_async_queue_push (self->wakeups, source);
}

static void
on_eos (GstAppSink *sink, gpointer wakeups)
{
  g_async_queue_push (wakeups, sink);
}

static GstFlowReturn
on_sample (GstAppSink *sink, gpointer wakeups)
{
  g_async_queue_push (wakeups, sink);
  return GST_FLOW_OK;
}

/* The plain branch of a comparison waits for as long as the filter delays, and
 * its allocation query would wait for the other's first frame. */
static const char comparison[] =
    "tee name=before ! identity drop-allocation=true ! "
    "queue max-size-buffers=100 max-size-bytes=0 max-size-time=0 ! "
    "both.sink_0 " CONVERT
    "name=after ! identity drop-allocation=true ! queue ! both.sink_1 "
    "compositor name=both ! capsfilter name=mixed ! ";

static gboolean
build (Filter *self, const char *preset, GstVideoOrientationMethod turn,
    GError **error)
{
  const Options *options = self->job->options;

  g_autoptr (GError) problem = NULL;
  g_autofree gchar *flip =
      g_strdup_printf ("videoflip video-direction=%d ! " CONVERT "! ", turn);
  g_autofree gchar *text = g_strconcat (
      "appsrc name=source format=time max-bytes=0 ! " CONVERT "! ",
      turn ? flip : "",
      options->compare ? comparison
                       : "identity name=before identity name=after ! ",
      CONVERT
      "! appsink name=sink sync=false max-buffers=2 enable-last-sample=false",
      NULL);

  self->pipeline =
      gst_parse_launch_full (text, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &problem);
  if (!self->pipeline)
    return fail (error, "%s: install GStreamer's base and good plugins",
        problem->message);

  GstBin *bin = gst_object_ref_sink (self->pipeline);
  GstElement *elements = gst_parse_bin_from_description_full (
      options->filter ? options->filter : "guideddenoise", TRUE, NULL,
      GST_PARSE_FLAG_FATAL_ERRORS, &problem);
  if (!elements)
    return fail (
        error, "--filter: %s", problem ? problem->message : "it is empty");
  gst_bin_add (bin, elements);

  g_autoptr (GstElement) before = gst_bin_get_by_name (bin, "before");
  g_autoptr (GstElement) after = gst_bin_get_by_name (bin, "after");
  g_autoptr (GstCaps) caps = shared_caps ();
  self->source = gst_bin_get_by_name (bin, "source");
  self->sink = gst_bin_get_by_name (bin, "sink");
  self->denoiser = find_with_property (elements, "estimated-noise");
  gst_app_sink_set_caps (GST_APP_SINK (self->sink), caps);
  gst_app_src_set_callbacks (GST_APP_SRC (self->source),
      &(GstAppSrcCallbacks){ .need_data = on_need_data }, self, NULL);
  gst_app_sink_set_callbacks (GST_APP_SINK (self->sink),
      &(GstAppSinkCallbacks){ .eos = on_eos, .new_sample = on_sample },
      self->wakeups, NULL);
  if (!gst_element_link_many (before, elements, after, NULL))
    return fail (error, "--filter must take raw video and give raw video");
  return configure (options, elements, preset, error);
}

static gboolean push (
    gpointer data, AVFrame *frame, AVRational rate, GError **error);

Filter *
filter_new (Job *job, const char *preset, GstVideoOrientationMethod turn,
    FrameFunc emit, gpointer data, GError **error)
{
  Filter *self = g_new (Filter, 1);

  *self = (Filter){ .job = job,
    .emit = emit,
    .data = data,
    .deinterlacer = { push, self },
    .wakeups = g_async_queue_new (),
    .swaps_sides = turn == GST_VIDEO_ORIENTATION_90R ||
        turn == GST_VIDEO_ORIENTATION_90L ||
        turn >= GST_VIDEO_ORIENTATION_UL_LR };
  if (!build (self, preset, turn, error))
    g_clear_pointer (&self, filter_free);
  return self;
}

/* Gives @frame the properties of its @original that the filter left alone. */
static void
restore_properties (
    Filter *self, AVFrame *frame, const GstVideoInfo *info, AVFrame *original)
{
  const AVFrame filtered = *frame;

  av_frame_copy_props (frame, original);
  frame->pts = filtered.pts;
  FRAME_DURATION (frame) = FRAME_DURATION (&filtered);
  if (GST_VIDEO_INFO_IS_INTERLACED (info) != self->is_interlaced)
    set_interlacing (
        frame, IS_INTERLACED (&filtered), IS_TOP_FIRST (&filtered));
  if (info->par_n != self->pushed.par_n || info->par_d != self->pushed.par_d)
    frame->sample_aspect_ratio = filtered.sample_aspect_ratio;
  if (!gst_video_colorimetry_is_equal (
          &info->colorimetry, &self->pushed.colorimetry)) {
    frame->color_range = filtered.color_range;
    frame->colorspace = filtered.colorspace;
    frame->color_trc = filtered.color_trc;
    frame->color_primaries = filtered.color_primaries;
  }
  /* A filter that makes two frames of one must not repeat its captions. */
  av_frame_remove_side_data (original, AV_FRAME_DATA_A53_CC);
}

static gboolean
emit_sample (Filter *self, GstSample *sample, GError **error)
{
  GstVideoInfo info;
  g_autoptr (AVFrame) frame = frame_from_sample (sample, &info);
  const AVFrame *next;

  if (!frame)
    return fail (error, "the filter gave a frame that cannot be read");

  const AVRational rate = info.fps_n
      ? (AVRational){ info.fps_n, info.fps_d }
      : (AVRational){ self->pushed.fps_n, self->pushed.fps_d };
  if (frame->pts == AV_NOPTS_VALUE)
    frame->pts = self->next_time;
  self->next_time = frame->pts + av_rescale (SECOND, rate.den, rate.num);
  while ((next = g_queue_peek_nth (&self->originals, 1)) &&
      next->pts <= frame->pts + GST_MSECOND / 2)
    free_AVFrame (g_queue_pop_head (&self->originals));

  AVFrame *original = g_queue_peek_head (&self->originals);
  restore_properties (self, frame, &info, original);

  /* A format that GStreamer lacks is restored, unless it has too few colours.
   */
  const AVPixFmtDescriptor *first = av_pix_fmt_desc_get (self->shape.format);
  Shape shape = frame_shape (frame);
  if (shape.format == nearest_shared_format (self->shape.format) &&
      first->comp[0].depth >= 8 && !(first->flags & AV_PIX_FMT_FLAG_PAL) &&
      sws_isSupportedOutput (self->shape.format))
    shape.format = self->shape.format;

  g_autoptr (AVFrame) result =
      frame_convert (&self->after, frame, shape, SWS_POINT, error);
  if (!result)
    return FALSE;
  if (original->data[3] && result->data[3] && !self->swaps_sides &&
      original->width == result->width && original->height == result->height)
    av_image_copy_plane (result->data[3], result->linesize[3],
        original->data[3], original->linesize[3],
        av_image_get_linesize (result->format, result->width, 3),
        result->height);
  else if (original->data[3])
    job_warn (self->job,
        "its alpha channel cannot pass this filter, and is left out");
  return self->emit (self->data, result, rate, error);
}

/* Emits frames until the source has room, or with @drains until the end. */
static gboolean
emit_ready (Filter *self, gboolean drains, GError **error)
{
  GstAppSink *sink = GST_APP_SINK (self->sink);

  while (!*error) {
    while (g_async_queue_try_pop (self->wakeups))
      continue;

    /* A live frame is waited for, so that it is not delayed until the next. */
    const gboolean has_room = self->job->is_live
        ? g_atomic_int_get (&self->is_idle)
        : gst_app_src_get_current_level_buffers (GST_APP_SRC (self->source)) <
            2;
    g_autoptr (GstSample) sample = gst_app_sink_try_pull_sample (sink, 0);
    g_autoptr (GstMessage) message = gst_bus_pop_filtered (
        GST_ELEMENT_BUS (self->pipeline), GST_MESSAGE_ERROR);
    if (message)
      gst_message_parse_error (message, error, NULL);
    else if (sample)
      emit_sample (self, sample, error);
    else if (count_interrupts () > 1)
      fail (error, "interrupted twice");
    else if (gst_app_sink_is_eos (sink) || (!drains && has_room))
      break;
    else
      g_async_queue_timeout_pop (self->wakeups, 20 * G_TIME_SPAN_MILLISECOND);
  }
  return !*error;
}

static void
start (Filter *self, const AVFrame *frame)
{
  GstChildProxy *pipeline = GST_CHILD_PROXY (self->pipeline);

  self->shape = frame_shape (frame);
  self->aspect = frame->sample_aspect_ratio;
  if (self->job->options->compare) {
    const AVRational stated =
        self->aspect.num > 0 ? self->aspect : (AVRational){ 1, 1 };
    const AVRational aspect = self->swaps_sides ? av_inv_q (stated) : stated;
    g_autoptr (GstCaps) caps = gst_caps_new_simple ("video/x-raw", "format",
        G_TYPE_STRING, is_rgb (frame->format) ? "RGBA" : "I420",
        "pixel-aspect-ratio", GST_TYPE_FRACTION, aspect.num, aspect.den, NULL);

    gst_child_proxy_set (pipeline, "mixed::caps", caps, "both::sink_1::xpos",
        self->swaps_sides ? frame->height : frame->width, NULL);
  }
  gst_element_set_state (self->pipeline, GST_STATE_PLAYING);
}

static gboolean
push (gpointer data, AVFrame *frame, AVRational rate, GError **error)
{
  Filter *self = data;

  if (!self->shape.width)
    start (self, frame);

  const gboolean is_resized =
      frame->width != self->shape.width || frame->height != self->shape.height;
  if (is_resized)
    job_warn (self->job, "the size changes, and is scaled back to %dx%d",
        self->shape.width, self->shape.height);

  Shape shape = self->shape;
  shape.format = nearest_shared_format (shape.format);
  g_autoptr (AVFrame) shared = frame_convert (
      &self->before, frame, shape, is_resized ? SWS_BICUBIC : SWS_POINT, error);
  if (!shared)
    return FALSE;
  shared->sample_aspect_ratio = self->aspect;

  /* An alpha plane that the shared format lacks goes round the pipeline too. */
  const gboolean keeps_alpha = frame->data[3] && !has_alpha (shape.format);
  AVFrame *original = keeps_alpha ? av_frame_clone (frame) : av_frame_alloc ();
  if (!keeps_alpha)
    av_frame_copy_props (original, shared);
  g_queue_push_tail (&self->originals, original);

  /* Decoders flag fields frame by frame, and new caps would reset the filter.
   */
  if (IS_INTERLACED (frame)) {
    self->is_interlaced = TRUE;
    self->is_top_first = IS_TOP_FIRST (frame);
  }
  set_interlacing (shared, self->is_interlaced, self->is_top_first);

  g_autoptr (GstSample) sample = frame_to_sample (shared, rate);
  gst_video_info_from_caps (&self->pushed, gst_sample_get_caps (sample));
  g_atomic_int_set (&self->is_idle, FALSE);
  if (!gst_app_sink_is_eos (GST_APP_SINK (self->sink)) ||
      self->originals.length == 1)
    gst_app_src_push_sample (GST_APP_SRC (self->source), sample);
  return emit_ready (self, FALSE, error);
}

gboolean
filter_push (
    Filter *self, const AVFrame *frame, AVRational rate, GError **error)
{
  const Options *options = self->job->options;
  Shape shape = frame_shape (frame);

  if (!check_frame_size (frame->width, frame->height, error))
    return FALSE;
  if (options->depth)
    shape.format = format_at_depth (shape.format, options->depth);

  g_autoptr (AVFrame) ready =
      frame_convert (&self->to_depth, frame, shape, SWS_BICUBIC, error);
  return ready &&
      (options->deinterlace
              ? deinterlacer_push (&self->deinterlacer, ready, rate, error)
              : push (self, ready, rate, error));
}

gboolean
filter_drain (Filter *self, GError **error)
{
  if (!deinterlacer_push (
          &self->deinterlacer, NULL, (AVRational){ 0, 1 }, error) ||
      !self->shape.width)
    return !*error;
  gst_app_src_end_of_stream (GST_APP_SRC (self->source));
  if (emit_ready (self, TRUE, error) && self->denoiser)
    g_object_get (self->denoiser, "estimated-noise", &self->job->noise, NULL);
  return !*error;
}

void
filter_free (Filter *self)
{
  if (self->pipeline)
    gst_element_set_state (self->pipeline, GST_STATE_NULL);
  gst_clear_object (&self->source);
  gst_clear_object (&self->sink);
  gst_clear_object (&self->pipeline);
  g_async_queue_unref (self->wakeups);
  g_queue_clear_full (&self->originals, free_AVFrame);
  deinterlacer_clear (&self->deinterlacer);
  scaler_clear (&self->to_depth);
  scaler_clear (&self->before);
  scaler_clear (&self->after);
  g_free (self);
}

static gboolean
keep_first (gpointer result, AVFrame *frame, AVRational rate, GError **error)
{
  return ((AVFrame *) result)->buf[0] || av_frame_ref (result, frame) == 0;
}

/* One frame has no future to look at, so it needs no other preset. */
AVFrame *
filter_still (Job *job, const AVFrame *frame, GError **error)
{
  g_autoptr (AVFrame) result = av_frame_alloc ();
  Filter *self = filter_new (
      job, "live", GST_VIDEO_ORIENTATION_IDENTITY, keep_first, result, error);

  if (self && filter_push (self, frame, (AVRational){ 1, 1 }, error) &&
      filter_drain (self, error) && !result->buf[0])
    fail (error, "the filter gave no picture");
  g_clear_pointer (&self, filter_free);
  return *error ? NULL : g_steal_pointer (&result);
}
