/* Compares guidedfilter's output with the reference, in every format.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "video.h"

static const char *const guide_names[] = { "self", "luma", "color" };

static const GfGuidedSettings plain = { .radius = 3,
  .temporal_radius = 1,
  .subsample = 1,
  .epsilon = 0.01,
  .chroma_epsilon = -1 };

static Clip *
filter (const GstVideoInfo *info, const Clip *clip, const GfGuidedSettings *s)
{
  g_autofree gchar *description = g_strdup_printf (
      "guidedfilter radius=%u temporal-radius=%u temporal-mode=%s guide=%s "
      "subsample=%u epsilon=%g chroma-epsilon=%g detail=%g scene-threshold=%g "
      "n-threads=%d",
      s->radius, s->temporal_radius, s->temporal_mode ? "causal" : "centered",
      guide_names[s->guide], s->subsample, s->epsilon, s->chroma_epsilon,
      s->detail, s->scene_threshold, 1 + info->width % 3);

  return video_filter (description, info, clip);
}

static void
check_part (const Clip *in, const Clip *out, const GfGuidedSettings *settings)
{
  g_autoptr (Clip) expected = reference_guided (in, settings);

  assert_clips_match (out, expected);
  if (in->layout.n_planes == 4)
    assert_at_most (volume_difference (out->planes[3], in->planes[3]), 0);
}

static void
check (
    const GstVideoInfo *info, Pattern pattern, const GfGuidedSettings *settings)
{
  g_autoptr (Clip) clip = video_clip (info, 4, pattern);
  g_autoptr (Clip) out = filter (info, clip, settings);

  if (!GST_VIDEO_INFO_IS_INTERLACED (info)) {
    check_part (clip, out, settings);
    return;
  }
  for (int parity = 0; parity < 2; parity++) {
    g_autoptr (Clip) in_field = clip_field (clip, parity);
    g_autoptr (Clip) out_field = clip_field (out, parity);

    check_part (in_field, out_field, settings);
  }
}

GST_START_TEST (test_formats_and_guides)
{
  static const int sizes[][2] = { { 1, 1 }, { 131, 11 }, { 64, 6 }, { 6, 5 } };

  for (const GstVideoFormat *format = all_formats; *format; format++) {
    for (guint i = 0; i < 12; i++) {
      const GstVideoInfo info =
          video_info (*format, sizes[i % 4][0], sizes[i % 4][1]);
      GfGuidedSettings settings = plain;

      settings.guide = i / 4;
      settings.radius = 2 + i % 3;
      settings.temporal_radius = (i + *format) % 3;
      settings.temporal_mode = (i + *format) % 5 == 0;
      settings.subsample = (i + *format) % 7 == 0 ? 2 : 1;
      check (&info, PATTERN_SCENE, &settings);
    }
  }
}
GST_END_TEST;

GST_START_TEST (test_flat_is_unchanged)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    const GstVideoInfo info = video_info (*format, 19, 7);
    g_autoptr (Clip) clip = video_clip (&info, 3, PATTERN_NOISE);

    for (int i = 0; i < 9; i++) {
      GfGuidedSettings settings = plain;

      settings.guide = i / 3;
      clip_fill (clip, round (clip->layout.max * 0.5 * (i % 3)));
      g_autoptr (Clip) out = filter (&info, clip, &settings);
      assert_at_most (clip_difference (out, clip), 0);
    }
  }
}
GST_END_TEST;

GST_START_TEST (test_chroma_left_alone)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    const GstVideoInfo info = video_info (*format, 71, 7);
    g_autoptr (Clip) clip = video_clip (&info, 4, PATTERN_NOISE);
    GfGuidedSettings settings = plain;

    settings.chroma_epsilon = 0;
    settings.guide = *format % 3;
    g_autoptr (Clip) out = filter (&info, clip, &settings);
    check_part (clip, out, &settings);
    for (int i = 1; GST_VIDEO_INFO_IS_YUV (&info) && i < 3; i++)
      assert_at_most (volume_difference (out->planes[i], clip->planes[i]), 0);
  }
}
GST_END_TEST;

GST_START_TEST (test_detail_clamps)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    const GstVideoInfo info = video_info (*format, 37, 9);
    GfGuidedSettings settings = plain;

    settings.detail = 10;
    settings.epsilon = 0.2;
    check (&info, PATTERN_NOISE, &settings);
  }
}
GST_END_TEST;

GST_START_TEST (test_fields)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    for (int height = 1; height <= 16; height += 1 + height / 4) {
      GstVideoInfo info = video_info (*format, 9, height);
      GfGuidedSettings settings = plain;

      info.interlace_mode = GST_VIDEO_INTERLACE_MODE_INTERLEAVED;
      g_autoptr (GstCaps) caps = gst_video_info_to_caps (&info);
      fail_unless (gst_video_info_from_caps (&info, caps));
      settings.guide = (height + *format) % 3;
      check (&info, PATTERN_SCENE, &settings);
    }
  }
}
GST_END_TEST;

GST_START_TEST (test_scene_threshold)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_NV12, 40, 12);
  g_autoptr (Clip) clip = video_clip (&info, 9, PATTERN_FAINT);
  GfGuidedSettings settings = plain;

  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) -= n < 4 ? 0 : 51;

  settings.temporal_radius = 2;
  settings.scene_threshold = 0.21;
  g_autoptr (Clip) uncut = filter (&info, clip, &settings);
  check_part (clip, uncut, &settings);

  settings.scene_threshold = 0.19;
  g_autoptr (Clip) cut = filter (&info, clip, &settings);
  for (int part = 0; part < 2; part++) {
    g_autoptr (Clip) in = clip_slice (clip, 4 * part, 4 + part);
    g_autoptr (Clip) out = clip_slice (cut, 4 * part, 4 + part);

    check_part (in, out, &settings);
  }
}
GST_END_TEST;

/* GStreamer's own packers say where each component is: flat planes of three
 * levels survive only if we agree with them. */
