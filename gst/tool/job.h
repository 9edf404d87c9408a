/* A job is one input of the gst-guided command with its options. This header
 * also declares the message and signal functions that all files share.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <gst/gst.h>

/* All times in the command are in nanoseconds, as in GStreamer. */
#define SECOND G_GINT64_CONSTANT (1000000000)

typedef struct {
  gchar *filter, *preset, *format, *codec, *folder, *serve, *virtual_camera;
  gchar **inputs;
  double strength;                 /* negative if not given */
  double start, duration, segment; /* in seconds; 0 if not given */
  gint64 offset,
      limit;         /* --start and --duration; the limit is huge by default */
  double timeout;    /* in seconds; 0 for ever */
  double rate;       /* asked of a camera; 0 if not given */
  int width, height; /* asked of a camera; 0 if not given */
  int quality;       /* from 1 to 100 */
  int depth;         /* bits of a sample; 0 if not given */
  gboolean has_quality, deinterlace, compare, force, quiet;
} Options;

typedef struct {
  const Options *options;
  const char *input;
  const char *output; /* NULL if no file is written */
  gboolean is_live;
  double noise;         /* the denoiser's estimate of sigma, or negative */
  GHashTable *warnings; /* those that have been printed */
} Job;

/* Sets @error, unless it is set already, and returns FALSE. */
gboolean fail (GError **error, const char *format, ...) G_GNUC_PRINTF (2, 3);

/* Prints a line about the input on standard error, with no URI's secrets. */
void job_print (const Job *job, const char *format, ...) G_GNUC_PRINTF (2, 3);

/* Prints a warning in that way, unless this job has printed it before. */
void job_warn (const Job *job, const char *format, ...) G_GNUC_PRINTF (2, 3);

/* Tells whether @name is a URI, and not the name of an existing file. */
gboolean is_uri (const char *name);

/* Tells whether @name is an HTTP or HTTPS URI. */
gboolean is_http (const char *name);

/* Tells whether @name is "-", which is standard input or output. */
gboolean is_standard_stream (const char *name);

/* Returns a copy of @name. A URI loses its user, password and query. */
gchar *redact_name (const char *name);

/* Returns a copy of @text in which each URI is redacted in that way. */
gchar *redact_message (const char *text);

/* Returns a copy of @name. A URI with no password gets the environment's. */
gchar *add_credentials (const char *name);

/* Returns the extension of @path, without the dot. It may be empty. */
const char *extension_of (const char *path);

/* Tells whether @word is in the comma-separated @list, whatever its case. */
gboolean is_one_of (const char *word, const char *list);

/* From this call on, signals that ask the command to stop are only counted. */
void catch_signals (void);

/* Returns how many such signals have come. */
int count_interrupts (void);

/* Returns the time on the monotonic clock. */
gint64 monotonic_time (void);
