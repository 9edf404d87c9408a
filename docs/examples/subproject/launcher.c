/* Runs the pipeline on its command line, with the plugin linked in.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gst/gst.h>

GST_PLUGIN_STATIC_DECLARE (guided);

int
main (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;

  gst_init (&argc, &argv);
  GST_PLUGIN_STATIC_REGISTER (guided);

  g_autoptr (GstElement) pipeline =
      gst_parse_launchv ((const char **) argv + 1, &error);
  if (!error && GST_IS_PIPELINE (pipeline)) {
    gst_element_set_state (pipeline, GST_STATE_PLAYING);
    g_autoptr (GstMessage) end =
        gst_bus_timed_pop_filtered (GST_ELEMENT_BUS (pipeline),
            GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);

    gst_element_set_state (pipeline, GST_STATE_NULL);
    if (GST_MESSAGE_TYPE (end) == GST_MESSAGE_EOS)
      return 0;
    gst_message_parse_error (end, &error, NULL);
  }
  g_printerr ("%s\n", error ? error->message : "That is not a pipeline");
  return 1;
}
