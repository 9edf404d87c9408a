/* Video frames between FFmpeg and GStreamer, and between pixel formats. The
 * command holds every frame as an AVFrame whose times are in nanoseconds.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/video.h>
#include <libswscale/swscale.h>

#include "ffmpeg.h"
#include "job.h"

/* Receives a @frame, which stays the caller's, of video at this nominal @rate.
 */
typedef gboolean (*FrameFunc) (
    gpointer data, AVFrame *frame, AVRational rate, GError **error);

typedef struct {
  int width, height;
  enum AVPixelFormat format;
  enum AVColorRange range;
  enum AVColorSpace matrix;
} Shape;

/* A cache for frame_convert(). It starts as zeroes. */
typedef struct {
  struct SwsContext *context;
  Shape shapes[2];
} Scaler;

/* A palette counts as RGB with alpha. */
gboolean is_rgb (enum AVPixelFormat format);
gboolean has_alpha (enum AVPixelFormat format);

/* Fails if the elements take no frame of this size. */
gboolean check_frame_size (int width, int height, GError **error);

/* Returns the shape of @frame, with FFmpeg's YUVJ formats as YUV at full range.
 */
Shape frame_shape (const AVFrame *frame);

/* Returns @shape in another @format, with a range and a matrix that suit it. */
Shape shape_in_format (Shape shape, enum AVPixelFormat format);

/* Returns a new frame of that @shape with the properties of @frame, or NULL on
 * failure. It shares the pixels if it can. @method is a flag of libswscale. */
AVFrame *frame_convert (Scaler *scaler, const AVFrame *frame, Shape shape,
    int method, GError **error);
void scaler_clear (Scaler *scaler);

/* Returns a planar format like @format, with components of this @depth. */
enum AVPixelFormat format_at_depth (enum AVPixelFormat format, int depth);

/* Returns the format nearest to @format that both FFmpeg and GStreamer have. */
enum AVPixelFormat nearest_shared_format (enum AVPixelFormat format);

/* Returns caps of all those formats. */
GstCaps *shared_caps (void);

/* Wraps a @frame of a shared format, without a copy. */
GstSample *frame_to_sample (const AVFrame *frame, AVRational rate);

/* Wraps a @sample of a shared format, without a copy, and gives its @info. It
 * returns NULL if the sample cannot be mapped. */
AVFrame *frame_from_sample (GstSample *sample, GstVideoInfo *info);
