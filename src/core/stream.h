/* Runs a filter over video: runs of frames, fields, threads and the memory
 * limit.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "filter.h"

#define GF_STREAM_ERROR (gf_stream_error_quark ())
GQuark gf_stream_error_quark (void);

typedef enum {
  GF_STREAM_ERROR_LIMIT,
  GF_STREAM_ERROR_NO_MEMORY,
} GfStreamError;

typedef struct {
  guint n_threads; /* 0 chooses by processor count and picture size */
  guint64 max_memory;
} GfResources;

typedef struct GfStream GfStream;

GfStream *gf_stream_new (const GfFilterClass *klass, const GfFormats *formats,
    gboolean interlaced, gconstpointer settings, const GfResources *resources,
    GError **error);
void gf_stream_free (GfStream *stream);

/* A stream that also holds @staging_size bytes for the caller's own use, which
 * count towards the limit. */
GfStream *gf_stream_new_with_staging (const GfFilterClass *klass,
    const GfFormats *formats, gboolean interlaced, gconstpointer settings,
    const GfResources *resources, guint64 staging_size, GError **error);
guint8 *gf_stream_staging (const GfStream *stream);

/* Readies the stream for a frame with these settings. If it cannot take them,
 * drain it and make a new one. Within a run of fields, a progressive frame is
 * filtered as fields too. */
gboolean gf_stream_adapt (
    GfStream *stream, gboolean interlaced, gconstpointer settings);

/* Possible between any two frames, and changes no output. After a failure
 * the stream keeps the resources it had. */
gboolean gf_stream_set_resources (
    GfStream *stream, const GfResources *resources, GError **error);

int gf_stream_delay (const GfStream *stream);
guint64 gf_stream_memory (const GfStream *stream);
/* Returns a line for the debug log: the tier, threads, memory and the filter's
 * own choices. The caller frees it. */
gchar *gf_stream_describe (const GfStream *stream);
void gf_stream_report (const GfStream *stream, gpointer settings);

/* Call once for each frame, before pushing it. If the frame starts a new
 * scene, drain first. */
gboolean gf_stream_detect_cut (
    GfStream *stream, gconstpointer settings, const GfPicture *in);

/* Frames pushed that have not come out. */
int gf_stream_pending (const GfStream *stream);

/* Whether the next push makes a frame come out. */
gboolean gf_stream_is_full (const GfStream *stream);

/* @out receives the oldest frame if the stream is full. NULL skips that
 * frame, and leaves later ones as they would have been. */
void gf_stream_push (GfStream *stream, gconstpointer settings,
    const GfPicture *in, const GfPicture *out);

/* Ends the run of frames and takes the oldest pending one. Repeat until none
 * is pending before pushing again. */
void gf_stream_drain (GfStream *stream, const GfPicture *out);

/* Ends the run and discards its pending frames. */
void gf_stream_reset (GfStream *stream);
