/* Declares the writer of video files, pipes and recordings, for the renderer.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "reader.h"

typedef struct Writer Writer;

/* Returns a writer to the job's output, or NULL on failure. The result gets the
 * other streams and the metadata of @reader, which may be NULL. No file is
 * touched before the first frame. */
Writer *writer_new (const Job *job, const Reader *reader, GError **error);

/* Each of these writes a filtered frame, a packet of the reader, or raw sound.
 * Only a recording takes sound, which must begin before its first frame. */
gboolean writer_put_frame (
    Writer *writer, const AVFrame *frame, AVRational rate, GError **error);
gboolean writer_put_packet (Writer *writer, AVPacket *packet, GError **error);
gboolean writer_put_sound (
    Writer *writer, const AVFrame *frame, GError **error);

/* Finishes the output and frees @writer. If @error is set, a file is deleted
 * and a recording is kept. */
gboolean writer_finish (Writer *writer, GError **error);
