/* This program prints the CPU time that an element takes for each output frame.
 * timing.py runs it for the benchmarks.
 *
 *   time-element [OPTION...] FRAMES ELEMENT [PAD CAPS FILE]...
 *
 * Each FILE holds raw frames, which are played forwards and backwards until
 * FRAMES have come out. Before it is pushed, a frame is copied, untimed, to a
 * buffer that starts on a cache line, as a decoder would leave it.
 *
 * Each line of the output is a time in milliseconds. The first covers all the
 * work from the caps to the first output frame. The last line is instead the
 * growth of the process's peak memory, in bytes. With no input, the program
 * only checks that the element can be made. An element with two inputs must be
 * set to have no delay.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gst/check/gstharness.h>
#include <gst/video/video.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define FRAMES_BETWEEN_CHANGES 3

typedef struct {
  const char *pad;
  const char *caps;
  GstHarness *harness;
  GstVideoInfo info;
  GMappedFile *file;
  gsize n_frames;
  gboolean is_still;
  GstBuffer *buffer;
} Input;

static gboolean use_wall_clock;
static gchar *still_pad;
static gchar *change;

static const GOptionEntry options[] = {
  { "wall-clock", 0, 0, G_OPTION_ARG_NONE, &use_wall_clock,
      "Measure elapsed time instead of CPU time", NULL },
  { "still", 0, 0, G_OPTION_ARG_STRING, &still_pad,
      "Send this pad one frame and then end its stream", "PAD" },
  { "change", 0, 0, G_OPTION_ARG_STRING, &change,
      "Set a property to two values in turn, every third frame", "NAME,A,B" },
  G_OPTION_ENTRY_NULL,
};

static double
now_ms (void)
{
  struct timespec time;

  clock_gettime (
      use_wall_clock ? CLOCK_MONOTONIC : CLOCK_PROCESS_CPUTIME_ID, &time);
  return (double) time.tv_sec * 1e3 + (double) time.tv_nsec / 1e6;
}

/* Returns a field of Linux's memory statistics in bytes, or 0 elsewhere. */
static gint64
memory_field (const char *name)
{
  g_autofree gchar *status = NULL;

  if (!g_file_get_contents ("/proc/self/status", &status, NULL, NULL) ||
      !strstr (status, name))
    return 0;
  return g_ascii_strtoll (strstr (status, name) + strlen (name), NULL, 10) *
      1024;
}

/* Copies the frame for a position in the stream to the input's buffer. */
static void
fill_buffer (Input *input, gsize position)
{
  const gsize period = MAX (2 * input->n_frames - 2, 1);
  const gsize frame = MIN (position % period, period - position % period);

  input->buffer = gst_buffer_make_writable (input->buffer);
  gst_buffer_fill (input->buffer, 0,
      g_mapped_file_get_contents (input->file) + frame * input->info.size,
      input->info.size);
  GST_BUFFER_PTS (input->buffer) = position * GST_SECOND / 25;
  GST_BUFFER_DURATION (input->buffer) = GST_SECOND / 25;
}

/* `arguments` holds the input's pad, caps and file. */
static void
load_input (Input *input, char **arguments)
{
  g_autoptr (GstCaps) caps = gst_caps_from_string (arguments[1]);
  const char *path = arguments[2];

  input->pad = arguments[0];
  input->caps = arguments[1];
  input->is_still = g_strcmp0 (input->pad, still_pad) == 0;
  input->file = g_mapped_file_new (path, FALSE, NULL);
  if (!caps || !gst_video_info_from_caps (&input->info, caps) || !input->file ||
      g_mapped_file_get_length (input->file) < input->info.size)
    g_error ("%s has no frames of %s", path, input->caps);
  input->n_frames = g_mapped_file_get_length (input->file) / input->info.size;
  input->buffer = gst_buffer_new_allocate (
      NULL, input->info.size, &(GstAllocationParams){ .align = 63 });

  /* The file is paged in now, so that it does not count as the element's
   * memory. */
  for (gsize frame = 0; frame < input->n_frames; frame++)
    fill_buffer (input, frame);
}

static void
push_buffer (Input *input, gsize position)
{
  if (input->is_still && position > 0)
    return;
  if (gst_harness_push (input->harness, gst_buffer_ref (input->buffer)) !=
      GST_FLOW_OK)
    g_error ("the element refused a frame");
  if (input->is_still)
    gst_harness_push_event (input->harness, gst_event_new_eos ());
}

