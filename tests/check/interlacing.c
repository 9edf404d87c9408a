/* Tests streams with interlace-mode=mixed, in which each frame has a flag.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pair.h"

static GstVideoInfo
interlaced_info (GstVideoFormat format, int side, GstVideoInterlaceMode mode)
{
  GstVideoInfo info = video_info (format, side, side);

  info.interlace_mode = mode;
  return info;
}

/* In @script, I is a flagged frame, P another, and | a new segment. */
static void
push_script (GstHarness *harness, const GstVideoInfo *info, const Clip *clip,
    const char *script)
{
  GstSegment segment;

  gst_segment_init (&segment, GST_FORMAT_TIME);
  for (int n = 0; *script; script++) {
    if (*script == '|') {
      fail_unless (
          gst_harness_push_event (harness, gst_event_new_segment (&segment)));
      continue;
    }

    GstBuffer *buffer = video_buffer (info, clip, n++, 0);
    if (*script == 'I')
      GST_BUFFER_FLAG_SET (buffer, GST_VIDEO_BUFFER_FLAG_INTERLACED);
    assert_equals_int (gst_harness_push (harness, buffer), GST_FLOW_OK);
  }
  fail_unless (gst_harness_push_event (harness, gst_event_new_eos ()));
}

/* Rows of black and white stay apart only where fields are filtered. */
GST_START_TEST (test_fields_last_until_a_new_segment)
{
  static const gboolean as_fields[] = { 0, 0, 1, 1, 1, 1, 0, 1 };
  const GstVideoInfo info = interlaced_info (
      GST_VIDEO_FORMAT_GRAY8, 8, GST_VIDEO_INTERLACE_MODE_MIXED);
  g_autoptr (Clip) clip = video_clip (&info, 8, PATTERN_NOISE);
  GstHarness *harness = video_harness ("guidedfilter epsilon=1", &info);

  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) = y % 2 * 255;
  push_script (harness, &info, clip, "PPIPIP|PI");

  g_autoptr (Clip) out = video_pull (harness, &info);
  assert_equals_int (out->length, 8);
  for (int n = 0; n < 8; n++)
    assert_equals_int (AT (out->planes[0], 4, 4, n) == 0, as_fields[n]);
  video_teardown (harness);
}
GST_END_TEST;

/* No history is lost: the result is that of a stream that is all interlaced. */
GST_START_TEST (test_changing_flags_keep_the_history)
{
  static const char *const elements[] = { "guideddenoise",
    "guideddenoise lookahead=2", "guidedfilter",
    "guidedtonemap auto-exposure=true" };
  const GstVideoInfo mixed = interlaced_info (
      GST_VIDEO_FORMAT_I420, 48, GST_VIDEO_INTERLACE_MODE_MIXED);
  const GstVideoInfo fields = interlaced_info (
      GST_VIDEO_FORMAT_I420, 48, GST_VIDEO_INTERLACE_MODE_INTERLEAVED);
  g_autoptr (Clip) clip = video_clip (&mixed, 8, PATTERN_SCENE);
  g_autoptr (Clip) expected = video_filter (elements[__i__], &fields, clip);
  GstHarness *harness = video_harness (elements[__i__], &mixed);

  push_script (harness, &mixed, clip, "IIPPIPIP");

  g_autoptr (Clip) out = video_pull (harness, &mixed);
  assert_equals_int (out->length, 8);
  assert_at_most (clip_difference (out, expected), 0);
  video_teardown (harness);
}
GST_END_TEST;

GST_START_TEST (test_two_inputs_keep_the_history)
{
  const GstVideoInfo mixed = interlaced_info (
      GST_VIDEO_FORMAT_I420, 16, GST_VIDEO_INTERLACE_MODE_MIXED);
  const GstVideoInfo fields = interlaced_info (
      GST_VIDEO_FORMAT_I420, 16, GST_VIDEO_INTERLACE_MODE_INTERLEAVED);
  g_autoptr (Clip) guide = video_clip (&mixed, 6, PATTERN_SCENE);
  g_autoptr (Clip) input = video_clip (&fields, 6, PATTERN_NOISE);
  g_autoptr (Clip) expected =
      pair_filter ("guidedjoint", &fields, guide, &fields, input, NULL);
  Pair pair = pair_new ("guidedjoint", &mixed, &fields);

  push_script (pair.second, &fields, input, "IIIIII");
  push_script (pair.main, &mixed, guide, "IPPIIP");

  g_autoptr (Clip) out = pair_pull (&pair, NULL);
  assert_equals_int (out->length, 6);
  assert_at_most (clip_difference (out, expected), 0);
  pair_teardown (&pair);
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_test (tests, test_fields_last_until_a_new_segment);
  tcase_add_loop_test (tests, test_changing_flags_keep_the_history, 0, 4);
  tcase_add_test (tests, test_two_inputs_keep_the_history);
}

CHECK_MAIN ("interlacing")
