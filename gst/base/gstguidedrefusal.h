/* A source learns that its caps were refused only when it pushes a frame. By
 * then it has allocated and filled one, which at a size worth refusing takes
 * seconds, or aborts the process. A pool with no buffers stops it sooner.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

G_BEGIN_DECLS

/* Adds a pool to an allocation query that answers every request for a buffer
 * with GST_FLOW_NOT_NEGOTIATED. */
void gst_guided_refusal_offer (GstQuery *query, gsize frame_size);

G_END_DECLS
