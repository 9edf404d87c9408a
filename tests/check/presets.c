/* Tests the built-in presets of guidedfilter, and saving presets to a file.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <glib/gstdio.h>

#include "scenes.h"
#include "video.h"

/* Returns the fraction that a preset leaves of noise with this 8-bit @sigma. */
static double
noise_left (const char *preset, double sigma)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_I420, 64, 48);
  const GfLayout layout = video_layout (&info);
  g_autofree gchar *element =
      g_strconcat ("guidedfilter @preset=", preset, NULL);
  g_autoptr (Clip) clean = scene_pan (&layout, 5, 1, 0, 0, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, sigma / 255);
  g_autoptr (Clip) out = video_filter (element, &info, noisy);

  return pow (10, -frame_psnr (out->planes[0], clean->planes[0], 2, 255) / 20) *
      255 / sigma;
}

GST_START_TEST (test_presets_act)
{
  assert_at_most (noise_left ("denoise-light", 5), 0.4);
  assert_at_most (0.7, noise_left ("denoise-light", 15));
  assert_at_most (noise_left ("denoise-strong", 15), 0.4);
  assert_at_most (fabs (noise_left ("skin-smoothing", 3) - 0.35), 0.1);
  assert_at_most (fabs (noise_left ("detail-enhancement", 3) - 3), 0.2);
}
GST_END_TEST;

static guint
radius_of_preset (const char *name)
{
  g_autoptr (GstElement) element =
      gst_object_ref_sink (gst_element_factory_make ("guidedfilter", NULL));
  guint radius;

  fail_unless (gst_preset_load_preset (GST_PRESET (element), name));
  g_object_get (element, "radius", &radius, NULL);
  return radius;
}

static void
assert_preset_names (GstPreset *presets, const char *more)
{
  g_auto (GStrv) names = gst_preset_get_preset_names (presets);
  g_autofree gchar *actual = g_strjoinv (" ", names);
  g_autofree gchar *expected = g_strconcat (
      "denoise-light denoise-strong detail-enhancement skin-smoothing", more,
      NULL);

  assert_equals_string (actual, expected);
}

GST_START_TEST (test_own_presets)
{
  g_autoptr (GstElement) element =
      gst_object_ref_sink (gst_parse_launch ("guidedfilter radius=77", NULL));
  GstPreset *presets = GST_PRESET (element);
  g_autofree gchar *file = g_build_filename (g_get_user_data_dir (),
      "gstreamer-1.0", "presets", "GstGuidedFilter.prs", NULL);
  g_autofree gchar *comment = NULL;

  assert_preset_names (presets, "");
  fail_if (gst_preset_load_preset (presets, "mine"));
  fail_if (gst_preset_delete_preset (presets, "skin-smoothing"));
  fail_unless (
      gst_preset_get_meta (presets, "skin-smoothing", "comment", &comment));
  fail_unless (strstr (comment, "skin"));

  fail_unless (gst_preset_save_preset (presets, "mine"));
  fail_unless (gst_preset_save_preset (presets, "skin-smoothing"));
  fail_unless (g_file_test (file, G_FILE_TEST_EXISTS));
  assert_preset_names (presets, " mine");
  assert_equals_int (radius_of_preset ("mine"), 77);
  assert_equals_int (radius_of_preset ("skin-smoothing"), 77);

  fail_unless (gst_preset_delete_preset (presets, "skin-smoothing"));
  assert_equals_int (radius_of_preset ("skin-smoothing"), 8);
}
GST_END_TEST;

/* The preset sets the radius, and leaves the temporal mode alone. */
GST_START_TEST (test_preset_wins_in_a_description)
{
  g_autoptr (GstElement) element = gst_object_ref_sink (gst_parse_launch (__i__
          ? "guidedfilter @preset=skin-smoothing radius=3 temporal-mode=causal"
          : "guidedfilter radius=3 temporal-mode=causal @preset=skin-smoothing",
      NULL));
  guint radius;
  gint mode;

  g_object_get (element, "radius", &radius, "temporal-mode", &mode, NULL);
  assert_equals_int (radius, 8);
  assert_equals_int (mode, GF_TEMPORAL_CAUSAL);
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_test (tests, test_presets_act);
  tcase_add_loop_test (tests, test_preset_wins_in_a_description, 0, 2);
  tcase_add_test (tests, test_own_presets);
}

/* Presets are saved in a folder of the test's own, not the user's. */
int
main (int argc, char **argv)
{
  static const char *const made[] = {
    "gstreamer-1.0/presets/GstGuidedFilter.prs",
    "gstreamer-1.0/presets/GstGuidedFilter.prs.bak", "gstreamer-1.0/presets",
    "gstreamer-1.0", ""
  };
  g_autofree gchar *folder = g_dir_make_tmp ("guided-presets-XXXXXX", NULL);

  g_assert_nonnull (folder);
  g_setenv ("XDG_DATA_HOME", folder, TRUE);

  const int failures = run_checks (argc, argv, "presets", add_tests);
  for (gsize i = 0; i < G_N_ELEMENTS (made); i++) {
    g_autofree gchar *path = g_build_filename (folder, made[i], NULL);

    g_remove (path);
  }
  return failures;
}
