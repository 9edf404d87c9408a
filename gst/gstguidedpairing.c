/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpairing.h"

/* Containers round timestamps, Matroska to milliseconds. */
#define SAME_TIME GST_MSECOND

void
gst_guided_pairing_reset (GstGuidedPairing *pairing)
{
  gst_clear_buffer (&pairing->frame);
  *pairing =
      (GstGuidedPairing){ .pad = pairing->pad, .time = GST_CLOCK_TIME_NONE };
  gst_segment_init (&pairing->segment, GST_FORMAT_UNDEFINED);
  gst_video_info_init (&pairing->info);
  gst_video_info_init (&pairing->next_info);
}

void
gst_guided_pairing_flush (GstGuidedPairing *pairing)
{
  pairing->time = GST_CLOCK_TIME_NONE;
  pairing->has_ended = FALSE;
  gst_guided_pairing_set_idle (pairing, FALSE);
}

GstClockTime
gst_guided_running_time (const GstSegment *segment, GstClockTime timestamp)
{
  guint64 time;

  if (segment->format != GST_FORMAT_TIME ||
      !GST_CLOCK_TIME_IS_VALID (timestamp))
    return GST_CLOCK_TIME_NONE;
  return gst_segment_to_running_time_full (
             segment, GST_FORMAT_TIME, timestamp, &time) > 0
      ? time
      : 0;
}

static gboolean
is_gap (GstBuffer *buffer)
{
  return GST_BUFFER_FLAG_IS_SET (buffer, GST_BUFFER_FLAG_GAP) &&
      gst_buffer_get_size (buffer) == 0;
}

/* A gap stays queued for as long as it lasts. */
static gboolean
gap_covers (const GstGuidedPairing *pairing, GstBuffer *gap, GstClockTime time)
{
  GstClockTime end = GST_BUFFER_PTS (gap);

  if (GST_BUFFER_DURATION_IS_VALID (gap) && pairing->segment.rate > 0)
    end += GST_BUFFER_DURATION (gap);
  end = gst_guided_running_time (&pairing->segment, end);
  return GST_CLOCK_TIME_IS_VALID (end) && end > time;
}

gboolean
gst_guided_pairing_advance (
    GstGuidedPairing *pairing, GstClockTime time, gboolean borrow)
{
  while (!pairing->idle) {
    if (GST_CLOCK_TIME_IS_VALID (pairing->time) &&
        GST_CLOCK_TIME_IS_VALID (time) && pairing->time + SAME_TIME >= time)
      return TRUE;

    g_autoptr (GstBuffer) next = gst_aggregator_pad_peek_buffer (pairing->pad);
    if (!next)
      return gst_aggregator_pad_is_eos (pairing->pad);
    if (is_gap (next)) {
      if (gap_covers (pairing, next, time))
        return TRUE;
      gst_aggregator_pad_drop_buffer (pairing->pad);
      continue;
    }

    const GstClockTime next_time =
        gst_guided_running_time (&pairing->segment, GST_BUFFER_PTS (next));
    const gboolean timed =
        GST_CLOCK_TIME_IS_VALID (time) && GST_CLOCK_TIME_IS_VALID (next_time);
    if (timed && next_time > time + SAME_TIME &&
        (!borrow || GST_CLOCK_TIME_IS_VALID (pairing->time)))
      return TRUE;

    gst_aggregator_pad_drop_buffer (pairing->pad);
    gst_buffer_replace (&pairing->frame, next);
    pairing->info = pairing->next_info;
    pairing->time = next_time;
    pairing->is_new = TRUE;
    /* Without times, frames pair off one by one. */
    if (!timed)
      return TRUE;
  }
  return TRUE;
}

void
gst_guided_pairing_set_idle (GstGuidedPairing *pairing, gboolean idle)
{
  GstAggregatorPad *pad = pairing->pad;
  g_autoptr (GstBuffer) next = gst_aggregator_pad_peek_buffer (pad);

  if (!idle && pairing->idle && next && is_gap (next))
    gst_aggregator_pad_drop_buffer (pad);
  pairing->idle = idle;
  if (!idle || next)
    return;

  /* The base class puts an empty buffer at the front of the queue for a gap
   * that lies within the pad's segment. */
  GST_OBJECT_LOCK (pad);
  const GstSegment segment = pad->segment;
  gst_segment_init (&pad->segment, GST_FORMAT_TIME);
  GST_OBJECT_UNLOCK (pad);

  GstAggregatorClass *base = g_type_class_peek (GST_TYPE_AGGREGATOR);
  base->sink_event (GST_AGGREGATOR (GST_PAD_PARENT (pad)), pad,
      gst_event_new_gap (0, GST_CLOCK_TIME_NONE));

  GST_OBJECT_LOCK (pad);
  pad->segment = segment;
  GST_OBJECT_UNLOCK (pad);
}
