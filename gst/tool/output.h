/* Declares the output file of a job, which the writer and the picture saver
 * write through.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "ffmpeg.h"
#include "job.h"

/* The caller sets @job, and zeroes the rest. */
typedef struct {
  const Job *job;
  AVIOContext *io;
  gchar *file; /* the name while it is written; NULL for standard output */
} Output;

/* Fails if @path is any input of the command, or exists and --force is not
 * given. */
gboolean output_check (const Job *job, const char *path, GError **error);

/* Opens @path, which may be "-". A recording is created under that name, and
 * any other file under a private temporary name in the same folder. */
gboolean output_open (Output *output, const char *path, GError **error);

/* Closes @output, even if it failed to open. A temporary file is deleted if
 * @error is set. Otherwise it becomes the job's output, with the permissions
 * and the modification time of the input. */
gboolean output_close (Output *output, GError **error);

/* Fails with a message if @status, which FFmpeg returned, is negative. */
gboolean output_check_write (const Output *output, int status, GError **error);
