/* Filters the frames of a video, a picture or a live source, and sends the
 * results to the writer, the RTSP server and the displays: a window, a virtual
 * camera or a loopback device. route.c, live.c and picture.c call it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "renderer.h"

#include <gst/app/app.h>
#include <unistd.h>

#include "camera.h"
#include "filter.h"
#include "metadata.h"
#include "server.h"
#include "writer.h"

/* PipeWire 0.3.65 offers a pool of empty buffers, which must not be taken. */
#define AS_WEBCAM "video/x-raw,format=YUY2 ! identity drop-allocation=true ! "

enum {
  WINDOW,
  PIPEWIRE,
  LOOPBACK,
  N_DISPLAYS
};

struct Renderer {
  const Job *job;
  const Reader *reader;
  Filter *filter;
  Writer *writer;
  Server *server;
  GstElement *displays[N_DISPLAYS]; /* pipelines, or NULL */
  gboolean has_failed[N_DISPLAYS];
  AVFrame *last_frame; /* kept if no file is written */
  gint64 started, last_progress;
  guint n_frames;
  gboolean has_sound;
  gboolean is_paced;  /* frames are sent in real time */
  gboolean is_closed; /* the user has closed the window */
};

static gboolean
has_working_output (const Renderer *self)
{
  gboolean found = self->writer || self->server;

  for (int i = 0; i < N_DISPLAYS; i++)
    found |= self->displays[i] && !self->has_failed[i];
  return found;
}

/* After the first frame, a failed display is an error only if no other output
 * is left. */
static gboolean
check_displays (Renderer *self, GError **error)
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
            cause, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_NOT_FOUND)) {
      self->is_closed |= i == WINDOW;
    } else if (cause && !self->is_closed) {
      self->has_failed[i] = TRUE;
      if (self->n_frames > 0 && has_working_output (self))
        job_warn (self->job, "%s has failed: %s", names[i], cause->message);
      else
        fail (error, "%s has failed: %s", names[i], cause->message);
    }
  }
  return !*error;
}

/* A display that is slow loses frames, and blocks nothing else. */
static gboolean
open_display (Renderer *self, int kind, const char *sink, GError **error)
{
  const char *name = self->job->options->virtual_camera;
  g_autofree gchar *text = g_strconcat (
      "appsrc name=source is-live=true format=time max-buffers=2 max-bytes=0 "
      "leaky-type=downstream ! videoconvert ! ",
      sink, " name=sink sync=false", NULL);
  gpointer pipeline =
      gst_parse_launch_full (text, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);

  if (!pipeline)
    return FALSE;
  self->displays[kind] = gst_object_ref_sink (pipeline);
  if (kind == LOOPBACK)
    gst_child_proxy_set (pipeline, "sink::device", self->job->output, NULL);
  if (kind == PIPEWIRE) {
    g_autoptr (GstStructure) properties =
        gst_structure_new ("properties", "media.class", G_TYPE_STRING,
            "Video/Source", "media.role", G_TYPE_STRING, "Camera", "node.name",
            G_TYPE_STRING, name, "node.description", G_TYPE_STRING, name, NULL);

    gst_child_proxy_set (pipeline, "sink::stream-properties", properties, NULL);
  }
  return gst_element_set_state (pipeline, GST_STATE_PLAYING) !=
      GST_STATE_CHANGE_FAILURE ||
      (check_displays (self, error) &&
          fail (error,
              kind == PIPEWIRE ? "PipeWire cannot be reached"
                               : "the output cannot be opened"));
}

static gboolean
open_outputs (Renderer *self, GError **error)
{
  const Job *job = self->job;
  const Options *options = job->options;

  if (job->output && is_video_device (job->output))
    open_display (self, LOOPBACK, AS_WEBCAM "v4l2sink", error);
  else if (job->output)
    self->writer = writer_new (job, self->reader, error);
  if (options->serve && !*error)
    self->server = server_new (job, error);
  if (self->server && self->reader &&
      reader_find_stream (self->reader, AVMEDIA_TYPE_AUDIO) >= 0)
    job_warn (job, "a file is served without its sound");
  if (options->virtual_camera && !*error)
    open_display (self, PIPEWIRE, AS_WEBCAM "pipewiresink mode=provide", error);
  if (job->output || options->serve || options->virtual_camera)
    return !*error;
  if (!g_getenv ("DISPLAY") && !g_getenv ("WAYLAND_DISPLAY"))
    job_warn (job, "there may be no display for the window");
  return open_display (self, WINDOW, "autovideosink", error);
}

static gboolean
shows_progress (const Renderer *self)
{
  return !self->job->options->quiet && !self->displays[WINDOW] &&
      isatty (STDERR_FILENO);
}

