/* Tests the two-input elements in whole pipelines, with seeks and behind a tee.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gst/check/gsttestclock.h>

#include "numbered.h"

#define VIDEO "video/x-raw,format=GRAY8,width=8,height=4,framerate=25/1"
#define SECOND "identity name=second ! j.sink"
#define SEPARATE                                                         \
  "videotestsrc name=source ! " VIDEO " ! j.guide videotestsrc ! " VIDEO \
  " ! " SECOND
#define TEE                                                              \
  "videotestsrc name=source ! " VIDEO " ! tee name=t ! queue ! j.guide " \
  "t. ! queue ! " SECOND

typedef struct {
  GstElement *pipeline, *sink;
} Player;

static void
player_clear (Player *player)
{
  g_autoptr (GstMessage) error = gst_bus_pop_filtered (
      GST_ELEMENT_BUS (player->pipeline), GST_MESSAGE_ERROR);

  fail_if (error);
  gst_element_set_state (player->pipeline, GST_STATE_NULL);
  gst_object_unref (player->sink);
  gst_object_unref (player->pipeline);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Player, player_clear)

/* The number of the last frame sent to the second pad, under check_mutex. */
static int last_sent;

static GstPadProbeReturn
paint_number (GstPad *pad, GstPadProbeInfo *probe, gpointer data)
{
  const double ms = (double) GST_BUFFER_PTS (probe->data) / GST_MSECOND;

  gst_buffer_unref (probe->data);
  probe->data = frame ((int) ms / 40 % 256, ms, 40);
  g_mutex_lock (&check_mutex);
  last_sent = (int) ms / 40;
  g_cond_signal (&check_cond);
  g_mutex_unlock (&check_mutex);
  return GST_PAD_PROBE_OK;
}

static GstPad *
pad_of (const Player *player, const char *name)
{
  g_autoptr (GstElement) element =
      gst_bin_get_by_name (GST_BIN (player->pipeline), name);

  return element->srcpads->data;
}

static Player
play (const char *inputs)
{
  g_autofree gchar *description =
      g_strconcat (PASS " name=j ! appsink name=out sync=false max-buffers=1 ",
          inputs, NULL);
  Player player = { gst_parse_launch (description, NULL), NULL };

  last_sent = NONE;
  player.sink = gst_bin_get_by_name (GST_BIN (player.pipeline), "out");
  gst_pad_add_probe (pad_of (&player, "second"), GST_PAD_PROBE_TYPE_BUFFER,
      paint_number, NULL, NULL);
  gst_element_set_state (player.pipeline, GST_STATE_PLAYING);
  assert_equals_int (
      gst_element_get_state (player.pipeline, NULL, NULL, 20 * GST_SECOND),
      GST_STATE_CHANGE_SUCCESS);
  return player;
}

/* Checks that the output frames from @from on are paired with the second
 * input's frames of the same number, or with its @last if that is earlier. If
 * @last is NONE, any partner will do. */
static void
expect_played (const Player *player, int from, int count, int last)
{
  for (int n = from; n < from + count; n++) {
    g_autoptr (GstSample) sample = NULL;

    g_signal_emit_by_name (
        player->sink, "try-pull-sample", 20 * GST_SECOND, &sample);
    fail_unless (sample != NULL, "frame %d does not come", n);
    assert_equals_uint64 (
        GST_BUFFER_PTS (gst_sample_get_buffer (sample)), n * FRAME_TIME);
    if (last != NONE)
      assert_equals_int (
          number_of (gst_sample_get_buffer (sample)), MIN (n, last));
  }
}

static GstEvent *
seek_event (GstSeekFlags flags, int from, int count)
{
  /* videotestsrc also makes the frame that starts at the stop time. */
  return gst_event_new_seek (1, GST_FORMAT_TIME, flags, GST_SEEK_TYPE_SET,
      from * FRAME_TIME, GST_SEEK_TYPE_SET, (from + count) * FRAME_TIME - 1);
}

static guint32
await (const Player *player, GstMessageType type)
{
  g_autoptr (GstMessage) message = gst_bus_timed_pop_filtered (
      GST_ELEMENT_BUS (player->pipeline), 20 * GST_SECOND, type);

  fail_unless (message != NULL, "no %s", gst_message_type_get_name (type));
  return gst_message_get_seqnum (message);
}

