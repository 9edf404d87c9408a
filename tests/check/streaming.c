/* Tests how a one-input element that delays frames handles events, queries and
 * property changes.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gst/controller/controller.h>

#include "video.h"

#define ELEMENT "guidedfilter radius=3 temporal-radius=2 epsilon=0.02"
#define DELAY 4

static const GfGuidedSettings settings = { .radius = 3,
  .temporal_radius = 2,
  .subsample = 1,
  .epsilon = 0.02,
  .chroma_epsilon = -1 };

static GstVideoInfo info;
static Clip *clip;
static GstHarness *h;

static void
set_up (void)
{
  info = video_info (GST_VIDEO_FORMAT_I420, 20, 12);
  clip = video_clip (&info, 16, PATTERN_SCENE);
  h = video_harness (ELEMENT, &info);
}

static void
tear_down (void)
{
  video_teardown (h);
  clip_free (clip);
}

static void
push (int first, int count)
{
  video_push (h, &info, clip, first, count);
}

static void
send (GstEvent *event)
{
  fail_unless (gst_harness_push_event (h, event));
}

static GstEvent *
segment_event (gdouble rate)
{
  GstSegment segment;

  gst_segment_init (&segment, GST_FORMAT_TIME);
  segment.rate = rate;
  segment.stop = 10 * GST_SECOND;
  return gst_event_new_segment (&segment);
}

/* Checks that the output is these frames, filtered with no others in the
 * window. */
static void
assert_filtered (int first, int count)
{
  g_autoptr (Clip) in = clip_slice (clip, first, count);
  g_autoptr (Clip) expected = reference_guided (in, &settings);
  g_autoptr (Clip) out = video_pull (h, &info);

  assert_clips_match (out, expected);
}

static void
finish (int first, int count)
{
  push (first, count);
  send (gst_event_new_eos ());
  assert_filtered (first, count);
}

GST_START_TEST (test_delay_and_eos)
{
  for (int n = 0; n < 8; n++) {
    push (n, 1);
    assert_equals_int (
        gst_harness_buffers_received (h), MAX (n + 1 - DELAY, 0));
  }
  send (gst_event_new_eos ());
  assert_filtered (0, 8);
}
GST_END_TEST;

GST_START_TEST (test_events_that_reset_the_window)
{
  GstEvent *events[] = {
    segment_event (1),
    gst_event_new_segment_done (GST_FORMAT_TIME, GST_SECOND),
    gst_event_new_gap (GST_SECOND, FRAME_TIME),
    gst_event_new_stream_group_done (1),
    gst_event_new_stream_start ("next"),
  };

  for (gsize i = 0; i < G_N_ELEMENTS (events); i++) {
    push ((int) i, 2 + (int) i);
    send (events[i]);
    assert_filtered ((int) i, 2 + (int) i);
  }
  send (segment_event (1));
  finish (9, 6);
}
GST_END_TEST;

GST_START_TEST (test_drain_query)
{
  g_autoptr (GstQuery) query = gst_query_new_drain ();

  push (0, 6);
  gst_pad_peer_query (h->srcpad, query);
  assert_filtered (0, 6);
  finish (6, 6);
}
GST_END_TEST;

GST_START_TEST (test_flush)
{
  push (0, 3);
  send (gst_event_new_tag (gst_tag_list_new (GST_TAG_TITLE, "kept", NULL)));
  send (gst_event_new_flush_start ());
  send (gst_event_new_flush_stop (TRUE));
  send (segment_event (1));
  assert_equals_int (gst_harness_buffers_received (h), 0);
  finish (8, 6);

  g_autoptr (GstEvent) tags =
      gst_pad_get_sticky_event (h->sinkpad, GST_EVENT_TAG, 0);
  fail_unless (tags != NULL);
}
GST_END_TEST;

static GstPadProbeReturn
start_flush (GstPad *pad, GstPadProbeInfo *probe, gpointer data)
{
  send (gst_event_new_flush_start ());
  gst_pad_remove_probe (pad, probe->id);
  return GST_PAD_PROBE_DROP;
}

/* A seek comes while the frame before a tag is pushed: first for a later frame,
 * and then in a drain. */
