/* Negotiates buffer pools for both base classes. The output uses downstream's
 * pool and allocator if it offers them, and otherwise GStreamer's defaults.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/video.h>

/* Changes the answer to @srcpad's allocation @query, so that it asks for
 * buffers that hold a whole frame and start on a cache line. */
void gst_guided_pool_adjust_query (GstPad *srcpad, GstQuery *query);

/* Sends an allocation query downstream of @srcpad, and returns a pool that is
 * configured for @caps, or NULL. */
GstBufferPool *gst_guided_pool_negotiate (GstPad *srcpad, GstCaps *caps);

/* Answers upstream's allocation query as GstVideoFilter does, with a pool that
 * a camera can capture into. */
gboolean gst_guided_pool_propose (GstQuery *query, guint min_buffers);

/* Activates @pool and takes a buffer from it. @pool is NULL if @srcpad has not
 * been negotiated, and the result then says so. */
GstFlowReturn gst_guided_pool_acquire (
    GstBufferPool *pool, GstPad *srcpad, GstBuffer **buffer);
