/* The care of the user's files: no input is overwritten, and a result has its
 * name only when it is whole. The writer and the picture saver call it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "job.h"

/* Fails if @path is any input of the command, or exists and --force is not
 * given. */
gboolean output_check (const Job *job, const char *path, GError **error);

/* Creates an empty file for what is to be called @path, and returns its name.
 * That is @path itself for a recording, and otherwise a private temporary file
 * beside it. It returns NULL on failure. */
gchar *output_create (const Job *job, const char *path, GError **error);

/* Ends the writing of the @file that output_create() returned. A temporary file
 * is deleted if @error is set. Otherwise it becomes the job's output, with the
 * permissions and the modification time of the input. */
gboolean output_finish (const Job *job, const char *file, GError **error);

/* Fails with a message for this @reason, an errno, why a write has failed. */
gboolean output_fail (const Job *job, int reason, GError **error);
