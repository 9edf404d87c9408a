/* Synchronises the sound of an RTSP camera with its video, for capture.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "job.h"

/* The clock of one RTP stream. */
typedef struct {
  int clock_rate;           /* 0 until the stream's pad appears */
  guint32 last_stamp;       /* the RTP timestamp of the last packet */
  gint64 ticks;             /* its distance from the timestamp in RTP-Info */
  gint64 origin;            /* the pipeline's time at tick 0 */
  guint64 ntp_origin;       /* the camera's time at tick 0; 0 before a report */
  guint64 stale_ntp_origin; /* by the last report before a discontinuity */
  gint64 last_measured;     /* the origin by the last packet's arrival */
  gboolean has_started;
  gboolean is_synced; /* it has a common origin with the other stream */
  struct RtpSync *sync;
} RtpStream;

/* The state for one connection. It starts as zeroes. */
typedef struct RtpSync {
  GMutex lock;
  gboolean has_sound; /* the caller sets it from the SDP, or nothing is done */
  RtpStream video, sound;
  gboolean is_synced_without_reports; /* by RTP-Info, if the camera sent it */
} RtpSync;

/* Rewrites the timestamps of the first video and the first audio stream of
 * @rtspsrc, which has not started yet. @sync must outlive its streaming. */
void rtp_sync_attach (RtpSync *sync, GstElement *rtspsrc);
