/* Converts video frames with libswscale, and wraps them between FFmpeg and
 * GStreamer. The filter, the encoder and the renderer call it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frames.h"

#include <libavutil/imgutils.h>

#include "core/plane.h"

#define MAX_CACHED_SCALERS 8

#define PAIR(av, gst)                       \
  {                                         \
    AV_PIX_FMT_##av, GST_VIDEO_FORMAT_##gst \
  }

/* The denoiser takes each of these as it is. */
static const struct {
  enum AVPixelFormat av;
  GstVideoFormat gst;
} formats[] = { PAIR (YUV420P, I420), PAIR (YUV422P, Y42B),
  PAIR (YUV444P, Y444), PAIR (YUV420P10LE, I420_10LE),
  PAIR (YUV422P10LE, I422_10LE), PAIR (YUV444P10LE, Y444_10LE),
  PAIR (YUV420P12LE, I420_12LE), PAIR (YUV422P12LE, I422_12LE),
  PAIR (YUV444P12LE, Y444_12LE), PAIR (YUV444P16LE, Y444_16LE),
  PAIR (YUVA420P, A420), PAIR (GRAY8, GRAY8), PAIR (GRAY16LE, GRAY16_LE),
  PAIR (RGB24, RGB), PAIR (RGBA, RGBA), PAIR (GBRP, GBR),
  PAIR (RGBA64LE, RGBA64_LE) };

gboolean
check_frame_size (int width, int height, GError **error)
{
  return (width <= GF_MAX_SIDE && height <= GF_MAX_SIDE) ||
      fail (error, "it is %dx%d, and the limit is %d pixels a side", width,
          height, GF_MAX_SIDE);
}

FrameSpec
frame_spec (const AVFrame *frame)
{
  const char *name = av_get_pix_fmt_name (frame->format);
  FrameSpec spec = { frame->width, frame->height, frame->format,
    frame->color_range, frame->colorspace };

  if (g_str_has_prefix (name, "yuvj")) {
    g_autofree gchar *plain = g_strconcat ("yuv", name + 4, NULL);

    spec.format = av_get_pix_fmt (plain);
    spec.range = AVCOL_RANGE_JPEG;
  }
  return spec;
}

gboolean
has_alpha (enum AVPixelFormat format)
{
  return (av_pix_fmt_desc_get (format)->flags & AV_PIX_FMT_FLAG_ALPHA) != 0;
}

