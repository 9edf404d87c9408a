/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedframe.h"

#include <string.h>

/* Of AYUV64 and ARGB64, to which GStreamer unpacks deep formats. */
#define STAGED_PIXEL ((gssize) 8)

void
gst_guided_prefer_first_formats (GstQuery *query)
{
  static GstStaticCaps formats = GST_STATIC_CAPS (
      "video/x-raw, format = { " GST_GUIDED_FIRST_FORMATS " }");
  GstCaps *filter, *result;

  if (GST_QUERY_TYPE (query) != GST_QUERY_CAPS)
    return;
  gst_query_parse_caps (query, &filter);
  gst_query_parse_caps_result (query, &result);
  if (!filter || !result)
    return;

  g_autoptr (GstCaps) first = gst_static_caps_get (&formats);
  g_autoptr (GstCaps) preferred =
      gst_caps_intersect_full (result, first, GST_CAPS_INTERSECT_FIRST);
  if (!gst_caps_is_empty (preferred))
    gst_query_set_caps_result (query, preferred);
}

/* Whether a GfPlane cannot describe its samples. Such formats have one plane.
 */
static gboolean
is_staged (const GstVideoFormatInfo *format)
{
  return format->format == GST_VIDEO_FORMAT_v210 ||
      format->format == GST_VIDEO_FORMAT_GRAY16_BE ||
      format->format == GST_VIDEO_FORMAT_RGBA64_BE;
}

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
  /* GStreamer gives Y210 neither offsets nor a shift. It is Y, U, Y, V. */
  if (format->format == GST_VIDEO_FORMAT_Y210)
    return component == 2 ? 6 : 2 * component;
  /* GStreamer 1.22 has P010's V one byte after U, rather than one sample. */
  return format->depth[0] > 8 ? GST_ROUND_UP_2 (offsets[component])
                              : offsets[component];
}

static int
sample_shift (const GstVideoFormatInfo *format, int component)
{
  return format->format == GST_VIDEO_FORMAT_Y210
      ? 6
      : (int) format->shift[component];
}

GfLayout
gst_guided_layout (const GstVideoInfo *info)
{
  const GstVideoFormatInfo *format = info->finfo;
  GfLayout layout = {
    .model = GF_COLOR_GRAY,
    .n_planes = (int) format->n_components + has_padding (format),
    .max = (1 << format->depth[0]) - 1,
    .limited_range = info->colorimetry.range == GST_VIDEO_COLOR_RANGE_UNKNOWN
        ? GST_VIDEO_INFO_IS_YUV (info)
        : info->colorimetry.range == GST_VIDEO_COLOR_RANGE_16_235,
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

/* The bytes that GStreamer reads or writes for a staged format. */
static GfPlane
packed_bytes (const GstVideoFrame *video)
{
  const GstVideoInfo *info = &video->info;
  const int bytes = GST_VIDEO_INFO_FORMAT (info) == GST_VIDEO_FORMAT_v210
      ? gf_div_up (info->width, 6) * 16
      : info->width * info->finfo->pixel_stride[0];

  return (GfPlane){ video->data[0], info->stride[0], bytes, info->height, 1, 0,
    255 };
}

gboolean
gst_guided_frame_map (GstGuidedFrame *frame, const GstVideoInfo *info,
    GstBuffer *buffer, GstMapFlags flags, GError **error)
{
  const GstVideoFormatInfo *format = info->finfo;
  const GfLayout layout = gst_guided_layout (info);
  GstVideoFrame *video = &frame->video;

  *frame = (GstGuidedFrame){ .is_output = (flags & GST_MAP_WRITE) != 0 };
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
  /* A meta may claim more pixels than the caps. */
  video->info.width = info->width;
  video->info.height = info->height;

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
      .shift = sample_shift (format, component),
      .max = layout.max,
    };

    const GfPlane extent =
        is_staged (format) ? packed_bytes (video) : frame->picture.planes[i];
    if (!is_within (&extent, &video->map[video->meta ? memory : 0])) {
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

guint64
gst_guided_staging_size (const GstVideoInfo *info)
{
  return is_staged (info->finfo)
      ? (guint64) info->width * info->height * STAGED_PIXEL
      : 0;
}

/* GStreamer has subsampled chroma in every second pixel, further apart than a
 * GfPlane's samples may be. So these two move it to the row's left half, and
 * back. */
static void
unpack_row (const GstGuidedFrame *frame, int y)
{
  const GstVideoInfo *info = &frame->video.info;
  guint8 *row = frame->staging + y * STAGED_PIXEL * info->width;

  info->finfo->unpack_func (info->finfo, GST_VIDEO_PACK_FLAG_NONE, row,
      frame->video.data, info->stride, 0, y, info->width);
  for (int x = 2; info->finfo->w_sub[1] && x < info->width; x += 2)
    memcpy (row + x / 2 * STAGED_PIXEL + 4, row + x * STAGED_PIXEL + 4, 4);
}

static void
pack_row (GstGuidedFrame *frame, int y)
{
  const GstVideoInfo *info = &frame->video.info;
  guint8 *row = frame->staging + y * STAGED_PIXEL * info->width;

  for (int x = (info->width - 1) & ~1; info->finfo->w_sub[1] && x > 0; x -= 2)
    memcpy (row + x * STAGED_PIXEL + 4, row + x / 2 * STAGED_PIXEL + 4, 4);
  info->finfo->pack_func (info->finfo, GST_VIDEO_PACK_FLAG_NONE, row, 0,
      frame->video.data, info->stride, info->chroma_site, y, info->width);
}

void
gst_guided_frame_stage (GstGuidedFrame *frame, guint8 *memory)
{
  const GstVideoInfo *info = &frame->video.info;

  if (!is_staged (info->finfo))
    return;
  frame->staging = memory;
  for (guint i = 0; i < info->finfo->n_components; i++) {
    GfPlane *plane = &frame->picture.planes[i];

    plane->data = memory + (gsize) 2 * ((i + 1) % 4); /* alpha comes first */
    plane->stride = STAGED_PIXEL * info->width;
    plane->step = STAGED_PIXEL;
    plane->shift = 16 - (int) info->finfo->depth[0];
  }
  for (int y = 0; !frame->is_output && y < info->height; y++)
    unpack_row (frame, y);
}

void
gst_guided_frame_unmap (GstGuidedFrame *frame)
{
  for (int y = 0;
       frame->staging && frame->is_output && y < frame->video.info.height; y++)
    pack_row (frame, y);
  gst_video_frame_unmap (&frame->video);
}

void
gst_guided_clear_padding (const GstVideoInfo *info, GstBuffer *buffer)
{
  const GfLayout layout = gst_guided_layout (info);
  gsize samples = 0;

  for (int i = 0; i < layout.n_planes; i++)
    samples += (gsize) layout.planes[i].width * layout.planes[i].height;
  if (samples * gf_sample_size (layout.max) < info->size ||
      GST_VIDEO_INFO_FORMAT (info) == GST_VIDEO_FORMAT_v210)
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
