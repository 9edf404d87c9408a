/* Runs the pipeline appsrc ! FILTER ! appsink, for the renderer and for
 * pictures. What GStreamer does not carry, such as closed captions, bypasses
 * the pipeline and rejoins its frame by timestamp.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "filter.h"

#include <gst/app/app.h>
#include <libavutil/imgutils.h>

#include "deinterlacer.h"

#define CONVERT "videoconvert dither=none "
#define POLL_INTERVAL (2 * GST_MSECOND)

struct Filter {
  Job *job;
  FrameFunc emit;
  gpointer data;
  GstElement *pipeline, *denoiser;
  GstAppSrc *source;
  GstAppSink *sink;
  GQueue originals;    /* the properties of the frames in the pipeline */
  FrameSpec spec;      /* of the first frame, at --depth */
  AVRational aspect;   /* of its pixels */
  GstVideoInfo pushed; /* of the last frame that entered the pipeline */
  Deinterlacer deinterlacer;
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
configure (const Options *options, GstElement *bin, const char *default_preset,
    GError **error)
{
  const char *preset =
      options->preset || options->filter ? options->preset : default_preset;
  GstElement *element = find_with_property (bin, "strength");
  g_autoptr (GstElement) with_presets =
      gst_bin_get_by_interface (GST_BIN (bin), GST_TYPE_PRESET);

  if (preset &&
      !(with_presets &&
          gst_preset_load_preset (GST_PRESET (with_presets), preset)))
    return fail (error, "the filter has no preset \"%s\"", preset);
  if (options->strength < 0)
    return TRUE;

  GParamSpec *spec = element
      ? g_object_class_find_property (G_OBJECT_GET_CLASS (element), "strength")
      : NULL;
  if (!G_IS_PARAM_SPEC_DOUBLE (spec))
    return fail (error, "the filter has no strength");
  if (options->strength > G_PARAM_SPEC_DOUBLE (spec)->maximum)
    return fail (error, "--strength is at most %g for this filter",
        G_PARAM_SPEC_DOUBLE (spec)->maximum);
  g_object_set (element, "strength", options->strength, NULL);
  return TRUE;
}

static void
on_need_data (GstAppSrc *source, guint length, Filter *self)
{
  g_atomic_int_set (&self->is_idle, TRUE);
}

/* The unfiltered branch of --compare waits for as long as the filter delays,
 * and its allocation query would wait for the other's first frame. */
static const char comparison[] =
    "tee name=before ! identity drop-allocation=true ! "
    "queue max-size-buffers=100 max-size-bytes=0 max-size-time=0 ! "
    "both.sink_0 " CONVERT
    "name=after ! identity drop-allocation=true ! queue ! both.sink_1 "
    "compositor name=both ! capsfilter name=mixed ! ";

