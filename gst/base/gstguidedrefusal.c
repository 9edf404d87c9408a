/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedrefusal.h"

#include <gst/video/video.h>

#define PAUSE_MICROSECONDS 100000

typedef GstVideoBufferPool GstGuidedRefusal;
typedef GstVideoBufferPoolClass GstGuidedRefusalClass;

GType gst_guided_refusal_get_type (void);
G_DEFINE_TYPE (GstGuidedRefusal, gst_guided_refusal, GST_TYPE_VIDEO_BUFFER_POOL)

/* gst-launch-1.0 hangs if all errors are posted in the moment before its main
 * loop starts. The pause lets the source's own error come after that. */
static GstFlowReturn
gst_guided_refusal_alloc_buffer (
    GstBufferPool *pool, GstBuffer **buffer, GstBufferPoolAcquireParams *params)
{
  g_usleep (PAUSE_MICROSECONDS);
  return GST_FLOW_NOT_NEGOTIATED;
}

static void
gst_guided_refusal_class_init (GstGuidedRefusalClass *klass)
{
  GST_BUFFER_POOL_CLASS (klass)->alloc_buffer = gst_guided_refusal_alloc_buffer;
}

static void
gst_guided_refusal_init (GstGuidedRefusal *self)
{
}

void
gst_guided_refusal_offer (GstQuery *query, gsize frame_size)
{
  GstBufferPool *pool =
      gst_object_ref_sink (g_object_new (gst_guided_refusal_get_type (), NULL));

  gst_query_add_allocation_pool (query, pool, (guint) frame_size, 0, 0);
  gst_object_unref (pool);
}
