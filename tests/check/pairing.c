/* Tests how the two-input elements pair frames, and how they handle events.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gst/check/gsttestclock.h>
#include <time.h>

#include "numbered.h"
#include "pair.h"
#include "pair/gstguidedbasepair.h"

static GstVideoInfo info;
static Pair pair;

static void
start (const char *element, gboolean linked)
{
  info = video_info (GST_VIDEO_FORMAT_GRAY8, 8, 4);
  pair = pair_new (element, &info, linked ? &info : NULL);
}

static void
tear_down (void)
{
  pair_teardown (&pair);
  gst_system_clock_set_default (NULL);
}

static void
push (GstHarness *input, int number, double ms, double duration)
{
  assert_equals_int (
      gst_harness_push (input, frame (number, ms, duration)), GST_FLOW_OK);
}

/* Pushes @count frames, numbered from @from, at 25 a second. */
static void
push_frames (GstHarness *input, int from, int count)
{
  for (int n = from; n < from + count; n++)
    push (input, n, 40 * n, 40);
}

static void
send (GstHarness *input, GstEvent *event)
{
  fail_unless (gst_harness_push_event (input, event));
}

static void
send_segment (GstHarness *input, double rate, double start, double stop)
{
  GstSegment segment;

  gst_segment_init (&segment, GST_FORMAT_TIME);
  segment.rate = rate;
  segment.start = segment.time = from_ms (start);
  segment.stop = from_ms (stop);
  send (input, gst_event_new_segment (&segment));
}

/* Returns once all that was pushed has reached the element. */
static void
drain (GstHarness *input)
{
  g_autoptr (GstQuery) query = gst_query_new_drain ();

  gst_pad_peer_query (input->srcpad, query);
}

/* Waits for frames with these digits as their numbers. */
static void
expect (const char *digits)
{
  g_autofree gchar *seen = g_strdup (digits);

  for (gchar *digit = seen; *digit; digit++) {
    g_autoptr (GstBuffer) buffer = gst_harness_pull (pair.main);

    *digit = (gchar) ('0' + number_of (buffer));
  }
  assert_equals_string (seen, digits);
}

static void
finish (const char *digits)
{
  send (pair.main, gst_event_new_eos ());
  expect (digits);
  video_await_event (pair.main, GST_EVENT_EOS);
  assert_equals_int (gst_harness_buffers_in_queue (pair.main), 0);
}

/* Checks that nothing comes out, and that no thread spins. */
static void
assert_waits (void)
{
  const clock_t before = clock ();

  g_usleep (200000);
  assert_at_most (clock () - before, CLOCKS_PER_SEC / 40);
  assert_equals_int (gst_harness_buffers_in_queue (pair.main), 0);
}

GST_START_TEST (test_frame_rates)
{
  static const struct {
    double main, second, offset; /* milliseconds */
    const char *expected;
  } cases[] = {
    { 40, 40, 0, "012345" },
    { 40, 100, 0, "000112" },
    { 40, 25, 0, "013468" },
    { 40, 40, 0.7, "012345" }, /* as a container rounds */
    { 40, 40, 5, "001234" },
    { 40, 40, 100, "000012" },
    { 0.5, 0.5, 0, "012345" },
  };

  for (gsize i = 0; i < 2 * G_N_ELEMENTS (cases); i++) {
    const double step = cases[i / 2].main, other = cases[i / 2].second;

    start (PASS, TRUE);
    for (int n = 0; n < 6; n++)
      push (pair.main, 0, n * step, step);
    for (int n = 0; n < 10; n++)
      push (pair.second, n, cases[i / 2].offset + n * other,
          i % 2 ? other : NONE);
    finish (cases[i / 2].expected);
    tear_down ();
  }
}
GST_END_TEST;

GST_START_TEST (test_running_time)
{
  start (PASS, TRUE);
  send_segment (pair.second, 1, 120, NONE);
  push_frames (pair.second, 0, 6);
  push_frames (pair.main, 0, 3);
  finish ("345");
  tear_down ();
}
GST_END_TEST;