GST_START_TEST (test_flush_during_push)
{
  push (0, 1 + __i__);
  send (gst_event_new_tag (gst_tag_list_new (GST_TAG_TITLE, "kept", NULL)));
  gst_pad_add_probe (
      h->sinkpad, GST_PAD_PROBE_TYPE_BUFFER, start_flush, NULL, NULL);
  if (__i__)
    gst_harness_push_event (h, gst_event_new_eos ());
  else
    push (1, DELAY);
  send (gst_event_new_flush_stop (TRUE));
  send (segment_event (1));
  finish (8, 6);

  g_autoptr (GstEvent) tags =
      gst_pad_get_sticky_event (h->sinkpad, GST_EVENT_TAG, 0);
  fail_unless (tags != NULL);
}
GST_END_TEST;

GST_START_TEST (test_caps_change)
{
  push (0, 6);
  gst_harness_set_src_caps (h, gst_video_info_to_caps (&info));
  assert_filtered (0, 6); /* the harness also sends a segment */

  push (0, 3);
  g_autoptr (GstCaps) same = gst_video_info_to_caps (&info);
  send (gst_event_new_caps (same));
  push (3, 3);

  const GstVideoInfo next = video_info (GST_VIDEO_FORMAT_ARGB64, 33, 5);
  g_autoptr (GstCaps) caps = gst_video_info_to_caps (&next);
  send (gst_event_new_caps (caps));
  assert_filtered (0, 6);

  info = next;
  clip_free (clip);
  clip = video_clip (&info, 6, PATTERN_SCENE);
  finish (0, 6);
}
GST_END_TEST;

GST_START_TEST (test_reconfigure_keeps_the_window)
{
  push (0, 5);
  gst_harness_push_upstream_event (h, gst_event_new_reconfigure ());
  push (5, 5);
  send (gst_event_new_eos ());
  assert_filtered (0, 10);
}
GST_END_TEST;

GST_START_TEST (test_discont_resets_the_window)
{
  GstBuffer *buffer = video_buffer (&info, clip, 6, 0);

  push (0, 6);
  GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
  assert_equals_int (gst_harness_push (h, buffer), GST_FLOW_OK);
  assert_filtered (0, 6);
  push (7, 5);
  send (gst_event_new_eos ());
  assert_filtered (6, 6);
}
GST_END_TEST;

/* Makes frames with various flags, whose times run backwards, are uneven or are
 * missing. */
static GstBuffer *
odd_buffer (int n)
{
  static const guint flags[] = { GST_BUFFER_FLAG_DISCONT, GST_BUFFER_FLAG_GAP,
    0, GST_BUFFER_FLAG_MARKER, GST_VIDEO_BUFFER_FLAG_TFF, 0,
    GST_BUFFER_FLAG_LIVE };
  GstBuffer *buffer = video_buffer (&info, clip, n, 8);

  GST_BUFFER_PTS (buffer) =
      n % 5 == 3 ? GST_CLOCK_TIME_NONE : (GstClockTime) 999 - (guint64) n * n;
  GST_BUFFER_DTS (buffer) = n;
  GST_BUFFER_DURATION (buffer) = n % 2 ? GST_CLOCK_TIME_NONE : (GstClockTime) n;
  GST_BUFFER_OFFSET (buffer) = n;
  GST_BUFFER_FLAGS (buffer) = flags[n % G_N_ELEMENTS (flags)];
  gst_buffer_add_video_region_of_interest_meta (buffer, "face", n, 1, 2, 3);
  return buffer;
}

GST_START_TEST (test_metadata_follows_its_frame)
{
  send (segment_event (-1));
  for (int n = 0; n < 16; n++) {
    if (n == 2)
      send (gst_event_new_gap (0, 1));
    assert_equals_int (gst_harness_push (h, odd_buffer (n)), GST_FLOW_OK);
  }
  send (gst_event_new_eos ());

  for (int n = 0; n < 16; n++) {
    g_autoptr (GstBuffer) in = odd_buffer (n);
    g_autoptr (GstBuffer) out = gst_harness_pull (h);

    assert_equals_uint64 (GST_BUFFER_PTS (out), GST_BUFFER_PTS (in));
    assert_equals_uint64 (GST_BUFFER_DTS (out), GST_BUFFER_DTS (in));
    assert_equals_uint64 (GST_BUFFER_DURATION (out), GST_BUFFER_DURATION (in));
    assert_equals_uint64 (GST_BUFFER_OFFSET (out), n);
    assert_equals_int (GST_BUFFER_FLAGS (out), GST_BUFFER_FLAGS (in));
    assert_equals_int (
        gst_buffer_get_n_meta (out, GST_VIDEO_REGION_OF_INTEREST_META_API_TYPE),
        1);
    assert_equals_int (
        gst_buffer_get_video_region_of_interest_meta_id (out, 0)->x, n);
  }
}
GST_END_TEST;

