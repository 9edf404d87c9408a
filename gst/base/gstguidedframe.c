/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedframe.h"

/* The unused byte of RGBx and its like is carried along as alpha is. */
static gboolean
has_padding (const GstVideoFormatInfo *format)
{
  return GST_VIDEO_FORMAT_INFO_IS_RGB (format) && format->n_components == 3 &&
      format->pixel_stride[0] == 4;
}

static guint
sample_offset (const GstVideoFormatInfo *format, int component)
{
  const guint *offsets = format->poffset;

  /* The four bytes of a pixel are at 0 + 1 + 2 + 3. */
  if (component == 3 && has_padding (format))
    return 6 - offsets[0] - offsets[1] - offsets[2];
  /* GStreamer 1.22 has P010's V one byte after U, rather than one sample. */
  return format->depth[0] > 8 ? GST_ROUND_UP_2 (offsets[component])
                              : offsets[component];
}

GfLayout
gst_guided_layout (const GstVideoInfo *info)
{
  const GstVideoFormatInfo *format = info->finfo;
  GfLayout layout = {
    .model = GF_COLOR_GRAY,
    .n_planes = (int) format->n_components + has_padding (format),
    .max = (1 << format->depth[0]) - 1,
    .limited_range = GST_VIDEO_INFO_IS_YUV (info) &&
        info->colorimetry.range != GST_VIDEO_COLOR_RANGE_0_255,
  };
  gdouble kr, kb;

  if (!gst_video_color_matrix_get_Kr_Kb (info->colorimetry.matrix, &kr, &kb))
    gst_video_color_matrix_get_Kr_Kb (GST_VIDEO_COLOR_MATRIX_BT709, &kr, &kb);
  layout.kr = (float) kr;
  layout.kb = (float) kb;

  if (GST_VIDEO_INFO_IS_YUV (info))
    layout.model = GF_COLOR_YUV;
  else if (GST_VIDEO_INFO_IS_RGB (info))
    layout.model = GF_COLOR_RGB;
  for (int i = 0; i < layout.n_planes; i++) {
    layout.planes[i].width = GST_VIDEO_INFO_COMP_WIDTH (info, i);
    layout.planes[i].height = GST_VIDEO_INFO_COMP_HEIGHT (info, i);
    layout.planes[i].sub_x = (int) format->w_sub[i];
    layout.planes[i].sub_y = (int) format->h_sub[i];
  }
  return layout;
}

GstGuidedRate
gst_guided_frame_rate (const GstCaps *caps)
{
  static const char *const fields[] = { "framerate", "max-framerate" };
  GstGuidedRate rate;

  for (gsize i = 0; caps && i < G_N_ELEMENTS (fields); i++) {
    if (gst_structure_get_fraction (
            gst_caps_get_structure (caps, 0), fields[i], &rate.n, &rate.d) &&
        rate.n > 0)
      return rate;
  }
  return (GstGuidedRate){ 25, 1 };
}

gboolean
gst_guided_is_interlaced (const GstVideoInfo *info, GstBuffer *buffer)
{
  if (GST_VIDEO_INFO_INTERLACE_MODE (info) == GST_VIDEO_INTERLACE_MODE_MIXED)
    return !buffer ||
        GST_BUFFER_FLAG_IS_SET (buffer, GST_VIDEO_BUFFER_FLAG_INTERLACED);
  return GST_VIDEO_INFO_INTERLACE_MODE (info) ==
      GST_VIDEO_INTERLACE_MODE_INTERLEAVED;
}

/* GStreamer answers these with a critical warning, so they are caught first. */
static gboolean
check_buffer (const GstVideoInfo *info, GstBuffer *buffer, GError **error)
{
  const GstVideoMeta *meta = gst_buffer_get_video_meta (buffer);
  const gsize size = gst_buffer_get_size (buffer);

  if (!meta && size < info->size) {
    g_set_error (error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
        "The buffer is too short: it has %" G_GSIZE_FORMAT
        " bytes, and %dx%d %s needs %" G_GSIZE_FORMAT,
        size, info->width, info->height, GST_VIDEO_INFO_NAME (info),
        info->size);
    return FALSE;
  }
  if (meta &&
      (meta->format != GST_VIDEO_INFO_FORMAT (info) ||
          meta->n_planes != GST_VIDEO_INFO_N_PLANES (info) ||
          meta->width < (guint) info->width ||
          meta->height < (guint) info->height)) {
    g_set_error (error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
        "The buffer's video meta (%ux%u in %u planes) does not fit the caps "
        "(%dx%d %s)",
        meta->width, meta->height, meta->n_planes, info->width, info->height,
        GST_VIDEO_INFO_NAME (info));
    return FALSE;
  }
  return TRUE;
}

