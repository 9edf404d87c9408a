/* Plays a file through guideddenoise, which it turns off and on each second.
 *
 *   cc playbin.c $(pkg-config --cflags --libs gstreamer-1.0)
 *   ./a.out FILE [VIDEO SINK]
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gst/gst.h>

int
main (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GstMessage) end = NULL;

  gst_init (&argc, &argv);
  GstElement *player = gst_element_factory_make ("playbin", NULL);
  GstElement *filter = gst_element_factory_make ("guideddenoise", NULL);
  if (argc < 2 || !player || !filter) {
    g_printerr ("%s\n",
        argc < 2 ? "Name a file to play" : "No playbin or no guideddenoise");
    return 1;
  }

  /* The player takes the filter over, and converts formats for it. */
  g_autofree char *uri = gst_filename_to_uri (argv[1], NULL);
  g_object_set (player, "uri", uri, "video-filter", filter, NULL);
  if (argc > 2)
    g_object_set (player, "video-sink", gst_parse_launch (argv[2], NULL), NULL);
  gst_element_set_state (player, GST_STATE_PLAYING);
  gst_element_get_state (player, NULL, NULL, GST_CLOCK_TIME_NONE);

  for (gboolean on = TRUE; !end; on = !on) {
    g_object_set (filter, "strength", on ? 1.0 : 0.0, NULL);
    g_print ("Denoising is %s\n", on ? "on" : "off");
    end = gst_bus_timed_pop_filtered (GST_ELEMENT_BUS (player), GST_SECOND,
        GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  }

  if (GST_MESSAGE_TYPE (end) == GST_MESSAGE_ERROR) {
    gst_message_parse_error (end, &error, NULL);
    g_printerr ("%s\n", error->message);
  }
  gst_element_set_state (player, GST_STATE_NULL);
  gst_object_unref (player);
  return error != NULL;
}