/* As after seeks without a flush: a time comes twice, and then time goes back.
 */
GST_START_TEST (test_time_repeats)
{
  static const double times[] = { 0, 40, 40, 80, 0, 40 };

  start (PASS, TRUE);
  for (int n = 0; n < 6; n++)
    push (pair.main, 0, times[n], 40);
  for (int n = 0; n < 6; n++) {
    push (pair.second, n, times[n], 40);
    expect ((char[]){ (char) ('0' + n), 0 });
  }
  finish ("");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_reverse)
{
  start (PASS, TRUE);
  send_segment (pair.main, -1, 0, 240);
  send_segment (pair.second, -1, 0, 240);
  for (int n = 5; n >= 0; n--)
    push_frames (pair.main, n, 1);
  for (int n = 2; n >= 0; n--)
    push (pair.second, n, 80 * n, 80);
  finish ("221100");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_without_timestamps)
{
  start (PASS, TRUE);
  for (int n = 0; n < 4; n++) {
    push (pair.main, 0, NONE, NONE);
    push (pair.second, n, NONE, NONE);
  }
  finish ("0123");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_waits_without_spinning)
{
  start (PASS, TRUE);
  push_frames (pair.second, 0, 2);
  assert_waits ();
  push_frames (pair.main, 0, 4);
  expect ("01");
  assert_waits ();
  send (pair.second, gst_event_new_eos ());
  expect ("11");
  assert_waits ();
  push_frames (pair.main, 4, 1);
  finish ("1");
  tear_down ();
}
GST_END_TEST;

/* Behind a tee, the next frame may not come before the main input moves on. A
 * frame that only overlaps the next main frame a little is not enough. */
GST_START_TEST (test_long_frame_needs_no_successor)
{
  start (PASS, TRUE);
  push (pair.second, 1, 0, 125);
  push_frames (pair.main, 0, 4);
  expect ("111");
  assert_waits ();
  push (pair.second, 2, 120, 40);
  finish ("2");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_gap_in_second)
{
  start (PASS, TRUE);
  push (pair.second, 1, 0, 40);
  send (pair.second, gst_event_new_gap (FRAME_TIME, 2 * FRAME_TIME));
  push_frames (pair.main, 0, 4);
  expect ("111");
  push (pair.second, 2, 120, 40);
  finish ("2");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_still_second)
{
  start (PASS, TRUE);
  push (pair.second, 7, NONE, NONE);
  send (pair.second, gst_event_new_eos ());
  push_frames (pair.main, 0, 3);
  expect ("777");

  /* A flush from upstream reaches only the main input. */
  send (pair.main, gst_event_new_flush_start ());
  send (pair.main, gst_event_new_flush_stop (TRUE));
  video_await_event (pair.main, GST_EVENT_FLUSH_STOP);
  send_segment (pair.main, 1, 0, NONE);
  push_frames (pair.main, 0, 2);
  finish ("77");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_still_main_input)
{
  start (PASS, TRUE);
  push (pair.second, 3, 0, 40);
  push (pair.second, 4, 40, 40);
  push (pair.main, 0, NONE, NONE);
  finish ("3");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_empty_inputs)
{
  start (PASS, TRUE);
  finish ("");
  pair_teardown (&pair);

  start (PASS, TRUE);
  send (pair.second, gst_event_new_eos ());
  push_frames (pair.main, 1, 2);
  finish ("00");
  assert_warning (pair.main->element, "No frame has come on the sink pad");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_second_flushed_alone)
{
  start (PASS, TRUE);
  push (pair.second, 5, 0, 4000);
  push_frames (pair.main, 0, 1);
  expect ("5");
  send (pair.second, gst_event_new_flush_start ());
  send (pair.second, gst_event_new_flush_stop (TRUE));
  send_segment (pair.second, 1, 0, NONE);
  push_frames (pair.main, 1, 2);
  push_frames (pair.second, 0, 3);
  finish ("12");
  tear_down ();
}
GST_END_TEST;

