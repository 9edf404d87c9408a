/* Declares the renderer, which filters frames and sends them to all the outputs
 * of a job.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "reader.h"

typedef struct Renderer Renderer;

/* Opens the filter and the outputs of @job, or fails and returns NULL. A file
 * gets the other streams and the metadata of @reader, which is NULL for a live
 * source and for a picture from libvips. */
Renderer *renderer_new (Job *job, const Reader *reader, GError **error);

/* Each of these takes an unfiltered frame, a packet of the reader, or raw
 * sound. The outputs have a sound track if sound comes before the first
 * frame. */
gboolean renderer_put_frame (
    gpointer renderer, AVFrame *frame, AVRational rate, GError **error);
gboolean renderer_put_packet (
    gpointer renderer, AVPacket *packet, GError **error);
gboolean renderer_put_sound (
    Renderer *renderer, const AVFrame *frame, GError **error);

/* Tells whether the user has closed the window or sent an interrupt. */
int renderer_should_stop (gpointer renderer);

/* Drains the filter, finishes the outputs and frees @renderer. A picture that
 * goes to no file is first shown until the user stops it. It fails if @error is
 * set already or no frame came. */
gboolean renderer_finish (Renderer *renderer, GError **error);
