/* Creates, checks and names the files that the command writes.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <unistd.h>

static gboolean
find_file (const char *name, int standard_stream, struct stat *status)
{
  return is_standard_stream (name) ? fstat (standard_stream, status) == 0
                                   : stat (name, status) == 0;
}

gboolean
output_check (const Job *job, const char *path, GError **error)
{
  struct stat in, out;

  if (!find_file (path, STDOUT_FILENO, &out))
    return TRUE;
  for (char **input = job->options->inputs; *input; input++) {
    if (S_ISREG (out.st_mode) && find_file (*input, STDIN_FILENO, &in) &&
        in.st_dev == out.st_dev && in.st_ino == out.st_ino)
      return fail (
          error, "writing %s would overwrite the input %s", path, *input);
  }
  if (is_standard_stream (path))
    return !isatty (STDOUT_FILENO) ||
        fail (error, "standard output is a terminal");
  if (!S_ISREG (out.st_mode))
    return fail (error, "%s is not a regular file", path);
  return job->options->force ||
      fail (error, "%s exists; --force overwrites it", path);
}

gchar *
output_create (const Job *job, const char *path, GError **error)
{
  g_autofree gchar *folder = g_path_get_dirname (path);
  g_autofree gchar *name = job->is_live
      ? g_strdup (path)
      : g_build_filename (folder, ".gst-guided-XXXXXX", NULL);
  struct stat old = { .st_mode = 0666 };

  if (!output_check (job, path, error))
    return NULL;
  if (job->is_live && job->options->force && stat (path, &old) == 0)
    unlink (path);

  const int file = job->is_live
      ? open (name, O_WRONLY | O_CREAT | O_EXCL, (old.st_mode & 0666) | 0200)
      : g_mkstemp_full (name, O_WRONLY, 0600);
  if (file < 0) {
    fail (error, "cannot write in %s: %s", folder, g_strerror (errno));
    return NULL;
  }
  close (file);
  return g_steal_pointer (&name);
}

/* A file system that has no owners or modes may refuse these calls. */
static void
copy_attributes (const Job *job, const char *file)
{
  struct stat in;

  if (find_file (job->input, STDIN_FILENO, &in) && S_ISREG (in.st_mode)) {
    const struct timespec times[] = { { .tv_nsec = UTIME_OMIT }, in.st_mtim };
    const gboolean has_group = chown (file, -1, in.st_gid) == 0;

    /* Another group gets no more than everybody had. */
    chmod (
        file, in.st_mode & (has_group ? 0777 : 0707 | (in.st_mode & 7) << 3));
    utimensat (AT_FDCWD, file, times, 0);
  } else {
    const mode_t mask = umask (0077);

    umask (mask);
    chmod (file, 0666 & ~mask);
  }
}

gboolean
output_finish (const Job *job, const char *file, GError **error)
{
  if (job->is_live)
    return !*error;
  /* The name may have been taken meanwhile. */
  if (!*error && output_check (job, job->output, error)) {
    copy_attributes (job, file);
    if (rename (file, job->output) == 0)
      return TRUE;
    output_fail (job, errno, error);
  }
  unlink (file);
  return FALSE;
}

gboolean
output_fail (const Job *job, int reason, GError **error)
{
  return fail (error, "cannot write %s: %s",
      is_standard_stream (job->output) ? "to standard output" : job->output,
      reason == ENOSPC || reason == EDQUOT ? "the disk is full"
          : reason == EFBIG ? "the disk is full, or allows no larger file"
                            : g_strerror (reason));
}
