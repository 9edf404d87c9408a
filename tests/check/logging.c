/* Checks that the elements write their decisions to the debug log.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pair.h"

/* The lines of the category "guided", under check_mutex. */
static GString *log_text;

static void
capture (GstDebugCategory *category, GstDebugLevel level, const gchar *file,
    const gchar *function, gint line, GObject *object, GstDebugMessage *message,
    gpointer data)
{
  if (!g_str_equal (gst_debug_category_get_name (category), "guided"))
    return;
  g_mutex_lock (&check_mutex);
  g_string_append_printf (log_text, "%s\n", gst_debug_message_get (message));
  g_mutex_unlock (&check_mutex);
}

static void
set_up (void)
{
  log_text = g_string_new ("");
  gst_debug_remove_log_function (gst_debug_log_default);
  gst_debug_add_log_function (capture, NULL, NULL);
}

static void
tear_down (void)
{
  gst_debug_remove_log_function (capture);
  gst_debug_add_log_function (gst_debug_log_default, NULL, NULL);
  gst_debug_unset_threshold_for_name ("guided");
  g_string_free (log_text, TRUE);
}

static void
assert_logged (const char *pattern)
{
  g_mutex_lock (&check_mutex);
  g_autofree gchar *text = g_strdup (log_text->str);
  g_mutex_unlock (&check_mutex);

  fail_unless (g_regex_match_simple (pattern, text, 0, 0),
      "'%s' is not in the log:\n%s", pattern, text);
}

/* Checks for a reset of the temporal window, and empties the log. */
static void
assert_reset (const char *cause, int discarded)
{
  g_autofree gchar *pattern = g_strdup_printf (
      "reset the temporal window \\(%s\\), discarding %d ", cause, discarded);

  assert_logged (pattern);
  g_string_truncate (log_text, 0);
}

GST_START_TEST (test_one_input)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_NV12, 64, 48);
  g_autoptr (Clip) clip = video_clip (&info, 3, PATTERN_NOISE);
  g_autoptr (GstQuery) drain = gst_query_new_drain ();
  GstBuffer *discont = video_buffer (&info, clip, 1, 0);

  gst_debug_set_threshold_for_name ("guided", GST_LEVEL_DEBUG);
  GstHarness *harness = video_harness ("guidedfilter n-threads=2", &info);
  video_push (harness, &info, clip, 0, 1);
  assert_logged ("format is 64x48 NV12, with output in NV12");
  assert_logged ("filtering frames: tier \\w+, 2 threads.*deinterleaved-u16");
  assert_logged ("latency is 2 frames, 0:00:00.080");
  assert_logged ("downstream offers the pool");

  GST_BUFFER_FLAG_SET (discont, GST_BUFFER_FLAG_DISCONT);
  assert_equals_int (gst_harness_push (harness, discont), GST_FLOW_OK);
  assert_reset ("discontinuity", 0);
  gst_pad_peer_query (harness->srcpad, drain);
  assert_reset ("drain query", 0);

  g_object_set (harness->element, "radius", 5, "scene-threshold", 0.01, NULL);
  video_push (harness, &info, clip, 0, 1);
  assert_reset ("new settings or interlacing", 0);
  clip_fill (clip, 0);
  video_push (harness, &info, clip, 1, 2);
  assert_reset ("scene cut", 0);

  gst_harness_push_event (harness, gst_event_new_flush_start ());
  gst_harness_push_event (harness, gst_event_new_flush_stop (FALSE));
  assert_reset ("flush", 2);
  gst_harness_push_event (harness, gst_event_new_eos ());
  assert_reset ("eos", 0);
  video_teardown (harness);
}
GST_END_TEST;

GST_START_TEST (test_two_inputs)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_GRAY8, 8, 4);
  g_autoptr (Clip) clip = video_clip (&info, 2, PATTERN_NOISE);
  g_autoptr (Clip) still = clip_slice (clip, 0, 1);

  gst_debug_set_threshold_for_name ("guided", GST_LEVEL_LOG);
  clip_free (pair_filter ("guidedstereo", &info, clip, &info, still, NULL));
  assert_logged ("chose the output .*GRAY16_LE");
  assert_logged ("using a video buffer pool of our own");
  assert_logged (
      "pairing the frame at \\+0:00:00.040+ with that at \\+0:00:00.000+\n");
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_checked_fixture (tests, set_up, tear_down);
  tcase_add_test (tests, test_one_input);
  tcase_add_test (tests, test_two_inputs);
}

CHECK_MAIN ("logging")