/* The source pad stops first, and upstream may still have events to send. */
GST_START_TEST (test_stopping_is_no_error)
{
  GstHarness *harness =
      gst_harness_new_with_padnames ("guidedjoint", "guide", "src");
  g_autoptr (GstEvent) tags = gst_event_new_tag (gst_tag_list_new_empty ());

  gst_harness_set_src_caps_str (
      harness, "video/x-raw,format=GRAY8,width=8,height=4,framerate=25/1");
  gst_pad_set_active (harness->element->srcpads->data, FALSE);
  gst_pad_store_sticky_event (harness->srcpad, tags);
  assert_equals_int (
      gst_harness_push (harness, frame (0, 0, 40)), GST_FLOW_FLUSHING);
  gst_harness_teardown (harness);
}
GST_END_TEST;

static void
make_live (void)
{
  g_autoptr (GstQuery) query = gst_query_new_latency ();

  gst_harness_set_live (pair.main, TRUE);
  gst_harness_set_live (pair.second, TRUE);
  gst_element_set_clock (pair.element, GST_ELEMENT_CLOCK (pair.main->element));
  fail_unless (gst_pad_peer_query (pair.main->sinkpad, query));
}

static void
time_out (GstClock *clock, double ms)
{
  GstClockID id;

  gst_test_clock_wait_for_next_pending_id (GST_TEST_CLOCK (clock), &id);
  assert_equals_uint64 (gst_clock_id_get_time (id), from_ms (ms));
  gst_clock_id_unref (id);
  gst_test_clock_set_time (GST_TEST_CLOCK (clock), from_ms (ms));
  /* Input that is still on its way makes the element wait anew. */
  for (int i = 0; i < 200; i++) {
    id = gst_test_clock_process_next_clock_id (GST_TEST_CLOCK (clock));
    g_clear_pointer (&id, gst_clock_id_unref);
    g_usleep (1000);
  }
}

GST_START_TEST (test_late_live_second)
{
  start (PASS " latency=5000000", TRUE);
  make_live ();

  GstClock *clock = GST_ELEMENT_CLOCK (pair.element);
  push_frames (pair.main, 0, 1);
  assert_waits ();
  time_out (clock, 15);
  expect ("0");

  push_frames (pair.main, 1, 1);
  push_frames (pair.second, 1, 1);
  expect ("1");
  push_frames (pair.main, 2, 1);
  assert_waits ();
  time_out (clock, 95);
  expect ("1");

  push_frames (pair.second, 2, 2);
  push_frames (pair.main, 3, 1);
  finish ("3");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_latency)
{
  start ("guidedjoint temporal-radius=2 latency=3", TRUE);
  make_live ();
  gst_harness_set_upstream_latency (pair.second, 70);
  assert_equals_uint64 (
      gst_harness_query_latency (pair.main), 73 + 4 * FRAME_TIME);
  g_object_set (pair.element, "min-upstream-latency", (guint64) 500, NULL);
  assert_equals_uint64 (
      gst_harness_query_latency (pair.main), 503 + 4 * FRAME_TIME);
  tear_down ();
}
GST_END_TEST;

static GstClock *
replace_system_clock (void)
{
  g_autoptr (GstClock) clock = gst_test_clock_new ();

  gst_system_clock_set_default (clock);
  return clock;
}

