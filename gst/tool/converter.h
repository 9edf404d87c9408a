/* Encodes sound and text subtitles anew, where a container cannot hold them as
 * they are, and encodes the sound of a recording.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <libavutil/audio_fifo.h>
#include <libswresample/swresample.h>

#include "encoder.h"

typedef struct {
  AVCodecContext *decoder; /* NULL for a recording */
  AVCodecContext *encoder;
  SwrContext *resampler;
  AVAudioFifo *samples; /* that wait to fill a frame of the encoder */
  gint64 time;          /* of the first of those, in samples */
  PacketFunc emit;
  gpointer data;
} Converter;

/* Returns a converter from @codec to one that @container holds, or NULL if
 * there is none. */
Converter *converter_new (Container *container, const AVCodecParameters *codec,
    PacketFunc emit, gpointer data);

/* Does the same for raw sound, whose track starts at time 0. */
Converter *converter_new_live (
    Container *container, int n_channels, PacketFunc emit, gpointer data);

/* Converts a @packet, or all that remains if it is NULL. */
gboolean converter_put_packet (
    Converter *converter, const AVPacket *packet, GError **error);

/* Encodes raw sound at the time of @frame. A gap before it becomes silence, so
 * a frame with no samples adds silence up to its time. */
gboolean converter_put_sound (
    Converter *converter, const AVFrame *frame, GError **error);

void converter_free (Converter *converter);
