/* Tests bad buffers, streams that are too large, lack of memory, and long
 * streams.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#include "pair.h"

#define SOURCE(size) \
  "videotestsrc num-buffers=3 ! video/x-raw,format=I420," size

GST_START_TEST (test_too_large)
{
  assert_pipeline_fails (
      SOURCE ("width=16384,height=16384") " ! guidedfilter temporal-radius=15 "
                                          "! fakesink",
      "max-memory is 4294967296");
  assert_pipeline_fails (
      SOURCE ("width=16386,height=2") " ! bilateralfilter ! fakesink",
      "from 1 to 16384");
  assert_pipeline_fails (
      SOURCE (
          "width=64,height=64") " ! bilateralfilter max-memory=100 ! fakesink",
      "max-memory is 100");
}
GST_END_TEST;

/* Caps alone bring the error, before any frame is made. */
GST_START_TEST (test_refused_at_once)
{
  static const char *const pairs[] = { "guidedjoint max-memory=100",
    "guidedstereo max-memory=100", "guidedsegment max-memory=100" };
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_RGBA, 64, 64);
  g_autoptr (GstBus) bus = gst_bus_new ();
  GstHarness *harness = gst_harness_new_parse ("guidedfilter max-memory=100");

  gst_element_set_bus (harness->element, bus);
  gst_harness_set_src_caps (harness, gst_video_info_to_caps (&info));
  assert_error (harness->element, "bytes of memory, but max-memory is 100");
  video_teardown (harness);
  for (gsize i = 0; i < G_N_ELEMENTS (pairs); i++) {
    Pair pair = pair_new (pairs[i], &info, &info);

    assert_error (pair.main->element, "bytes of memory, but max-memory is 100");
    pair_teardown (&pair);
  }
}
GST_END_TEST;

/* Checks that the two good frames come out, and then the error. */
static void
assert_refused (GstHarness *harness, GstBuffer *buffer, const char *words)
{
  assert_equals_int (gst_harness_push (harness, buffer), GST_FLOW_ERROR);
  assert_error (harness->element, words);
  assert_equals_int (gst_harness_buffers_received (harness), 2);
  video_teardown (harness);
}

static GstHarness *
after_two_frames (const GstVideoInfo *info, const Clip *clip)
{
  GstHarness *harness = video_harness ("guidedfilter", info);

  video_push (harness, info, clip, 0, 2);
  return harness;
}

GST_START_TEST (test_bad_buffers)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_NV12, 32, 16);
  g_autoptr (Clip) clip = video_clip (&info, 2, PATTERN_NOISE);
  GstBuffer *buffer;

  assert_refused (
      after_two_frames (&info, clip), gst_buffer_new (), "too short");
  buffer = video_buffer (&info, clip, 0, 0);
  gst_buffer_set_size (buffer, (gssize) info.size - 1);
  assert_refused (after_two_frames (&info, clip), buffer, "too short");

  static const int strides[] = { 4000, -64, 8, 0, G_MAXINT };
  for (gsize i = 0; i < G_N_ELEMENTS (strides); i++) {
    buffer = video_buffer (&info, clip, 0, 4);
    gst_buffer_get_video_meta (buffer)->stride[0] = strides[i];
    assert_refused (after_two_frames (&info, clip), buffer, "too short");
  }
  buffer = video_buffer (&info, clip, 0, 4);
  gst_buffer_get_video_meta (buffer)->offset[1] = 1 << 20;
  assert_refused (after_two_frames (&info, clip), buffer, "too short");
  buffer = video_buffer (&info, clip, 0, 4);
  gst_buffer_get_video_meta (buffer)->width = 30;
  assert_refused (
      after_two_frames (&info, clip), buffer, "does not fit the caps");
}
GST_END_TEST;

GST_START_TEST (test_unpacked_formats)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_v210, 7, 4);
  g_autoptr (Clip) clip = video_clip (&info, 2, PATTERN_NOISE);
  GstBuffer *buffer = video_buffer (&info, clip, 0, 4);

  /* Seven pixels take two groups of 16 bytes. */
  gst_buffer_get_video_meta (buffer)->stride[0] = 31;
  assert_refused (after_two_frames (&info, clip), buffer, "too short");

  /* The unpacked input and output take 4 MiB. */
  for (int staged = 0; staged < 2; staged++) {
    g_autofree gchar *description =
        g_strdup_printf ("videotestsrc num-buffers=1 ! "
                         "video/x-raw,format=%s,width=512,height=512 ! "
                         "guidedfilter temporal-radius=0 n-threads=1 "
                         "max-memory=4000000 ! fakesink",
            staged ? "GRAY16_BE" : "GRAY16_LE");
    g_autoptr (GstElement) pipeline = gst_parse_launch (description, NULL);
    g_autofree gchar *error = run_pipeline (pipeline);

    assert_equals_int (error && strstr (error, "max-memory"), staged);
  }
}
GST_END_TEST;

GST_START_TEST (test_limit_passed_while_playing)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_GRAY8, 256, 256);
  g_autoptr (Clip) clip = video_clip (&info, 2, PATTERN_NOISE);
  GstHarness *harness = after_two_frames (&info, clip);

  g_object_set (harness->element, "max-memory", (guint64) 1000, NULL);
  assert_refused (harness, video_buffer (&info, clip, 0, 0), "max-memory");

  harness = after_two_frames (&info, clip);
  g_object_set (harness->element, "max-memory", (guint64) 2000000,
      "temporal-radius", 15, NULL);
  assert_refused (harness, video_buffer (&info, clip, 0, 0), "max-memory");
}
GST_END_TEST;

