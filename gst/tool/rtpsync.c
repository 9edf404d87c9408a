/* Gives the video and the sound of an RTSP camera timestamps from the camera's
 * RTP clocks and a common origin (lip sync, RFC 3550), for capture.c.
 *
 * rtspsrc times each stream by the arrival of its own packets, and its RTCP
 * correction depends on that estimate. A short stall then shifts one stream
 * against the other until a later sender report. Here the common origin comes
 * from the RTP-Info header, and then from the sender reports alone. Arrival
 * times serve only to follow the drift of the camera's clock, and for a camera
 * that sends neither.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rtpsync.h"

#include <libavutil/mathematics.h>

/* A camera's timestamps that are this far from the arrival times are wrong. On
 * a busy machine, packets can wait for seconds while the decoders load. */
#define MAX_DISAGREEMENT (10 * SECOND)
/* The origin follows a drift of up to one part in this many. */
#define SLEW_DIVISOR 2000
/* A server may make its first report before it pauses to wait for PLAY, and
 * that report is then wrong by the pause. So RTP-Info is preferred for this
 * many seconds, by when RTCP has sent another. */
#define RTP_INFO_SECONDS 8
/* The jitter buffer restarts its estimate at an error of this size. */
#define MIN_DISCONTINUITY SECOND

/* Tells whether the RTP timestamps have made a @step that the arrival times
 * have not. The @measured origin then moves the opposite way, and away from the
 * origin in use. A stall makes no step, and a loss does not move the origin. */
static gboolean
is_discontinuity (const RtpStream *stream, gint64 measured, gint64 step)
{
  const gint64 sign = step < 0 ? -1 : 1;

  return stream->has_started && sign * step > MIN_DISCONTINUITY &&
      sign * (stream->last_measured - measured) > MIN_DISCONTINUITY &&
      sign * (stream->origin - measured) > MIN_DISCONTINUITY;
}

/* @measured is the origin by the jitter buffer's estimate, and @step the time
 * since the stream's last packet. */
static void
update_origin (RtpStream *stream, gint64 measured, gint64 step)
{
  RtpSync *self = stream->sync;
  const RtpStream *other = stream == &self->sound ? &self->video : &self->sound;
  const gboolean uses_reports = stream->ntp_origin && other->ntp_origin &&
      (!self->is_synced_without_reports ||
          stream->ticks / stream->clock_rate >= RTP_INFO_SECONDS);
  const gint64 common = other->origin +
      (uses_reports ? (gint64) (stream->ntp_origin - other->ntp_origin) : 0);
  const gint64 error = measured - stream->origin,
               slew = MAX (step, 0) / SLEW_DIVISOR;
  /* The first stream keeps its origin while it waits for the other. */
  const gboolean is_steady =
      stream->is_synced || (stream->has_started && !other->has_started);

  /* A stream that starts later, or has lost sync, takes the other's origin.
   * From then on the sound follows the video. */
  if (other->has_started &&
      (!stream->is_synced || (uses_reports && stream == &self->sound)) &&
      llabs (common - measured) < MAX_DISAGREEMENT) {
    stream->origin = common;
    self->video.is_synced = self->sound.is_synced = TRUE;
    self->is_synced_without_reports = !uses_reports;
  } else if (is_steady && llabs (error) < MAX_DISAGREEMENT) {
    stream->origin += CLAMP (error, -slew, slew);
  } else {
    stream->origin = measured;
    stream->is_synced = FALSE;
  }
  stream->has_started = TRUE;
}

static GstPadProbeReturn
retime_packet (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  RtpStream *stream = data;
  GstBuffer *packet = info->data = gst_buffer_make_writable (info->data);
  const GstReferenceTimestampMeta *ntp =
      gst_buffer_get_reference_timestamp_meta (packet, NULL);
  guint32 stamp;

  if (!GST_BUFFER_PTS_IS_VALID (packet) ||
      gst_buffer_extract (packet, 4, &stamp, sizeof stamp) != sizeof stamp)
    return GST_PAD_PROBE_OK;

  /* A signed difference allows for wrap-around and for B-frames. */
  const gint32 step = (gint32) (GUINT32_FROM_BE (stamp) - stream->last_stamp);
  stream->last_stamp += step;
  stream->ticks += step;

  const gint64 arrival = (gint64) GST_BUFFER_PTS (packet);
  const gint64 elapsed = step * SECOND / stream->clock_rate;
  gint64 time = av_rescale (stream->ticks, SECOND, stream->clock_rate);
  g_mutex_lock (&stream->sync->lock);
  /* The step is taken out, and the last sender report no longer applies. */
  if (is_discontinuity (stream, arrival - time, elapsed)) {
    time = arrival - stream->last_measured;
    stream->ticks = av_rescale (time, stream->clock_rate, SECOND);
    stream->ntp_origin = 0;
    stream->stale_ntp_origin = ntp ? ntp->timestamp - time : 0;
  }
  if (ntp &&
      (stream->ntp_origin ||
          llabs ((gint64) (ntp->timestamp - time - stream->stale_ntp_origin)) >
              SECOND / 1000))
    stream->ntp_origin = ntp->timestamp - time;
  stream->last_measured = arrival - time;
  update_origin (stream, stream->last_measured, elapsed);
  GST_BUFFER_PTS (packet) = MAX (stream->origin + time, 0);
  g_mutex_unlock (&stream->sync->lock);
  return GST_PAD_PROBE_OK;
}

static void
on_pad (GstElement *rtspsrc, GstPad *pad, RtpSync *self)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);
  const GstStructure *format = gst_caps_get_structure (caps, 0);
  const gboolean is_sound =
      g_strcmp0 (gst_structure_get_string (format, "media"), "audio") == 0;
  RtpStream *stream = is_sound ? &self->sound : &self->video;
  int clock_rate = 0;

  gst_structure_get_int (format, "clock-rate", &clock_rate);
  if (!self->has_sound || clock_rate <= 0 ||
      !g_atomic_int_compare_and_exchange (&stream->clock_rate, 0, clock_rate))
    return;
  stream->sync = self;
  gst_structure_get_uint (format, "clock-base", &stream->last_stamp);
  gst_pad_add_probe (
      pad, GST_PAD_PROBE_TYPE_BUFFER, retime_packet, stream, NULL);
}

void
rtp_sync_attach (RtpSync *self, GstElement *rtspsrc)
{
  /* rtpbin shifts a stream by max-ts-offset at most to synchronise it. The
   * value 0 means no limit, so 1 ns is what turns the shifting off. */
  g_object_set (rtspsrc, "add-reference-timestamp-meta", TRUE, "max-ts-offset",
      (gint64) 1, NULL);
  g_signal_connect (rtspsrc, "pad-added", G_CALLBACK (on_pad), self);
}
