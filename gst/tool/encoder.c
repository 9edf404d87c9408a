/* Encodes video with libavcodec, for the writer and the RTSP server. It tries
 * the input's codec first, and then those that ordinary players take.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "encoder.h"

#include <libavutil/imgutils.h>
#include <libavutil/mastering_display_metadata.h>

/* A quality of 1 sets the @option to @worst, 80 to @usual and 100 to @best. */
typedef struct {
  const char *name, *option;
  int worst, usual, best;
  const char *always, *lossless, *live; /* further options */
} Settings;

#define X264                                    \
  "crf", 45, 18, 8, "udu_sei=1", "crf=-1 qp=0", \
      "preset=veryfast tune=zerolatency forced-idr=1"
#define QSCALE                                                         \
  "global_quality", 31 * FF_QP2LAMBDA, 2 * FF_QP2LAMBDA, FF_QP2LAMBDA, \
      "flags=+qscale qmin=1", "", ""
#define REALTIME "deadline=realtime usage=realtime cpu-used=8 lag-in-frames=0"

/* The first entry for a codec is the one that keeps it. */
static const Settings known[] = {
  { "libx264", X264 },
  { "libx264rgb", X264 },
  { "libx265", "crf", 45, 19, 8, "udu_sei=1", "",
      "preset=ultrafast tune=zerolatency forced-idr=1" },
  { "libvpx", "crf", 63, 10, 4, "b=500M cpu-used=3 auto-alt-ref=0", "",
      REALTIME },
  { "libvpx-vp9", "crf", 63, 18, 4, "b=0 cpu-used=3 row-mt=1",
      "lossless=1 crf=0", REALTIME },
  { "libaom-av1", "crf", 63, 22, 4, "b=0 cpu-used=5 row-mt=1",
      "crf=0 aom-params=lossless=1", REALTIME },
  { "libsvtav1", "crf", 63, 22, 4, "", "", "preset=12" },
  { "prores_ks", NULL, 0, 0, 0, "", "", "" },
  { "dnxhd", NULL, 0, 0, 0, "", "", "" },
  { "ffv1", NULL, 0, 0, 0, "", "", "" },
  { "libtheora", "global_quality", 0, 9 * FF_QP2LAMBDA, 10 * FF_QP2LAMBDA,
      "flags=+qscale", "", "" },
  { "mjpeg", QSCALE },
  { "mpeg2video", QSCALE },
  { "mpeg4", QSCALE },
};
static const Settings unknown = { NULL, QSCALE };

typedef struct {
  const Job *job;
  Container *container;
  const AVStream *source;
  const AVFrame *frame;
  AVRational rate;
} Request;

static const Settings *
settings_for (const AVCodec *codec)
{
  for (gsize i = 0; i < G_N_ELEMENTS (known); i++) {
    if (g_str_equal (known[i].name, codec->name))
      return &known[i];
  }
  return &unknown;
}

static gboolean
is_always_lossless (const AVCodec *codec)
{
  return !(avcodec_descriptor_get (codec->id)->props & AV_CODEC_PROP_LOSSY);
}

static gboolean
is_hdr (const AVFrame *frame)
{
  return frame->color_trc == AVCOL_TRC_SMPTE2084 ||
      frame->color_trc == AVCOL_TRC_ARIB_STD_B67;
}

/* An @ordinary format is 4:2:0, of 8 bits unless the video is HDR or the
 * options give a depth. */
static Shape
choose_shape (const Request *request, const AVCodec *codec, gboolean ordinary)
{
  const Shape from = frame_shape (request->frame);
  const enum AVPixelFormat *formats = SUPPORTED (codec, pix_fmts, PIX_FORMAT);
  const AVPixFmtDescriptor *own = av_pix_fmt_desc_get (from.format);
  const int depth = request->job->options->depth;
  enum AVPixelFormat format = !ordinary
      ? from.format
      : format_at_depth (AV_PIX_FMT_YUV420P,
            depth                         ? depth
                : is_hdr (request->frame) ? 10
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
        formats, format, has_alpha (from.format) && !ordinary, NULL);

  Shape shape = shape_in_format (
      from, frame_shape (&(AVFrame){ .format = format }).format);
  if (codec->id == AV_CODEC_ID_MJPEG)
    shape.range = AVCOL_RANGE_JPEG;
  else if (is_one_of (codec->name,
               "mpeg1video,mpeg2video,mpeg4,dvvideo,libtheora,flv") &&
      shape.range == AVCOL_RANGE_JPEG)
    shape.range = AVCOL_RANGE_MPEG;
  return shape;
}

/* The input's time base keeps each frame's time exactly. Some codecs and
 * containers have no times, and count frames. */