GST_START_TEST (test_unlinked_second_is_reported)
{
  GstClock *clock = replace_system_clock ();

  start (PASS, FALSE);
  push_frames (pair.main, 0, 1);
  time_out (clock, 5000);
  assert_error (pair.main->element, "The sink pad is not linked");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_unlinked_main_input_is_reported)
{
  GstClock *clock = replace_system_clock ();
  GstHarness *harness =
      gst_harness_new_with_padnames ("guidedjoint", "sink", "src");
  g_autoptr (GstBus) bus = gst_bus_new ();

  gst_element_set_bus (harness->element, bus);
  gst_harness_set_src_caps_str (
      harness, "video/x-raw,format=GRAY8,width=8,height=4");
  time_out (clock, 5000);
  assert_warning (harness->element, "The guide pad is not linked");
  video_teardown (harness);
  gst_system_clock_set_default (NULL);
}
GST_END_TEST;

/* Gives guidedjoint, whose output shows the pairing, guidedsegment's mode. */
static void
start_sparse (gboolean linked)
{
  start (PASS, linked);
  ((GstGuidedBasePair *) pair.element)->pairing.second_mode =
      GST_GUIDED_SECOND_SPARSE;
}

GST_START_TEST (test_sparse_frames_keep_their_time)
{
  replace_system_clock ();
  start_sparse (TRUE);
  push_frames (pair.main, 0, 6);
  assert_waits ();
  push_frames (pair.second, 2, 1);
  push_frames (pair.second, 4, 1);
  send (pair.second, gst_event_new_eos ());
  finish ("002244");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_silent_sparse_pad_is_awaited_once)
{
  for (int linked = 0; linked < 2; linked++) {
    GstClock *clock = replace_system_clock ();

    start_sparse (linked);
    /* Caps that came later would start the wait anew. */
    if (linked)
      drain (pair.second);
    push_frames (pair.main, 0, 3);
    time_out (clock, 2000);
    expect ("000");
    if (linked)
      push (pair.second, 6, 0, NONE);
    if (linked)
      drain (pair.second);
    push_frames (pair.main, 3, 3);
    finish (linked ? "666" : "000");
    tear_down ();
  }
}
GST_END_TEST;

static GstPadProbeReturn
note_order (GstPad *pad, GstPadProbeInfo *probe, gpointer data)
{
  GString *order = data;

  if (probe->type & GST_PAD_PROBE_TYPE_BUFFER) {
    g_string_append_c (order, '.');
  } else {
    g_string_append_printf (order, "<%s>", GST_EVENT_TYPE_NAME (probe->data));
  }
  return GST_PAD_PROBE_OK;
}

static gboolean
note_sticky (GstPad *pad, GstEvent **event, gpointer order)
{
  g_string_append_printf (order, "<%s>", GST_EVENT_TYPE_NAME (*event));
  return TRUE;
}

static GstEvent *
tag_event (void)
{
  return gst_event_new_tag (gst_tag_list_new (GST_TAG_TITLE, "a", NULL));
}

static void
set_format (GstHarness *input, GstVideoFormat format, int width, int height)
{
  const GstVideoInfo next = video_info (format, width, height);
  g_autoptr (GstCaps) caps = gst_video_info_to_caps (&next);

  send (input, gst_event_new_caps (caps));
}

static void
run_noting_order (void (*feed) (void), const char *expected)
{
  g_autoptr (GString) order = g_string_new ("");

  start ("guidedjoint", TRUE);
  drain (pair.second);
  drain (pair.main);
  gst_pad_sticky_events_foreach (pair.main->sinkpad, note_sticky, order);
  gst_pad_add_probe (pair.main->sinkpad, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM,
      note_order, order, NULL);
  feed ();
  send (pair.main, gst_event_new_eos ());
  video_await_event (pair.main, GST_EVENT_EOS);
  assert_equals_string (order->str, expected);
}

static void
feed_events (void)
{
  send (pair.second, tag_event ());
  push_frames (pair.second, 0, 9);
  send (pair.main, tag_event ());
  push_frames (pair.main, 0, 3);
  send (pair.main,
      gst_video_event_new_downstream_force_key_unit (0, 0, 0, TRUE, 1));
  push_frames (pair.main, 3, 2);
  send (pair.main, gst_event_new_gap (5 * FRAME_TIME, FRAME_TIME));
  push_frames (pair.main, 6, 1);
  send (pair.main, gst_event_new_segment_done (GST_FORMAT_TIME, 0));
}

