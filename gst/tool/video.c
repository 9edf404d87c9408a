/* Runs a video's pipeline to its end: messages, progress, interrupts, and
 * inputs that stall or break off.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <unistd.h>

#include "mp4.h"
#include "transcoder.h"

#define TICK (200 * GST_MSECOND)

/* Seconds in which nothing moves. An encoder may be silent as it finishes. */
#define STREAM_PATIENCE 10
#define FILE_PATIENCE 120

/* How much shorter than its stated duration an input may be. */
#define SHORTFALL (GST_SECOND / 2)

#define BAR_WIDTH 30

typedef struct {
  Transcoder transcoder;
  gint64 started, last_active; /* monotonic time */
  guint activity;
  gint64 duration; /* of the input, or -1 */
  gboolean stopping, shows_progress;
  gchar *missing; /* the plugin that GStreamer lacked */
} Run;

static void
print_progress (const Run *run, GstClockTime done, guint n_frames)
{
  const Options *options = run->transcoder.job->options;
  const double elapsed =
      (double) (g_get_monotonic_time () - run->started) / G_USEC_PER_SEC;
  const double rest = (double) run->duration / GST_SECOND - options->start;
  const double total =
      options->duration > 0 && (rest <= 0 || options->duration < rest)
      ? options->duration
      : rest;

  if (total <= 0 || done == 0) {
    g_printerr (
        "\r%u frames, %.1f a second\033[K", n_frames, n_frames / elapsed);
    return;
  }

  const double share = MIN ((double) done / GST_SECOND / total, 1);
  const int left = (int) MIN (elapsed / share - elapsed, 1e6);
  g_autofree gchar *bar = g_strnfill ((gsize) (share * BAR_WIDTH), '#');
  g_printerr ("\r[%-*s] %3.0f%%  %.1f frames a second, %d:%02d left\033[K",
      BAR_WIDTH, bar, 100 * share, n_frames / elapsed, left / 60, left % 60);
}

static void
stop (Run *run)
{
  if (!run->stopping)
    transcoder_stop (&run->transcoder);
  run->stopping = TRUE;
  run->last_active = g_get_monotonic_time ();
}

/* What a camera has recorded cannot be had again, so it is finished and kept.
 * Returns whether to go on for that. */
static gboolean
salvage (Run *run)
{
  const Transcoder *transcoder = &run->transcoder;

  if (!transcoder->job->is_live || !transcoder->muxer || run->stopping ||
      transcoder->n_frames == 0)
    return FALSE;
  stop (run);
  return TRUE;
}

/* Returns whether to go on. */
static gboolean
tick (Run *run, GError **error)
{
  Transcoder *transcoder = &run->transcoder;
  const Job *job = transcoder->job;
  const gint64 now = g_get_monotonic_time ();

  g_mutex_lock (&transcoder->lock);
  const guint activity = transcoder->activity, n_frames = transcoder->n_frames;
  const GstClockTime done = transcoder->done;
  const gint64 last_input = transcoder->last_input;
  g_mutex_unlock (&transcoder->lock);

  if (job_interrupts () > 1 ||
      (job_interrupts () && (n_frames == 0 || !job->output)))
    return job->output &&
        job_fail (error, "interrupted, and nothing is written");
  if (!run->stopping &&
      (job_interrupts () || done >= transcoder->limit ||
          g_atomic_int_get (&transcoder->is_past_end)))
    stop (run);
  if (run->shows_progress && n_frames > 0)
    print_progress (run, done, n_frames);
  if (activity != run->activity ||
      (!job->output && n_frames > 0 && !job->is_live))
    run->last_active = now;
  run->activity = activity;

  /* parsebin can drop the error of a demuxer that fails as it starts. All that
   * shows then is that reading has stopped. */
  const gboolean is_file = g_file_test (job->input, G_FILE_TEST_IS_REGULAR);
  if (is_file && !transcoder->connected && last_input > 0 &&
      now - last_input >= (gint64) STREAM_PATIENCE * G_USEC_PER_SEC)
    return job_fail (error, "it has no stream that can be read");

  const int patience =
      is_file || run->stopping ? FILE_PATIENCE : STREAM_PATIENCE;
  if (now - run->last_active < (gint64) patience * G_USEC_PER_SEC)
    return TRUE;
  job_fail (error, "nothing has come for %d seconds", patience);
  return salvage (run);
}

