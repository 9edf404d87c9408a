/* Declares the processing of pictures, for route.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "reader.h"

/* Tells whether the job's input is a picture that libvips loads. A GIF or an
 * animated PNG counts as a video instead if FFmpeg has to write the output for
 * the animation to be kept. */
gboolean picture_is_input (const Job *job);

/* Tells whether the job's output is a picture that libvips saves. */
gboolean picture_is_output (const Job *job);

/* Filters the input into a picture, a video or a window. The input comes from
 * @reader if that is not NULL, and otherwise from libvips. */
gboolean picture_run (Job *job, Reader *reader, GError **error);
