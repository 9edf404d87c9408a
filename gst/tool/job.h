/* One input of the gst-guided command, and what is to be done with it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/video/video.h>

/* Frames a second, for video that states no rate. */
#define USUAL_RATE 25

typedef struct {
  gchar *filter, *preset;
  double strength;        /* negative if not given */
  double start, duration; /* in seconds; 0 if not given */
  int quality;            /* from 1 to 100 */
  gboolean compare, force, quiet;
} Options;

typedef struct {
  const Options *options;
  const char *input;
  const char *output;    /* NULL for a window */
  const char *temporary; /* takes the result until it is whole */
  gboolean is_live;
  GstSample *still; /* the input, if it is a picture for a video */

  /* Results. */
  GstElement *denoiser;  /* NULL if the filter has none */
  gboolean keeps_output; /* it is playable in spite of an error */
} Job;

#define JOB_ERROR g_quark_from_static_string ("gst-guided")

/* Sets @error, unless it is set, and returns FALSE. */
gboolean job_fail (GError **error, const char *format, ...)
    G_GNUC_PRINTF (2, 3);

/* Tells of something that cannot be kept. */
void job_warn (const Job *job, const char *format, ...) G_GNUC_PRINTF (2, 3);

/* How often the user has asked to stop. */
int job_interrupts (void);
void job_catch_signals (void);

/* A bin that converts only where it must, filters, and may compare. */
GstElement *job_make_filter (
    Job *job, const GstVideoInfo *info, GError **error);

/* NULL on any error, even one that GStreamer would work round. */
GstElement *parse_bin (
    const char *description, gboolean adds_ghost_pads, GError **error);

/* Gives @bin the pad of this @name of its @child. */
void add_ghost_pad (GstElement *bin, const char *child, const char *name);

/* The first bytes of a regular file. Returns their count. */
gsize read_head (const char *path, void *head, gsize size);

gboolean job_run_video (Job *job, GError **error);

gboolean job_is_picture (const Job *job);
gboolean job_run_picture (Job *job, GError **error);
