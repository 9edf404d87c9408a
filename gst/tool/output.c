/* Writes the command's output files safely, for the writer and the picture
 * saver: no input is overwritten, and a file gets its name only when complete.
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

static gboolean
create_file (Output *self, const char *path, GError **error)
{
  const Job *job = self->job;
  g_autofree gchar *folder = g_path_get_dirname (path);
  g_autofree gchar *name = job->is_live
      ? g_strdup (path)
      : g_build_filename (folder, ".gst-guided-XXXXXX", NULL);
  struct stat old = { .st_mode = 0666 };

  if (job->is_live && job->options->force && stat (path, &old) == 0)
    unlink (path);

  const int file = job->is_live
      ? open (name, O_WRONLY | O_CREAT | O_EXCL, (old.st_mode & 0666) | 0200)
      : g_mkstemp_full (name, O_WRONLY, 0600);
  if (file < 0)
    return fail (error, "cannot write in %s: %s", folder, g_strerror (errno));
  close (file);
  self->file = g_steal_pointer (&name);
  return TRUE;
}

/* A pipe that nobody reads would otherwise block the command for ever. */
static int
is_abandoned (void *data)
{
  return count_interrupts () > 1;
}

gboolean
output_open (Output *self, const char *path, GError **error)
{
  const gboolean is_pipe = is_standard_stream (path);
  const AVIOInterruptCB stop = { is_pipe ? is_abandoned : NULL };

  if (!output_check (self->job, path, error) ||
      (!is_pipe && !create_file (self, path, error)))
    return FALSE;

  g_autofree gchar *url =
      g_strconcat (is_pipe ? "pipe:1" : "file:", self->file, NULL);
  return output_check_write (
      self, avio_open2 (&self->io, url, AVIO_FLAG_WRITE, &stop, NULL), error);
}

/* A file system that has no owners or modes may refuse these calls. */
static void
copy_attributes (const Job *job, const char *file)
{
  struct stat in;

  if (find_file (job->input, STDIN_FILENO, &in) && S_ISREG (in.st_mode)) {
    const struct timespec times[] = { { .tv_nsec = UTIME_OMIT }, in.st_mtim };
    const gboolean has_group = chown (file, -1, in.st_gid) == 0;

    /* If the group differs, it gets only the permissions of other users. */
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
output_close (Output *self, GError **error)
{
  const Job *job = self->job;
  g_autofree gchar *file = g_steal_pointer (&self->file);

  output_check_write (self, avio_closep (&self->io), error);
  if (!file || job->is_live)
    return !*error;
  /* Another program may have taken the name meanwhile. */
  if (!*error && output_check (job, job->output, error)) {
    copy_attributes (job, file);
    if (rename (file, job->output) == 0)
      return TRUE;
    output_check_write (self, AVERROR (errno), error);
  }
  unlink (file);
  return FALSE;
}

gboolean
output_check_write (const Output *self, int status, GError **error)
{
  const int code = AVUNERROR (status);
  const char *name = self->job->output;

  return status >= 0 ||
      fail (error, "cannot write %s: %s",
          is_standard_stream (name) ? "to standard output" : name,
          code == ENOSPC || code == EDQUOT ? "the disk is full"
              : code == EFBIG ? "the disk is full, or allows no larger file"
                              : av_err2str (status));
}
