/* Declares the conversions of video frames. The command holds every frame as an
 * AVFrame whose times are in nanoseconds.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/video.h>
#include <libswscale/swscale.h>

#include "ffmpeg.h"
#include "job.h"

/* Receives a @frame of video at this nominal @rate. The caller keeps the
 * frame. */
typedef gboolean (*FrameFunc) (
    gpointer data, AVFrame *frame, AVRational rate, GError **error);

/* Receives a @packet, whose data it may take, with times in its time_base. */
typedef gboolean (*PacketFunc) (
    gpointer data, AVPacket *packet, GError **error);

/* The size, pixel format and YUV coding of a frame. */
typedef struct {
  int width, height;
  enum AVPixelFormat format;
  enum AVColorRange range;
  enum AVColorSpace matrix;
} FrameSpec;

/* These classify a pixel @format. A palette counts as RGB with alpha. */
gboolean is_rgb (enum AVPixelFormat format);
gboolean has_alpha (enum AVPixelFormat format);

/* Returns the bits of a sample in @format. */
int depth_of (enum AVPixelFormat format);

/* Fails if the elements take no frame of this size. */
gboolean check_frame_size (int width, int height, GError **error);

/* Returns the spec of @frame, with FFmpeg's YUVJ formats as YUV at full
 * range. */
FrameSpec frame_spec (const AVFrame *frame);

/* Returns @spec in another @format, with a range and a matrix that suit it. */
FrameSpec spec_in_format (FrameSpec spec, enum AVPixelFormat format);

/* Returns a new frame of that @spec with the properties of @frame, or NULL on
 * failure. It shares the pixels if it can. @method is a flag of libswscale.
 * Only the main thread may call it. */
AVFrame *frame_convert (
    const AVFrame *frame, FrameSpec spec, int method, GError **error);

/* Returns a planar format like @format, with components of this @depth. */
enum AVPixelFormat format_at_depth (enum AVPixelFormat format, int depth);

/* Returns the nearest shared format: one that FFmpeg, GStreamer and the
 * denoiser all support. */
enum AVPixelFormat nearest_shared_format (enum AVPixelFormat format);

/* Returns caps of all the shared formats. */
GstCaps *shared_caps (void);

/* Wraps a @frame of a shared format, without a copy. */
GstSample *frame_to_sample (const AVFrame *frame, AVRational rate);

/* Wraps a @sample of a shared format, without a copy, and gives its @info. It
 * returns NULL if the sample cannot be mapped. */
AVFrame *frame_from_sample (GstSample *sample, GstVideoInfo *info);