static void
change_property (GstElement *element, gsize n_changes)
{
  g_auto (GStrv) words = g_strsplit (change, ",", -1);

  if (g_strv_length (words) != 3 ||
      !g_object_class_find_property (G_OBJECT_GET_CLASS (element), words[0]))
    g_error ("%s is not a property and two values", change);
  gst_util_set_object_arg (
      G_OBJECT (element), words[0], words[1 + n_changes % 2]);
}

/* A two-input element filters on a thread of its own. The CPU time of a running
 * thread is up to date only when that thread reads the clock itself. */
static GstPadProbeReturn
record_time (G_GNUC_UNUSED GstPad *pad, G_GNUC_UNUSED GstPadProbeInfo *info,
    gpointer time)
{
  *(double *) time = now_ms ();
  return GST_PAD_PROBE_OK;
}

/* `elapsed` is the time spent so far, which counts towards the first frame. */
static void
time_frames (GstElement *element, Input *inputs, int n_inputs, gsize n_frames,
    double elapsed)
{
  GstHarness *output = inputs[0].harness;
  double output_time = 0;
  const gulong probe = gst_pad_add_probe (output->sinkpad,
      GST_PAD_PROBE_TYPE_BUFFER, record_time, &output_time, NULL);

  for (gsize position = 0, n_printed = 0; n_printed < n_frames; position++) {
    for (int i = 0; i < n_inputs; i++) {
      if (!inputs[i].is_still || position == 0)
        fill_buffer (&inputs[i], position);
    }

    const double start = now_ms ();
    if (change && position % FRAMES_BETWEEN_CHANGES == 0)
      change_property (element, position / FRAMES_BETWEEN_CHANGES);
    for (int i = n_inputs - 1; i >= 0; i--)
      push_buffer (&inputs[i], position);
    GstBuffer *frame = n_inputs > 1 ? gst_harness_pull (output)
                                    : gst_harness_try_pull (output);
    if (!frame && (n_inputs > 1 || inputs[0].is_still))
      g_error ("no frame came out");
    elapsed += (n_inputs > 1 ? output_time : now_ms ()) - start;

    if (frame) {
      printf ("%.4f\n", elapsed);
      elapsed = 0;
      n_printed++;
    }
    /* A change of property can drain several frames at once. */
    for (; frame; frame = gst_harness_try_pull (output))
      gst_buffer_unref (frame);
  }
  gst_pad_remove_probe (output->sinkpad, probe);
}

/* `arguments` holds a pad, caps and a file for each input. */
static void
time_element (
    GstElement *element, char **arguments, int n_inputs, gsize n_frames)
{
  Input inputs[2];

  for (int i = 0; i < n_inputs; i++, arguments += 3)
    load_input (&inputs[i], arguments);
  const gint64 memory_before = memory_field ("VmRSS:");
  for (int i = 0; i < n_inputs; i++) {
    inputs[i].harness =
        gst_harness_new_with_element (element, inputs[i].pad, i ? NULL : "src");
    gst_harness_set_live (inputs[i].harness, FALSE);
  }

  const double start = now_ms ();
  for (int i = 0; i < n_inputs; i++)
    gst_harness_set_src_caps_str (inputs[i].harness, inputs[i].caps);
  time_frames (element, inputs, n_inputs, n_frames, now_ms () - start);
  printf ("%" G_GINT64_FORMAT "\n", memory_field ("VmHWM:") - memory_before);

  for (int i = n_inputs - 1; i >= 0; i--) {
    gst_harness_teardown (inputs[i].harness);
    gst_buffer_unref (inputs[i].buffer);
    g_mapped_file_unref (inputs[i].file);
  }
}

int
main (int argc, char **argv)
{
  g_autoptr (GOptionContext) context =
      g_option_context_new ("FRAMES ELEMENT [PAD CAPS FILE]...");
  g_autoptr (GError) error = NULL;

  g_option_context_add_main_entries (context, options, NULL);
  if (!g_option_context_parse (context, &argc, &argv, NULL) ||
      (argc != 3 && argc != 6 && argc != 9)) {
    g_autofree gchar *help = g_option_context_get_help (context, TRUE, NULL);

    g_printerr ("%s", help);
    return EXIT_FAILURE;
  }

  gst_init (NULL, NULL);
  g_autoptr (GstElement) element = gst_parse_launch_full (
      argv[2], NULL, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (error) {
    g_printerr ("%s\n", error->message);
    return EXIT_FAILURE;
  }
  gst_object_ref_sink (element);
  if (argc > 3)
    time_element (
        element, argv + 3, (argc - 3) / 3, strtoul (argv[1], NULL, 10));
  return EXIT_SUCCESS;
}