static GstPadProbeReturn
note_order (GstPad *pad, GstPadProbeInfo *probe, gpointer order)
{
  if (probe->type & GST_PAD_PROBE_TYPE_BUFFER)
    g_string_append_c (order, 'b');
  else if (GST_EVENT_TYPE (probe->data) == GST_EVENT_TAG)
    g_string_append_c (order, 'T');
  else if (gst_video_event_is_force_key_unit (probe->data))
    g_string_append_c (order, 'K');
  else if (GST_EVENT_TYPE (probe->data) == GST_EVENT_EOS)
    g_string_append_c (order, 'E');
  return GST_PAD_PROBE_OK;
}

GST_START_TEST (test_event_order)
{
  g_autoptr (GString) order = g_string_new ("");

  gst_pad_add_probe (
      h->sinkpad, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM, note_order, order, NULL);
  push (0, 2);
  send (gst_event_new_tag (gst_tag_list_new (GST_TAG_TITLE, "a", NULL)));
  push (2, 5);
  send (gst_video_event_new_downstream_force_key_unit (0, 0, 0, TRUE, 1));
  push (7, 1);
  send (gst_event_new_eos ());
  assert_equals_string (order->str, "bbTbbbbbKbE");
}
GST_END_TEST;

GST_START_TEST (test_qos_drops_outputs_only)
{
  g_autoptr (Clip) whole = reference_guided (clip, &settings);
  g_autoptr (Clip) expected = clip_slice (whole, 7, 9);
  gboolean qos;

  g_object_get (h->element, "qos", &qos, NULL);
  fail_if (qos);
  gst_harness_push_upstream_event (h,
      gst_event_new_qos (
          GST_QOS_TYPE_UNDERFLOW, 2, FRAME_TIME, 5 * FRAME_TIME));
  push (0, DELAY + 2);
  g_autoptr (Clip) kept = video_pull (h, &info);
  assert_equals_int (kept->length, 2);

  g_object_set (h->element, "qos", TRUE, NULL);
  push (DELAY + 2, 14 - DELAY);
  send (gst_event_new_eos ());
  g_autoptr (Clip) out = video_pull (h, &info);
  assert_clips_match (out, expected);

  g_autoptr (GstMessage) message =
      gst_bus_pop_filtered (GST_ELEMENT_BUS (h->element), GST_MESSAGE_QOS);
  fail_unless (message != NULL);
}
GST_END_TEST;

static gboolean
latency_announced (void)
{
  gboolean announced = FALSE;
  GstMessage *message;

  while ((message = gst_bus_pop_filtered (
              GST_ELEMENT_BUS (h->element), GST_MESSAGE_LATENCY))) {
    announced = TRUE;
    gst_message_unref (message);
  }
  return announced;
}

GST_START_TEST (test_latency)
{
  gst_harness_set_upstream_latency (h, 7);
  assert_equals_uint64 (gst_harness_query_latency (h), 7 + DELAY * FRAME_TIME);

  latency_announced ();
  g_object_set (h->element, "epsilon", 0.5, NULL);
  fail_if (latency_announced ());
  g_object_set (h->element, "temporal-radius", 4, NULL);
  fail_unless (latency_announced ());
  assert_equals_uint64 (gst_harness_query_latency (h), 7 + 8 * FRAME_TIME);

  gst_harness_set_src_caps_str (h,
      "video/x-raw,format=GRAY8,width=4,height=4,framerate=0/1,max-framerate=8/"
      "1");
  fail_unless (latency_announced ());
  assert_equals_uint64 (gst_harness_query_latency (h), 7 + GST_SECOND);
  gst_harness_set_src_caps_str (
      h, "video/x-raw,format=GRAY8,width=4,height=4,framerate=0/1");
  assert_equals_uint64 (gst_harness_query_latency (h), 7 + 8 * GST_SECOND / 25);

  gst_util_set_object_arg (G_OBJECT (h->element), "temporal-mode", "causal");
  assert_equals_uint64 (gst_harness_query_latency (h), 7);
}
GST_END_TEST;

