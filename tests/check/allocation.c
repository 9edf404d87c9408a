/* Where output buffers come from, for one input and for two.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "video.h"

/* Like V4L2's pools, it raises the least number of buffers and answers FALSE.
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

static GstPadProbeReturn
offer_pool (GstPad *pad, GstPadProbeInfo *probe, gpointer pool)
{
  if (GST_QUERY_TYPE (probe->data) != GST_QUERY_ALLOCATION)
    return GST_PAD_PROBE_OK;
  gst_query_add_allocation_pool (probe->data, pool, 32, 1, 0);
  return GST_PAD_PROBE_HANDLED;
}

static GstPadProbeReturn
check_buffer (GstPad *pad, GstPadProbeInfo *probe, gpointer pool)
{
  GstBuffer *buffer = probe->data;
  GstMapInfo map;

  fail_unless (!pool || buffer->pool == pool);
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

GST_START_TEST (test_output_buffers)
{
  g_autoptr (GstElement) pipeline = gst_parse_launch (__i__ % 2
          ? SOURCE "guidedfilter name=f ! fakesink"
          : SOURCE "guidedjoint name=f ! fakesink " SOURCE "f.sink",
      NULL);
  g_autoptr (GstElement) filter = gst_bin_get_by_name (GST_BIN (pipeline), "f");
  g_autoptr (GstBufferPool) pool = __i__ / 2
      ? gst_object_ref_sink (g_object_new (adjusting_pool_get_type (), NULL))
      : NULL;

  if (pool)
    gst_pad_add_probe (filter->srcpads->data,
        GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM | GST_PAD_PROBE_TYPE_PUSH,
        offer_pool, pool, NULL);
  gst_pad_add_probe (filter->srcpads->data, GST_PAD_PROBE_TYPE_BUFFER,
      check_buffer, pool, NULL);
  assert_equals_pointer (run_pipeline (pipeline), NULL);
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_loop_test (tests, test_output_buffers, 0, 4);
}

CHECK_MAIN ("allocation")
