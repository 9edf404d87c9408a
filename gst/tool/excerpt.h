/* --start and --duration. Demuxers seek only roughly, so they are asked for
 * more than is wanted, and every stream is then cut at the same times.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "transcoder.h"

/* Before the muxer is linked, since muxers cannot be flushed. */
gboolean excerpt_seek (Transcoder *self, const Stream *video, GError **error);

/* Lets only the excerpt pass @pad. The stream that @leads must not be empty,
 * and ends the others. */
void excerpt_cut (Transcoder *self, GstPad *pad, gboolean leads);
