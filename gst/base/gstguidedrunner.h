/* The runner feeds an element's buffers through a GfStream, and pushes the
 * results in order, with their metadata and the events that came between them.
 * Both base classes contain one.
 *
 * Except where noted, its functions are for the streaming thread.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/stream.h"
#include "gstguidedformat.h"

/* Gets the output buffer for the frame that @metadata describes. It leaves
 * @buffer NULL to skip that frame. */
typedef GstFlowReturn (*GstGuidedAcquireFunc) (
    GstElement *element, GstBuffer *metadata, GstBuffer **buffer);

/* An element's class names its filter, and the place of the filter's settings
 * in the element's instance. */
typedef struct {
  const GfFilterClass *filter;
  gsize settings_offset, settings_size;
} GstGuidedRunnerClass;

typedef struct {
  GstElement *element;
  const GstGuidedRunnerClass *klass;
  GstGuidedAcquireFunc acquire;

  /* The object lock guards these. */
  GfResources resources;
  GstGuidedRate rate;
  int active_delay; /* the stream's delay in frames, or 0 after a reset */
  GstClockTime announced_latency;

  GstVideoInfo in_info, second_info, out_info;
  GfStream *stream;
  gpointer settings;           /* the element's, copied for the current frame */
  GfResources frame_resources; /* likewise */
  GQueue pending;              /* the delayed frames' metadata, and events */
  gboolean needs_discont;      /* the last output frame was lost */
} GstGuidedRunner;

/* Installs the properties n-threads and max-memory for the runner at @offset of
 * the instance. */
void gst_guided_runner_install_properties (gpointer klass, gsize offset);

/* Sets up a zeroed runner when @element is constructed. */
void gst_guided_runner_init (GstGuidedRunner *runner, GstElement *element,
    const GstGuidedRunnerClass *klass, GstGuidedAcquireFunc acquire);

/* Frees all that the runner holds. Call it once streaming has stopped. */
void gst_guided_runner_stop (GstGuidedRunner *runner);

/* Returns a copy of the element's settings, to be freed with g_free(). Any
 * thread may call it. */
gpointer gst_guided_runner_copy_settings (const GstGuidedRunner *runner);

/* Syncs controllers to @buffer, unless that is NULL, and copies the properties
 * for the next two functions. The copy stays with its frame through the delay.
 */
void gst_guided_runner_update_settings (
    GstGuidedRunner *runner, GstBuffer *buffer, const GstSegment *segment);

/* Sets the formats; @caps are those of @in, and @second may be NULL. It drains
 * if a format has changed, so call it before the output's caps change. It posts
 * an error if it fails. */
gboolean gst_guided_runner_set_format (GstGuidedRunner *runner, GstCaps *caps,
    const GstVideoInfo *in, const GstVideoInfo *second,
    const GstVideoInfo *out);

/* Filters @buffer together with @second, which may be NULL, and pushes the
 * frame that is due, if any. It keeps no reference to either buffer, and posts
 * an error if it fails. */
GstFlowReturn gst_guided_runner_process (GstGuidedRunner *runner,
    GstBuffer *buffer, GstBuffer *second, gboolean second_is_new);

/* Pushes all delayed frames and events, and resets the temporal window. @cause
 * is for the debug log. */
GstFlowReturn gst_guided_runner_drain (
    GstGuidedRunner *runner, const char *cause);

/* Discards the delayed frames, and resets the temporal window. Sticky events
 * that were pending are stored on the source pad. @cause is for the log. */
void gst_guided_runner_flush (GstGuidedRunner *runner, const char *cause);

/* Keeps a serialized event in order with the delayed frames. It either takes
 * the event to push it later and returns TRUE, or returns FALSE once no frame
 * is left that must precede it. */
gboolean gst_guided_runner_hold_event (
    GstGuidedRunner *runner, GstEvent *event);

/* Adds the element's latency, and @extra, to an answered latency query. That
 * latency is the delay that the properties ask for, or the delay of the frames
 * that are still held if it is longer. Any thread may call it. */
void gst_guided_runner_add_latency (
    GstGuidedRunner *runner, GstQuery *query, GstClockTime extra);