GST_START_TEST (test_component_positions)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    const GstVideoInfo info = video_info (*format, 48, 4);
    g_autoptr (GstCaps) caps = gst_video_info_to_caps (&info);
    GstHarness *source =
        gst_harness_new_parse ("videotestsrc pattern=solid-color num-buffers=1 "
                               "foreground-color=0x9327b5d1");
    GstHarness *harness =
        video_harness ("guidedfilter temporal-radius=0 epsilon=1", &info);

    gst_harness_set_sink_caps (source, gst_caps_ref (caps));
    gst_harness_play (source);
    GstBuffer *in = gst_harness_pull (source);
    g_autoptr (GstBuffer) out =
        gst_harness_push_and_pull (harness, gst_buffer_ref (in));
    GstMapInfo map;

    fail_unless (gst_buffer_map (in, &map, GST_MAP_READ));
    /* Low bits that are no part of a sample come out as zeros. */
    const gboolean shifted =
        info.finfo->shift[0] || *format == GST_VIDEO_FORMAT_Y210;
    for (gsize i = shifted; i < info.size; i += 1 + shifted)
      assert_equals_int (gst_buffer_memcmp (out, i, map.data + i, 1), 0);
    gst_buffer_unmap (in, &map);
    gst_buffer_unref (in);
    gst_harness_teardown (source);
    video_teardown (harness);
  }
}
GST_END_TEST;

/* Checks the format that comes out of a pipeline. */
static void
assert_chosen (const char *description, const char *expected)
{
  GstHarness *harness = gst_harness_new_parse (description);

  gst_harness_play (harness);
  gst_buffer_unref (gst_harness_pull (harness));

  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (harness->sinkpad);
  assert_equals_string (
      gst_structure_get_string (gst_caps_get_structure (caps, 0), "format"),
      expected);
  gst_harness_teardown (harness);
}

#define SOURCE(format) \
  "videotestsrc num-buffers=1 ! video/x-raw,format=" format " ! "

/* A converter in front has nothing to do for any format that is accepted. */
GST_START_TEST (test_chosen_formats)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    const char *name = gst_video_format_to_string (*format);
    g_autofree gchar *one =
        g_strdup_printf (SOURCE ("%s") "videoconvert ! guidedfilter", name);
    g_autofree gchar *two = g_strdup_printf (
        SOURCE ("I420") "j.guide " SOURCE (
            "%s") "videoconvert ! j.sink guidedjoint name=j ! guidedfilter",
        name);

    assert_chosen (one, name);
    assert_chosen (two, name);
  }
  assert_chosen (SOURCE ("NV24") "videoconvert ! guidedfilter ! capsfilter "
                                 "caps=video/x-raw,format=v210",
      "v210");
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_test (tests, test_component_positions);
  tcase_add_test (tests, test_chosen_formats);
  tcase_add_test (tests, test_formats_and_guides);
  tcase_add_test (tests, test_flat_is_unchanged);
  tcase_add_test (tests, test_chroma_left_alone);
  tcase_add_test (tests, test_detail_clamps);
  tcase_add_test (tests, test_fields);
  tcase_add_test (tests, test_scene_threshold);
}

CHECK_MAIN ("guidedfilter")