/* Seeks while playing, and again after each EOS. */
static void
check_seeks (const Player *player, int last)
{
  static const int positions[] = { 50, 3, 20, 0 };

  for (gsize i = 0; i < G_N_ELEMENTS (positions); i++) {
    GstEvent *seek = seek_event (GST_SEEK_FLAG_FLUSH, positions[i], 5);
    const guint32 seqnum = gst_event_get_seqnum (seek);

    fail_unless (gst_element_send_event (player->pipeline, seek));
    expect_played (player, positions[i], 5, last);
    assert_equals_int (await (player, GST_MESSAGE_EOS), seqnum);
  }
}

GST_START_TEST (test_seek)
{
  g_auto (Player) player = play (__i__ ? TEE : SEPARATE);

  expect_played (&player, 0, 30, G_MAXINT);
  check_seeks (&player, G_MAXINT);
}
GST_END_TEST;

GST_START_TEST (test_segment_seeks)
{
  g_auto (Player) player = play (SEPARATE);

  expect_played (&player, 0, 2, G_MAXINT);
  for (int i = 0; i < 20; i++) {
    fail_unless (gst_element_send_event (player.pipeline,
        seek_event (GST_SEEK_FLAG_SEGMENT | (i ? 0 : GST_SEEK_FLAG_FLUSH),
            7 * i % 30, 3)));
    expect_played (&player, 7 * i % 30, 3, G_MAXINT);
    await (&player, GST_MESSAGE_SEGMENT_DONE);
  }
}
GST_END_TEST;

/* The second source answers each seek with SEGMENT_DONE alone, and no segment.
 */
GST_START_TEST (test_second_has_nothing_left)
{
  g_auto (Player) player =
      play ("videotestsrc ! " VIDEO
            " ! j.guide videotestsrc num-buffers=2 ! " VIDEO " ! " SECOND);

  expect_played (&player, 0, 9, 1);
  for (int i = 0; i < 3; i++) {
    fail_unless (gst_element_send_event (player.pipeline,
        seek_event (
            GST_SEEK_FLAG_SEGMENT | (i ? 0 : GST_SEEK_FLAG_FLUSH), 20, 3)));
    expect_played (&player, 20, 3, 1);
    await (&player, GST_MESSAGE_SEGMENT_DONE);
  }
}
GST_END_TEST;

/* The second source waits with a frame whose time the main input never reaches.
 */
GST_START_TEST (test_seek_while_second_is_ahead)
{
  g_auto (Player) player =
      play ("videotestsrc ! " VIDEO " ! j.guide videotestsrc ! video/x-raw,"
            "format=GRAY8,width=8,height=4,framerate=1/1000000 ! identity "
            "name=second ! queue "
            "max-size-buffers=1 ! j.sink");

  expect_played (&player, 0, 50, NONE);
  g_object_set (player.sink, "drop", TRUE, NULL);
  for (int i = 0; i < 3; i++)
    fail_unless (gst_element_send_event (
        player.pipeline, seek_event (GST_SEEK_FLAG_SEGMENT, 20, 3)));

  g_object_set (player.sink, "drop", FALSE, NULL);
  fail_unless (gst_element_send_event (
      player.pipeline, seek_event (GST_SEEK_FLAG_FLUSH, 7, 3)));
  expect_played (&player, 7, 3, NONE);
}
GST_END_TEST;

static gboolean
refuse_seek (GstPad *pad, GstObject *parent, GstEvent *event)
{
  if (GST_EVENT_TYPE (event) != GST_EVENT_SEEK)
    return gst_pad_event_default (pad, parent, event);
  gst_event_unref (event);
  return FALSE;
}

/* The second input is a still image, a video that has ended, or one that goes
 * on. All claim to be seekable. */
GST_START_TEST (test_second_refuses_seeks)
{
  const int last = __i__ < 2 ? __i__ : NONE;
  g_autofree gchar *inputs = g_strdup_printf (
      "videotestsrc ! " VIDEO " ! j.guide videotestsrc num-buffers=%d ! " VIDEO
      " ! " SECOND,
      last == NONE ? -1 : last + 1);
  g_auto (Player) player = play (inputs);

  gst_pad_set_event_function (pad_of (&player, "second"), refuse_seek);
  expect_played (&player, 0, 5, last);
  for (int i = 0; i < 3; i++) {
    fail_unless (gst_element_send_event (
        player.pipeline, seek_event (GST_SEEK_FLAG_FLUSH, 30 - i, 5)));
    expect_played (&player, 30 - i, 5, last);
    await (&player, GST_MESSAGE_EOS);
  }
}
GST_END_TEST;

