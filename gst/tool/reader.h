/* Declares the reader, which demuxes a file, a pipe or an HTTP stream and
 * decodes its first video stream.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "frames.h"

/* The messages that all network sources share. */
#define TIMED_OUT "nothing was received for %g seconds"
#define UNAUTHORIZED "the user or the password is wrong or missing"
#define UNANSWERED "the server does not answer"

/* How long an attempt to connect waits for the server's first answer, given how
 * long the failed attempt before it took. It grows so that a slow server is
 * reached in the end. */
#define ANSWER_TIMEOUT(last_attempt) MAX (3 * SECOND, (last_attempt) *3 / 2)

/* The timestamps of one stream. */
typedef struct {
  gint64 shift; /* from the input's times to those of the result */
  gint64 next;  /* the decoding time that is expected, or AV_NOPTS_VALUE */
  int packets_to_check; /* for a gap, after one that is flagged as corrupt */
} Timeline;

typedef struct {
  const Job *job;
  AVIOInterruptCB stop; /* may be replaced */
  gint64 opened;        /* the monotonic time at which opening began */
  gint64 answer_timeout;
  AVIOContext *file;
  AVFormatContext *demuxer;
  AVStream *video;
  AVCodecContext *decoder;
  AVRational rate;
  gboolean is_lossless;        /* known from the first frame on */
  gint64 origin;               /* the input's time at which the result starts */
  gint64 limit;                /* the greatest duration of the result */
  gint64 shift;                /* that of the stream which jumped last */
  gint64 end, end_offset;      /* how far packets reach, in time and in bytes */
  gint64 last_time, next_time; /* where the last frame started and ended */
  GArray *timelines;           /* a Timeline for each stream */
  guint n_frames;              /* decoded, whether or not they were wanted */
  gboolean is_past_limit;
  gint is_concealed;    /* atomic: the decoder has hidden some damage */
  gchar *demuxer_error; /* the last error that the demuxer logged */
} Reader;

/* Hides FFmpeg's log, and lets readers learn of damage from it. Call it
 * once. */
void reader_catch_log (void);

/* Opens the job's input, and returns NULL on failure.
 * Reading ends when @stop returns TRUE, or if that is NULL at an interrupt.
 * Opening fails if no data comes within @answer_timeout, unless that is 0. */
Reader *reader_open (const Job *job, const AVIOInterruptCB *stop,
    gint64 answer_timeout, GError **error);

/* Tells whether the input is a network stream with neither size nor
 * duration. */
gboolean reader_is_live (const Reader *reader);

/* Tells whether the input is a still picture. */
gboolean reader_is_picture (const Reader *reader);

/* Returns the index of the main stream of this @type, or a negative number. */
int reader_find_stream (const Reader *reader, enum AVMediaType type);

/* Reads to the end of the input or the excerpt. It gives the frames to
 * @on_frame and the other streams' packets to @on_packet, which may be NULL,
 * with times in nanoseconds from the start. Damage is an error unless the job
 * is live. */
gboolean reader_run (Reader *reader, FrameFunc on_frame, PacketFunc on_packet,
    gpointer data, GError **error);

/* Closes the input and frees @reader. */
void reader_free (Reader *reader);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Reader, reader_free)
