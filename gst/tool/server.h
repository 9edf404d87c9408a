/* Serves the result over RTSP, at /stream.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "frames.h"

typedef struct Server Server;

/* Listens where --serve says, or fails and returns NULL. Clients are answered
 * from the first frame on. */
Server *server_new (const Job *job, GError **error);

/* Adds a sound track. Call it before the first frame. */
void server_add_sound (Server *server, int n_channels);

/* Each of these encodes once for all clients, and waits for none of them. */
gboolean server_put_frame (
    Server *server, const AVFrame *frame, AVRational rate, GError **error);
gboolean server_put_sound (
    Server *server, const AVFrame *frame, GError **error);

void server_free (Server *server);
