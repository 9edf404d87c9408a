/* What the branches of transcoder.h share.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "transcoder.h"

/* Fails the job from a streaming thread. It takes @error. */
void post_error (Transcoder *self, GError *error);

/* Returns the source pad of the stream's queue. */
GstPad *enqueue (Transcoder *self, Stream *stream);

/* A new pad of the muxer. */
GstPad *request_pad (Transcoder *self, const GstCaps *caps);

void add_video (Transcoder *self, Stream *stream, GstCaps *caps);

/* A stream that is left out gets no queue. */
gboolean add_copy (
    Transcoder *self, Stream *stream, GstCaps *caps, GError **error);
