/* Chooses the video codec and its settings, and encodes.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "container.h"
#include "frames.h"

/* Receives a @packet, whose data it may take, with times in its time_base. */
typedef gboolean (*PacketFunc) (
    gpointer data, AVPacket *packet, GError **error);

typedef struct {
  AVCodecContext *context;
  Shape shape; /* before any padding */
  Scaler scaler;
  GHashTable *durations; /* of the frames inside the encoder, by their time */
  gint64 last_time;
} Encoder;

/* Opens an encoder for frames like @frame, or fails and returns NULL. It keeps
 * the codec of @source, if that is not NULL and @container holds it.  */
Encoder *encoder_new (const Job *job, Container *container,
    const AVStream *source, gboolean is_lossless, const AVFrame *frame,
    AVRational rate, GError **error);

/* Returns the video encoder of this @name, or of this codec, or NULL. */
const AVCodec *encoder_find (const char *name);

/* Encodes @frame, or all that remains if it is NULL. */
gboolean encoder_put (Encoder *encoder, const AVFrame *frame, gboolean is_key,
    PacketFunc emit, gpointer data, GError **error);

void encoder_free (Encoder *encoder);
