/* All the places that filtered frames go to: a file, a window, a virtual
 * camera and the RTSP server.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "reader.h"

typedef struct Sinks Sinks;

/* Opens the sinks that the job asks for, or fails and returns NULL. A file gets
 * the other streams and the metadata of @reader, which may be NULL. */
Sinks *sinks_new (const Job *job, const Reader *reader, GError **error);

/* Announces the sound of a live source. Call it before the first frame. */
void sinks_add_sound (Sinks *sinks, int n_channels);

/* Each of these takes a filtered frame, a packet of the reader, or raw sound.
 */
gboolean sinks_put_frame (
    gpointer sinks, AVFrame *frame, AVRational rate, GError **error);
gboolean sinks_put_packet (Sinks *sinks, AVPacket *packet, GError **error);
gboolean sinks_put_sound (Sinks *sinks, const AVFrame *frame, GError **error);

/* Tells whether the user has closed the window or sent an interrupt. */
int sinks_should_stop (gpointer sinks);

/* Unless a file is written, repeats the last frame until the user stops it. */
void sinks_hold (Sinks *sinks, GError **error);

/* Finishes and frees the sinks. It fails if @error is set or no frame came. */
gboolean sinks_finish (Sinks *sinks, GError **error);