/* The stride may be negative, but rows may not overlap. */
static gboolean
is_within (const GfPlane *plane, const GstMapInfo *map)
{
  const gint64 first = (gint64) ((guintptr) plane->data - (guintptr) map->data);
  const gint64 last = first + (gint64) (plane->height - 1) * plane->stride;
  const gint64 row_bytes =
      (gint64) (plane->width - 1) * plane->step + gf_sample_size (plane->max);

  if (plane->height > 1 && ABS (plane->stride) < row_bytes)
    return FALSE;
  /* A meta with its own map function need not say what it mapped. */
  return !map->data ||
      (MIN (first, last) >= 0 &&
          MAX (first, last) + row_bytes <= (gint64) map->size);
}

gboolean
gst_guided_frame_map (GstGuidedFrame *frame, const GstVideoInfo *info,
    GstBuffer *buffer, GstMapFlags flags, GError **error)
{
  const GstVideoFormatInfo *format = info->finfo;
  const GfLayout layout = gst_guided_layout (info);
  GstVideoFrame *video = &frame->video;

  *frame = (GstGuidedFrame){ 0 };
  if (!check_buffer (info, buffer, error))
    return FALSE;
  if (!gst_video_frame_map (video, info, buffer,
          flags | (GstMapFlags) GST_VIDEO_FRAME_MAP_FLAG_NO_REF)) {
    g_set_error (error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
        "The buffer could not be mapped for %s: its memory is inaccessible, "
        "or too short for its planes",
        flags & GST_MAP_WRITE ? "writing" : "reading");
    return FALSE;
  }

  for (int i = 0; i < layout.n_planes; i++) {
    const gboolean padding = i == (int) format->n_components;
    const int component = padding ? 0 : i;
    const guint memory = format->plane[component];

    frame->picture.planes[i] = (GfPlane){
      .data = (guint8 *) video->data[memory] + sample_offset (format, i),
      .stride = video->info.stride[memory],
      .width = layout.planes[i].width,
      .height = layout.planes[i].height,
      .step = format->pixel_stride[component],
      .shift = (int) format->shift[component],
      .max = layout.max,
    };
    if (!is_within (
            &frame->picture.planes[i], &video->map[video->meta ? memory : 0])) {
      g_set_error (error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
          "The buffer is too short: plane %u of %dx%d %s does not fit in it "
          "with stride %d",
          memory, info->width, info->height, GST_VIDEO_INFO_NAME (info),
          video->info.stride[memory]);
      gst_video_frame_unmap (video);
      return FALSE;
    }
  }
  return TRUE;
}

void
gst_guided_frame_unmap (GstGuidedFrame *frame)
{
  gst_video_frame_unmap (&frame->video);
}

void
gst_guided_clear_padding (const GstVideoInfo *info, GstBuffer *buffer)
{
  const GfLayout layout = gst_guided_layout (info);
  gsize samples = 0;

  for (int i = 0; i < layout.n_planes; i++)
    samples += (gsize) layout.planes[i].width * layout.planes[i].height;
  if (samples * gf_sample_size (layout.max) < info->size)
    gst_buffer_memset (buffer, 0, 0, info->size);
}

static gboolean
copy_meta (GstBuffer *from, GstMeta **meta, gpointer to)
{
  const GstMetaInfo *info = (*meta)->info;
  GstMetaTransformCopy whole = { FALSE, 0, (gsize) -1 };

  if (info->transform_func &&
      !gst_meta_api_type_has_tag (
          info->api, g_quark_from_static_string (GST_META_TAG_MEMORY_STR)) &&
      !gst_meta_api_type_has_tag (info->api,
          g_quark_from_static_string (GST_META_TAG_MEMORY_REFERENCE_STR)))
    info->transform_func (
        to, *meta, from, g_quark_from_static_string ("gst-copy"), &whole);
  return TRUE;
}

void
gst_guided_copy_metadata (GstBuffer *to, GstBuffer *from)
{
  const guint own = GST_BUFFER_FLAG_TAG_MEMORY;

  GST_BUFFER_FLAGS (to) =
      (GST_BUFFER_FLAGS (to) & own) | (GST_BUFFER_FLAGS (from) & ~own);
  GST_BUFFER_PTS (to) = GST_BUFFER_PTS (from);
  GST_BUFFER_DTS (to) = GST_BUFFER_DTS (from);
  GST_BUFFER_DURATION (to) = GST_BUFFER_DURATION (from);
  GST_BUFFER_OFFSET (to) = GST_BUFFER_OFFSET (from);
  GST_BUFFER_OFFSET_END (to) = GST_BUFFER_OFFSET_END (from);
  gst_buffer_foreach_meta (from, copy_meta, to);
}
