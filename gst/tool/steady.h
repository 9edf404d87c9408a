/* Gives decoded video what encoders and muxers need, and some inputs lack: a
 * frame rate, rising times, a colour matrix, and one size and format
 * throughout. SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "job.h"

/* Only a time that is missing, or not after the last, is replaced. */
void steady_times (GstPad *decoded);

/* States the usual matrix for YUV that has none. Without one, GStreamer ignores
 * the rest of the colorimetry, and takes full range for limited. */
GstCaps *steady_matrix (const GstCaps *caps);

/* Does so for the caps that leave the pad, though not for its current caps. */
void steady_colours (GstPad *decoded);

/* A bin that scales, and has upstream convert, to the first frame's shape. With
 * @needs_rate it states one for video that has none. */
GstElement *steady_shape (Job *job, gboolean needs_rate, GError **error);
