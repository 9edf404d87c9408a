/* Chooses and lists the modes of V4L2 cameras, for capture.c and for
 * --list-cameras.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "camera.h"

#include <math.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#define V4L2_MAJOR 81

typedef struct {
  int width, height;
  double rate;
  const char *format;
  int compression; /* 0 for raw, 1 for MJPEG and 2 for H.264 and H.265 */
} Mode;

gboolean
is_video_device (const char *path)
{
  struct stat status;

  return stat (path, &status) == 0 && S_ISCHR (status.st_mode) &&
      major (status.st_rdev) == V4L2_MAJOR;
}

/* Returns one structure for each mode that can be decoded. A range becomes its
 * value nearest to what is wanted. */
static GstCaps *
list_modes (const Options *options, GstCaps *offers)
{
  g_autoptr (GstCaps) usable = gst_caps_from_string (
      "video/x-raw; image/jpeg; video/x-h264; video/x-h265");
  GstCaps *modes = gst_caps_make_writable (gst_caps_normalize (
      gst_caps_intersect_full (offers, usable, GST_CAPS_INTERSECT_FIRST)));

  for (guint i = 0; i < gst_caps_get_size (modes); i++) {
    GstStructure *mode = gst_caps_get_structure (modes, i);

    gst_structure_fixate_field_nearest_int (
        mode, "width", options->width ? options->width : 1920);
    gst_structure_fixate_field_nearest_int (
        mode, "height", options->height ? options->height : 1080);
    if (gst_structure_has_field (mode, "framerate"))
      gst_structure_fixate_field_nearest_fraction (mode, "framerate",
          options->rate > 0 ? (int) lrint (1000 * options->rate) : 30000, 1000);
    /* The driver may settle these only when it starts. */
    gst_structure_remove_fields (mode, "colorimetry", "interlace-mode", NULL);
  }
  return modes;
}

static Mode
parse_mode (const GstStructure *structure)
{
  Mode mode = { .format = gst_structure_get_string (structure, "format") };
  int frames = 0, seconds = 1;

  gst_structure_get_int (structure, "width", &mode.width);
  gst_structure_get_int (structure, "height", &mode.height);
  gst_structure_get_fraction (structure, "framerate", &frames, &seconds);
  mode.rate = (double) frames / seconds;
  mode.compression = mode.format                         ? 0
      : gst_structure_has_name (structure, "image/jpeg") ? 1
                                                         : 2;
  if (mode.compression)
    mode.format = mode.compression == 1
        ? "MJPEG"
        : strchr (gst_structure_get_name (structure), '-') + 1;
  return mode;
}

/* The first of these in which two modes differ decides between them: a rate of
 * up to 25, a size within 1080p, the size, colour, a rate near 30, and the
 * least compression. */
static gboolean
is_better (Mode a, Mode b)
{
  const int full_hd = 1920 * 1080;
  const int area_a = a.width * a.height, area_b = b.width * b.height;
  const double gains[] = { MIN (round (a.rate), 25) - MIN (round (b.rate), 25),
    MAX (area_a, area_b) <= full_hd ? area_a - area_b : area_b - area_a,
    g_str_has_prefix (b.format, "GRAY") - g_str_has_prefix (a.format, "GRAY"),
    fabs (b.rate - 30) - fabs (a.rate - 30), b.compression - a.compression };
  gsize i = 0;

  while (i + 1 < G_N_ELEMENTS (gains) && gains[i] == 0)
    i++;
  return gains[i] > 0;
}

GstCaps *
camera_choose_mode (const Options *options, GstCaps *offers, GError **error)
{
  g_autoptr (GstCaps) modes = list_modes (options, offers);
  const GstStructure *best = NULL;

  for (guint i = 0; i < gst_caps_get_size (modes); i++) {
    const Mode mode = parse_mode (gst_caps_get_structure (modes, i));

    if ((!options->width ||
            (mode.width == options->width && mode.height == options->height)) &&
        (options->rate == 0 || fabs (mode.rate / options->rate - 1) < 0.01) &&
        (!best || is_better (mode, parse_mode (best))))
      best = gst_caps_get_structure (modes, i);
  }
  if (!best)
    fail (error,
        "the camera has no such mode; --list-cameras shows those it has");
  return best ? gst_caps_new_full (gst_structure_copy (best), NULL) : NULL;
}

static void
print_camera (gpointer device, gpointer options)
{
  g_autoptr (GstStructure) properties = gst_device_get_properties (device);
  g_autofree gchar *name = gst_device_get_display_name (device);
  g_autoptr (GstCaps) offers = gst_device_get_caps (device);
  g_autoptr (GstCaps) modes = list_modes (options, offers);
  g_autoptr (GstCaps) best = camera_choose_mode (options, offers, NULL);
  g_autoptr (GHashTable) printed =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);

  if (!gst_device_has_classes (device, "Source"))
    return;
  g_print (
      "%s: %s\n", gst_structure_get_string (properties, "device.path"), name);
  for (guint i = 0; i < gst_caps_get_size (modes); i++) {
    const GstStructure *offer = gst_caps_get_structure (modes, i);
    const Mode mode = parse_mode (offer);
    const gboolean is_best = best &&
        gst_structure_is_equal (offer, gst_caps_get_structure (best, 0));
    gchar *line = g_strdup_printf ("  %dx%d %s at %.4g frames a second",
        mode.width, mode.height, mode.format, mode.rate);

    if (g_hash_table_add (printed, line))
      g_print ("%s%s\n", line, is_best ? " (default)" : "");
  }
}

void
camera_list (const Options *options)
{
  g_autoptr (GstDeviceProvider) provider =
      gst_device_provider_factory_get_by_name ("v4l2deviceprovider");
  g_autolist (GstDevice) devices =
      provider ? gst_device_provider_get_devices (provider) : NULL;

  g_list_foreach (devices, print_camera, (gpointer) options);
  if (!devices)
    g_printerr ("gst-guided: no camera was found\n");
}
