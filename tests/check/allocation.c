/* Tests the buffer pools that the one-input and two-input elements use and
 * offer.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "video.h"

/* Like V4L2's pools, this one raises the minimum buffer count of a
 * configuration, and then returns FALSE.
 */
typedef GstVideoBufferPool AdjustingPool;
typedef GstVideoBufferPoolClass AdjustingPoolClass;

GType adjusting_pool_get_type (void);
G_DEFINE_TYPE (AdjustingPool, adjusting_pool, GST_TYPE_VIDEO_BUFFER_POOL)

static gboolean
adjusting_pool_set_config (GstBufferPool *pool, GstStructure *config)
{
  guint min;

  gst_buffer_pool_config_get_params (config, NULL, NULL, &min, NULL);
  gst_structure_set (config, "min-buffers", G_TYPE_UINT, MAX (min, 4), NULL);
  return min >= 4 &&
      GST_BUFFER_POOL_CLASS (adjusting_pool_parent_class)
          ->set_config (pool, config);
}

static void
adjusting_pool_class_init (AdjustingPoolClass *klass)
{
  GST_BUFFER_POOL_CLASS (klass)->set_config = adjusting_pool_set_config;
}

static void
adjusting_pool_init (AdjustingPool *self)
{
}

typedef struct {
  GstBufferPool *pool;
  guint size;
  int n_buffers; /* that have been checked */
} Downstream;

static GstPadProbeReturn
offer_pool (GstPad *pad, GstPadProbeInfo *probe, gpointer data)
{
  const Downstream *downstream = data;

  if (GST_QUERY_TYPE (probe->data) != GST_QUERY_ALLOCATION)
    return GST_PAD_PROBE_OK;
  gst_query_add_allocation_pool (
      probe->data, downstream->pool, downstream->size, 1, 0);
  return GST_PAD_PROBE_HANDLED;
}

static GstPadProbeReturn
check_buffer (GstPad *pad, GstPadProbeInfo *probe, gpointer data)
{
  Downstream *downstream = data;
  GstBuffer *buffer = probe->data;
  GstMapInfo map;

  downstream->n_buffers++;
  fail_unless (!downstream->pool || buffer->pool == downstream->pool);
  fail_unless (gst_buffer_map (buffer, &map, GST_MAP_WRITE));
  assert_equals_int ((guintptr) map.data % 64, 0);
  /* The eighth byte of each row is padding. The buffer will be used again. */
  assert_equals_int (map.data[7], 0);
  map.data[7] = 99;
  gst_buffer_unmap (buffer, &map);
  return GST_PAD_PROBE_OK;
}

#define SOURCE \
  "videotestsrc num-buffers=9 ! video/x-raw,format=GRAY8,width=7,height=4 ! "

/* Runs nine frames, and checks each output buffer. If downstream @answers the
 * allocation query, it offers @pool and @size. */
static void
check_output (
    gboolean two_inputs, gboolean answers, GstBufferPool *pool, guint size)
{
  g_autoptr (GstElement) pipeline = gst_parse_launch (two_inputs
          ? SOURCE "guidedjoint name=f ! fakesink " SOURCE "f.sink"
          : SOURCE "guidedfilter name=f ! fakesink",
      NULL);
  g_autoptr (GstElement) filter = gst_bin_get_by_name (GST_BIN (pipeline), "f");
  Downstream downstream = { pool, size, 0 };

  if (answers)
    gst_pad_add_probe (filter->srcpads->data,
        GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM | GST_PAD_PROBE_TYPE_PUSH,
        offer_pool, &downstream, NULL);
  gst_pad_add_probe (filter->srcpads->data, GST_PAD_PROBE_TYPE_BUFFER,
      check_buffer, &downstream, NULL);
  assert_equals_pointer (run_pipeline (pipeline), NULL);
  assert_equals_int (downstream.n_buffers, 9);
}

GST_START_TEST (test_output_buffers)
{
  g_autoptr (GstBufferPool) pool =
      gst_object_ref_sink (g_object_new (adjusting_pool_get_type (), NULL));

  check_output (__i__, FALSE, NULL, 0);
  check_output (__i__, TRUE, pool, 32);
}
GST_END_TEST;

/* A frame takes 32 bytes. Like PipeWire's pool, a plain one takes any size. */
GST_START_TEST (test_offered_size_is_too_small)
{
  for (guint size = 0; size < 32; size += 31) {
    g_autoptr (GstBufferPool) plain = gst_buffer_pool_new ();
    g_autoptr (GstBufferPool) video = gst_video_buffer_pool_new ();

    check_output (__i__, TRUE, plain, size);
    check_output (__i__, TRUE, video, size);
    check_output (__i__, TRUE, NULL, size);
  }
}
GST_END_TEST;

/* v4l2src with io-mode=userptr fails unless it is offered a pool. */
GST_START_TEST (test_inputs_offer_a_pool)
{
  static const char *const pads[][2] = { { "guidedfilter", "sink" },
    { "guidedjoint", "guide" }, { "guidedjoint", "sink" } };
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_GRAY8, 7, 4);
  g_autoptr (GstCaps) caps = gst_video_info_to_caps (&info);
  g_autoptr (GstQuery) query = gst_query_new_allocation (caps, TRUE);
  g_autoptr (GstBufferPool) pool = NULL;
  g_autoptr (GstBuffer) buffer = NULL;
  GstHarness *harness =
      gst_harness_new_with_padnames (pads[__i__][0], pads[__i__][1], "src");

  gst_harness_set_src_caps (harness, gst_caps_ref (caps));
  fail_unless (gst_pad_peer_query (harness->srcpad, query));
  gst_query_parse_nth_allocation_pool (query, 0, &pool, NULL, NULL, NULL);
  fail_unless (pool && gst_buffer_pool_set_active (pool, TRUE));
  assert_equals_int (
      gst_buffer_pool_acquire_buffer (pool, &buffer, NULL), GST_FLOW_OK);
  assert_equals_int (gst_buffer_get_size (buffer), 32);
  gst_buffer_pool_set_active (pool, FALSE);
  gst_harness_teardown (harness);
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_loop_test (tests, test_output_buffers, 0, 2);
  tcase_add_loop_test (tests, test_inputs_offer_a_pool, 0, 3);
  tcase_add_loop_test (tests, test_offered_size_is_too_small, 0, 2);
}

CHECK_MAIN ("allocation")
