/* Encodes video with libavcodec, for the writer and the RTSP server. It tries
 * the input's codec first, and then those that most players support.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "encoder.h"

#include <libavutil/imgutils.h>
#include <libavutil/mastering_display_metadata.h>

/* A quality of 1 sets the @option to @worst, 80 to @usual and 100 to @best. */
typedef struct {
  const char *name, *option;
  int worst, usual, best;
  const char *always, *live; /* further options */
  const char *lossless;      /* NULL if the encoder has no lossless mode */
} Settings;

#define X264                     \
  "crf", 45, 18, 8, "udu_sei=1", \
      "preset=veryfast tune=zerolatency forced-idr=1", "crf=-1 qp=0"
#define QSCALE                                                         \
  "global_quality", 31 * FF_QP2LAMBDA, 2 * FF_QP2LAMBDA, FF_QP2LAMBDA, \
      "flags=+qscale qmin=1"
#define REALTIME "deadline=realtime usage=realtime cpu-used=8 lag-in-frames=0"

/* An input keeps its codec through the first of these that encodes it. */
static const Settings known[] = {
  { "libx264", X264 },
  { "libx264rgb", X264 },
  { "libx265", "crf", 45, 19, 8, "udu_sei=1",
      "preset=ultrafast tune=zerolatency forced-idr=1", "" },
  { "libvpx", "crf", 63, 10, 4, "b=500M cpu-used=3 auto-alt-ref=0", REALTIME },
  { "libvpx-vp9", "crf", 63, 18, 4, "b=0 cpu-used=3 row-mt=1", REALTIME,
      "lossless=1 crf=0" },
  { "libaom-av1", "crf", 63, 22, 4, "b=0 cpu-used=5 row-mt=1", REALTIME,
      "crf=0 aom-params=lossless=1" },
  { "libsvtav1", "crf", 63, 22, 4, "", "preset=12" },
  { "prores_ks" },
  { "dnxhd" },
  { "libtheora", "global_quality", 0, 9 * FF_QP2LAMBDA, 10 * FF_QP2LAMBDA,
      "flags=+qscale" },
  { "mjpeg", QSCALE },
  { "mpeg2video", QSCALE },
  { "mpeg4", QSCALE },
};
static const Settings unknown = { NULL, QSCALE }, always_lossless = { NULL };

static gboolean
is_always_lossless (const AVCodec *codec)
{
  return !(avcodec_descriptor_get (codec->id)->props & AV_CODEC_PROP_LOSSY);
}

static const Settings *
settings_for (const AVCodec *codec)
{
  for (gsize i = 0; i < G_N_ELEMENTS (known); i++) {
    if (g_str_equal (known[i].name, codec->name))
      return &known[i];
  }
  return is_always_lossless (codec) ? &always_lossless : &unknown;
}

static gboolean
is_hdr (const AVFrame *frame)
{
  return frame->color_trc == AVCOL_TRC_SMPTE2084 ||
      frame->color_trc == AVCOL_TRC_ARIB_STD_B67;
}

/* With @forces_420 the format is 4:2:0, of 8 bits unless the video is HDR or
 * --depth is given. Otherwise it is the encoder's nearest to the frame's. */
static FrameSpec
choose_spec (const Encoder *self, const AVCodec *codec, gboolean forces_420)
{
  const FrameSpec from = frame_spec (self->frame);
  const enum AVPixelFormat *formats = SUPPORTED (codec, pix_fmts, PIX_FORMAT);
  const AVPixFmtDescriptor *own = av_pix_fmt_desc_get (from.format);
  const int depth = self->job->options->depth;
  enum AVPixelFormat format = !forces_420 ? from.format
                                          : format_at_depth (AV_PIX_FMT_YUV420P,
                                                depth ? depth
                                                    : is_hdr (self->frame) ? 10
                                                                           : 8);

  if (codec->id == AV_CODEC_ID_WRAPPED_AVFRAME && is_rgb (from.format))
    format =
        own->comp[0].depth > 8 ? AV_PIX_FMT_YUV444P16LE : AV_PIX_FMT_YUV444P;
  else if (codec->id == AV_CODEC_ID_WRAPPED_AVFRAME &&
      format != AV_PIX_FMT_YUV411P &&
      (own->nb_components != av_pix_fmt_count_planes (format) ||
          own->nb_components > 3 || own->log2_chroma_h > own->log2_chroma_w))
    format = nearest_shared_format (
        format == AV_PIX_FMT_YUVA420P ? AV_PIX_FMT_YUV420P : format);
  else if (formats)
    format = avcodec_find_best_pix_fmt_of_list (
        formats, format, has_alpha (from.format) && !forces_420, NULL);

  FrameSpec spec =
      spec_in_format (from, frame_spec (&(AVFrame){ .format = format }).format);
  if (codec->id == AV_CODEC_ID_MJPEG)
    spec.range = AVCOL_RANGE_JPEG;
  else if (is_one_of (codec->name,
               "mpeg1video,mpeg2video,mpeg4,dvvideo,libtheora,flv") &&
      spec.range == AVCOL_RANGE_JPEG)
    spec.range = AVCOL_RANGE_MPEG;
  return spec;
}

