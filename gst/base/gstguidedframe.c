/* Maps and validates video buffers for the runner. Formats whose samples a
 * GfPlane cannot address are unpacked into staging memory, and packed again.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedframe.h"

#include <string.h>

/* The bytes per pixel of AYUV64 and ARGB64, to which GStreamer unpacks formats
 * of more than 8 bits. */
#define STAGED_PIXEL_SIZE ((gssize) 8)

/* Returns whether the format needs unpacking. Each such format has one plane.
 */
static gboolean
is_staged (const GstVideoFormatInfo *format)
{
  return format->format == GST_VIDEO_FORMAT_v210 ||
      format->format == GST_VIDEO_FORMAT_GRAY16_BE ||
      format->format == GST_VIDEO_FORMAT_RGBA64_BE;
}

/* Returns the byte offset of a component's first sample in its row. */
static guint
sample_offset (const GstVideoFormatInfo *format, guint component)
{
  const guint *offsets = format->poffset;

  /* The unused byte of RGBx has the one offset of 0, 1, 2 and 3 that is left.
   */
  if (component == format->n_components)
    return 6 - offsets[0] - offsets[1] - offsets[2];
  /* GStreamer gives Y210 neither offsets nor a shift. It is Y, U, Y, V. */
  if (format->format == GST_VIDEO_FORMAT_Y210)
    return component == 2 ? 6 : 2 * component;
  /* GStreamer 1.22 has P010's V one byte after U, rather than one sample. */
  return format->depth[0] > 8 ? GST_ROUND_UP_2 (offsets[component])
                              : offsets[component];
}

/* Catches the faults for which gst_video_frame_map() logs a critical warning.
 */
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

/* Returns whether all rows of @plane lie in the mapped memory. The stride may
 * be negative, but rows may not overlap. */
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

/* Returns the bytes that GStreamer reads or writes for a staged format. */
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

/* Returns whether a frame has bytes that belong to no sample. Padding that a
 * pool adds to the format's own is left to that pool. */
static gboolean
has_row_padding (const GstVideoInfo *info, const GfLayout *layout)
{
  gsize samples = 0;

  for (int i = 0; i < layout->n_planes; i++)
    samples += (gsize) layout->planes[i].width * layout->planes[i].height;
  return samples * gf_sample_size (layout->max) < info->size ||
      GST_VIDEO_INFO_FORMAT (info) == GST_VIDEO_FORMAT_v210;
}

gboolean
gst_guided_frame_map (GstGuidedFrame *frame, const GstVideoInfo *info,
    GstBuffer *buffer, GstMapFlags flags, GError **error)
{
  const GstVideoFormatInfo *format = info->finfo;
  const gboolean is_y210 = format->format == GST_VIDEO_FORMAT_Y210;
  const GfLayout layout = gst_guided_layout (info);
  GstVideoFrame *video = &frame->video;

  *frame = (GstGuidedFrame){ .is_output = (flags & GST_MAP_WRITE) != 0 };
  if (!check_buffer (info, buffer, error))
    return FALSE;
  if (frame->is_output && has_row_padding (info, &layout))
    gst_buffer_memset (buffer, 0, 0, info->size);
  if (!gst_video_frame_map (video, info, buffer,
          flags | (GstMapFlags) GST_VIDEO_FRAME_MAP_FLAG_NO_REF)) {
    g_set_error (error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
        "The buffer could not be mapped for %s: its memory is inaccessible, "
        "or too short for its planes",
        frame->is_output ? "writing" : "reading");
    return FALSE;
  }
  /* A meta may claim more pixels than the caps. */
  video->info.width = info->width;
  video->info.height = info->height;

  for (int i = 0; i < layout.n_planes; i++) {
    /* The unused byte of RGBx is stored as the first component is. */
    const int component = i < (int) format->n_components ? i : 0;
    const guint memory = format->plane[component];

    frame->picture.planes[i] = (GfPlane){
      .data = (guint8 *) video->data[memory] + sample_offset (format, i),
      .stride = video->info.stride[memory],
      .width = layout.planes[i].width,
      .height = layout.planes[i].height,
      .step = format->pixel_stride[component],
      .shift = is_y210 ? 6 : (int) format->shift[component],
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
      gst_guided_frame_unmap (frame);
      return FALSE;
    }
  }
  return TRUE;
}

guint64
gst_guided_staging_size (const GstVideoInfo *info)
{
  return is_staged (info->finfo)
      ? (guint64) info->width * info->height * STAGED_PIXEL_SIZE
      : 0;
}

/* GStreamer unpacks subsampled chroma into every second pixel, which is a
 * larger step than a GfPlane allows. So the chroma of each row is moved to the
 * row's left half here, and moved back before packing. */
void
gst_guided_frame_stage (GstGuidedFrame *frame, guint8 *memory)
{
  const GstVideoInfo *info = &frame->video.info;
  const gssize step = STAGED_PIXEL_SIZE;

  if (!is_staged (info->finfo))
    return;
  frame->staging = memory;
  for (guint i = 0; i < info->finfo->n_components; i++) {
    GfPlane *plane = &frame->picture.planes[i];

    plane->data = memory + (gsize) 2 * ((i + 1) % 4); /* alpha comes first */
    plane->stride = step * info->width;
    plane->step = STAGED_PIXEL_SIZE;
    plane->shift = 16 - (int) info->finfo->depth[0];
  }
  for (int y = 0; !frame->is_output && y < info->height; y++) {
    guint8 *row = memory + y * step * info->width;

    info->finfo->unpack_func (info->finfo, GST_VIDEO_PACK_FLAG_NONE, row,
        frame->video.data, info->stride, 0, y, info->width);
    for (int x = 2; info->finfo->w_sub[1] && x < info->width; x += 2)
      memcpy (row + x / 2 * step + 4, row + x * step + 4, 4);
  }
}

void
gst_guided_frame_unmap (GstGuidedFrame *frame)
{
  const GstVideoInfo *info = &frame->video.info;
  const gssize step = STAGED_PIXEL_SIZE;

  for (int y = 0; frame->staging && frame->is_output && y < info->height; y++) {
    guint8 *row = frame->staging + y * step * info->width;

    for (int x = (info->width - 1) & ~1; info->finfo->w_sub[1] && x > 0; x -= 2)
      memcpy (row + x * step + 4, row + x / 2 * step + 4, 4);
    info->finfo->pack_func (info->finfo, GST_VIDEO_PACK_FLAG_NONE, row, 0,
        frame->video.data, info->stride, info->chroma_site, y, info->width);
  }
  if (frame->video.buffer)
    gst_video_frame_unmap (&frame->video);
  frame->video.buffer = NULL;
}