static AVRational
choose_time_base (const Request *request, const AVCodec *codec)
{
  const AVStream *source = request->source;
  const AVRational period = av_inv_q (request->rate);
  const AVRational base = source && av_cmp_q (source->time_base, period) <= 0
      ? source->time_base
      : (AVRational){ 1, 90000 };

  if (is_one_of (codec->name, "mpeg1video,mpeg2video,libtheora,dvvideo") ||
      is_one_of (request->container->name, "avi,yuv4mpegpipe,mxf"))
    return period;
  return codec->id == AV_CODEC_ID_MPEG4 && base.den > 65535
      ? (AVRational){ 1, 60000 }
      : base;
}

static const void *
find_hdr_data (const Request *request, enum AVFrameSideDataType in_frame,
    enum AVPacketSideDataType in_stream)
{
  const AVFrameSideData *data =
      av_frame_get_side_data (request->frame, in_frame);

  return data           ? data->data
      : request->source ? find_side_data (request->source, in_stream)
                        : NULL;
}

/* FFmpeg 5.1 passes no HDR10 data to x264 and x265 by itself. */
static void
append_hdr_parameters (GString *text, const Request *request, gboolean is_x265)
{
  const AVMasteringDisplayMetadata *display =
      find_hdr_data (request, AV_FRAME_DATA_MASTERING_DISPLAY_METADATA,
          AV_PKT_DATA_MASTERING_DISPLAY_METADATA);
  const AVContentLightMetadata *light = find_hdr_data (request,
      AV_FRAME_DATA_CONTENT_LIGHT_LEVEL, AV_PKT_DATA_CONTENT_LIGHT_LEVEL);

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
choose_options (
    const Request *request, const AVCodec *codec, gboolean is_lossless)
{
  const Settings *settings = settings_for (codec);
  const int quality = request->job->options->quality
      ? request->job->options->quality
      : DEFAULT_QUALITY;
  const double share =
      quality < 80 ? (80 - quality) / 79.0 : (quality - 80) / 20.0;
  const int end = quality < 80 ? settings->worst : settings->best;
  const gboolean is_x265 = g_str_equal (codec->name, "libx265");
  g_autoptr (GString) text = g_string_new ("threads=auto");
  AVDictionary *options = NULL;

  if (settings->option && !is_always_lossless (codec))
    g_string_append_printf (text, " %s=%ld", settings->option,
        settings->usual + lrint (share * (end - settings->usual)));
  if (is_x265 || g_str_has_prefix (codec->name, "libx264")) {
    g_string_append (
        text, is_x265 ? " x265-params=log-level=none" : " x264-params=log=-1");
    g_string_append (text, is_x265 && is_lossless ? ":lossless=1" : "");
    append_hdr_parameters (text, request, is_x265);
  }
  av_dict_parse_string (&options, text->str, "=", " ", 0);
  av_dict_parse_string (&options,
      is_always_lossless (codec) ? "" : settings->always, "=", " ", 0);
  av_dict_parse_string (
      &options, is_lossless ? settings->lossless : "", "=", " ", 0);
  av_dict_parse_string (
      &options, request->job->is_live ? settings->live : "", "=", " ", 0);
  /* ProRes and DNxHR have their quality in the profile. */
  if (request->source && request->source->codecpar->codec_id == codec->id &&
      is_one_of (codec->name, "prores_ks,dnxhd")) {
    const int profile = request->source->codecpar->profile;
    const gboolean is_deep =
        av_pix_fmt_desc_get (request->frame->format)->comp[0].depth > 8;

    av_dict_set_int (&options, "profile",
        codec->id == AV_CODEC_ID_DNXHD && profile <= 0 ? 3 + is_deep
                                                       : MAX (profile, -1),
        0);
  }
  return options;
}

/* Returns NULL if @codec is NULL, or does not suit the frames or the container.
 */
static Encoder *
try_codec (const Request *request, const AVCodec *codec, gboolean is_lossless,
    gboolean ordinary)
{
  if (!codec)
    return NULL;

  const AVFrame *frame = request->frame;
  const Shape shape = choose_shape (request, codec, ordinary);
  const AVPixFmtDescriptor *format = av_pix_fmt_desc_get (shape.format);
  const enum AVFieldOrder stated = request->source &&
          !request->job->options->filter && !request->job->options->deinterlace
      ? request->source->codecpar->field_order
      : AV_FIELD_UNKNOWN;
  const gboolean has_fields =
      IS_INTERLACED (frame) || stated > AV_FIELD_PROGRESSIVE;
  const gboolean is_padded =
      codec->id == AV_CODEC_ID_H264 || codec->id == AV_CODEC_ID_HEVC;
  g_autoptr (AVCodecContext) context = avcodec_alloc_context3 (codec);
  g_autoptr (AVDictionary) options =
      choose_options (request, codec, is_lossless);

  if (format->comp[0].depth < request->job->options->depth)
    return NULL;
  context->width =
      FFALIGN (shape.width, is_padded ? 1 << format->log2_chroma_w : 1);
  context->height = FFALIGN (shape.height,
      is_padded ? 1 << (format->log2_chroma_h +
                      (has_fields && codec->id == AV_CODEC_ID_H264))
                : 1);
  context->pix_fmt = shape.format;
  context->color_range = shape.range;
  context->colorspace = shape.matrix;
  context->color_trc = frame->color_trc;
  context->color_primaries = frame->color_primaries;
  context->chroma_sample_location = frame->chroma_location;
  context->sample_aspect_ratio = frame->sample_aspect_ratio;
  context->framerate = request->rate;
  context->time_base = choose_time_base (request, codec);
  context->field_order = !has_fields ? AV_FIELD_PROGRESSIVE
      : !IS_INTERLACED (frame)       ? stated
      : IS_TOP_FIRST (frame)         ? AV_FIELD_TT
                                     : AV_FIELD_BB;
  if (has_fields &&
      is_one_of (avcodec_get_name (codec->id),
          "h264,mpeg2video,mpeg4,prores,dnxhd,dvvideo"))
    context->flags |=
        AV_CODEC_FLAG_INTERLACED_DCT | AV_CODEC_FLAG_INTERLACED_ME;
  /* AVI has no times by which to reorder frames. */
  if (is_one_of (request->container->name, "avi"))
    context->max_b_frames = 0;
  if (!container_open_encoder (request->container, context, &options))
    return NULL;

  Encoder *self = g_new (Encoder, 1);
  *self = (Encoder){ .context = g_steal_pointer (&context),
    .shape = shape,
    .last_time = -1,
    .durations =
        g_hash_table_new_full (g_int64_hash, g_int64_equal, g_free, NULL) };
  return self;
}

static Encoder *
try_same_codec (const Request *request, gboolean is_lossless)
{
  const enum AVCodecID id = request->source->codecpar->codec_id;

  const AVCodec *usual = avcodec_find_encoder (id);

  /* MP4 can hold more, but players do not expect it there. */
  if (is_one_of (request->container->name, "mp4") &&
      !is_one_of (avcodec_get_name (id), "h264,hevc,av1,vp9,mpeg4,ffv1"))
    return NULL;
  for (gsize i = id == AV_CODEC_ID_H264 && is_rgb (request->frame->format);
       i < G_N_ELEMENTS (known); i++) {
    const AVCodec *codec = avcodec_find_encoder_by_name (known[i].name);

    if (codec && codec->id == id)
      return try_codec (request, codec, is_lossless, FALSE);
  }
  /* Raw video is kept only in AVI, where any pixel format has a name. */
  if (!usual || !is_lossless || !is_always_lossless (usual) ||
      (id == AV_CODEC_ID_RAWVIDEO &&
          !is_one_of (request->container->name, "avi,nut")))
    return NULL;
  return try_codec (request, usual, TRUE, FALSE);
}

static Encoder *
choose_encoder (const Request *request, gboolean *is_lossless)
{
  Container *container = request->container;
  const char *usual[] = { is_hdr (request->frame) ? "libx265" : "libx264",
    "libx264", "libx265", "libvpx-vp9" };
  Encoder *self =
      request->source ? try_same_codec (request, *is_lossless) : NULL;

  if (!self && *is_lossless &&
      is_one_of (container->name, "matroska,avi,mov,nut"))
    self = try_codec (
        request, avcodec_find_encoder (AV_CODEC_ID_FFV1), TRUE, FALSE);
  if (self)
    return self;
  *is_lossless = *is_lossless && is_one_of (container->name, "webm");
  if (is_one_of (container->name, "yuv4mpegpipe,apng,gif"))
    return try_codec (
        request, avcodec_find_encoder (container->video_codec), FALSE, FALSE);
  for (gsize i = 0; i < G_N_ELEMENTS (usual) && !self; i++)
    self = try_codec (request, avcodec_find_encoder_by_name (usual[i]),
        *is_lossless, !*is_lossless);
  return self
      ? self
      : try_codec (request, avcodec_find_encoder (container->video_codec),
            FALSE, FALSE);
}

static void
warn_of_changes (const Request *request, const Encoder *self, gboolean loses)
{
  const AVCodecContext *context = self->context;
  const enum AVCodecID id = request->source->codecpar->codec_id;
  const enum AVPixelFormat format = frame_shape (request->frame).format;

  if (!request->job->options->codec && !is_always_lossless (context->codec) &&
      (id != context->codec_id || loses))
    job_warn (request->job,
        "%s%s cannot be encoded for this file, and becomes %s",
        loses ? "lossless " : "", avcodec_get_name (id),
        avcodec_get_name (context->codec_id));
  if (av_get_pix_fmt_loss (context->pix_fmt, format, has_alpha (format)) &
      (FF_LOSS_RESOLUTION | FF_LOSS_DEPTH | FF_LOSS_ALPHA | FF_LOSS_CHROMA |
          FF_LOSS_COLORQUANT))
    job_warn (request->job, "the pixel format %s becomes %s",
        av_get_pix_fmt_name (format), av_get_pix_fmt_name (context->pix_fmt));
  if (IS_INTERLACED (request->frame) &&
      is_one_of (avcodec_get_name (context->codec_id), "hevc,vp8,vp9,av1"))
    job_warn (request->job, "%s cannot mark video as interlaced",
        context->codec->name);
}

Encoder *
encoder_new (const Job *job, Container *container, const AVStream *source,
    gboolean is_lossless, const AVFrame *frame, AVRational rate, GError **error)
{
  const Request request = { job, container, source, frame, rate };
  const char *name = job->options->codec;
  const gboolean wants_lossless = is_lossless && !job->options->quality;
  Encoder *self;

  is_lossless = wants_lossless;
  if (name) {
    const AVCodec *codec = encoder_find (name);
    const gboolean is_same = source && source->codecpar->codec_id == codec->id;
    const gboolean is_for_editing =
        avcodec_descriptor_get (codec->id)->props & AV_CODEC_PROP_INTRA_ONLY;

    self = try_codec (&request, codec, is_lossless && is_same,
        !is_same && !is_for_editing && !is_always_lossless (codec) &&
            av_pix_fmt_desc_get (frame->format)->comp[0].depth <= 8);
  } else {
    self = choose_encoder (&request, &is_lossless);
  }
  if (!self) {
    fail (error, "%s cannot write this video, of %dx%d%s, as %s",
        name ? name : "FFmpeg", frame->width, frame->height,
        job->options->depth > 8 ? " at that --depth" : "", container->name);
    return NULL;
  }
  if (source)
    warn_of_changes (&request, self, wants_lossless && !is_lossless);
  if (self->context->width != frame->width ||
      self->context->height != frame->height)
    job_warn (job, "%s has no size of %dx%d, so it is padded to %dx%d",
        avcodec_get_name (self->context->codec_id), frame->width, frame->height,
        self->context->width, self->context->height);
  return self;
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
pad (AVFrame *frame, int width, int height)
{
  const AVPixFmtDescriptor *format = av_pix_fmt_desc_get (frame->format);
  g_autoptr (AVFrame) small = av_frame_alloc ();

  av_frame_move_ref (small, frame);
  av_frame_copy_props (frame, small);
  frame->format = small->format;
  frame->width = width;
  frame->height = height;
  if (av_frame_get_buffer (frame, 0) < 0)
    return FALSE;
  for (int i = 0; i < 4 && frame->data[i]; i++) {
    const int shift = i == 1 || i == 2 ? format->log2_chroma_h : 0;
    const int length = av_image_get_linesize (small->format, small->width, i),
              step = format->comp[i].step;

    for (gssize y = 0; y < height >> shift; y++) {
      uint8_t *row = frame->data[i] + y * frame->linesize[i];

      memcpy (row,
          small->data[i] +
              MIN (y, (small->height - 1) >> shift) * small->linesize[i],
          length);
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
      frame_convert (&self->scaler, frame, self->shape, SWS_BICUBIC, error);

  if (!ready ||
      ((ready->width != context->width || ready->height != context->height) &&
          !pad (ready, context->width, context->height) &&
          !fail (error, "out of memory")))
    return NULL;

  /* Camcorders keep dates in such data. The notes of x264 and x265 are stale.
   */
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
encoder_put (Encoder *self, const AVFrame *frame, gboolean is_key,
    PacketFunc emit, gpointer data, GError **error)
{
  g_autoptr (AVFrame) ready =
      frame ? prepare_frame (self, frame, is_key, error) : NULL;
  g_autoptr (AVPacket) packet = av_packet_alloc ();

  if (frame && !ready)
    return FALSE;

  int status = avcodec_send_frame (self->context, ready);
  while (status >= 0 &&
      (status = avcodec_receive_packet (self->context, packet)) >= 0) {
    packet->duration = (gint64) GPOINTER_TO_SIZE (
        g_hash_table_lookup (self->durations, &packet->pts));
    packet->time_base = self->context->time_base;
    g_hash_table_remove (self->durations, &packet->pts);
    if (!emit (data, packet, error))
      return FALSE;
  }
  return status == AVERROR (EAGAIN) || status == AVERROR_EOF ||
      fail (error, "the encoder failed: %s", av_err2str (status));
}

void
encoder_free (Encoder *self)
{
  avcodec_free_context (&self->context);
  scaler_clear (&self->scaler);
  g_hash_table_unref (self->durations);
  g_free (self);
}
