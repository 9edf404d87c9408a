/* System memory for frames that fails when it runs out. GStreamer's own
 * allocator aborts the process instead.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

G_DECLARE_FINAL_TYPE (GstGuidedAllocator, gst_guided_allocator, GST,
    GUIDED_ALLOCATOR, GstAllocator)

/* Makes an allocation query name this allocator, unless it names one that is
 * not plain system memory. */
void gst_guided_allocator_offer (GstQuery *query);

/* The same, for a query from upstream. Few elements there say why they could
 * not get a buffer, so @element posts an error that does. */
void gst_guided_allocator_propose (GstQuery *query, GstElement *element);

/* Takes @pool, which is NULL if @srcpad has not been negotiated. */
GstFlowReturn gst_guided_acquire_from (
    GstBufferPool *pool, GstPad *srcpad, GstBuffer **buffer);

G_END_DECLS
