/* From GStreamer's video frames to the plane views that the filters take.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/video.h>

#include "core/plane.h"

#define GST_GUIDED_FIRST_FORMATS                                            \
  "I420, YV12, NV12, NV21, Y42B, NV16, YUY2, UYVY, Y444, A420, AYUV, "      \
  "RGBx, BGRx, xRGB, xBGR, RGBA, BGRA, ARGB, ABGR, RGB, BGR, GBR, ARGB64, " \
  "P010_10LE, I420_10LE, I422_10LE, Y444_10LE, I420_12LE, I422_12LE, "      \
  "Y444_12LE, Y444_16LE, GRAY8, GRAY16_LE"

/* Offered only to a neighbour that can give none of the above. */
#define GST_GUIDED_FURTHER_FORMATS                                      \
  "NV24, GBR_10LE, GBR_12LE, P012_LE, P016_LE, Y210, v210, GRAY16_BE, " \
  "RGBA64_LE, RGBA64_BE"

/* Any size negotiates, so that one too large gets an error that says so. */
#define GST_GUIDED_CAPS \
  GST_VIDEO_CAPS_MAKE ( \
      "{ " GST_GUIDED_FIRST_FORMATS ", " GST_GUIDED_FURTHER_FORMATS " }")

/* Cuts a sink pad's answer to a caps query down to the first formats, if the
 * query's filter allows any. Sources and converters choose by their own order,
 * so each format added to the answer would change what some pipeline gives. */
void gst_guided_prefer_first_formats (GstQuery *query);

typedef struct {
  GstVideoFrame video;
  GfPicture picture;
  gboolean is_output;
  guint8 *staging; /* the unpacked picture, if the format needs one */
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

/* The bytes that a frame is unpacked into, or 0 if it is used where it lies. */
guint64 gst_guided_staging_size (const GstVideoInfo *info);

/* Call before using a mapped frame's picture, with that much @memory. A frame
 * for reading is unpacked now, and one for writing is packed when unmapped. */
void gst_guided_frame_stage (GstGuidedFrame *frame, guint8 *memory);
void gst_guided_frame_unmap (GstGuidedFrame *frame);

/* Zeroes a buffer whose format pads its rows, so that equal pictures give equal
 * bytes. Rows that a pool has padded further are that pool's affair. */
void gst_guided_clear_padding (const GstVideoInfo *info, GstBuffer *buffer);

/* Times, flags, and the metas that say nothing about the buffer's memory. */
void gst_guided_copy_metadata (GstBuffer *to, GstBuffer *from);
