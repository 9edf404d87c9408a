/* Answers and evaluates allocation queries, and configures buffer pools, for
 * both base classes.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpool.h"

#include "gstguideddebug.h"

#define CACHE_LINE_MASK 63

static void
align_memory (GstQuery *query)
{
  g_autoptr (GstAllocator) allocator = NULL;
  GstAllocationParams params = { 0 };

  if (gst_query_get_n_allocation_params (query) == 0)
    gst_query_add_allocation_param (query, NULL, &params);
  gst_query_parse_nth_allocation_param (query, 0, &allocator, &params);
  params.align |= CACHE_LINE_MASK;
  gst_query_set_nth_allocation_param (query, 0, allocator, &params);
}

void
gst_guided_pool_adjust_query (GstPad *srcpad, GstQuery *query)
{
  g_autoptr (GstBufferPool) pool = NULL;
  guint size, min, max;
  GstVideoInfo info;
  GstCaps *caps;

  align_memory (query);
  gst_query_parse_allocation (query, &caps, NULL);
  if (!caps || !gst_video_info_from_caps (&info, caps))
    return;
  if (gst_query_get_n_allocation_pools (query) == 0)
    gst_query_add_allocation_pool (query, NULL, 0, 0, 0);
  gst_query_parse_nth_allocation_pool (query, 0, &pool, &size, &min, &max);
  GST_DEBUG_OBJECT (srcpad,
      "downstream offers the pool %" GST_PTR_FORMAT
      ", size %u, %u to %u buffers",
      (gpointer) pool, size, min, max);
  /* pipewiresink offers a pool of size 0, and leaves the choice to upstream. */
  gst_query_set_nth_allocation_pool (
      query, 0, pool, MAX (size, (guint) info.size), min, max);
}

/* Applies the caps and allocator of @query to @pool, and returns whether the
 * pool accepts them. */
static gboolean
configure (
    GstBufferPool *pool, GstQuery *query, guint size, guint min, guint max)
{
  GstStructure *config = gst_buffer_pool_get_config (pool);
  g_autoptr (GstAllocator) allocator = NULL;
  GstAllocationParams params;
  GstCaps *caps;

  gst_query_parse_allocation (query, &caps, NULL);
  gst_query_parse_nth_allocation_param (query, 0, &allocator, &params);
  gst_buffer_pool_config_set_params (config, caps, size, min, max);
  gst_buffer_pool_config_set_allocator (config, allocator, &params);
  if (gst_query_find_allocation_meta (query, GST_VIDEO_META_API_TYPE, NULL))
    gst_buffer_pool_config_add_option (
        config, GST_BUFFER_POOL_OPTION_VIDEO_META);
  if (gst_buffer_pool_set_config (pool, config))
    return TRUE;

  /* FALSE also means that the pool has adjusted the configuration. */
  config = gst_buffer_pool_get_config (pool);
  if (gst_buffer_pool_config_validate_params (config, caps, size, min, max))
    return gst_buffer_pool_set_config (pool, config);
  gst_structure_free (config);
  return FALSE;
}

GstBufferPool *
gst_guided_pool_negotiate (GstPad *srcpad, GstCaps *caps)
{
  g_autoptr (GstQuery) query = gst_query_new_allocation (caps, TRUE);
  GstBufferPool *pool = NULL;
  guint size = 0, min = 0, max = 0;

  gst_pad_peer_query (srcpad, query);
  gst_guided_pool_adjust_query (srcpad, query);
  gst_query_parse_nth_allocation_pool (query, 0, &pool, &size, &min, &max);
  if (pool && configure (pool, query, size, min, max))
    return pool;

  GST_DEBUG_OBJECT (srcpad, "using a video buffer pool of our own");
  gst_clear_object (&pool);
  pool = gst_video_buffer_pool_new ();
  if (!configure (pool, query, size, min, max))
    gst_clear_object (&pool);
  return pool;
}

gboolean
gst_guided_pool_propose (GstQuery *query, guint min_buffers)
{
  g_autoptr (GstBufferPool) pool = NULL;
  gboolean needs_pool;
  GstVideoInfo info;
  GstCaps *caps;

  gst_query_parse_allocation (query, &caps, &needs_pool);
  if (!caps || !gst_video_info_from_caps (&info, caps))
    return FALSE;
  align_memory (query);
  if (needs_pool)
    pool = gst_video_buffer_pool_new ();
  if (pool && !configure (pool, query, info.size, 0, 0))
    return FALSE;
  gst_query_add_allocation_pool (query, pool, info.size, min_buffers, 0);
  gst_query_add_allocation_meta (query, GST_VIDEO_META_API_TYPE, NULL);
  return TRUE;
}

GstFlowReturn
gst_guided_pool_acquire (
    GstBufferPool *pool, GstPad *srcpad, GstBuffer **buffer)
{
  if (!pool)
    return GST_PAD_IS_FLUSHING (srcpad) ? GST_FLOW_FLUSHING
                                        : GST_FLOW_NOT_NEGOTIATED;
  return gst_buffer_pool_set_active (pool, TRUE)
      ? gst_buffer_pool_acquire_buffer (pool, buffer, NULL)
      : GST_FLOW_ERROR;
}
