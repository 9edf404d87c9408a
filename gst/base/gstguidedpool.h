/* Negotiates buffer pools. Output uses downstream's pool and allocator if it
 * offers them, and otherwise GStreamer's defaults.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/video.h>

/* Makes downstream's answer to an allocation query ask for buffers that hold a
 * whole frame, and start on a cache line. */
void gst_guided_pool_adjust_query (GstQuery *query);

/* Asks downstream of @srcpad, and returns a configured pool or NULL. */
GstBufferPool *gst_guided_pool_negotiate (GstPad *srcpad, GstCaps *caps);

/* Answers upstream's allocation query as GstVideoFilter does, with a pool that
 * a camera can capture into. */
gboolean gst_guided_pool_propose (GstQuery *query, guint min_buffers);

/* @pool is NULL if @srcpad has not been negotiated. */
GstFlowReturn gst_guided_pool_acquire (
    GstBufferPool *pool, GstPad *srcpad, GstBuffer **buffer);
