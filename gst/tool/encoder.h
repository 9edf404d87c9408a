/* Declares the video encoder, for the writer and the RTSP server.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "container.h"
#include "frames.h"

/* The caller sets the members up to @is_lossless, and zeroes the rest. */
typedef struct {
  const Job *job;
  Container *container;
  PacketFunc emit;
  gpointer data;
  const char *codec_name; /* NULL lets the encoder choose */
  const AVStream *source; /* the input, whose codec is preferred, or NULL */
  gboolean is_live;       /* low delay matters more than compression */
  gboolean is_lossless;   /* of the input, and once opened of the output */
  const AVFrame *frame;   /* the first, while the encoder is being opened */
  AVRational rate;
  AVCodecContext *context; /* NULL until it is opened */
  FrameSpec spec;          /* before any padding */
  GHashTable *durations;   /* of the frames inside the encoder, by their time */
  gint64 last_time;
} Encoder;

/* Chooses and opens a codec for frames like @frame. */
gboolean encoder_open (
    Encoder *encoder, const AVFrame *frame, AVRational rate, GError **error);

/* Returns the video encoder of this @name, or of this codec, or NULL. */
const AVCodec *encoder_find (const char *name);

/* Converts and encodes @frame, or flushes the encoder if it is NULL. */
gboolean encoder_put (
    Encoder *encoder, const AVFrame *frame, gboolean is_key, GError **error);

/* Frees what @encoder holds, whether or not it was opened. */
void encoder_clear (Encoder *encoder);

/* Sends @frame, or the end if it is NULL, to any open encoder of libavcodec,
 * and gives the packets that are ready to @emit. */
gboolean encode_frame (AVCodecContext *context, const AVFrame *frame,
    PacketFunc emit, gpointer data, GError **error);
