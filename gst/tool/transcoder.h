/* The pipeline for a video. Its streams are held at their parsers until all are
 * known, and then joined to the muxer: the first video through the filter, and
 * the rest as they are.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "codecs.h"

typedef struct Transcoder Transcoder;

typedef struct {
  Transcoder *owner;
  GstPad *pad;   /* of its parser */
  GstPad *queue; /* the sink pad that takes it */
  gulong block;
  GstSegment segment;
} Stream;

struct Transcoder {
  Job *job;
  const Container *container; /* NULL for a window */
  GstElement *pipeline, *queues, *muxer;
  GstPad *video_pad; /* of the muxer */
  GstCaps *coded;    /* of the video */
  GstVideoInfo decoded;
  GstClockTime first_time; /* the running time of its first frame */
  GstClockTime limit;      /* --duration, of a live source */
  gint64 origin;           /* the stream time that --start counts from */
  gint is_past_end;        /* of --duration; atomic */
  gchar *orientation;      /* NULL if it is upright */

  GMutex lock;
  GPtrArray *streams;
  int pending;                   /* elements that may yet add pads */
  gboolean connected;            /* streams that come later are left out */
  guint activity;                /* grows while data moves */
  gint64 last_input;             /* monotonic time of the source's last data */
  guint n_frames;                /* that have been filtered */
  GstClockTime done;             /* and the time that they span */
  gint to_encoder, from_encoder; /* counts of frames; atomic */
  GstClockTime read_until;       /* in stream time */
};

/* Whether its demuxer is of this @factory. */
gboolean stream_is_from (const Stream *stream, const char *factory);

/* The bus gets an application message when it is time to connect. */
gboolean transcoder_init (Transcoder *self, Job *job, GError **error);
void transcoder_clear (Transcoder *self);

/* Ends every stream where it is, so that the file gets finished. */
void transcoder_stop (Transcoder *self);

gboolean transcoder_connect (Transcoder *self, GError **error);

/* Adds @element behind @from, which it takes, and returns the pad that now ends
 * the branch. That is NULL if they do not link, or if @from is. */
GstPad *transcoder_append (Transcoder *self, GstPad *from, GstElement *element);
