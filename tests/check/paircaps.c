/* Tests how the two-input elements pass downstream's caps on to their inputs.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "video.h"

typedef struct {
  const char *element, *main, *second;
} Element;

static const Element elements[] = {
  { "guidedjoint", "guide", "sink" },
  { "guidedjoint output=alpha", "guide", "sink" },
  { "guidedjoint content=mask", "guide", "sink" },
  { "guidedsegment output=alpha", "sink", "scribbles" },
  { "guidedsegment output=recolor", "sink", "scribbles" },
  /* These keep no input's colours. */
  { "guidedsegment", "sink", "scribbles" },
  { "guidedsegment output=labels", "sink", "scribbles" },
  { "guidedstereo max-disparity=2", "left", "right" },
  { "guidedstereo max-disparity=2 output=color", "left", "right" },
};

#define SMALL "video/x-raw,width=32,height=16"
#define FREE_SOURCE "videotestsrc num-buffers=1 ! " SMALL

static void
keep_sample (GstElement *sink, GstBuffer *buffer, GstPad *pad, GstSample **kept)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);
  g_autoptr (GstBuffer) copy = gst_buffer_copy_deep (buffer);

  *kept = gst_sample_new (copy, caps, NULL, NULL);
}

/* Returns the one frame that the element makes when downstream asks for
 * @fields. The second input gets the same @source as the main one, unless it
 * takes scribbles. */
static GstSample *
run (const Element *element, const char *source, const char *fields)
{
  g_autofree gchar *description = g_strdup_printf (
      "%s name=e ! video/x-raw,%s ! fakesink name=out signal-handoffs=true "
      "%s ! e.%s  %s ! e.%s",
      element->element, fields, source, element->main,
      g_str_equal (element->second, "scribbles") ? FREE_SOURCE : source,
      element->second);
  g_autoptr (GError) unlinked = NULL;
  g_autoptr (GstElement) pipeline = gst_parse_launch (description, &unlinked);
  g_autoptr (GstElement) sink = gst_bin_get_by_name (GST_BIN (pipeline), "out");
  GstSample *sample = NULL;

  fail_if (unlinked, "%s does not link", description);
  g_signal_connect (sink, "handoff", G_CALLBACK (keep_sample), &sample);

  g_autofree gchar *error = run_pipeline (pipeline);
  fail_if (error, "%s: %s", description, error);
  fail_unless (sample != NULL, "%s gives no frame", description);
  return sample;
}

static GstVideoInfo
info_of (GstSample *sample)
{
  GstVideoInfo info;

  fail_unless (gst_video_info_from_caps (&info, gst_sample_get_caps (sample)));
  return info;
}

static double
first_code (GstSample *sample, int plane)
{
  const GstVideoInfo info = info_of (sample);
  g_autoptr (Clip) clip = video_clip (&info, 1, PATTERN_NOISE);

  video_load (&info, clip, 0, gst_sample_get_buffer (sample));
  return AT (clip->planes[plane], 0, 0, 0);
}

/* The sources' own choice is square pixels, progressive, and BT.601 or sRGB. */
GST_START_TEST (test_sources_follow_downstream)
{
  static const char *const constraints[] = { "colorimetry=bt709",
    "colorimetry=(string)2:3:5:1", "pixel-aspect-ratio=4/3",
    "interlace-mode=interleaved", "chroma-site=cosited" };
  static const char *const sources[] = { FREE_SOURCE " ! videoconvertscale",
    FREE_SOURCE ",format=I420 ! videoconvertscale ! " SMALL };

  for (gsize i = 0; i < G_N_ELEMENTS (constraints); i++) {
    g_autofree gchar *text = g_strconcat ("video/x-raw,", constraints[i], NULL);
    g_autoptr (GstCaps) constraint = gst_caps_from_string (text);
    g_autoptr (GstSample) direct =
        run (&elements[__i__], FREE_SOURCE, constraints[i]);

    fail_unless (gst_caps_is_subset (gst_sample_get_caps (direct), constraint));
    for (gsize k = 0; i < 2 && k < G_N_ELEMENTS (sources); k++) {
      g_autoptr (GstSample) converted =
          run (&elements[__i__], sources[k], constraints[i]);

      fail_unless (
          gst_caps_is_subset (gst_sample_get_caps (converted), constraint));
    }
  }
}
GST_END_TEST;