static gboolean
build (Filter *self, const char *preset, GstVideoOrientationMethod orientation,
    GError **error)
{
  const Options *options = self->job->options;
  g_autoptr (GError) problem = NULL;
  g_autofree gchar *flip = g_strdup_printf (
      "videoflip video-direction=%d ! " CONVERT "! ", orientation);
  g_autofree gchar *text = g_strconcat (
      "appsrc name=source format=time max-bytes=0 ! " CONVERT "! ",
      orientation ? flip : "",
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
  self->source = GST_APP_SRC (gst_bin_get_by_name (bin, "source"));
  self->sink = GST_APP_SINK (gst_bin_get_by_name (bin, "sink"));
  self->denoiser = find_with_property (elements, "estimated-noise");
  gst_app_sink_set_caps (self->sink, caps);
  g_signal_connect (self->source, "need-data", G_CALLBACK (on_need_data), self);
  if (!gst_element_link_many (before, elements, after, NULL))
    return fail (error, "--filter must take raw video and give raw video");
  return configure (options, elements, preset, error);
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
  self->next_time = frame->pts + frame_period (rate);
  while ((next = g_queue_peek_nth (&self->originals, 1)) &&
      next->pts <= frame->pts + GST_MSECOND / 2)
    free_AVFrame (g_queue_pop_head (&self->originals));

  AVFrame *original = g_queue_peek_head (&self->originals);
  restore_properties (self, frame, &info, original);

  /* A format that GStreamer lacks is restored, unless it has too few
   * colours. */
  const AVPixFmtDescriptor *first = av_pix_fmt_desc_get (self->spec.format);
  FrameSpec spec = frame_spec (frame);
  if (spec.format == nearest_shared_format (self->spec.format) &&
      first->comp[0].depth >= 8 && !(first->flags & AV_PIX_FMT_FLAG_PAL) &&
      sws_isSupportedOutput (self->spec.format))
    spec.format = self->spec.format;

  g_autoptr (AVFrame) result = frame_convert (frame, spec, SWS_POINT, error);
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
  while (!*error) {
    /* A live source waits for each result, which would otherwise stay in the
     * sink until the next frame comes. */
    const gboolean has_room = self->job->is_live
        ? g_atomic_int_get (&self->is_idle)
        : gst_app_src_get_current_level_buffers (self->source) < 2;
    const gboolean waits = drains || !has_room;
    g_autoptr (GstSample) sample =
        gst_app_sink_try_pull_sample (self->sink, waits ? POLL_INTERVAL : 0);
    g_autoptr (GstMessage) message = gst_bus_pop_filtered (
        GST_ELEMENT_BUS (self->pipeline), GST_MESSAGE_ERROR);
    if (message)
      gst_message_parse_error (message, error, NULL);
    else if (sample)
      emit_sample (self, sample, error);
    else if (count_interrupts () > 1)
      fail (error, "interrupted twice");
    else if (!waits || gst_app_sink_is_eos (self->sink))
      break;
  }
  return !*error;
}

static void
start (Filter *self, const AVFrame *frame)
{
  GstChildProxy *pipeline = GST_CHILD_PROXY (self->pipeline);

  self->spec = frame_spec (frame);
  if (self->job->options->depth)
    self->spec.format =
        format_at_depth (self->spec.format, self->job->options->depth);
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
is_resized (const Filter *self, const AVFrame *frame)
{
  return frame->width != self->spec.width || frame->height != self->spec.height;
}

static gboolean
push (gpointer data, AVFrame *frame, AVRational rate, GError **error)
{
  Filter *self = data;
  FrameSpec spec = self->spec;

  spec.format = nearest_shared_format (spec.format);
  g_autoptr (AVFrame) shared = frame_convert (
      frame, spec, is_resized (self, frame) ? SWS_BICUBIC : SWS_POINT, error);
  if (!shared)
    return FALSE;
  shared->sample_aspect_ratio = self->aspect;

  /* An alpha plane that the shared format lacks bypasses the pipeline too. */
  const gboolean keeps_alpha = frame->data[3] && !has_alpha (spec.format);
  AVFrame *original = keeps_alpha ? av_frame_clone (frame) : av_frame_alloc ();
  if (!keeps_alpha)
    av_frame_copy_props (original, shared);
  g_queue_push_tail (&self->originals, original);

  /* Decoders flag fields frame by frame, and new caps would reset the
   * filter. */
  if (IS_INTERLACED (frame)) {
    self->is_interlaced = TRUE;
    self->is_top_first = IS_TOP_FIRST (frame);
  }
  set_interlacing (shared, self->is_interlaced, self->is_top_first);

  g_autoptr (GstSample) sample = frame_to_sample (shared, rate);
  gst_video_info_from_caps (&self->pushed, gst_sample_get_caps (sample));
  g_atomic_int_set (&self->is_idle, FALSE);
  if (!gst_app_sink_is_eos (self->sink) || self->originals.length == 1)
    gst_app_src_push_sample (self->source, sample);
  return emit_ready (self, FALSE, error);
}

Filter *
filter_new (Job *job, const char *preset, GstVideoOrientationMethod orientation,
    FrameFunc emit, gpointer data, GError **error)
{
  Filter *self = g_new (Filter, 1);

  *self = (Filter){ .job = job,
    .emit = emit,
    .data = data,
    .deinterlacer = { push, self },
    .swaps_sides = orientation == GST_VIDEO_ORIENTATION_90R ||
        orientation == GST_VIDEO_ORIENTATION_90L ||
        orientation >= GST_VIDEO_ORIENTATION_UL_LR };
  if (!build (self, preset, orientation, error))
    g_clear_pointer (&self, filter_free);
  return self;
}

gboolean
filter_push (
    Filter *self, const AVFrame *frame, AVRational rate, GError **error)
{
  const Options *options = self->job->options;

  if (!check_frame_size (frame->width, frame->height, error))
    return FALSE;
  if (!self->spec.width)
    start (self, frame);
  if (is_resized (self, frame))
    job_warn (self->job, "the size changes, and is scaled back to %dx%d",
        self->spec.width, self->spec.height);

  g_autoptr (AVFrame) ready = options->depth || options->deinterlace
      ? frame_convert (frame, self->spec, SWS_BICUBIC, error)
      : av_frame_clone (frame);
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
      !self->spec.width)
    return !*error;
  gst_app_src_end_of_stream (self->source);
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
  g_queue_clear_full (&self->originals, free_AVFrame);
  deinterlacer_clear (&self->deinterlacer);
  g_free (self);
}

static gboolean
keep_first (gpointer result, AVFrame *frame, AVRational rate, GError **error)
{
  return ((AVFrame *) result)->buf[0] || av_frame_ref (result, frame) == 0;
}

/* A single frame gains nothing from a preset that looks ahead. */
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
