/* Feeds an element's buffers through a GfStream, and sends the results on in
 * order with their metadata and the events that came between them. All
 * elements share it, whatever their GStreamer base class.
 *
 * Except where noted, its functions are for the streaming thread.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/stream.h"
#include "gstguidedframe.h"

/* What the runner needs from its element. */
typedef struct {
  /* Sets @buffer to NULL to skip the frame that @metadata describes. */
  GstFlowReturn (*acquire) (
      GstElement *element, GstBuffer *metadata, GstBuffer **buffer);
  GstFlowReturn (*push_buffer) (GstElement *element, GstBuffer *buffer);
} GstGuidedRunnerFuncs;

/* What an element's class says about its filter. */
typedef struct {
  const GfFilterClass *filter;
  gsize settings_offset, settings_size; /* in the element's instance */
} GstGuidedRunnerClass;

typedef struct {
  GstElement *element;
  const GstGuidedRunnerClass *klass;
  const GstGuidedRunnerFuncs *funcs;

  /* Under the object lock. */
  GfResources resources;
  GstGuidedRate rate;
  int run_delay; /* of the frames that are held, or 0 */
  GstClockTime announced_latency;

  GstVideoInfo in_info, second_info, out_info;

  GfStream *stream;
  gpointer settings; /* copies of the element's, for the current frame */
  GfResources frame_resources;
  GQueue waiting;      /* metadata of the pending frames, and events */
  gboolean lost_frame; /* since the last one that left */
} GstGuidedRunner;

/* Installs n-threads and max-memory for the runner at @offset. */
void gst_guided_runner_install_properties (gpointer klass, gsize offset);

void gst_guided_runner_init (GstGuidedRunner *runner, GstElement *element,
    const GstGuidedRunnerClass *klass, const GstGuidedRunnerFuncs *funcs);
void gst_guided_runner_finalize (GstGuidedRunner *runner);

/* Frees the stream and all that waits. */
void gst_guided_runner_stop (GstGuidedRunner *runner);

/* Syncs controllers to @buffer, if that is not NULL, and copies the properties
 * for the two functions below. They travel through the delay with the frame. */
void gst_guided_runner_take_settings (
    GstGuidedRunner *runner, GstBuffer *buffer, const GstSegment *segment);

/* Drains if a format has changed, so call it before the output's caps change.
 * @second may be NULL. Posts an error if it fails. */
gboolean gst_guided_runner_set_format (GstGuidedRunner *runner, GstCaps *caps,
    const GstVideoInfo *in, const GstVideoInfo *second,
    const GstVideoInfo *out);

/* Keeps no reference to @buffer, or to @second, which may be NULL. Posts an
 * error if it fails. */
GstFlowReturn gst_guided_runner_process (GstGuidedRunner *runner,
    GstBuffer *buffer, GstBuffer *second, gboolean second_is_new);

/* Ends the run of frames, and sends all that waits. */
GstFlowReturn gst_guided_runner_drain (GstGuidedRunner *runner);

/* Ends the run of frames and discards them. Sticky events that were waiting
 * stay on the source pad. */
void gst_guided_runner_flush (GstGuidedRunner *runner);

/* Keeps a serialized event in its place among the frames: either drains, or
 * takes the event to send it later and returns TRUE. */
gboolean gst_guided_runner_hold_event (
    GstGuidedRunner *runner, GstEvent *event);

/* Adds the delay to an answered latency query, and leaves other queries alone.
 * That is the properties' delay, or the held frames' if longer. For any thread.
 */
void gst_guided_runner_add_latency (GstGuidedRunner *runner, GstQuery *query);
