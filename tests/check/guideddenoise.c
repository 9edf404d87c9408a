/* Tests guideddenoise's formats, properties and events. The unit tests check
 * the quality of its output.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "scenes.h"
#include "video.h"

#define SIGMA 0.04

GST_START_TEST (test_formats)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    GstVideoInfo info = video_info (*format, 75, 68);
    const GfLayout layout = video_layout (&info);

    if (*format % 3 == 0)
      info.interlace_mode = GST_VIDEO_INTERLACE_MODE_INTERLEAVED;
    g_autoptr (Clip) clean = scene_pan (&layout, 6, 1, 0.1, 0.5, 0);
    g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
    g_autoptr (Clip) out =
        video_filter ("guideddenoise n-threads=2", &info, noisy);
    for (int i = 0; i < gf_layout_colors (&layout); i++)
      assert_at_most (
          32, frame_psnr (out->planes[i], clean->planes[i], 5, layout.max));
    if (GST_VIDEO_INFO_HAS_ALPHA (&info))
      assert_at_most (volume_difference (out->planes[3], noisy->planes[3]), 0);
  }
}
GST_END_TEST;

GST_START_TEST (test_live_properties)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_NV12, 128, 96);
  const GfLayout layout = video_layout (&info);
  g_autoptr (Clip) clean = scene_pan (&layout, 5, 1, 0.1, 0, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  GstHarness *harness =
      video_harness ("guideddenoise chroma-strength=0", &info);
  gdouble estimated;

  for (int n = 0; n < 5; n++) {
    video_push (harness, &info, noisy, n, 1);
    assert_equals_int (gst_harness_buffers_received (harness), n + 1);
  }
  assert_equals_uint64 (gst_harness_query_latency (harness), 0);
  g_object_get (harness->element, "estimated-noise", &estimated, NULL);
  assert_at_most (fabs (estimated / SIGMA - 1), 0.15);

  g_autoptr (Clip) out = video_pull (harness, &info);
  assert_at_most (volume_difference (out->planes[1], noisy->planes[1]), 0);

  g_object_set (harness->element, "strength", 0.0, NULL);
  video_push (harness, &info, noisy, 0, 5);
  g_autoptr (Clip) same = video_pull (harness, &info);
  assert_at_most (clip_difference (same, noisy), 0);
  video_teardown (harness);
}
GST_END_TEST;

GST_START_TEST (test_flush_resets_the_history)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_I420, 64, 48);
  g_autoptr (Clip) clip = video_clip (&info, 4, PATTERN_SCENE);
  g_autoptr (Clip) fresh = video_filter ("guideddenoise", &info, clip);
  GstHarness *harness = video_harness ("guideddenoise", &info);

  video_push (harness, &info, clip, 0, 4);
  clip_free (video_pull (harness, &info));
  gst_harness_push_event (harness, gst_event_new_flush_start ());
  gst_harness_push_event (harness, gst_event_new_flush_stop (TRUE));
  gst_harness_set_src_caps (harness, gst_video_info_to_caps (&info));
  video_push (harness, &info, clip, 0, 4);

  g_autoptr (Clip) again = video_pull (harness, &info);
  assert_at_most (clip_difference (again, fresh), 0);
  video_teardown (harness);
}
GST_END_TEST;

GST_START_TEST (test_drops_keep_the_history)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_I420, 64, 48);
  g_autoptr (Clip) clip = video_clip (&info, 4, PATTERN_SCENE);
  g_autoptr (Clip) whole = video_filter ("guideddenoise", &info, clip);
  GstHarness *harness = video_harness ("guideddenoise", &info);

  for (int n = 0; n < 4; n++) {
    GstBuffer *buffer = video_buffer (&info, clip, n, 0);

    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
    assert_equals_int (gst_harness_push (harness, buffer), GST_FLOW_OK);
  }

  g_autoptr (Clip) out = video_pull (harness, &info);
  assert_at_most (clip_difference (out, whole), 0);
  video_teardown (harness);
}
GST_END_TEST;

GST_START_TEST (test_lookahead)
{
  GstVideoInfo info = video_info (GST_VIDEO_FORMAT_AYUV, 64, 48);

  if (__i__)
    info.interlace_mode = GST_VIDEO_INTERLACE_MODE_INTERLEAVED;
  g_autoptr (Clip) clip = video_clip (&info, 12, PATTERN_SCENE);
  GstHarness *harness = video_harness ("guideddenoise lookahead=3", &info);

  video_push (harness, &info, clip, 0, 5);
  assert_equals_int (gst_harness_buffers_received (harness), 2);
  assert_equals_uint64 (gst_harness_query_latency (harness), 3 * FRAME_TIME);
  fail_unless (gst_preset_load_preset (GST_PRESET (harness->element), "best"));
  video_push (harness, &info, clip, 5, 3);
  assert_equals_int (gst_harness_buffers_received (harness), 5);
  assert_equals_uint64 (gst_harness_query_latency (harness), 12 * FRAME_TIME);
  fail_unless (gst_preset_load_preset (GST_PRESET (harness->element), "live"));
  video_push (harness, &info, clip, 8, 4);

  g_autoptr (Clip) out = video_pull (harness, &info);
  assert_equals_int (out->length, 12);
  assert_at_most (volume_difference (out->planes[3], clip->planes[3]), 0);
  video_teardown (harness);
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_test (tests, test_formats);
  tcase_add_test (tests, test_live_properties);
  tcase_add_test (tests, test_flush_resets_the_history);
  tcase_add_loop_test (tests, test_lookahead, 0, 2);
  tcase_add_test (tests, test_drops_keep_the_history);
}

CHECK_MAIN ("guideddenoise")