GST_START_TEST (test_latency_falls_after_the_drain)
{
  push (0, 6);
  latency_announced ();
  g_object_set (h->element, "temporal-radius", 1, NULL);
  fail_if (latency_announced ());
  assert_equals_uint64 (gst_harness_query_latency (h), DELAY * FRAME_TIME);

  push (6, 1);
  assert_filtered (0, 6);
  fail_unless (latency_announced ());
  assert_equals_uint64 (gst_harness_query_latency (h), 2 * FRAME_TIME);
}
GST_END_TEST;

static GstPadProbeReturn
refuse (GstPad *pad, GstPadProbeInfo *probe, gpointer data)
{
  gst_buffer_unref (probe->data);
  GST_PAD_PROBE_INFO_FLOW_RETURN (probe) = GST_FLOW_NOT_NEGOTIATED;
  return GST_PAD_PROBE_HANDLED;
}

GST_START_TEST (test_refused_drain_is_reported)
{
  push (0, 3);

  const gulong probe = gst_pad_add_probe (
      h->sinkpad, GST_PAD_PROBE_TYPE_BUFFER, refuse, NULL, NULL);
  info.par_n = 2;
  gst_harness_set_src_caps (h, gst_video_info_to_caps (&info));
  gst_pad_remove_probe (h->sinkpad, probe);
  assert_warning (h->element, "Lost 3 delayed frames");

  push (3, DELAY + 2);
  for (int n = 0; n < 2; n++) {
    g_autoptr (GstBuffer) out = gst_harness_pull (h);

    assert_equals_int (GST_BUFFER_IS_DISCONT (out), n == 0);
  }
}
GST_END_TEST;

/* Each pair of values lies on both sides of a change of arithmetic, the more
 * demanding first. */
GST_START_TEST (test_strength_changes_keep_the_window)
{
  static const struct {
    const char *element, *property;
    double values[2];
  } cases[] = {
    { "guidedfilter radius=2 epsilon=0.01", "detail", { 2.001, 2 } },
    { "guidedfilter radius=2 epsilon=0.01", "detail", { 10, 0 } },
    { "guidedfilter radius=2", "epsilon", { 1e-6, 0.01 } },
    { "guidedfilter guide=color", "epsilon", { 1e-9, 0.01 } },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    GstHarness *harness = video_harness (cases[i].element, &info);

    for (int n = 0; n < 8; n++) {
      g_object_set (
          harness->element, cases[i].property, cases[i].values[n % 2], NULL);
      video_push (harness, &info, clip, n, 1);
      assert_equals_int (
          gst_harness_buffers_received (harness), MAX (n - 1, 0));
    }
    video_teardown (harness);
  }
}
GST_END_TEST;

GST_START_TEST (test_scene_threshold_keeps_the_window)
{
  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) = n < 9 ? 250 - (x + y + n) % 9 : (x + n) % 7;
  for (int n = 0; n < 10; n++) {
    g_object_set (h->element, "scene-threshold", n % 4 == 2 ? 0 : 0.5, NULL);
    push (n, 1);
  }
  assert_filtered (0, 9);
}
GST_END_TEST;

/* detail=1 gives back the input, so it shows which frames a value reached. */
GST_START_TEST (test_controller_follows_the_frame)
{
  g_autoptr (GstControlSource) source = gst_interpolation_control_source_new ();
  GstTimedValueControlSource *values = (GstTimedValueControlSource *) source;
  g_autoptr (Clip) filtered = reference_guided (clip, &settings);

  gst_timed_value_control_source_set (values, 0, 0);
  gst_timed_value_control_source_set (values, 6 * FRAME_TIME, 1);
  gst_timed_value_control_source_set (values, 9 * FRAME_TIME, 0);
  gst_object_add_control_binding (GST_OBJECT (h->element),
      gst_direct_control_binding_new_absolute (
          GST_OBJECT (h->element), "detail", source));
  push (0, 16);
  send (gst_event_new_eos ());

  g_autoptr (Clip) out = video_pull (h, &info);
  for (int n = 0; n < 16; n++) {
    g_autoptr (Clip) actual = clip_slice (out, n, 1);
    g_autoptr (Clip) expected =
        clip_slice (n >= 6 && n < 9 ? clip : filtered, n, 1);

    assert_clips_match (actual, expected);
  }
}
GST_END_TEST;

