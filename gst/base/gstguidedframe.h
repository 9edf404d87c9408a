/* From GStreamer's video frames to the plane views that the filters take.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/video.h>

#include "core/plane.h"

#define GST_GUIDED_FORMATS                                                  \
  "{ I420, YV12, NV12, NV21, Y42B, NV16, YUY2, UYVY, Y444, A420, AYUV, "    \
  "RGBx, BGRx, xRGB, xBGR, RGBA, BGRA, ARGB, ABGR, RGB, BGR, GBR, ARGB64, " \
  "P010_10LE, I420_10LE, I422_10LE, Y444_10LE, I420_12LE, I422_12LE, "      \
  "Y444_12LE, Y444_16LE, GRAY8, GRAY16_LE }"

/* Any size negotiates, so that one too large gets an error that says so. */
#define GST_GUIDED_CAPS GST_VIDEO_CAPS_MAKE (GST_GUIDED_FORMATS)

typedef struct {
  GstVideoFrame video;
  GfPicture picture;
} GstGuidedFrame;

GfLayout gst_guided_layout (const GstVideoInfo *info);

typedef struct {
  int n, d;
} GstGuidedRate;

/* The rate that turns frames into time: the caps' own, their highest if it
 * varies, or else 25. @caps may be NULL. */
GstGuidedRate gst_guided_frame_rate (const GstCaps *caps);

gboolean gst_guided_is_interlaced (const GstVideoInfo *info, GstBuffer *buffer);

/* Fails unless all of the picture lies within the buffer. It takes no
 * reference, so the buffer must outlive the mapping. */
gboolean gst_guided_frame_map (GstGuidedFrame *frame, const GstVideoInfo *info,
    GstBuffer *buffer, GstMapFlags flags, GError **error);
void gst_guided_frame_unmap (GstGuidedFrame *frame);

/* Zeroes a buffer whose format pads its rows, so that equal pictures give equal
 * bytes. Rows that a pool has padded further are that pool's affair. */
void gst_guided_clear_padding (const GstVideoInfo *info, GstBuffer *buffer);

/* Times, flags, and the metas that say nothing about the buffer's memory. */
void gst_guided_copy_metadata (GstBuffer *to, GstBuffer *from);
