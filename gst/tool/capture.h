/* Declares one connection to a camera device or a live URI, for live.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "reader.h"

#define TOO_SLOW \
  "this machine is too slow for the source, so frames are dropped"

/* The destination of a connection's frames. Any thread may call its
 * functions. */
typedef struct {
  /* Takes a frame of video, or of sound if it has samples. */
  void (*put) (gpointer data, const AVFrame *frame, AVRational rate);
  int (*should_stop) (void *data);
  gpointer data;
  gint n_channels;       /* atomic: of the sound, once one is announced */
  gint64 answer_timeout; /* of an RTSP or HTTP server; 0 for none */
} Receiver;

/* Delivers until the receiver says to stop or the source fails, which sets
 * @error. It returns TRUE if the source was a file and reached its end. It
 * takes @opened, which is the first connection to an HTTP source, or NULL. */
gboolean capture_run (
    const Job *job, Reader *opened, Receiver *receiver, GError **error);