static void
print_progress (Renderer *self, gint64 done)
{
  const double elapsed = (double) (monotonic_time () - self->started) / SECOND;
  const gint64 length =
      self->reader ? MAX (self->reader->demuxer->duration, 0) * 1000 : 0;
  const gint64 total =
      MIN (length - self->job->options->offset, self->job->options->limit);

  self->last_progress = monotonic_time ();
  g_printerr ("\r\033[K%u frames, %.1f a second", self->n_frames,
      self->n_frames / elapsed);
  if (total > 0 && done > 0) {
    const double share = MIN ((double) done / (double) total, 1);
    const int left = (int) MIN (elapsed / share - elapsed, 1e6);

    g_printerr (
        ", %.0f%% done, %d:%02d left", 100 * share, left / 60, left % 60);
  }
}

static gboolean
show (
    GstElement *display, const AVFrame *frame, AVRational rate, GError **error)
{
  g_autoptr (GstElement) source =
      gst_bin_get_by_name (GST_BIN (display), "source");
  FrameSpec spec = frame_spec (frame);

  spec.format = nearest_shared_format (spec.format);
  g_autoptr (AVFrame) shared = frame_convert (frame, spec, SWS_BICUBIC, error);
  g_autoptr (GstSample) sample = shared ? frame_to_sample (shared, rate) : NULL;
  if (sample)
    gst_app_src_push_sample (GST_APP_SRC (source), sample);
  return sample != NULL;
}

/* Sends a filtered frame to all outputs. */
static gboolean
send_frame (gpointer data, AVFrame *frame, AVRational rate, GError **error)
{
  Renderer *self = data;

  if (self->n_frames++ == 0)
    self->started = self->last_progress = monotonic_time ();
  while (self->is_paced && !renderer_should_stop (self) &&
      monotonic_time () < self->started + frame->pts)
    g_usleep (2 * G_TIME_SPAN_MILLISECOND);
  if (monotonic_time () - self->last_progress > SECOND / 5 &&
      shows_progress (self))
    print_progress (self, frame->pts);
  av_frame_free (&self->last_frame);
  self->last_frame = self->writer ? NULL : av_frame_clone (frame);
  for (int i = 0; i < N_DISPLAYS; i++) {
    if (self->displays[i] && !show (self->displays[i], frame, rate, error))
      return FALSE;
  }
  return check_displays (self, error) &&
      (!self->server || server_put_frame (self->server, frame, rate, error)) &&
      (!self->writer || writer_put_frame (self->writer, frame, rate, error));
}

Renderer *
renderer_new (Job *job, const Reader *reader, GError **error)
{
  const GstVideoOrientationMethod orientation =
      reader ? metadata_orientation (reader) : GST_VIDEO_ORIENTATION_IDENTITY;
  Renderer *self = g_new (Renderer, 1);

  *self = (Renderer){ .job = job, .reader = reader };
  if (open_outputs (self, error))
    self->filter = filter_new (
        job, reader ? "best" : "live", orientation, send_frame, self, error);
  if (orientation && self->filter && job->output && !job->options->compare)
    job_warn (
        job, "this container has no rotation flag, so the frames are rotated");
  self->is_paced = !job->is_live &&
      (!self->writer || self->server || job->options->virtual_camera);
  if (self->filter)
    return self;
  renderer_finish (self, error);
  return NULL;
}

gboolean
renderer_put_frame (
    gpointer self, AVFrame *frame, AVRational rate, GError **error)
{
  return filter_push (((Renderer *) self)->filter, frame, rate, error);
}

gboolean
renderer_put_packet (gpointer self, AVPacket *packet, GError **error)
{
  Writer *writer = ((Renderer *) self)->writer;

  return !writer || writer_put_packet (writer, packet, error);
}

gboolean
renderer_put_sound (Renderer *self, const AVFrame *frame, GError **error)
{
  if (!self->has_sound && self->n_frames > 0) {
    job_warn (
        self->job, "sound that was not announced at the start is left out");
    return TRUE;
  }
  self->has_sound = TRUE;
  return (!self->server || server_put_sound (self->server, frame, error)) &&
      (!self->writer || writer_put_sound (self->writer, frame, error));
}

int
renderer_should_stop (gpointer self)
{
  return count_interrupts () > 0 || ((Renderer *) self)->is_closed;
}

/* Repeats the last frame of a picture until the user stops it. */
static void
hold_picture (Renderer *self, GError **error)
{
  g_autoptr (AVFrame) frame = g_steal_pointer (&self->last_frame);

  while (frame && !renderer_should_stop (self) &&
      send_frame (self, frame, (AVRational){ 25, 1 }, error))
    frame->pts += SECOND / 25;
}

gboolean
renderer_finish (Renderer *self, GError **error)
{
  if (!*error && filter_drain (self->filter, error) && !self->job->is_live &&
      (!self->reader || reader_is_picture (self->reader)))
    hold_picture (self, error);
  g_clear_pointer (&self->filter, filter_free);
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
  av_frame_free (&self->last_frame);
  g_free (self);
  return !*error;
}
