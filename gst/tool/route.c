/* Tells a video from a picture and from a live source, for main.c, and runs a
 * video from the reader through the filter to the sinks.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "route.h"

#include <errno.h>
#include <glib/gstdio.h>

#include "camera.h"
#include "filter.h"
#include "live.h"
#include "metadata.h"
#include "picture.h"
#include "sinks.h"

typedef struct {
  Filter *filter;
  Sinks *sinks;
} Video;

static gboolean
on_frame (gpointer video, AVFrame *frame, AVRational rate, GError **error)
{
  return filter_push (((Video *) video)->filter, frame, rate, error);
}

static gboolean
on_packet (gpointer video, AVPacket *packet, GError **error)
{
  return sinks_put_packet (((Video *) video)->sinks, packet, error);
}

static gboolean
is_still (const Reader *reader)
{
  const char *name = reader->demuxer->iformat->name;

  return g_str_has_suffix (name, "_pipe") || is_one_of (name, "image2,ico");
}

static gboolean
run_video (Job *job, Reader *reader, GError **error)
{
  const GstVideoOrientationMethod turn = metadata_turn (reader);
  Video video = { NULL, sinks_new (job, reader, error) };

  if (!video.sinks)
    return FALSE;
  if (turn && job->output && !job->options->compare)
    job_warn (job,
        "this container has no flag for rotation, so the frames are turned");
  reader->stop = (AVIOInterruptCB){ sinks_should_stop, video.sinks };
  video.filter =
      filter_new (job, "best", turn, sinks_put_frame, video.sinks, error);
  if (video.filter && reader_run (reader, on_frame, on_packet, &video, error) &&
      filter_drain (video.filter, error) && is_still (reader))
    sinks_hold (video.sinks, error);
  g_clear_pointer (&video.filter, filter_free);
  return sinks_finish (video.sinks, error);
}

static gboolean
check_input (Job *job, GError **error)
{
  GStatBuf status;

  job->is_live = is_uri (job->input) &&
      !gst_uri_has_protocol (job->input, "http") &&
      !gst_uri_has_protocol (job->input, "https");
  if (is_uri (job->input) || is_standard_stream (job->input))
    return TRUE;
  if (g_stat (job->input, &status) != 0 || g_access (job->input, R_OK) != 0)
    return fail (error, "%s", g_strerror (errno));
  job->is_live = S_ISCHR (status.st_mode);
  return !S_ISDIR (status.st_mode) || fail (error, "it is a folder");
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
    reader = reader_open (job, (AVIOInterruptCB){ 0 }, error);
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
  if (!is_picture && !(is_still (reader) && picture_is_output (job)))
    return run_video (job, reader, error);
  return job->options->depth
      ? fail (error, "--depth needs a video, and this is a picture")
      : picture_run (job, reader, error);
}

/* An extension that is not written stays, so that names stay distinct. */
gchar *
route_name_output (const Job *job)
{
  g_autofree gchar *input =
      is_uri (job->input) ? redact_uri (job->input) : g_strdup (job->input);
  g_autofree gchar *name = g_path_get_basename (input);
  const char *extension = extension_of (name), *format = job->options->format;
  const gboolean is_file = g_file_test (job->input, G_FILE_TEST_IS_REGULAR);

  if (format)
    return g_ascii_strcasecmp (format, extension) == 0
        ? g_steal_pointer (&name)
        : g_strconcat (name, ".", format, NULL);
  if (is_one_of (
          extension, "mp4,m4v,mov,mkv,webm,avi,ts,mts,m2ts,mpg,mpeg,y4m") ||
      (is_file && picture_can_save (extension)))
    return g_steal_pointer (&name);

  const gboolean is_picture = is_file && picture_is_input (job);
  g_autoptr (Reader) reader = is_file && !is_picture
      ? reader_open (job, (AVIOInterruptCB){ 0 }, NULL)
      : NULL;
  return g_strconcat (name,
      is_picture || (reader && is_still (reader)) ? ".png" : ".mkv", NULL);
}