GST_START_TEST (test_event_order)
{
  run_noting_order (feed_events,
      "<stream-start><caps><segment><tag>...<custom-downstream>..<gap>."
      "<segment-done><eos>");
  tear_down ();
}
GST_END_TEST;

static void
feed_only_a_gap (void)
{
  send (pair.main, gst_event_new_gap (0, FRAME_TIME));
}

GST_START_TEST (test_gap_prerolls)
{
  run_noting_order (feed_only_a_gap, "<stream-start><caps><segment><gap><eos>");
  tear_down ();
}
GST_END_TEST;

static void
feed_formats (void)
{
  push_frames (pair.second, 0, 3);
  set_format (pair.second, GST_VIDEO_FORMAT_GRAY8, 4, 2);
  push_frames (pair.second, 3, 1);
  set_format (pair.second, GST_VIDEO_FORMAT_RGB, 4, 2);
  push_frames (pair.second, 4, 5);
  push_frames (pair.main, 0, 6);
  set_format (pair.main, GST_VIDEO_FORMAT_NV12, 16, 8);
  push_frames (pair.main, 6, 3);
}

GST_START_TEST (test_caps_changes)
{
  static const gsize sizes[] = { 32, 32, 32, 32, 96, 96, 384, 384, 384 };

  run_noting_order (
      feed_formats, "<stream-start><caps><segment>....<caps>..<caps>...<eos>");
  for (gsize n = 0; n < G_N_ELEMENTS (sizes); n++) {
    g_autoptr (GstBuffer) out = gst_harness_pull (pair.main);

    assert_equals_uint64 (GST_BUFFER_PTS (out), n * FRAME_TIME);
    assert_equals_uint64 (gst_buffer_get_size (out), sizes[n]);
  }
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_metadata_follows_the_main_input)
{
  static const guint flags[] = { GST_BUFFER_FLAG_DISCONT, GST_BUFFER_FLAG_GAP,
    0, GST_BUFFER_FLAG_MARKER, GST_VIDEO_BUFFER_FLAG_TFF };

  start ("guidedjoint", TRUE);
  push (pair.second, 9, 0, 1000);
  for (int n = 0; n < 5; n++) {
    GstBuffer *buffer = frame (0, n * n, n + 1);

    GST_BUFFER_FLAGS (buffer) = flags[n];
    gst_buffer_add_video_region_of_interest_meta (buffer, "face", n, 1, 2, 3);
    assert_equals_int (gst_harness_push (pair.main, buffer), GST_FLOW_OK);
  }
  send (pair.main, gst_event_new_eos ());

  for (int n = 0; n < 5; n++) {
    g_autoptr (GstBuffer) out = gst_harness_pull (pair.main);

    assert_equals_uint64 (GST_BUFFER_PTS (out), from_ms (n * n));
    assert_equals_uint64 (GST_BUFFER_DURATION (out), from_ms (n + 1));
    assert_equals_int (GST_BUFFER_FLAGS (out), flags[n]);
    assert_equals_int (
        gst_buffer_get_video_region_of_interest_meta_id (out, 0)->x, n);
  }
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_bad_second_buffer)
{
  GstBuffer *buffer = frame (1, 40, 40);

  start ("guidedjoint", TRUE);
  gst_buffer_set_size (buffer, 31);
  push_frames (pair.second, 0, 1);
  assert_equals_int (gst_harness_push (pair.second, buffer), GST_FLOW_OK);
  push_frames (pair.main, 0, 2);
  assert_error (pair.main->element, "too short");
  expect ("0");
  tear_down ();
}
GST_END_TEST;