/* The input's time base keeps each frame's time exactly. Some codecs and
 * containers have no times, and count frames. */
static AVRational
choose_time_base (const Encoder *self, const AVCodec *codec)
{
  const AVStream *source = self->source;
  const AVRational period = av_inv_q (self->rate);
  const AVRational base = source && av_cmp_q (source->time_base, period) <= 0
      ? source->time_base
      : (AVRational){ 1, 90000 };

  if (is_one_of (codec->name, "mpeg1video,mpeg2video,libtheora,dvvideo") ||
      is_one_of (self->container->name, "avi,yuv4mpegpipe,mxf"))
    return period;
  return codec->id == AV_CODEC_ID_MPEG4 && base.den > 65535
      ? (AVRational){ 1, 60000 }
      : base;
}

static const void *
find_hdr_data (const Encoder *self, enum AVFrameSideDataType in_frame,
    enum AVPacketSideDataType in_stream)
{
  const AVFrameSideData *data = av_frame_get_side_data (self->frame, in_frame);

  return data        ? data->data
      : self->source ? find_side_data (self->source, in_stream)
                     : NULL;
}

/* FFmpeg 5.1 passes no HDR10 data to x264 and x265 by itself. */
static void
append_hdr_parameters (GString *text, const Encoder *self, gboolean is_x265)
{
  const AVMasteringDisplayMetadata *display =
      find_hdr_data (self, AV_FRAME_DATA_MASTERING_DISPLAY_METADATA,
          AV_PKT_DATA_MASTERING_DISPLAY_METADATA);
  const AVContentLightMetadata *light = find_hdr_data (
      self, AV_FRAME_DATA_CONTENT_LIGHT_LEVEL, AV_PKT_DATA_CONTENT_LIGHT_LEVEL);

  if (display && display->has_primaries && display->has_luminance) {
    g_string_append (
        text, is_x265 ? ":master-display=" : ":mastering-display=");
    for (int i = 0; i < 4; i++) {
      const AVRational *point = i < 3 ? display->display_primaries[(i + 1) % 3]
                                      : display->white_point;

      g_string_append_printf (text, "%s(%.0f,%.0f)",
          (const char *[]){ "G", "B", "R", "WP" }[i], 50000 * av_q2d (point[0]),
          50000 * av_q2d (point[1]));
    }
    g_string_append_printf (text, "L(%.0f,%.0f)",
        10000 * av_q2d (display->max_luminance),
        10000 * av_q2d (display->min_luminance));
  }
  if (light)
    g_string_append_printf (text, ":%s=%u,%u", is_x265 ? "max-cll" : "cll",
        light->MaxCLL, light->MaxFALL);
}

static AVDictionary *
choose_options (const Encoder *self, const AVCodec *codec, gboolean is_lossless)
{
  const Settings *settings = settings_for (codec);
  const int quality = self->job->options->quality;
  const double share =
      quality < 80 ? (80 - quality) / 79.0 : (quality - 80) / 20.0;
  const int end = quality < 80 ? settings->worst : settings->best;
  const gboolean is_x265 = g_str_equal (codec->name, "libx265");
  g_autoptr (GString) text = g_string_new ("threads=auto");
  AVDictionary *options = NULL;

  if (settings->option)
    g_string_append_printf (text, " %s=%ld", settings->option,
        settings->usual + lrint (share * (end - settings->usual)));
  if (is_x265 || g_str_has_prefix (codec->name, "libx264")) {
    g_string_append (
        text, is_x265 ? " x265-params=log-level=none" : " x264-params=log=-1");
    g_string_append (text, is_x265 && is_lossless ? ":lossless=1" : "");
    append_hdr_parameters (text, self, is_x265);
  }
  add_options (&options, text->str);
  add_options (&options, settings->always);
  add_options (&options, is_lossless ? settings->lossless : NULL);
  add_options (&options, self->is_live ? settings->live : NULL);
  /* ProRes and DNxHR have their quality in the profile. */
  if (self->source && self->source->codecpar->codec_id == codec->id &&
      is_one_of (codec->name, "prores_ks,dnxhd")) {
    const int profile = self->source->codecpar->profile;
    const gboolean is_high_depth = depth_of (self->frame->format) > 8;

    av_dict_set_int (&options, "profile",
        codec->id == AV_CODEC_ID_DNXHD && profile <= 0 ? 3 + is_high_depth
                                                       : MAX (profile, -1),
        0);
  }
  return options;
}

