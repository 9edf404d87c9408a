/* Runs a filter over video, for the elements. It handles delay, fields, scene
 * cuts, threads and the memory limit.
 *
 * A sequence is the frames between two resets of the temporal window.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "filter.h"

#define GF_STREAM_ERROR (gf_stream_error_quark ())
GQuark gf_stream_error_quark (void);

typedef enum {
  GF_STREAM_ERROR_SIZE,
  GF_STREAM_ERROR_MEMORY,
} GfStreamError;

typedef struct {
  guint n_threads; /* 0 chooses by processor count and picture size */
  guint64 max_memory;
} GfResources;

typedef struct GfStream GfStream;

/* Returns a stream with all its memory and threads, or NULL and an error if the
 * frame size or the memory is beyond a limit. */
GfStream *gf_stream_new (const GfFilterClass *klass, const GfFormats *formats,
    gboolean interlaced, gconstpointer settings, const GfResources *resources,
    GError **error);
/* Stops the threads and frees the memory. Pending frames are lost. */
void gf_stream_free (GfStream *stream);

/* Like gf_stream_new(), with @staging_size more bytes for the caller's own use,
 * which count towards the limit. gf_stream_staging() returns them. */
GfStream *gf_stream_new_with_staging (const GfFilterClass *klass,
    const GfFormats *formats, gboolean interlaced, gconstpointer settings,
    const GfResources *resources, guint64 staging_size, GError **error);
guint8 *gf_stream_staging (const GfStream *stream);

/* Prepares the stream for a frame with these settings. If it returns FALSE,
 * drain the stream and make a new one. Within a sequence of interlaced frames,
 * a progressive frame is filtered as fields too. */
gboolean gf_stream_adapt (
    GfStream *stream, gboolean interlaced, gconstpointer settings);

/* Changes the threads and the memory limit between two frames, which changes no
 * output. After a failure the stream keeps the resources that it had. */
gboolean gf_stream_set_resources (
    GfStream *stream, const GfResources *resources, GError **error);

/* Returns the number of frames that the filter holds back. */
int gf_stream_delay (const GfStream *stream);
/* Returns a line for the debug log: the tier, threads, memory and the filter's
 * own choices. The caller frees it. */
gchar *gf_stream_describe (const GfStream *stream);
/* Writes what the filter has measured, such as the noise, into @settings. */
void gf_stream_report (const GfStream *stream, gpointer settings);

/* Returns whether @in starts a new scene, in which case drain first. Call it
 * once for each frame, before pushing that frame. */
gboolean gf_stream_detect_cut (
    GfStream *stream, gconstpointer settings, const GfPicture *in);

/* Returns the number of frames that were pushed and have not come out. */
int gf_stream_pending (const GfStream *stream);

/* Returns whether the next push makes a frame come out. */
gboolean gf_stream_is_full (const GfStream *stream);

/* Filters @in. If the stream is full, @out receives the oldest frame. NULL
 * skips that frame, and leaves later ones as they would have been. */
void gf_stream_push (GfStream *stream, gconstpointer settings,
    const GfPicture *in, const GfPicture *out);

/* Ends the sequence, and writes the oldest pending frame to @out. Repeat until
 * none is pending before pushing again. */
void gf_stream_drain (GfStream *stream, const GfPicture *out);

/* Ends the sequence, and discards its pending frames. */
void gf_stream_reset (GfStream *stream);