GST_START_TEST (test_caps_keep_the_main_inputs_fields)
{
  static const char *const elements[] = { "guidedjoint",
    "guidedjoint output=alpha", "guidedstereo", "guidedsegment" };
  static const char *const fields =
      "video/x-raw,width=8,height=4,framerate=0/1,"
      "max-framerate=60/1,pixel-aspect-ratio=4/3,multiview-mode=left,"
      "content-light-level=(string)1000:400,mastering-display-info=(string)"
      "1:2:3:4:5:6:7:8:900:10";
  g_autoptr (GstCaps) expected = gst_caps_from_string (fields);
  GstCaps *caps = gst_caps_copy (expected);

  info = video_info (GST_VIDEO_FORMAT_RGBA, 8, 4);
  pair = pair_new (elements[__i__], &info, &info);
  gst_caps_set_simple (caps, "format", G_TYPE_STRING, "RGBA", NULL);
  gst_harness_set_src_caps (pair.main, caps);
  push_frames (pair.second, 0, 1);
  push_frames (pair.main, 0, 1);
  send (pair.main, gst_event_new_eos ());
  video_await_event (pair.main, GST_EVENT_EOS);

  g_autoptr (GstCaps) out = gst_pad_get_current_caps (pair.main->sinkpad);
  fail_unless (gst_caps_is_subset (out, expected));
  tear_down ();
}
GST_END_TEST;

/* The element holds the partner, a queued second frame, and a main frame that
 * has to wait.
 */
GST_START_TEST (test_drain_returns_every_buffer)
{
  GstBuffer *held[] = { frame (1, 0, 40), frame (2, 40, 40),
    frame (0, 80, 40) };

  start (PASS, TRUE);
  gst_harness_push (pair.second, gst_buffer_ref (held[0]));
  gst_harness_push (pair.second, gst_buffer_ref (held[1]));
  push_frames (pair.main, 0, 1);
  expect ("1");
  drain (pair.second);
  ASSERT_BUFFER_REFCOUNT (held[0], "partner", 1);
  ASSERT_BUFFER_REFCOUNT (held[1], "queued", 1);
  push_frames (pair.main, 1, 1);
  gst_harness_push (pair.main, gst_buffer_ref (held[2]));
  drain (pair.main);
  ASSERT_BUFFER_REFCOUNT (held[2], "waiting", 1);
  push_frames (pair.second, 2, 1);
  finish ("22");
  tear_down ();
  for (int i = 0; i < 3; i++)
    gst_buffer_unref (held[i]);
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_test (tests, test_frame_rates);
  tcase_add_test (tests, test_running_time);
  tcase_add_test (tests, test_time_repeats);
  tcase_add_test (tests, test_reverse);
  tcase_add_test (tests, test_without_timestamps);
  tcase_add_test (tests, test_waits_without_spinning);
  tcase_add_test (tests, test_long_frame_needs_no_successor);
  tcase_add_test (tests, test_gap_in_second);
  tcase_add_test (tests, test_still_second);
  tcase_add_test (tests, test_still_main_input);
  tcase_add_test (tests, test_empty_inputs);
  tcase_add_test (tests, test_second_flushed_alone);
  tcase_add_test (tests, test_stopping_is_no_error);
  tcase_add_test (tests, test_late_live_second);
  tcase_add_test (tests, test_latency);
  tcase_add_test (tests, test_unlinked_second_is_reported);
  tcase_add_test (tests, test_unlinked_main_input_is_reported);
  tcase_add_test (tests, test_sparse_frames_keep_their_time);
  tcase_add_test (tests, test_silent_sparse_pad_is_awaited_once);
  tcase_add_test (tests, test_event_order);
  tcase_add_test (tests, test_gap_prerolls);
  tcase_add_test (tests, test_caps_changes);
  tcase_add_test (tests, test_metadata_follows_the_main_input);
  tcase_add_test (tests, test_bad_second_buffer);
  tcase_add_loop_test (tests, test_caps_keep_the_main_inputs_fields, 0, 4);
  tcase_add_test (tests, test_drain_returns_every_buffer);
}

CHECK_MAIN ("pairing")