/* Opens @codec, unless it is NULL or does not suit the frames or the
 * container. */
static gboolean
try_codec (Encoder *self, const AVCodec *codec, gboolean is_lossless,
    gboolean forces_420)
{
  if (!codec)
    return FALSE;

  const AVFrame *frame = self->frame;
  const FrameSpec spec = choose_spec (self, codec, forces_420);
  const AVPixFmtDescriptor *format = av_pix_fmt_desc_get (spec.format);
  const enum AVFieldOrder stated = self->source &&
          !self->job->options->filter && !self->job->options->deinterlace
      ? self->source->codecpar->field_order
      : AV_FIELD_UNKNOWN;
  const gboolean has_fields =
      IS_INTERLACED (frame) || stated > AV_FIELD_PROGRESSIVE;
  const gboolean is_padded = codec_is (codec->id, "h264,hevc");
  g_autoptr (AVCodecContext) context = avcodec_alloc_context3 (codec);
  g_autoptr (AVDictionary) options = choose_options (self, codec, is_lossless);

  if (format->comp[0].depth < self->job->options->depth)
    return FALSE;
  context->width =
      FFALIGN (spec.width, is_padded ? 1 << format->log2_chroma_w : 1);
  context->height = FFALIGN (spec.height,
      is_padded ? 1 << (format->log2_chroma_h +
                      (has_fields && codec->id == AV_CODEC_ID_H264))
                : 1);
  context->pix_fmt = spec.format;
  context->color_range = spec.range;
  context->colorspace = spec.matrix;
  context->color_trc = frame->color_trc;
  context->color_primaries = frame->color_primaries;
  context->chroma_sample_location = frame->chroma_location;
  context->sample_aspect_ratio = frame->sample_aspect_ratio;
  context->framerate = self->rate;
  context->time_base = choose_time_base (self, codec);
  context->field_order = !has_fields ? AV_FIELD_PROGRESSIVE
      : !IS_INTERLACED (frame)       ? stated
      : IS_TOP_FIRST (frame)         ? AV_FIELD_TT
                                     : AV_FIELD_BB;
  if (has_fields &&
      codec_is (codec->id, "h264,mpeg2video,mpeg4,prores,dnxhd,dvvideo"))
    context->flags |=
        AV_CODEC_FLAG_INTERLACED_DCT | AV_CODEC_FLAG_INTERLACED_ME;
  /* AVI has no times by which to reorder frames. */
  if (is_one_of (self->container->name, "avi"))
    context->max_b_frames = 0;
  if (!container_open_encoder (self->container, context, &options))
    return FALSE;
  self->context = g_steal_pointer (&context);
  self->spec = spec;
  self->is_lossless = is_always_lossless (codec) ||
      (is_lossless && settings_for (codec)->lossless);
  return TRUE;
}

static gboolean
try_same_codec (Encoder *self, gboolean is_lossless)
{
  const enum AVCodecID id = self->source->codecpar->codec_id;
  const AVCodec *usual = avcodec_find_encoder (id);

  /* MP4 can hold other codecs, but players do not expect them there. */
  if (is_one_of (self->container->name, "mp4") &&
      !codec_is (id, "h264,hevc,av1,vp9,mpeg4,ffv1"))
    return FALSE;
  for (gsize i = id == AV_CODEC_ID_H264 && is_rgb (self->frame->format);
       i < G_N_ELEMENTS (known); i++) {
    const AVCodec *codec = avcodec_find_encoder_by_name (known[i].name);

    if (codec && codec->id == id && (!is_lossless || known[i].lossless))
      return try_codec (self, codec, is_lossless, FALSE);
  }
  /* Raw video is kept only in containers that can name any pixel format. */
  return usual && is_always_lossless (usual) &&
      (is_lossless || id == AV_CODEC_ID_FFV1) &&
      (id != AV_CODEC_ID_RAWVIDEO ||
          is_one_of (self->container->name, "avi,nut")) &&
      try_codec (self, usual, TRUE, FALSE);
}