/* The luma of red is 81 in BT.601 and 63 in BT.709. videoconvert truncates. */
GST_START_TEST (test_colors_are_converted_upstream)
{
  g_autoptr (GstSample) sample = run (&elements[__i__],
      "videotestsrc num-buffers=1 pattern=red ! " SMALL
      ",format=AYUV,colorimetry=bt601 ! videoconvert",
      "format=AYUV,colorimetry=bt709");

  assert_at_most (fabs (first_code (sample, 0) - 63), 2);
}
GST_END_TEST;

/* These outputs do not have the second input's format, so that may be RGBA
 * while downstream asks for AYUV. */
GST_START_TEST (test_output_format_leaves_the_second_input_free)
{
  static const char *const descriptions[] = { "guidedjoint output=alpha",
    "guidedsegment output=alpha", "guidedsegment output=recolor" };
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_RGBA, 32, 16);
  g_autoptr (GstCaps) caps = gst_video_info_to_caps (&info);
  g_autoptr (GstElement) element =
      gst_object_ref_sink (gst_parse_launch (descriptions[__i__], NULL));
  GstHarness *harness = gst_harness_new_with_element (
      element, __i__ ? "scribbles" : "sink", "src");

  gst_harness_set_sink_caps_str (harness, "video/x-raw,format=AYUV");

  const gboolean accepted =
      gst_pad_peer_query_accept_caps (harness->srcpad, caps);
  gst_harness_teardown (harness);
  fail_unless (accepted);
}
GST_END_TEST;

/* The output's colours are the second input's, so the guide keeps its own. */
GST_START_TEST (test_guide_keeps_its_colorimetry)
{
  g_autoptr (GstElement) pipeline =
      gst_parse_launch ("guidedjoint name=j ! video/x-raw,colorimetry=bt709 ! "
                        "fakesink " FREE_SOURCE
                        ",format=I420,colorimetry=bt601 ! j.guide " FREE_SOURCE
                        ",format=I420 ! j.sink",
          NULL);

  assert_equals_pointer (run_pipeline (pipeline), NULL);
}
GST_END_TEST;

/* Caps that leave a field out mean its default, which downstream may name. */
GST_START_TEST (test_defaults_are_accepted)
{
  g_autoptr (GstCaps) caps =
      gst_caps_from_string (SMALL ",format=AYUV,framerate=30/1");
  GstHarness *harness = gst_harness_new_with_padnames (
      "guidedjoint", __i__ ? "guide" : "sink", "src");

  gst_harness_set_sink_caps_str (harness,
      "video/x-raw,pixel-aspect-ratio=1/1,"
      "interlace-mode=progressive,colorimetry=bt601");
  fail_unless (gst_pad_peer_query_accept_caps (harness->srcpad, caps));
  gst_harness_teardown (harness);
}
GST_END_TEST;

/* With no disparity the output is blue, and with no scribbles the matte is
 * white. Full range is taken if downstream has it. */
GST_START_TEST (test_false_color_outputs_have_downstream_range)
{
  static const Element stereo = { "guidedstereo output=color", "left",
    "right" };
  static const Element segment = { "guidedsegment", "sink", "scribbles" };
  static const char *const source =
      "videotestsrc num-buffers=1 pattern=snow ! " SMALL;
  const char *fields =
      __i__ ? "colorimetry={bt709,(string)1:3:5:1}" : "colorimetry=bt709";
  g_autoptr (GstSample) colors = run (&stereo, source, fields);
  g_autoptr (GstSample) usual = run (&segment, source, "format=GRAY8");
  g_autoptr (GstSample) matte = run (&segment, source, fields);

  assert_equals_float (first_code (colors, 0), __i__ ? 0 : 16);
  assert_equals_float (first_code (colors, 2), __i__ ? 255 : 235);
  assert_equals_float (first_code (matte, 0),
      __i__ ? first_code (usual, 0)
            : round (16 + first_code (usual, 0) * 219 / 255));
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_loop_test (
      tests, test_sources_follow_downstream, 0, G_N_ELEMENTS (elements));
  tcase_add_loop_test (tests, test_colors_are_converted_upstream, 0, 2);
  tcase_add_loop_test (
      tests, test_output_format_leaves_the_second_input_free, 0, 3);
  tcase_add_test (tests, test_guide_keeps_its_colorimetry);
  tcase_add_loop_test (tests, test_defaults_are_accepted, 0, 2);
  tcase_add_loop_test (
      tests, test_false_color_outputs_have_downstream_range, 0, 2);
}

CHECK_MAIN ("paircaps")