/* Sanitizers reserve address space and hold on to freed memory. */
#if defined(__linux__) && !defined(GF_SANITIZED)
#define MEASURES_MEMORY

static gint64
memory_field (int index)
{
  g_autofree gchar *text = NULL;

  fail_unless (g_file_get_contents ("/proc/self/statm", &text, NULL, NULL));
  g_auto (GStrv) fields = g_strsplit (text, " ", 0);
  return g_ascii_strtoll (fields[index], NULL, 10) * sysconf (_SC_PAGESIZE);
}

/* Leaves the process @room more bytes of address space, and gives the @old
 * limit. Returns FALSE under an emulator, which ignores it. */
static gboolean
limit_address_space (gint64 room, struct rlimit *old)
{
  struct rlimit tight;

  getrlimit (RLIMIT_AS, old);
  tight = (struct rlimit){ memory_field (0) + room, old->rlim_max };
  assert_equals_int (setrlimit (RLIMIT_AS, &tight), 0);
  getrlimit (RLIMIT_AS, &tight);
  if (tight.rlim_cur == old->rlim_cur)
    g_print (
        "Skipping a test: an emulator ignores the limit on address space\n");
  return tight.rlim_cur != old->rlim_cur;
}

/* The three limits leave room for no thread, for some, and for all. */
GST_START_TEST (test_threads_leave_address_space)
{
  static const gint64 rooms[] = { 48 << 20, 80 << 20, 128 << 20 };
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_GRAY8, 64, 64);
  g_autoptr (Clip) clip = video_clip (&info, 2, PATTERN_NOISE);
  g_autoptr (Clip) expected = video_filter ("bilateralfilter", &info, clip);
  GstHarness *harness = video_harness ("bilateralfilter", &info);
  const gint64 before = memory_field (0);
  struct rlimit old;

  if (limit_address_space (rooms[__i__], &old)) {
    g_object_set (harness->element, "n-threads", 64, NULL);
    video_push (harness, &info, clip, 0, 2);
    setrlimit (RLIMIT_AS, &old);
    assert_at_most (40 << 20, before + rooms[__i__] - memory_field (0));

    g_autoptr (Clip) out = video_pull (harness, &info);
    assert_clips_match (out, expected);
  }
  video_teardown (harness);
}
GST_END_TEST;

GST_START_TEST (test_out_of_memory)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_GRAY8, 16384, 8192);
  GstBuffer *buffer = gst_buffer_new_wrapped (g_malloc0 (info.size), info.size);
  GstHarness *growing = video_harness ("guidedfilter temporal-radius=0", &info);
  struct rlimit old;

  if (!limit_address_space (48 << 20, &old)) {
    gst_buffer_unref (buffer);
    video_teardown (growing);
    return;
  }

  g_object_set (growing->element, "temporal-radius", 1, NULL);
  assert_equals_int (gst_harness_push (growing, buffer), GST_FLOW_ERROR);
  assert_error (growing->element, "Out of memory");

  setrlimit (RLIMIT_AS, &old);
  video_teardown (growing);
}
GST_END_TEST;
#else
#define memory_field(index) 0
#endif

/* The last 2t + 1 frames depend on nothing before the last 4t + 1. */
static void
check_long_stream (const char *element, GstVideoFormat format, int length)
{
  const GstVideoInfo info = video_info (format, 8, 6);
  g_autoptr (Clip) clip = video_clip (&info, 97, PATTERN_NOISE);
  g_autoptr (Clip) last = clip_slice (clip, 0, 9);
  g_autoptr (Clip) fresh = video_filter (element, &info, last);
  GstHarness *harness = video_harness (element, &info);
  gint64 resident = 0;

  gst_harness_set_drop_buffers (harness, TRUE);
  for (int n = 0; n < length; n++) {
    video_push (harness, &info, clip, n % 97, 1);
    if (n == 1000)
      resident = memory_field (1);
  }
  assert_at_most (memory_field (1) - resident, 256 << 10);
  video_push (harness, &info, last, 0, 8);
  gst_harness_set_drop_buffers (harness, FALSE);
  video_push (harness, &info, last, 8, 1);
  gst_harness_push_event (harness, gst_event_new_eos ());

  g_autoptr (Clip) out = video_pull (harness, &info);
  g_autoptr (Clip) expected = clip_slice (fresh, 9 - out->length, out->length);
  fail_unless (out->length > 0);
  assert_at_most (clip_difference (out, expected), 0);
  video_teardown (harness);
}

GST_START_TEST (test_no_drift)
{
  check_long_stream (
      "guidedfilter temporal-radius=2", GST_VIDEO_FORMAT_I420, 100000);
  check_long_stream (
      "guidedfilter temporal-radius=1", GST_VIDEO_FORMAT_GRAY8, 10000);
  check_long_stream ("guidedfilter temporal-radius=2 guide=color",
      GST_VIDEO_FORMAT_RGB, 10000);
  check_long_stream (
      "guidedfilter temporal-radius=2", GST_VIDEO_FORMAT_GRAY16_LE, 10000);
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_test (tests, test_too_large);
  tcase_add_test (tests, test_refused_at_once);
  tcase_add_test (tests, test_bad_buffers);
  tcase_add_test (tests, test_unpacked_formats);
  tcase_add_test (tests, test_limit_passed_while_playing);
#ifdef MEASURES_MEMORY
  tcase_add_loop_test (tests, test_threads_leave_address_space, 0, 3);
  tcase_add_test (tests, test_out_of_memory);
#endif
  tcase_add_test (tests, test_no_drift);
}

CHECK_MAIN ("limits")
