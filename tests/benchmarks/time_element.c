/* Prints the milliseconds that an element takes for each frame.
 *
 *   time-element FRAMES ELEMENT PAD CAPS FILE [PAD CAPS FILE]
 *
 * Each FILE holds raw frames, which are played forth and back. A frame is
 * copied to a fresh buffer first, untimed, as a decoder would leave it: on a
 * cache line, which the elements also ask of their sources. The last
 * line is the growth of the process's peak memory in bytes.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gst/check/gstharness.h>
#include <gst/video/video.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  GstHarness *harness;
  GstVideoInfo info;
  gchar *frames;
  gsize count;
  GstBuffer *buffer;
} Input;

/* A field of Linux's memory accounts, or 0 elsewhere. */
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

static void
load_input (Input *input, const char *caps_text, const char *path)
{
  g_autoptr (GstCaps) caps = gst_caps_from_string (caps_text);
  gsize size = 0;

  if (!caps || !gst_video_info_from_caps (&input->info, caps) ||
      !g_file_get_contents (path, &input->frames, &size, NULL) ||
      size < input->info.size)
    g_error ("%s has no frames of %s", path, caps_text);
  input->count = size / input->info.size;
  input->buffer = gst_buffer_new_allocate (
      NULL, input->info.size, &(GstAllocationParams){ .align = 63 });
}

static void
refill (Input *input, gsize index)
{
  const gsize period = MAX (2 * input->count - 2, 1);
  const gsize frame = MIN (index % period, period - index % period);

  input->buffer = gst_buffer_make_writable (input->buffer);
  gst_buffer_fill (input->buffer, 0, input->frames + frame * input->info.size,
      input->info.size);
  GST_BUFFER_PTS (input->buffer) = index * GST_SECOND / 25;
  GST_BUFFER_DURATION (input->buffer) = GST_SECOND / 25;
}

int
main (int argc, char **argv)
{
  const int n_inputs = (argc - 3) / 3;
  Input inputs[2];

  gst_init (NULL, NULL);
  if (argc != 6 && argc != 9)
    g_error ("usage: FRAMES ELEMENT PAD CAPS FILE [PAD CAPS FILE]");
  g_autoptr (GstElement) element = gst_parse_launch (argv[2], NULL);
  if (!element)
    g_error ("cannot make %s", argv[2]);
  gst_object_ref_sink (element);

  for (int i = 0; i < n_inputs; i++)
    load_input (&inputs[i], argv[4 + 3 * i], argv[5 + 3 * i]);
  const gint64 memory_before = memory_field ("VmRSS:");
  for (int i = 0; i < n_inputs; i++) {
    inputs[i].harness = gst_harness_new_with_element (
        element, argv[3 + 3 * i], i ? NULL : "src");
    gst_harness_set_live (inputs[i].harness, FALSE);
  }
  for (int i = 0; i < n_inputs; i++)
    gst_harness_set_src_caps_str (inputs[i].harness, argv[4 + 3 * i]);

  for (gsize frame = 0; frame < strtoul (argv[1], NULL, 10); frame++) {
    for (int i = 0; i < n_inputs; i++)
      refill (&inputs[i], frame);

    const GstClockTime start = gst_util_get_timestamp ();
    for (int i = n_inputs - 1; i >= 0; i--) {
      if (gst_harness_push (inputs[i].harness,
              gst_buffer_ref (inputs[i].buffer)) != GST_FLOW_OK)
        g_error ("%s refused a frame", argv[2]);
    }
    /* A two-input element works on a thread of its own. */
    GstBuffer *out = n_inputs > 1 ? gst_harness_pull (inputs[0].harness)
                                  : gst_harness_try_pull (inputs[0].harness);
    if (out)
      printf ("%.4f\n", (double) (gst_util_get_timestamp () - start) / 1e6);
    gst_clear_buffer (&out);
  }
  printf ("%" G_GINT64_FORMAT "\n", memory_field ("VmHWM:") - memory_before);

  for (int i = n_inputs - 1; i >= 0; i--) {
    gst_harness_teardown (inputs[i].harness);
    gst_buffer_unref (inputs[i].buffer);
    g_free (inputs[i].frames);
  }
  return 0;
}