GST_START_TEST (test_main_input_refuses_a_seek)
{
  g_auto (Player) player = play (SEPARATE);
  g_autoptr (GstSample) sample = NULL;

  gst_pad_set_event_function (pad_of (&player, "source"), refuse_seek);
  expect_played (&player, 0, 5, G_MAXINT);
  fail_if (gst_element_send_event (
      player.pipeline, seek_event (GST_SEEK_FLAG_FLUSH, 100, 5)));

  g_signal_emit_by_name (
      player.sink, "try-pull-sample", 20 * GST_SECOND, &sample);
  fail_unless (sample != NULL);
  assert_equals_uint64 (gst_sample_get_segment (sample)->start, 0);
  expect_played (
      &player, number_of (gst_sample_get_buffer (sample)) + 1, 20, G_MAXINT);
}
GST_END_TEST;

/* This happens when a demuxer gets the seek from the audio sink first, and
 * ignores a repeat. */
GST_START_TEST (test_seek_by_another_path)
{
  g_auto (Player) player = play (TEE);
  g_autoptr (GstElement) source =
      gst_bin_get_by_name (GST_BIN (player.pipeline), "source");
  GstEvent *seek = seek_event (GST_SEEK_FLAG_FLUSH, 40, 9);

  expect_played (&player, 0, 2, G_MAXINT);
  fail_unless (gst_element_send_event (source, gst_event_ref (seek)));
  expect_played (&player, 40, 2, G_MAXINT);
  gst_element_get_state (player.pipeline, NULL, NULL, 20 * GST_SECOND);
  fail_unless (gst_element_send_event (player.sink, seek));
  expect_played (&player, 42, 7, G_MAXINT);
}
GST_END_TEST;

static GstPadProbeReturn
ask_for_allocation (GstPad *pad, GstPadProbeInfo *probe, gpointer data)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);
  g_autoptr (GstQuery) query = gst_query_new_allocation (caps, FALSE);

  gst_pad_peer_query (pad, query);
  return GST_PAD_PROBE_OK;
}

/* At some sizes FFmpeg's decoders ask before each frame. */
GST_START_TEST (test_queries_pass_a_delayed_branch)
{
  g_auto (Player) player = play (
      "videotestsrc name=source ! " VIDEO " ! tee name=t ! queue ! j.guide "
      "t. ! queue ! guidedfilter temporal-radius=3 ! " SECOND);
  g_autoptr (GstElement) joint =
      gst_bin_get_by_name (GST_BIN (player.pipeline), "j");
  GstClockTime latency;

  gst_pad_add_probe (pad_of (&player, "source"), GST_PAD_PROBE_TYPE_BUFFER,
      ask_for_allocation, NULL, NULL);
  expect_played (&player, 0, 600, NONE);
  check_seeks (&player, G_MAXINT);

  g_object_get (joint, "latency", &latency, NULL);
  assert_equals_uint64 (latency, 0);
}
GST_END_TEST;

/* This happens when a demuxer gets the seek from the audio sink, while a mask
 * has its own file.
 */
GST_START_TEST (test_seek_reaches_the_main_input_first)
{
  g_autoptr (GstClock) clock = gst_test_clock_new ();

  gst_system_clock_set_default (clock);
  g_auto (Player) player = play (SEPARATE);
  g_autoptr (GstElement) source =
      gst_bin_get_by_name (GST_BIN (player.pipeline), "source");
  GstEvent *seek = seek_event (GST_SEEK_FLAG_FLUSH, 3, 5);

  expect_played (&player, 0, 30, G_MAXINT);
  fail_unless (gst_element_send_event (source, gst_event_ref (seek)));
  /* The element waits on the system clock once it has a new main frame. */
  fail_unless (gst_test_clock_timed_wait_for_multiple_pending_ids (
      GST_TEST_CLOCK (clock), 1, 20000, NULL));
  fail_unless (gst_element_send_event (player.sink, seek));
  expect_played (&player, 3, 5, G_MAXINT);
  gst_system_clock_set_default (NULL);
}
GST_END_TEST;

