/* Hands each filtered frame to the writer, the server and the GStreamer sinks,
 * and shows the progress. Videos, pictures and live sources all end here.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sinks.h"

#include <gst/app/app.h>
#include <unistd.h>

#include "camera.h"
#include "server.h"
#include "writer.h"

#define BAR_WIDTH 30

/* PipeWire 0.3.65 offers a pool of empty buffers, which must not be taken. */
#define AS_WEBCAM "video/x-raw,format=YUY2 ! identity drop-allocation=true ! "

enum {
  WINDOW,
  PIPEWIRE,
  LOOPBACK,
  N_DISPLAYS
};

struct Sinks {
  const Job *job;
  const Reader *reader;
  Writer *writer;
  Server *server;
  GstElement *displays[N_DISPLAYS]; /* pipelines, or NULL */
  Scaler scaler;
  AVFrame *shown; /* the last frame that the displays got */
  gint64 started, last_progress;
  guint n_frames;
  gboolean is_paced, is_closed;
};

/* A display that is slow loses frames, and holds up nothing else. */
static GstElement *
new_display (const char *sink, GError **error)
{
  g_autofree gchar *text = g_strconcat (
      "appsrc name=source is-live=true format=time max-buffers=2 max-bytes=0 "
      "leaky-type=downstream ! videoconvert ! ",
      sink, " name=sink sync=false", NULL);
  GstElement *pipeline = *error
      ? NULL
      : gst_parse_launch_full (text, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);

  return pipeline ? gst_object_ref_sink (pipeline) : NULL;
}

static gboolean
check_displays (Sinks *self, GError **error)
{
  static const char *const names[] = { "the window", "the virtual camera",
    "the output device" };

  for (int i = 0; i < N_DISPLAYS; i++) {
    g_autoptr (GstMessage) message = self->displays[i]
        ? gst_bus_pop_filtered (
              GST_ELEMENT_BUS (self->displays[i]), GST_MESSAGE_ERROR)
        : NULL;
    g_autoptr (GError) cause = NULL;

    if (message)
      gst_message_parse_error (message, &cause, NULL);
    /* A window that the user closes is reported as a resource that is gone. So
     * is a viewer that leaves PipeWire, whose sink then waits for the next. */
    if (i != LOOPBACK &&
        g_error_matches (
            cause, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_NOT_FOUND))
      self->is_closed |= i == WINDOW;
    else if (cause && !self->is_closed && self->writer && self->n_frames > 0)
      job_warn (self->job, "%s has failed: %s", names[i], cause->message);
    else if (cause && !self->is_closed)
      fail (error, "%s has failed: %s", names[i], cause->message);
  }
  return !*error;
}

static gboolean
open_displays (Sinks *self, GError **error)
{
  const char *output = self->job->output,
             *name = self->job->options->virtual_camera;

  if (!output && !name && !self->job->options->serve) {
    if (!g_getenv ("DISPLAY") && !g_getenv ("WAYLAND_DISPLAY"))
      job_warn (self->job, "there may be no display for the window");
    self->displays[WINDOW] = new_display ("autovideosink", error);
  }
  if (output && is_video_device (output) &&
      (self->displays[LOOPBACK] = new_display (AS_WEBCAM "v4l2sink", error)))
    gst_child_proxy_set (GST_CHILD_PROXY (self->displays[LOOPBACK]),
        "sink::device", output, NULL);
  if (name &&
      (self->displays[PIPEWIRE] =
              new_display (AS_WEBCAM "pipewiresink mode=provide", error))) {
    g_autoptr (GstStructure) properties =
        gst_structure_new ("properties", "media.class", G_TYPE_STRING,
            "Video/Source", "media.role", G_TYPE_STRING, "Camera", "node.name",
            G_TYPE_STRING, name, "node.description", G_TYPE_STRING, name, NULL);

    gst_child_proxy_set (GST_CHILD_PROXY (self->displays[PIPEWIRE]),
        "sink::stream-properties", properties, NULL);
  }
  for (int i = 0; i < N_DISPLAYS && !*error; i++) {
    if (self->displays[i] &&
        gst_element_set_state (self->displays[i], GST_STATE_PLAYING) ==
            GST_STATE_CHANGE_FAILURE &&
        check_displays (self, error))
      fail (error,
          i == PIPEWIRE ? "PipeWire cannot be reached"
                        : "the output cannot be opened");
  }
  return !*error;
}

Sinks *
sinks_new (const Job *job, const Reader *reader, GError **error)
{
  Sinks *self = g_new (Sinks, 1);

  *self = (Sinks){ .job = job, .reader = reader };
  if (job->output && !is_video_device (job->output))
    self->writer = writer_new (job, reader, error);
  if (job->options->serve && !*error)
    self->server = server_new (job, error);
  if (self->server && reader &&
      av_find_best_stream (
          reader->demuxer, AVMEDIA_TYPE_AUDIO, -1, -1, NULL, 0) >= 0)
    job_warn (job, "a file is served without its sound");
  self->is_paced = !job->is_live &&
      (!self->writer || self->server || job->options->virtual_camera);
  if (open_displays (self, error))
    return self;
  sinks_finish (self, error);
  return NULL;
}

