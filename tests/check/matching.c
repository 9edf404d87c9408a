/* Tests the formats and outputs of guidedstereo and guidedflow. The unit tests
 * check their accuracy.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pair.h"
#include "scenes.h"

#define WIDTH 62
#define HEIGHT 40

static Clip *
pan (const GstVideoInfo *info, int length, double dx, double dy)
{
  const GfLayout layout = video_layout (info);

  return scene_pan (&layout, length, 1, 0.25, dx, dy);
}

static double
at_center (const Clip *clip, int plane, int frame)
{
  return AT (clip->planes[plane], WIDTH / 2, HEIGHT / 2, frame);
}

static Clip *
match (const char *element, GstVideoFormat left_format,
    GstVideoFormat right_format, GstVideoInfo *out_info)
{
  const GstVideoInfo left_info = video_info (left_format, WIDTH, HEIGHT);
  const GstVideoInfo right_info = video_info (right_format, WIDTH, HEIGHT);
  g_autoptr (Clip) left = pan (&left_info, 3, 0, 0);
  g_autoptr (Clip) views = pan (&right_info, 2, -6, 0);
  g_autoptr (Clip) right = clip_slice (views, 1, 1);

  return pair_filter (element, &left_info, left, &right_info, right, out_info);
}

GST_START_TEST (test_stereo_formats)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    GstVideoInfo info;
    g_autoptr (Clip) out =
        match ("guidedstereo max-disparity=8 temporal-radius=1", *format,
            *format == GST_VIDEO_FORMAT_I420 ? GST_VIDEO_FORMAT_YUY2 : *format,
            &info);

    assert_equals_int (
        GST_VIDEO_INFO_FORMAT (&info), GST_VIDEO_FORMAT_GRAY16_LE);
    for (int n = 0; n < 3; n++)
      assert_equals_float (at_center (out, 0, n), 6 * 16);
  }
}
GST_END_TEST;

/* Half of max-disparity is green, half way from blue to red. */
GST_START_TEST (test_stereo_color)
{
  g_autoptr (Clip) out = match ("guidedstereo max-disparity=12 output=color",
      GST_VIDEO_FORMAT_NV12, GST_VIDEO_FORMAT_NV12, NULL);

  for (int c = 0; c < 3; c++)
    assert_equals_float (at_center (out, c, 0), c == 1 ? 255 : 0);
}
GST_END_TEST;

GST_START_TEST (test_stereo_sizes)
{
  const GstVideoInfo left = video_info (GST_VIDEO_FORMAT_GRAY8, 32, 24);
  const GstVideoInfo right = video_info (GST_VIDEO_FORMAT_GRAY8, 32, 20);
  g_autoptr (Clip) clip = video_clip (&left, 1, PATTERN_NOISE);
  g_autoptr (Clip) other = video_clip (&right, 1, PATTERN_NOISE);
  Pair pair = pair_new ("guidedstereo", &left, &right);

  gst_harness_push (pair.second, video_buffer (&right, other, 0, 0));
  gst_harness_push (pair.main, video_buffer (&left, clip, 0, 0));
  assert_error (pair.main->element, "the left is 32x24 and the right 32x20");
  pair_teardown (&pair);
}
GST_END_TEST;

/* Behind a tee, one input gets a new size before the other. */
GST_START_TEST (test_stereo_sizes_differ_before_any_frame)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_GRAY8, 32, 24);
  const GstVideoInfo earlier = video_info (GST_VIDEO_FORMAT_GRAY8, 32, 20);
  g_autoptr (Clip) clip = video_clip (&info, 1, PATTERN_NOISE);
  g_autoptr (GstQuery) drain = gst_query_new_drain ();
  Pair pair = pair_new ("guidedstereo", &earlier, &info);

  gst_pad_peer_query (pair.second->srcpad, drain);
  gst_pad_peer_query (pair.main->srcpad, drain);
  gst_harness_set_src_caps (pair.main, gst_video_info_to_caps (&info));
  gst_harness_push (pair.second, video_buffer (&info, clip, 0, 0));
  gst_harness_push (pair.main, video_buffer (&info, clip, 0, 0));
  fail_unless (gst_harness_push_event (pair.main, gst_event_new_eos ()));
  video_await_event (pair.main, GST_EVENT_EOS);
  assert_equals_int (gst_harness_buffers_received (pair.main), 1);
  pair_teardown (&pair);
}
GST_END_TEST;