GST_START_TEST (test_window_change_resets_the_window)
{
  g_object_set (h->element, "radius", 1, "temporal-radius", 0, NULL);
  push (0, 1);
  gst_buffer_unref (gst_harness_pull (h));
  g_object_set (h->element, "radius", 3, "temporal-radius", 2, NULL);
  push (1, 6);
  g_object_set (h->element, "temporal-radius", 5, NULL);
  push (7, 1);
  assert_filtered (1, 6);
}
GST_END_TEST;

GST_START_TEST (test_thread_change_keeps_the_window)
{
  g_autoptr (Clip) expected = video_filter (ELEMENT, &info, clip);

  for (int n = 0; n < 16; n++) {
    g_object_set (h->element, "n-threads", n % 5, NULL);
    push (n, 1);
  }
  send (gst_event_new_eos ());
  g_autoptr (Clip) out = video_pull (h, &info);
  assert_at_most (clip_difference (out, expected), 0);
}
GST_END_TEST;

GST_START_TEST (test_stopping_is_no_error)
{
  g_autoptr (GstEvent) tags = gst_event_new_tag (gst_tag_list_new_empty ());

  gst_pad_set_active (h->element->srcpads->data, FALSE);
  gst_pad_store_sticky_event (h->srcpad, tags);
  assert_equals_int (gst_harness_push (h, video_buffer (&info, clip, 0, 0)),
      GST_FLOW_FLUSHING);
}
GST_END_TEST;

/* Like a camera's, this pool has three buffers, which stall it unless they come
 * back. */
GST_START_TEST (test_small_pool)
{
  g_autoptr (GstBufferPool) pool = gst_buffer_pool_new ();
  GstStructure *config = gst_buffer_pool_get_config (pool);
  GstBufferPoolAcquireParams params = {
    .flags = GST_BUFFER_POOL_ACQUIRE_FLAG_DONTWAIT
  };

  gst_buffer_pool_config_set_params (config, NULL, info.size, 3, 3);
  fail_unless (gst_buffer_pool_set_config (pool, config));
  fail_unless (gst_buffer_pool_set_active (pool, TRUE));
  g_object_set (h->element, "temporal-radius", 4, NULL);

  for (int n = 0; n < 30; n++) {
    g_autoptr (GstBuffer) captured = NULL;

    assert_equals_int (
        gst_buffer_pool_acquire_buffer (pool, &captured, &params), GST_FLOW_OK);
    gst_buffer_memset (captured, 0, n, info.size);

    GstBuffer *buffer = gst_buffer_copy (captured);
    gst_buffer_add_parent_buffer_meta (buffer, captured);
    assert_equals_int (gst_harness_push (h, buffer), GST_FLOW_OK);
  }
  assert_equals_int (gst_harness_buffers_received (h), 30 - 8);
  gst_buffer_pool_set_active (pool, FALSE);
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_checked_fixture (tests, set_up, tear_down);
  tcase_add_test (tests, test_delay_and_eos);
  tcase_add_test (tests, test_events_that_reset_the_window);
  tcase_add_test (tests, test_drain_query);
  tcase_add_test (tests, test_flush);
  tcase_add_loop_test (tests, test_flush_during_push, 0, 2);
  tcase_add_test (tests, test_caps_change);
  tcase_add_test (tests, test_reconfigure_keeps_the_window);
  tcase_add_test (tests, test_discont_resets_the_window);
  tcase_add_test (tests, test_metadata_follows_its_frame);
  tcase_add_test (tests, test_event_order);
  tcase_add_test (tests, test_qos_drops_outputs_only);
  tcase_add_test (tests, test_latency);
  tcase_add_test (tests, test_latency_falls_after_the_drain);
  tcase_add_test (tests, test_refused_drain_is_reported);
  tcase_add_test (tests, test_strength_changes_keep_the_window);
  tcase_add_test (tests, test_scene_threshold_keeps_the_window);
  tcase_add_test (tests, test_controller_follows_the_frame);
  tcase_add_test (tests, test_window_change_resets_the_window);
  tcase_add_test (tests, test_thread_change_keeps_the_window);
  tcase_add_test (tests, test_small_pool);
  tcase_add_test (tests, test_stopping_is_no_error);
}

CHECK_MAIN ("streaming")