static void
check_whole (const Run *run, GError **error)
{
  const Transcoder *transcoder = &run->transcoder;
  const Options *options = transcoder->job->options;

  if (transcoder->n_frames == 0)
    job_fail (error,
        options->start > 0 ? "it has no frame after --start"
                           : "it has no frame that can be decoded");
  else if (transcoder->from_encoder < transcoder->to_encoder)
    job_fail (error, "the encoder lost %d of %d frames",
        transcoder->to_encoder - transcoder->from_encoder,
        transcoder->to_encoder);
  else if (!run->stopping && options->duration == 0 &&
      transcoder->read_until > 0 &&
      run->duration > (gint64) (transcoder->read_until + SHORTFALL +
                          transcoder->read_until / 50))
    job_fail (error, "it is truncated: it ends at %.1f of its %.1f seconds",
        (double) transcoder->read_until / GST_SECOND,
        (double) run->duration / GST_SECOND);
}

static gboolean
take_error (Run *run, GstMessage *message, GError **error)
{
  g_autoptr (GError) cause = NULL;

  gst_message_parse_error (message, &cause, NULL);
  /* A window that the user closes is reported as a resource that is gone. */
  if (!run->transcoder.muxer && run->transcoder.n_frames > 0 &&
      g_error_matches (cause, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_NOT_FOUND))
    return FALSE;
  if (run->missing && !run->transcoder.n_frames)
    return job_fail (error, "%s", run->missing);
  if (cause->domain == GST_RESOURCE_ERROR && GST_IS_ELEMENT (message->src) &&
      GST_OBJECT_FLAG_IS_SET (message->src, GST_ELEMENT_FLAG_SINK) &&
      run->transcoder.muxer)
    return job_fail (error, "cannot write %s: %s", run->transcoder.job->output,
        cause->code == GST_RESOURCE_ERROR_NO_SPACE_LEFT
            ? "the disk is full"
            : "the disk is full or failing");
  job_fail (error, "%s", cause->message);
  return salvage (run);
}

static gboolean
take_streams (Run *run, GError **error)
{
  Transcoder *transcoder = &run->transcoder;

  for (guint i = 0; i < transcoder->streams->len && run->duration < 0; i++) {
    if (!gst_pad_query_duration (
            ((Stream *) transcoder->streams->pdata[i])->pad, GST_FORMAT_TIME,
            &run->duration))
      run->duration = -1;
  }
  return transcoder->connected || transcoder_connect (transcoder, error);
}

/* Returns whether to go on. */
static gboolean
take_message (Run *run, GstMessage *message, GError **error)
{
  Transcoder *transcoder = &run->transcoder;

  switch (GST_MESSAGE_TYPE (message)) {
    case GST_MESSAGE_APPLICATION:
      return take_streams (run, error);
    case GST_MESSAGE_ELEMENT:
      if (!run->missing)
        run->missing = describe_missing_plugin (message);
      return TRUE;
    case GST_MESSAGE_TOC:
      if (transcoder->container &&
          transcoder->container->family != FAMILY_MATROSKA)
        job_warn (transcoder->job, "chapters cannot be written to this file");
      return TRUE;
    case GST_MESSAGE_LATENCY:
      gst_bin_recalculate_latency (GST_BIN (transcoder->pipeline));
      return TRUE;
    case GST_MESSAGE_ERROR:
      return take_error (run, message, error);
    case GST_MESSAGE_EOS:
      check_whole (run, error);
      transcoder->job->keeps_output =
          transcoder->job->is_live && transcoder->n_frames > 0;
      return FALSE;
    default:
      return TRUE;
  }
}

gboolean
job_run_video (Job *job, GError **error)
{
  Run run = { .duration = -1,
    .shows_progress =
        !job->options->quiet && job->output && isatty (STDERR_FILENO) };
  gboolean goes_on = transcoder_init (&run.transcoder, job, error);
  gint64 last_tick = g_get_monotonic_time ();

  run.started = run.last_active = last_tick;
  if (goes_on)
    gst_element_set_state (run.transcoder.pipeline, GST_STATE_PLAYING);
  while (goes_on) {
    g_autoptr (GstMessage) message =
        gst_bus_timed_pop (GST_ELEMENT_BUS (run.transcoder.pipeline), TICK);

    goes_on = !message || take_message (&run, message, error);
    if (goes_on &&
        g_get_monotonic_time () - last_tick >= (gint64) (TICK / GST_USECOND)) {
      goes_on = tick (&run, error);
      last_tick = g_get_monotonic_time ();
    }
  }
  if (run.shows_progress)
    g_printerr ("\r\033[K");
  gst_element_set_state (run.transcoder.pipeline, GST_STATE_NULL);
  if (!*error && run.transcoder.orientation && job->output &&
      run.transcoder.container->family == FAMILY_MP4 &&
      !write_rotation (job->temporary, run.transcoder.orientation))
    job_fail (error, "cannot write the rotation to %s", job->output);
  transcoder_clear (&run.transcoder);
  g_free (run.missing);
  return !*error;
}