static gboolean
choose_codec (Encoder *self, gboolean is_lossless)
{
  Container *container = self->container;
  const char *usual[] = { is_hdr (self->frame) ? "libx265" : "libx264",
    "libx264", "libx265", "libvpx-vp9" };

  if (self->source && try_same_codec (self, is_lossless))
    return TRUE;
  if (is_lossless && is_one_of (container->name, "matroska,avi,mov,nut") &&
      try_codec (self, avcodec_find_encoder (AV_CODEC_ID_FFV1), TRUE, FALSE))
    return TRUE;
  is_lossless &= is_one_of (container->name, "webm");
  for (gsize i = 0; i < G_N_ELEMENTS (usual) &&
       !is_one_of (container->name, "yuv4mpegpipe,apng,gif");
       i++) {
    if (try_codec (self, avcodec_find_encoder_by_name (usual[i]), is_lossless,
            !is_lossless))
      return TRUE;
  }
  return try_codec (
      self, avcodec_find_encoder (container->video_codec), FALSE, FALSE);
}

/* Follows --codec. A delivery codec gets 8-bit video in 4:2:0. */
static gboolean
try_named_codec (Encoder *self, const AVCodec *codec, gboolean is_lossless)
{
  const gboolean is_same =
      self->source && self->source->codecpar->codec_id == codec->id;
  const gboolean is_for_editing =
      avcodec_descriptor_get (codec->id)->props & AV_CODEC_PROP_INTRA_ONLY;

  return try_codec (self, codec, is_lossless && is_same,
      !is_same && !is_for_editing && !is_always_lossless (codec) &&
          depth_of (self->frame->format) <= 8);
}

static void
warn_of_changes (const Encoder *self, gboolean loses)
{
  const AVCodecContext *context = self->context;
  const enum AVCodecID id = self->source->codecpar->codec_id;
  const enum AVPixelFormat format = frame_spec (self->frame).format;

  if (!self->codec_name && !is_always_lossless (context->codec) &&
      (id != context->codec_id || loses))
    job_warn (self->job, "%s%s cannot be encoded for this file, and becomes %s",
        loses ? "lossless " : "", avcodec_get_name (id),
        avcodec_get_name (context->codec_id));
  if (av_get_pix_fmt_loss (context->pix_fmt, format, has_alpha (format)) &
      (FF_LOSS_RESOLUTION | FF_LOSS_DEPTH | FF_LOSS_ALPHA | FF_LOSS_CHROMA |
          FF_LOSS_COLORQUANT))
    job_warn (self->job, "the pixel format %s becomes %s",
        av_get_pix_fmt_name (format), av_get_pix_fmt_name (context->pix_fmt));
  if (IS_INTERLACED (self->frame) &&
      codec_is (context->codec_id, "hevc,vp8,vp9,av1"))
    job_warn (
        self->job, "%s cannot mark video as interlaced", context->codec->name);
}

gboolean
encoder_open (
    Encoder *self, const AVFrame *frame, AVRational rate, GError **error)
{
  const Options *options = self->job->options;
  const gboolean is_lossless = self->is_lossless && !options->has_quality;

  self->frame = frame;
  self->rate = rate;
  if (!(self->codec_name ? try_named_codec (self,
                               encoder_find (self->codec_name), is_lossless)
                         : choose_codec (self, is_lossless)))
    return fail (error, "%s cannot write this video, of %dx%d%s, as %s",
        self->codec_name ? self->codec_name : "FFmpeg", frame->width,
        frame->height, options->depth > 8 ? " at that --depth" : "",
        self->container->name);
  self->last_time = -1;
  self->durations =
      g_hash_table_new_full (g_int64_hash, g_int64_equal, g_free, NULL);

  const AVCodecContext *context = self->context;
  if (self->source)
    warn_of_changes (self, is_lossless && !self->is_lossless);
  if (context->width != frame->width || context->height != frame->height)
    job_warn (self->job, "%s has no size of %dx%d, so it is padded to %dx%d",
        avcodec_get_name (context->codec_id), frame->width, frame->height,
        context->width, context->height);
  return TRUE;
}

const AVCodec *
encoder_find (const char *name)
{
  const AVCodecDescriptor *described = avcodec_descriptor_get_by_name (name);
  const AVCodec *codec = avcodec_find_encoder_by_name (name);

  if (!codec && described)
    codec = avcodec_find_encoder (described->id);
  return codec && codec->type == AVMEDIA_TYPE_VIDEO ? codec : NULL;
}

