/* Declares the RTSP server of --serve, for the renderer.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "frames.h"

typedef struct Server Server;

/* Listens where --serve says, or fails and returns NULL. Clients are answered
 * from the first frame on. */
Server *server_new (const Job *job, GError **error);

/* Each of these encodes once for all clients, and waits for none of them. Any
 * sound must begin before the first frame. */
gboolean server_put_frame (
    Server *server, const AVFrame *frame, AVRational rate, GError **error);
gboolean server_put_sound (
    Server *server, const AVFrame *frame, GError **error);

/* Disconnects all clients and frees @server. */
void server_free (Server *server);