static Clip *
find_flow (const char *element, const GstVideoInfo *info, double dx, double dy)
{
  g_autoptr (Clip) clip = pan (info, 3, dx, dy);
  GstHarness *harness = video_harness (element, info);
  GstVideoInfo out_info;

  video_push (harness, info, clip, 0, 3);
  assert_equals_int (gst_harness_buffers_received (harness), 2);
  assert_equals_uint64 (gst_harness_query_latency (harness), FRAME_TIME);
  fail_unless (gst_harness_push_event (harness, gst_event_new_eos ()));

  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (harness->sinkpad);
  fail_unless (gst_video_info_from_caps (&out_info, caps));

  Clip *out = video_pull (harness, &out_info);
  assert_equals_int (out->length, 3);
  video_teardown (harness);
  return out;
}

static void
check_vectors (const char *element, const GstVideoInfo *info)
{
  g_autoptr (Clip) out = find_flow (element, info, 2, -4);

  for (int n = 0; n < 3; n++) {
    assert_at_most (fabs (at_center (out, 0, n) - 32768 - (n < 2) * 2 * 64), 8);
    assert_at_most (fabs (at_center (out, 1, n) - 32768 + (n < 2) * 4 * 64), 8);
    assert_equals_float (at_center (out, 2, n), n < 2);
    assert_equals_float (at_center (out, 3, n), 65535);
  }
}

GST_START_TEST (test_flow_formats)
{
  GstVideoInfo info;

  for (const GstVideoFormat *format = all_formats; *format; format++) {
    info = video_info (*format, WIDTH, HEIGHT);
    check_vectors ("guidedflow max-motion=4", &info);
  }
  info = video_info (GST_VIDEO_FORMAT_YUY2, WIDTH, HEIGHT);
  info.interlace_mode = GST_VIDEO_INTERLACE_MODE_INTERLEAVED;
  check_vectors ("guidedflow max-motion=4", &info);
}
GST_END_TEST;

GST_START_TEST (test_flow_fast_preset)
{
  const GstVideoInfo info =
      video_info (GST_VIDEO_FORMAT_I420, 2 * WIDTH, 2 * HEIGHT);
  g_autoptr (GstElement) element =
      gst_object_ref_sink (gst_element_factory_make ("guidedflow", NULL));
  guint level;

  fail_unless (gst_preset_load_preset (GST_PRESET (element), "fast"));
  g_object_get (element, "finest-level", &level, NULL);
  assert_equals_int (level, 1);
  check_vectors ("guidedflow finest-level=1", &info);
}
GST_END_TEST;

/* Full speed to the right is red, and no motion is white. */
GST_START_TEST (test_flow_color)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_RGB, WIDTH, HEIGHT);
  g_autoptr (Clip) out =
      find_flow ("guidedflow max-motion=3 output=color", &info, 3, 0);

  for (int c = 0; c < 3; c++) {
    assert_at_most (fabs (at_center (out, c, 0) - (c == 0 ? 255 : 0)), 2);
    assert_equals_float (at_center (out, c, 2), 255);
  }
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_test (tests, test_stereo_formats);
  tcase_add_test (tests, test_stereo_color);
  tcase_add_test (tests, test_stereo_sizes);
  tcase_add_test (tests, test_stereo_sizes_differ_before_any_frame);
  tcase_add_test (tests, test_flow_formats);
  tcase_add_test (tests, test_flow_fast_preset);
  tcase_add_test (tests, test_flow_color);
}

CHECK_MAIN ("matching")
