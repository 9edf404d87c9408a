/* Translates GStreamer's caps and GstVideoInfo into the layout, frame rate and
 * interlacing that the runner and the two-input base class need.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedformat.h"

GfLayout
gst_guided_layout (const GstVideoInfo *info)
{
  const GstVideoFormatInfo *format = info->finfo;
  const gboolean has_padding = GST_VIDEO_INFO_IS_RGB (info) &&
      format->n_components == 3 && format->pixel_stride[0] == 4;
  GfLayout layout = {
    .model = GF_COLOR_GRAY,
    .n_planes = (int) format->n_components + has_padding,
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
