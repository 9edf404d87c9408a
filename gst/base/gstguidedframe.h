/* Maps a GstBuffer as the planes that the filters take. The runner calls it for
 * each input and output frame.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "gstguidedformat.h"

typedef struct {
  GstVideoFrame video;
  GfPicture picture;
  gboolean is_output;
  guint8 *staging; /* the unpacked frame, if the format needs one */
} GstGuidedFrame;

/* Maps @buffer, and fails unless the whole frame lies within it. It takes no
 * reference, so the buffer must outlive the mapping. Mapping for writing zeroes
 * the padding of the format's rows, so that equal frames have equal bytes. */
gboolean gst_guided_frame_map (GstGuidedFrame *frame, const GstVideoInfo *info,
    GstBuffer *buffer, GstMapFlags flags, GError **error);

/* Returns the bytes of staging memory into which a frame of @info is unpacked,
 * or 0 if the filters can use the buffer directly. */
guint64 gst_guided_staging_size (const GstVideoInfo *info);

/* Gives a mapped frame its staging @memory, and must precede any use of its
 * planes. An input is unpacked now, and an output is packed when unmapped. */
void gst_guided_frame_stage (GstGuidedFrame *frame, guint8 *memory);

/* Unmaps @frame. It does nothing to a frame that is zeroed or failed to map. */
void gst_guided_frame_unmap (GstGuidedFrame *frame);

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (GstGuidedFrame, gst_guided_frame_unmap)
