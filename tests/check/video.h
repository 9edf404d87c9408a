/* Declares the helpers with which the element tests send clips through
 * GStreamer and check the results.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/check/gstcheck.h>
#include <gst/check/gstharness.h>
#include <gst/video/video.h>

#include "harness.h"
#include "reference.h"

#define FRAME_TIME (GST_SECOND / 25)

#define assert_at_most(value, limit)                            \
  fail_unless ((value) <= (limit), "%s is %g, over %g", #value, \
      (double) (value), (double) (limit))

/* Lists the formats that every filter must take, up to
 * GST_VIDEO_FORMAT_UNKNOWN. */
extern const GstVideoFormat all_formats[];

/* Returns a progressive format at 25 frames a second. */
GstVideoInfo video_info (GstVideoFormat format, int width, int height);
/* Returns @info with black at 16 and white at 235, also if it is RGB or grey.
 */
GstVideoInfo video_limited (GstVideoInfo info);
GfLayout video_layout (const GstVideoInfo *info);
Clip *video_clip (const GstVideoInfo *info, int length, Pattern pattern);

/* These copy a @frame of @clip into a new buffer, and from a buffer. With
 * @padding, rows get that many spare bytes and a GstVideoMeta. */
GstBuffer *video_buffer (
    const GstVideoInfo *info, const Clip *clip, int frame, int padding);
void video_load (
    const GstVideoInfo *info, Clip *clip, int frame, GstBuffer *buffer);

/* Returns a harness with caps set, and a bus on its element. */
GstHarness *video_harness (const char *description, const GstVideoInfo *info);
void video_teardown (GstHarness *harness);

void video_push (GstHarness *harness, const GstVideoInfo *info,
    const Clip *clip, int first, int count);

/* Discards the events that come out, up to one of this type. */
void video_await_event (GstHarness *harness, GstEventType type);

/* Returns all the frames that have come out. */
Clip *video_pull (GstHarness *harness, const GstVideoInfo *info);

/* Sends all of @clip through an element, with strides that differ by frame, and
 * returns the output. */
Clip *video_filter (
    const char *description, const GstVideoInfo *info, const Clip *clip);

void assert_clips_match (const Clip *actual, const Clip *expected);

/* Takes the next error from @element's bus, and looks for @words in it. */
void assert_error (GstElement *element, const char *words);

/* Does the same for the next warning. */
void assert_warning (GstElement *element, const char *words);

/* Runs to the end, and returns the first error's text or NULL. */
gchar *run_pipeline (GstElement *pipeline);
void assert_pipeline_fails (const char *description, const char *words);

/* CHECK_MAIN makes the main() of a file that defines add_tests(). */
int run_checks (int argc, char **argv, const char *name, void (*add) (TCase *));
#define CHECK_MAIN(name)                             \
  int main (int argc, char **argv)                   \
  {                                                  \
    return run_checks (argc, argv, name, add_tests); \
  }