gboolean
is_rgb (enum AVPixelFormat format)
{
  return (av_pix_fmt_desc_get (format)->flags &
             (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) != 0;
}

int
depth_of (enum AVPixelFormat format)
{
  return av_pix_fmt_desc_get (format)->comp[0].depth;
}

static gboolean
is_yuv (enum AVPixelFormat format)
{
  return !is_rgb (format) && av_pix_fmt_desc_get (format)->nb_components >= 3;
}

/* If HD video states no matrix, players assume BT.709. */
static enum AVColorSpace
matrix_of (FrameSpec spec)
{
  return spec.matrix != AVCOL_SPC_UNSPECIFIED && spec.matrix != AVCOL_SPC_RGB
      ? spec.matrix
      : spec.height > 576 ? AVCOL_SPC_BT709
                          : AVCOL_SPC_SMPTE170M;
}

FrameSpec
spec_in_format (FrameSpec spec, enum AVPixelFormat format)
{
  if (is_yuv (format) != is_yuv (spec.format)) {
    spec.range = is_yuv (format) ? AVCOL_RANGE_MPEG : AVCOL_RANGE_JPEG;
    spec.matrix = is_rgb (format) ? AVCOL_SPC_RGB : matrix_of (spec);
  }
  spec.format = format;
  return spec;
}

/* Each family that is named here has all three depths. */
enum AVPixelFormat
format_at_depth (enum AVPixelFormat format, int depth)
{
  const AVPixFmtDescriptor *own = av_pix_fmt_desc_get (format);
  const char *family = is_rgb (format) ? has_alpha (format) ? "gbrap" : "gbrp"
      : has_alpha (format)             ? "yuva444p"
      : !is_yuv (format)               ? "gray"
      : own->log2_chroma_w == 0        ? "yuv444p"
      : own->log2_chroma_h == 0        ? "yuv422p"
                                       : "yuv420p";
  g_autofree gchar *name = g_strdup_printf ("%s%d", family, depth);

  return own->comp[0].depth == depth
      ? format
      : av_get_pix_fmt (depth == 8 ? family : name);
}

/* Returns a context from a small cache, or NULL if libswscale cannot
 * convert. */
static struct SwsContext *
get_scaler (FrameSpec from, FrameSpec to, int method)
{
  static GHashTable *cache;
  const int from_full = !is_yuv (from.format) || from.range == AVCOL_RANGE_JPEG;
  const int to_full = !is_yuv (to.format) || to.range == AVCOL_RANGE_JPEG;
  const int matrix = matrix_of (is_yuv (to.format) ? to : from);
  /* The ranges must be known before libswscale chooses its functions. */
  g_autofree gchar *options = g_strdup_printf (
      "srcw=%d:srch=%d:src_format=%d:src_range=%d:"
      "dstw=%d:dsth=%d:dst_format=%d:dst_range=%d:sws_flags=%d",
      from.width, from.height, from.format, from_full, to.width, to.height,
      to.format, to_full,
      method | SWS_ACCURATE_RND | SWS_FULL_CHR_H_INT | SWS_FULL_CHR_H_INP);
  g_autofree gchar *key = g_strdup_printf ("%s %d", options, matrix);

  if (!cache)
    cache = g_hash_table_new_full (
        g_str_hash, g_str_equal, g_free, (GDestroyNotify) sws_freeContext);
  if (g_hash_table_contains (cache, key))
    return g_hash_table_lookup (cache, key);
  if (g_hash_table_size (cache) >= MAX_CACHED_SCALERS)
    g_hash_table_remove_all (cache);

  struct SwsContext *scaler = sws_alloc_context ();
  if (av_set_options_string (scaler, options, "=", ":") < 0 ||
      sws_init_context (scaler, NULL, NULL) < 0)
    g_clear_pointer (&scaler, sws_freeContext);
  else
    sws_setColorspaceDetails (scaler, sws_getCoefficients (matrix), from_full,
        sws_getCoefficients (matrix), to_full, 0, 1 << 16, 1 << 16);
  g_hash_table_insert (cache, g_steal_pointer (&key), scaler);
  return scaler;
}

/* Returns a view of one of the @n_fields of @frame, which owns no data. */
static AVFrame
view_field (AVFrame frame, gssize field, int n_fields)
{
  for (int i = 0; i < 4 && frame.data[i]; i++) {
    frame.data[i] += field * frame.linesize[i];
    frame.linesize[i] *= n_fields;
  }
  return frame;
}

/* Fields are converted separately, so that they do not share chroma rows. */
static gboolean
scale (const AVFrame *frame, AVFrame *result, int method)
{
  FrameSpec from = frame_spec (frame), to = frame_spec (result);
  const gboolean by_field = IS_INTERLACED (frame) &&
      from.format != AV_PIX_FMT_PAL8 && (from.height | to.height) % 4 == 0;
  const int n_fields = by_field ? 2 : 1;

  from.height /= n_fields;
  to.height /= n_fields;

  struct SwsContext *scaler = get_scaler (from, to, method);
  if (!scaler || av_frame_get_buffer (result, 0) < 0)
    return FALSE;
  for (int field = 0; field < n_fields; field++) {
    const AVFrame in = view_field (*frame, field, n_fields);
    const AVFrame out = view_field (*result, field, n_fields);

    sws_scale (scaler, (const uint8_t *const *) in.data, in.linesize, 0,
        from.height, out.data, out.linesize);
  }
  return TRUE;
}

AVFrame *
frame_convert (const AVFrame *frame, FrameSpec spec, int method, GError **error)
{
  const FrameSpec from = frame_spec (frame);
  /* GStreamer has no negative strides, which bottom-up frames have. */
  const gboolean is_same = from.width == spec.width &&
      from.height == spec.height && from.format == spec.format &&
      frame->linesize[0] > 0 &&
      (from.range == AVCOL_RANGE_JPEG) == (spec.range == AVCOL_RANGE_JPEG);
  g_autoptr (AVFrame) result =
      is_same ? av_frame_clone (frame) : av_frame_alloc ();

  if (!is_same)
    av_frame_copy_props (result, frame);
  result->width = spec.width;
  result->height = spec.height;
  result->format = spec.format;
  result->color_range = spec.range;
  result->colorspace = spec.matrix;
  if (is_same || scale (frame, result, method))
    return g_steal_pointer (&result);
  fail (error, "cannot convert %dx%d %s to %s", from.width, from.height,
      av_get_pix_fmt_name (from.format), av_get_pix_fmt_name (spec.format));
  return NULL;
}

enum AVPixelFormat
nearest_shared_format (enum AVPixelFormat format)
{
  const AVPixFmtDescriptor *wanted = av_pix_fmt_desc_get (format);

  /* The table is sorted by depth and chroma resolution, so the first format
   * that loses neither is the nearest. Of its YUV formats, only A420 has
   * alpha. */
  for (gsize i = 0; i < G_N_ELEMENTS (formats); i++) {
    if (formats[i].av == format)
      return format;
  }
  for (gsize i = 0; i < G_N_ELEMENTS (formats) && is_yuv (format); i++) {
    const AVPixFmtDescriptor *shared = av_pix_fmt_desc_get (formats[i].av);

    if (shared->comp[0].depth >= wanted->comp[0].depth &&
        shared->log2_chroma_w <= wanted->log2_chroma_w &&
        shared->log2_chroma_h <= wanted->log2_chroma_h)
      return formats[i].av;
  }
  if (!is_rgb (format) && !has_alpha (format))
    return wanted->comp[0].depth > 8 ? AV_PIX_FMT_GRAY16LE : AV_PIX_FMT_GRAY8;
  return wanted->comp[0].depth > 8 ? AV_PIX_FMT_RGBA64LE
      : has_alpha (format)         ? AV_PIX_FMT_RGBA
                                   : AV_PIX_FMT_RGB24;
}

GstCaps *
shared_caps (void)
{
  GstVideoFormat list[G_N_ELEMENTS (formats)];

  for (gsize i = 0; i < G_N_ELEMENTS (formats); i++)
    list[i] = formats[i].gst;
  return gst_video_make_raw_caps (list, G_N_ELEMENTS (list));
}

static void
describe_frame (const AVFrame *frame, AVRational rate, GstVideoInfo *info)
{
  const FrameSpec spec = frame_spec (frame);
  gsize i = 0;

  while (formats[i].av != spec.format)
    i++;
  gst_video_info_set_interlaced_format (info, formats[i].gst,
      IS_INTERLACED (frame) ? GST_VIDEO_INTERLACE_MODE_INTERLEAVED
                            : GST_VIDEO_INTERLACE_MODE_PROGRESSIVE,
      spec.width, spec.height);
  if (IS_INTERLACED (frame))
    GST_VIDEO_INFO_FIELD_ORDER (info) = IS_TOP_FIRST (frame)
        ? GST_VIDEO_FIELD_ORDER_TOP_FIELD_FIRST
        : GST_VIDEO_FIELD_ORDER_BOTTOM_FIELD_FIRST;
  info->fps_n = rate.num;
  info->fps_d = rate.den;
  if (frame->sample_aspect_ratio.num > 0) {
    info->par_n = frame->sample_aspect_ratio.num;
    info->par_d = frame->sample_aspect_ratio.den;
  }
  if (is_yuv (spec.format) &&
      gst_video_color_matrix_from_iso (matrix_of (spec)))
    info->colorimetry.matrix =
        gst_video_color_matrix_from_iso (matrix_of (spec));
  if (spec.range != AVCOL_RANGE_UNSPECIFIED && !is_rgb (spec.format))
    info->colorimetry.range = spec.range == AVCOL_RANGE_JPEG
        ? GST_VIDEO_COLOR_RANGE_0_255
        : GST_VIDEO_COLOR_RANGE_16_235;
  if (frame->color_trc != AVCOL_TRC_UNSPECIFIED)
    info->colorimetry.transfer =
        gst_video_transfer_function_from_iso (frame->color_trc);
  if (frame->color_primaries != AVCOL_PRI_UNSPECIFIED)
    info->colorimetry.primaries =
        gst_video_color_primaries_from_iso (frame->color_primaries);
}

GstSample *
frame_to_sample (const AVFrame *frame, AVRational rate)
{
  g_autoptr (GstBuffer) buffer = gst_buffer_new ();
  const ptrdiff_t strides[] = { frame->linesize[0], frame->linesize[1],
    frame->linesize[2], frame->linesize[3] };
  size_t sizes[4];
  GstVideoInfo info;

  describe_frame (frame, rate, &info);
  av_image_fill_plane_sizes (sizes, frame->format, frame->height, strides);

  g_autoptr (GstCaps) caps = gst_video_info_to_caps (&info);
  for (guint i = 0; i < GST_VIDEO_INFO_N_PLANES (&info); i++) {
    info.offset[i] = gst_buffer_get_size (buffer);
    info.stride[i] = frame->linesize[i];
    gst_buffer_append_memory (buffer,
        gst_memory_new_wrapped (GST_MEMORY_FLAG_READONLY, frame->data[i],
            sizes[i], 0, sizes[i], av_frame_clone (frame), free_AVFrame));
  }
  gst_buffer_add_video_meta_full (buffer, GST_VIDEO_FRAME_FLAG_NONE,
      GST_VIDEO_INFO_FORMAT (&info), info.width, info.height,
      GST_VIDEO_INFO_N_PLANES (&info), info.offset, info.stride);
  GST_BUFFER_PTS (buffer) = frame->pts;
  GST_BUFFER_DURATION (buffer) = FRAME_DURATION (frame);
  if (IS_INTERLACED (frame) && IS_TOP_FIRST (frame))
    GST_BUFFER_FLAG_SET (buffer, GST_VIDEO_BUFFER_FLAG_TFF);
  return gst_sample_new (buffer, caps, NULL, NULL);
}

static void
unmap_frame (void *mapped, uint8_t *data)
{
  gst_video_frame_unmap (mapped);
  g_free (mapped);
}

AVFrame *
frame_from_sample (GstSample *sample, GstVideoInfo *info)
{
  GstBuffer *buffer = gst_sample_get_buffer (sample);
  GstVideoFrame *mapped = g_new (GstVideoFrame, 1);

  if (!gst_video_info_from_caps (info, gst_sample_get_caps (sample)) ||
      !gst_video_frame_map (mapped, info, buffer, GST_MAP_READ)) {
    g_free (mapped);
    return NULL;
  }

  AVFrame *frame = av_frame_alloc ();
  frame->buf[0] = av_buffer_create (mapped->data[0], mapped->map[0].size,
      unmap_frame, mapped, AV_BUFFER_FLAG_READONLY);
  for (gsize i = 0; i < G_N_ELEMENTS (formats); i++) {
    if (formats[i].gst == GST_VIDEO_INFO_FORMAT (info))
      frame->format = formats[i].av;
  }
  for (guint i = 0; i < GST_VIDEO_INFO_N_PLANES (info); i++) {
    frame->data[i] = mapped->data[i];
    frame->linesize[i] = mapped->info.stride[i];
  }
  frame->width = info->width;
  frame->height = info->height;
  frame->sample_aspect_ratio = (AVRational){ info->par_n, info->par_d };
  frame->color_range = info->colorimetry.range == GST_VIDEO_COLOR_RANGE_0_255
      ? AVCOL_RANGE_JPEG
      : AVCOL_RANGE_MPEG;
  frame->colorspace = gst_video_color_matrix_to_iso (info->colorimetry.matrix);
  frame->color_trc =
      gst_video_transfer_function_to_iso (info->colorimetry.transfer);
  frame->color_primaries =
      gst_video_color_primaries_to_iso (info->colorimetry.primaries);
  set_interlacing (frame, GST_VIDEO_FRAME_IS_INTERLACED (mapped),
      GST_VIDEO_FRAME_IS_TFF (mapped));
  frame->pts = GST_BUFFER_PTS_IS_VALID (buffer)
      ? (gint64) GST_BUFFER_PTS (buffer)
      : AV_NOPTS_VALUE;
  FRAME_DURATION (frame) = MAX ((gint64) GST_BUFFER_DURATION (buffer), 0);
  return frame;
}
