/* Decides whether an input is a video, a picture or a live source, and runs it
 * accordingly. main.c calls it for each input.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "route.h"

#include <errno.h>
#include <glib/gstdio.h>

#include "camera.h"
#include "live.h"
#include "picture.h"
#include "renderer.h"
#include "saver.h"

static gboolean
run_video (Job *job, Reader *reader, GError **error)
{
  Renderer *renderer = renderer_new (job, reader, error);

  if (!renderer)
    return FALSE;
  reader->stop = (AVIOInterruptCB){ renderer_should_stop, renderer };
  reader_run (reader, renderer_put_frame, renderer_put_packet, renderer, error);
  return renderer_finish (renderer, error);
}

static gboolean
check_input (Job *job, GError **error)
{
  GStatBuf status;

  job->is_live = is_uri (job->input) && !is_http (job->input);
  if (is_uri (job->input) || is_standard_stream (job->input))
    return TRUE;
  if (g_stat (job->input, &status) != 0 || g_access (job->input, R_OK) != 0)
    return fail (error, "%s", g_strerror (errno));
  job->is_live = S_ISCHR (status.st_mode);
  return !S_ISDIR (status.st_mode) || fail (error, "it is a folder");
}

/* With no timeout, a server that does not answer is asked again. */
static Reader *
open_input (const Job *job, GError **error)
{
  if (!is_uri (job->input) || job->options->timeout > 0)
    return reader_open (job, NULL, 0, error);
  for (gint64 took = 0;; g_clear_error (error)) {
    const gint64 began = monotonic_time ();
    Reader *reader = reader_open (job, NULL, ANSWER_TIMEOUT (took), error);

    if (reader || !g_str_equal ((*error)->message, UNANSWERED))
      return reader;
    took = monotonic_time () - began;
  }
}

gboolean
route_run (Job *job, GError **error)
{
  g_autoptr (Reader) reader = NULL;

  if (!check_input (job, error))
    return FALSE;
  if ((job->options->width || job->options->rate > 0) &&
      !is_video_device (job->input))
    return fail (error, "--size and --rate need a webcam");
  if (job->output && g_str_has_prefix (job->output, "/dev/video") &&
      !is_video_device (job->output))
    return fail (
        error, "there is no device %s: load v4l2loopback", job->output);

  const gboolean is_picture = !job->is_live && picture_is_input (job);
  if (!job->is_live && !is_picture) {
    reader = open_input (job, error);
    if (!reader)
      return FALSE;
    job->is_live = reader_is_live (reader);
  }
  if (job->is_live && job->options->start > 0)
    return fail (error, "--start needs a file, and this is a live source");
  if (job->is_live)
    return live_run (job, g_steal_pointer (&reader), error);
  if (job->options->segment > 0)
    return fail (error, "--segment needs a live source");
  if (!is_picture && !(reader_is_picture (reader) && picture_is_output (job)))
    return run_video (job, reader, error);
  return job->options->depth
      ? fail (error, "--depth needs a video, and this is a picture")
      : picture_run (job, reader, error);
}

/* A new extension is appended to the old, so that names stay distinct. */
gchar *
route_name_output (const Job *job)
{
  g_autofree gchar *input = redact_name (job->input);
  g_autofree gchar *name = g_path_get_basename (input);
  const char *extension = extension_of (name), *format = job->options->format;
  const gboolean is_file = g_file_test (job->input, G_FILE_TEST_IS_REGULAR);

  if (format)
    return g_ascii_strcasecmp (format, extension) == 0
        ? g_steal_pointer (&name)
        : g_strconcat (name, ".", format, NULL);
  if (is_one_of (
          extension, "mp4,m4v,mov,mkv,webm,avi,ts,mts,m2ts,mpg,mpeg,y4m") ||
      (is_file && *find_saver (extension, TRUE)))
    return g_steal_pointer (&name);

  const gboolean is_picture = is_file && picture_is_input (job);
  g_autoptr (Reader) reader =
      is_file && !is_picture ? reader_open (job, NULL, 0, NULL) : NULL;
  return g_strconcat (name,
      is_picture || (reader && reader_is_picture (reader)) ? ".png" : ".mkv",
      NULL);
}
