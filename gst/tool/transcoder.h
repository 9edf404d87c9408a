/* Declares the transcoder of sound and text subtitles, for the writer and the
 * RTSP server.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <libavutil/audio_fifo.h>
#include <libswresample/swresample.h>

#include "encoder.h"

typedef struct {
  AVCodecContext *decoder; /* NULL for a recording */
  AVCodecContext *encoder;
  SwrContext *resampler;
  AVAudioFifo *samples; /* not yet enough for a frame of the encoder */
  gint64 time;          /* of the first of those, in samples */
  PacketFunc emit;
  gpointer data;
  gint64 excess; /* samples of live sound that are still to be cut */
} Transcoder;

/* Returns a transcoder from @codec to one that @container holds, or NULL if
 * there is none. */
Transcoder *transcoder_new (Container *container,
    const AVCodecParameters *codec, PacketFunc emit, gpointer data);

/* Does the same for raw sound with the channels of @frame, up to two. Its track
 * starts at time 0. */
Transcoder *transcoder_new_live (
    Container *container, const AVFrame *frame, PacketFunc emit, gpointer data);

/* Converts a @packet, or all that remains if it is NULL. */
gboolean transcoder_put_packet (
    Transcoder *transcoder, const AVPacket *packet, GError **error);

/* Encodes raw sound at the time of @frame. A gap before it becomes silence, so
 * a frame with no samples adds silence up to its time. */
gboolean transcoder_put_sound (
    Transcoder *transcoder, const AVFrame *frame, GError **error);

/* Frees @transcoder, and discards what it has not emitted. */
void transcoder_free (Transcoder *transcoder);
