/* Lists the video formats that the elements accept, and translates GStreamer's
 * description of a format for the filters. Both base classes use it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/video.h>

#include "core/plane.h"

/* The caps allow any size, so that a frame that is too large gets an error
 * message that says so, and not a failed negotiation. */
#define GST_GUIDED_CAPS                                                      \
  GST_VIDEO_CAPS_MAKE (                                                      \
      "{ I420, YV12, NV12, NV21, Y42B, NV16, YUY2, UYVY, Y444, A420, AYUV, " \
      "RGBx, BGRx, xRGB, xBGR, RGBA, BGRA, ARGB, ABGR, RGB, BGR, GBR, "      \
      "ARGB64, P010_10LE, I420_10LE, I422_10LE, Y444_10LE, I420_12LE, "      \
      "I422_12LE, Y444_12LE, Y444_16LE, GRAY8, GRAY16_LE, NV24, GBR_10LE, "  \
      "GBR_12LE, P012_LE, P016_LE, Y210, v210, GRAY16_BE, RGBA64_LE, "       \
      "RGBA64_BE }")

/* These are the formats of false-colour outputs, for caps and for an array. */
#define GST_GUIDED_RGB_NAMES "RGB, BGR, RGBx, BGRx, RGBA, BGRA"
#define GST_GUIDED_RGB_LIST                                          \
  GST_VIDEO_FORMAT_RGB, GST_VIDEO_FORMAT_BGR, GST_VIDEO_FORMAT_RGBx, \
      GST_VIDEO_FORMAT_BGRx, GST_VIDEO_FORMAT_RGBA, GST_VIDEO_FORMAT_BGRA

/* A frame rate of n / d frames per second. */
typedef struct {
  int n, d;
} GstGuidedRate;

/* Returns the colour model, depth and plane sizes of @info. The unused byte of
 * RGBx and similar formats is a fourth plane, which filters copy like alpha.
 * An unknown format has no planes. */
GfLayout gst_guided_layout (const GstVideoInfo *info);

/* Returns the frame rate of @caps, or their maximum rate if it is variable, or
 * else 25. @caps may be NULL. */
GstGuidedRate gst_guided_frame_rate (const GstCaps *caps);

/* Returns whether @buffer holds two interleaved fields. If @buffer is NULL, it
 * returns whether any buffer of the stream can. */
gboolean gst_guided_is_interlaced (const GstVideoInfo *info, GstBuffer *buffer);