GST_START_TEST (test_tee_without_queues)
{
  g_auto (Player) player = play (__i__
          ? "videotestsrc ! " VIDEO " ! tee name=t ! j.guide t. ! " SECOND
          : "videotestsrc ! " VIDEO " ! tee name=t ! " SECOND " t. ! j.guide");

  expect_played (&player, 0, 30, G_MAXINT);
  check_seeks (&player, G_MAXINT);
}
GST_END_TEST;

static GstPadProbeReturn
fix_pool (GstPad *pad, GstPadProbeInfo *probe, gpointer data)
{
  if (GST_QUERY_TYPE (probe->data) != GST_QUERY_ALLOCATION)
    return GST_PAD_PROBE_OK;
  gst_query_add_allocation_pool (probe->data, NULL, 32, 2, 2);
  return GST_PAD_PROBE_HANDLED;
}

/* Either branch may be the delayed one. */
GST_START_TEST (test_fixed_pool_behind_a_delayed_branch)
{
  g_autofree gchar *description = g_strdup_printf (
      "guidedjoint name=j ! fakesink videotestsrc name=source num-buffers=40 "
      "! " VIDEO " ! tee name=t ! queue ! j.%s t. ! queue ! guidedfilter "
      "temporal-radius=3 ! j.%s",
      __i__ ? "guide" : "sink", __i__ ? "sink" : "guide");
  g_autoptr (GstElement) pipeline = gst_parse_launch (description, NULL);

  gst_pad_add_probe (pad_of (&(Player){ pipeline, NULL }, "source"),
      GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM | GST_PAD_PROBE_TYPE_PUSH, fix_pool,
      NULL, NULL);
  assert_equals_pointer (run_pipeline (pipeline), NULL);
}
GST_END_TEST;

#define SHORT_TEE                                                      \
  "guidedjoint name=j ! fakesink videotestsrc num-buffers=40 ! " VIDEO \
  " ! tee name=t "

GST_START_TEST (test_tee_does_not_block)
{
  static const char *const descriptions[] = {
    /* The delay is reported through another two-input element. */
    SHORT_TEE "t. ! j.guide guidedjoint name=k ! j.sink t. ! k.guide "
              "t. ! guidedfilter temporal-radius=4 ! k.sink",
    /* The main input has only gaps. */
    SHORT_TEE
    "t. ! j.sink t. ! valve drop=true drop-mode=transform-to-gap ! j.guide",
  };
  g_autoptr (GstElement) pipeline =
      gst_parse_launch (descriptions[__i__], NULL);

  assert_equals_pointer (run_pipeline (pipeline), NULL);
}
GST_END_TEST;

/* The sink blocks at frame 1, and the second pad queues frames 2 and 3. So its
 * source waits with frame 4, and holds the pad's stream lock. */
GST_START_TEST (test_deactivate_a_full_pad)
{
  g_auto (Player) player = play (SEPARATE);

  g_mutex_lock (&check_mutex);
  while (last_sent < 4)
    g_cond_wait (&check_cond, &check_mutex);
  g_mutex_unlock (&check_mutex);
  fail_unless (
      gst_pad_set_active (GST_PAD_PEER (pad_of (&player, "second")), FALSE));
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_loop_test (tests, test_seek, 0, 2);
  tcase_add_test (tests, test_segment_seeks);
  tcase_add_test (tests, test_second_has_nothing_left);
  tcase_add_test (tests, test_seek_while_second_is_ahead);
  tcase_add_loop_test (tests, test_second_refuses_seeks, 0, 3);
  tcase_add_test (tests, test_main_input_refuses_a_seek);
  tcase_add_test (tests, test_seek_by_another_path);
  tcase_add_test (tests, test_queries_pass_a_delayed_branch);
  tcase_add_test (tests, test_seek_reaches_the_main_input_first);
  tcase_add_loop_test (tests, test_tee_without_queues, 0, 2);
  tcase_add_loop_test (tests, test_fixed_pool_behind_a_delayed_branch, 0, 2);
  tcase_add_loop_test (tests, test_tee_does_not_block, 0, 2);
  tcase_add_test (tests, test_deactivate_a_full_pad);
}

CHECK_MAIN ("pairplaying")
