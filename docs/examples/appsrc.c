/* Filters frames held in memory: pushes noisy grey frames through
 * guidedfilter, and prints how much noise each frame has left.
 *
 *   cc appsrc.c $(pkg-config --cflags --libs gstreamer-app-1.0)
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gst/app/app.h>

/* By default GStreamer pads rows to a multiple of 4 bytes. */
enum {
  WIDTH = 320,
  HEIGHT = 240,
  SIZE = WIDTH * HEIGHT
};
enum {
  N_FRAMES = 10,
  FPS = 25,
  GREY = 128
};

static GstBuffer *
make_frame (GRand *random, int index)
{
  guint8 *pixels = g_malloc (SIZE);

  for (int i = 0; i < SIZE; i++)
    pixels[i] = GREY + g_rand_int_range (random, -10, 11);

  GstBuffer *buffer = gst_buffer_new_wrapped (pixels, SIZE);
  GST_BUFFER_PTS (buffer) = index * GST_SECOND / FPS;
  GST_BUFFER_DURATION (buffer) = GST_SECOND / FPS;
  return buffer;
}

static GstFlowReturn
on_sample (GstAppSink *sink, gpointer data)
{
  g_autoptr (GstSample) sample = gst_app_sink_pull_sample (sink);
  GstBuffer *buffer = gst_sample_get_buffer (sample);
  GstMapInfo map;
  double error = 0;

  if (!gst_buffer_map (buffer, &map, GST_MAP_READ))
    return GST_FLOW_ERROR;
  for (int i = 0; i < SIZE; i++)
    error += ABS (map.data[i] - GREY);
  gst_buffer_unmap (buffer, &map);
  g_print ("%3d ms: mean error %.2f\n",
      (int) GST_TIME_AS_MSECONDS (GST_BUFFER_PTS (buffer)), error / SIZE);
  return GST_FLOW_OK;
}

int
main (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;

  gst_init (&argc, &argv);
  g_autoptr (GstElement) pipeline = gst_parse_launch (
      "appsrc name=in format=time ! guidedfilter radius=2 epsilon=0.01 ! "
      "appsink name=out sync=false",
      &error);
  if (error) {
    g_printerr ("%s\n", error->message);
    return 1;
  }

  g_autoptr (GstElement) in = gst_bin_get_by_name (GST_BIN (pipeline), "in");
  g_autoptr (GstElement) out = gst_bin_get_by_name (GST_BIN (pipeline), "out");
  g_autoptr (GstCaps) caps = gst_caps_new_simple ("video/x-raw", "format",
      G_TYPE_STRING, "GRAY8", "width", G_TYPE_INT, WIDTH, "height", G_TYPE_INT,
      HEIGHT, "framerate", GST_TYPE_FRACTION, FPS, 1, NULL);
  GstAppSinkCallbacks callbacks = { .new_sample = on_sample };
  g_autoptr (GRand) random = g_rand_new_with_seed (1);

  gst_app_src_set_caps (GST_APP_SRC (in), caps);
  gst_app_sink_set_callbacks (GST_APP_SINK (out), &callbacks, NULL, NULL);
  gst_element_set_state (pipeline, GST_STATE_PLAYING);

  /* Output lags input by twice temporal-radius, so do not wait for a frame
   * after each push. The end of the stream brings out the last ones. */
  for (int i = 0; i < N_FRAMES; i++)
    gst_app_src_push_buffer (GST_APP_SRC (in), make_frame (random, i));
  gst_app_src_end_of_stream (GST_APP_SRC (in));

  g_autoptr (GstMessage) end =
      gst_bus_timed_pop_filtered (GST_ELEMENT_BUS (pipeline),
          GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  if (GST_MESSAGE_TYPE (end) == GST_MESSAGE_ERROR) {
    gst_message_parse_error (end, &error, NULL);
    g_printerr ("%s\n", error->message);
  }
  gst_element_set_state (pipeline, GST_STATE_NULL);
  return error != NULL;
}