void
sinks_add_sound (Sinks *self, int n_channels)
{
  if (self->writer)
    writer_add_sound (self->writer, n_channels);
  if (self->server)
    server_add_sound (self->server, n_channels);
}

static gboolean
shows_progress (const Sinks *self)
{
  return !self->job->options->quiet && !self->displays[WINDOW] &&
      isatty (STDERR_FILENO);
}

static void
print_progress (Sinks *self, gint64 done)
{
  const Reader *reader = self->reader;
  const double elapsed = (double) (monotonic_time () - self->started) / SECOND;
  const double rest = reader
      ? (double) reader->demuxer->duration / AV_TIME_BASE -
          self->job->options->start
      : 0;
  const double wanted = self->job->options->duration,
               total =
                   wanted > 0 && (rest <= 0 || wanted < rest) ? wanted : rest;

  self->last_progress = monotonic_time ();
  if (total <= 0 || done <= 0) {
    g_printerr ("\r%u frames, %.1f a second\033[K", self->n_frames,
        self->n_frames / elapsed);
    return;
  }

  const double share = MIN ((double) done / SECOND / total, 1);
  const int left = (int) MIN (elapsed / share - elapsed, 1e6);
  g_autofree gchar *bar = g_strnfill ((gsize) (share * BAR_WIDTH), '#');
  g_printerr ("\r[%-*s] %3.0f%%  %.1f frames a second, %d:%02d left\033[K",
      BAR_WIDTH, bar, 100 * share, self->n_frames / elapsed, left / 60,
      left % 60);
}

static gboolean
show (Sinks *self, const AVFrame *frame, AVRational rate, GError **error)
{
  Shape shape = frame_shape (frame);
  g_autoptr (GstSample) sample = NULL;

  shape.format = nearest_shared_format (shape.format);
  for (int i = 0; i < N_DISPLAYS; i++) {
    g_autoptr (GstElement) source = self->displays[i]
        ? gst_bin_get_by_name (GST_BIN (self->displays[i]), "source")
        : NULL;

    if (source && !sample) {
      av_frame_free (&self->shown);
      self->shown =
          frame_convert (&self->scaler, frame, shape, SWS_BICUBIC, error);
      if (!self->shown)
        return FALSE;
      sample = frame_to_sample (self->shown, rate);
    }
    if (source)
      gst_app_src_push_sample (GST_APP_SRC (source), sample);
  }
  return check_displays (self, error);
}

gboolean
sinks_put_frame (gpointer data, AVFrame *frame, AVRational rate, GError **error)
{
  Sinks *self = data;

  if (self->n_frames++ == 0)
    self->started = self->last_progress = monotonic_time ();
  while (self->is_paced && !sinks_should_stop (self) &&
      monotonic_time () < self->started + frame->pts)
    g_usleep (2 * G_TIME_SPAN_MILLISECOND);
  if (monotonic_time () - self->last_progress > SECOND / 5 &&
      shows_progress (self))
    print_progress (self, frame->pts);
  return show (self, frame, rate, error) &&
      (!self->server || server_put_frame (self->server, frame, rate, error)) &&
      (!self->writer || writer_put_frame (self->writer, frame, rate, error));
}

gboolean
sinks_put_packet (Sinks *self, AVPacket *packet, GError **error)
{
  return !self->writer || writer_put_packet (self->writer, packet, error);
}

gboolean
sinks_put_sound (Sinks *self, const AVFrame *frame, GError **error)
{
  return (!self->server || server_put_sound (self->server, frame, error)) &&
      (!self->writer || writer_put_sound (self->writer, frame, error));
}

int
sinks_should_stop (gpointer self)
{
  return count_interrupts () > 0 || ((Sinks *) self)->is_closed;
}

void
sinks_hold (Sinks *self, GError **error)
{
  g_autoptr (AVFrame) frame =
      self->shown && !self->writer ? av_frame_clone (self->shown) : NULL;

  while (frame && !sinks_should_stop (self) &&
      sinks_put_frame (self, frame, (AVRational){ 25, 1 }, error))
    frame->pts += SECOND / 25;
}

gboolean
sinks_finish (Sinks *self, GError **error)
{
  if (self->n_frames == 0)
    fail (error,
        count_interrupts () ? "interrupted, and nothing is written"
            : self->job->options->start > 0
            ? "it has no frame after --start"
            : "it has no frame that can be decoded");
  else if (shows_progress (self))
    g_printerr ("\r\033[K");
  if (self->writer)
    writer_finish (self->writer, error);
  g_clear_pointer (&self->server, server_free);
  for (int i = 0; i < N_DISPLAYS; i++) {
    if (self->displays[i])
      gst_element_set_state (self->displays[i], GST_STATE_NULL);
    gst_clear_object (&self->displays[i]);
  }
  scaler_clear (&self->scaler);
  av_frame_free (&self->shown);
  g_free (self);
  return !*error;
}