/* Replaces a planar @frame by a larger one that repeats its edges. */
static gboolean
pad (AVFrame *frame, int width, int height, GError **error)
{
  const AVPixFmtDescriptor *format = av_pix_fmt_desc_get (frame->format);
  g_autoptr (AVFrame) small = av_frame_alloc ();

  av_frame_move_ref (small, frame);
  av_frame_copy_props (frame, small);
  frame->format = small->format;
  frame->width = width;
  frame->height = height;
  if (av_frame_get_buffer (frame, 0) < 0)
    return fail (error, "out of memory");
  for (int i = 0; i < 4 && frame->data[i]; i++) {
    const int shift = i == 1 || i == 2 ? format->log2_chroma_h : 0;
    const int length = av_image_get_linesize (small->format, small->width, i),
              step = format->comp[i].step;

    for (gssize y = 0; y < height >> shift; y++) {
      const gssize from = MIN (y, (small->height - 1) >> shift);
      uint8_t *row = frame->data[i] + y * frame->linesize[i];

      memcpy (row, small->data[i] + from * small->linesize[i], length);
      if (length < av_image_get_linesize (frame->format, width, i))
        memcpy (row + length, row + length - step, step);
    }
  }
  return TRUE;
}

static AVFrame *
prepare_frame (
    Encoder *self, const AVFrame *frame, gboolean is_key, GError **error)
{
  const AVCodecContext *context = self->context;
  g_autoptr (AVFrame) ready =
      frame_convert (frame, self->spec, SWS_BICUBIC, error);

  if (!ready ||
      ((ready->width != context->width || ready->height != context->height) &&
          !pad (ready, context->width, context->height, error)))
    return NULL;

  /* Camcorders keep dates in unregistered SEI, so that is kept. The settings
   * that x264 and x265 put there no longer apply. */
  const AVFrameSideData *note =
      av_frame_get_side_data (ready, AV_FRAME_DATA_SEI_UNREGISTERED);
  if (note && note->size > 19 && memcmp (note->data + 16, "x26", 3) == 0)
    av_frame_remove_side_data (ready, AV_FRAME_DATA_SEI_UNREGISTERED);
  ready->pict_type = is_key ? AV_PICTURE_TYPE_I : AV_PICTURE_TYPE_NONE;
  ready->quality = context->global_quality;
  ready->pts = MAX (av_rescale_q (frame->pts, NANOSECONDS, context->time_base),
      self->last_time + 1);
  FRAME_DURATION (ready) = MAX (
      av_rescale_q (FRAME_DURATION (frame), NANOSECONDS, context->time_base),
      1);
  self->last_time = ready->pts;
  g_hash_table_insert (self->durations,
      g_memdup2 (&ready->pts, sizeof ready->pts),
      GSIZE_TO_POINTER (FRAME_DURATION (ready)));
  return g_steal_pointer (&ready);
}

gboolean
encode_frame (AVCodecContext *context, const AVFrame *frame, PacketFunc emit,
    gpointer data, GError **error)
{
  g_autoptr (AVPacket) packet = av_packet_alloc ();
  int status = avcodec_send_frame (context, frame);

  while (
      status >= 0 && (status = avcodec_receive_packet (context, packet)) >= 0) {
    packet->time_base = context->time_base;
    if (!emit (data, packet, error))
      return FALSE;
  }
  return status == AVERROR (EAGAIN) || status == AVERROR_EOF ||
      fail (error, "the encoder %s failed: %s", context->codec->name,
          av_err2str (status));
}

/* Before FFmpeg 6, encoders do not pass a frame's duration to its packet. */
static gboolean
emit_with_duration (gpointer data, AVPacket *packet, GError **error)
{
  const Encoder *self = data;

  packet->duration = (gint64) GPOINTER_TO_SIZE (
      g_hash_table_lookup (self->durations, &packet->pts));
  g_hash_table_remove (self->durations, &packet->pts);
  return self->emit (self->data, packet, error);
}

gboolean
encoder_put (
    Encoder *self, const AVFrame *frame, gboolean is_key, GError **error)
{
  g_autoptr (AVFrame) ready =
      frame ? prepare_frame (self, frame, is_key, error) : NULL;

  return (ready || !frame) &&
      encode_frame (self->context, ready, emit_with_duration, self, error);
}

void
encoder_clear (Encoder *self)
{
  avcodec_free_context (&self->context);
  g_clear_pointer (&self->durations, g_hash_table_unref);
}
