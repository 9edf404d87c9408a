/* Keeps the queue and the stream state of one input of a two-input element, for
 * the pairing.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpairinput.h"

GstEventType
gst_guided_event_type (gconstpointer item)
{
  return GST_IS_EVENT (item) ? GST_EVENT_TYPE (item) : GST_EVENT_UNKNOWN;
}

void
gst_guided_input_reset (GstGuidedInput *input)
{
  g_queue_clear_full (&input->queue, (GDestroyNotify) gst_mini_object_unref);
  gst_clear_caps (&input->caps);
  /* Other threads may read the pad without the lock, so it is not rewritten. */
  memset (&input->state, 0,
      sizeof *input - G_STRUCT_OFFSET (GstGuidedInput, state));
  gst_segment_init (&input->segment, GST_FORMAT_UNDEFINED);
  input->gap = GST_GUIDED_NO_SPAN;
}

gboolean
gst_guided_input_is_full (const GstGuidedInput *input)
{
  const GstGuidedRate rate = gst_guided_frame_rate (input->caps);
  guint count = 0;

  for (const GList *l = input->queue.head; l; l = l->next)
    count +=
        !GST_IS_EVENT (l->data) || GST_EVENT_TYPE (l->data) == GST_EVENT_GAP;
  return count >= GST_GUIDED_QUEUED_FRAMES +
      gst_util_uint64_scale_ceil (
          input->extra_capacity, rate.n, rate.d * GST_SECOND);
}

static GstClockTimeDiff
running_time (const GstSegment *segment, GstClockTime timestamp)
{
  guint64 time = 0;
  const int sign = gst_segment_to_running_time_full (
      segment, GST_FORMAT_TIME, timestamp, &time);

  /* The limit keeps the sum or difference of two times from overflowing. */
  return sign ? sign * (GstClockTimeDiff) MIN (time, G_MAXINT64 / 4)
              : GST_CLOCK_STIME_NONE;
}

static GstGuidedSpan
span_in_segment (
    const GstSegment *segment, GstClockTime pts, GstClockTime duration)
{
  GstGuidedSpan span = GST_GUIDED_NO_SPAN;

  if (segment->format != GST_FORMAT_TIME || !GST_CLOCK_TIME_IS_VALID (pts))
    return span;
  span.start = running_time (segment, pts);
  if (GST_CLOCK_TIME_IS_VALID (duration))
    span.end = running_time (segment, pts + duration);
  return segment->rate < 0 && GST_CLOCK_STIME_IS_VALID (span.end)
      ? (GstGuidedSpan){ span.end, span.start }
      : span;
}

GstGuidedSpan
gst_guided_input_span (const GstGuidedInput *input, const GstBuffer *buffer)
{
  return span_in_segment (&input->segment, buffer->pts, buffer->duration);
}

gpointer
gst_guided_input_pop (GstGuidedInput *input)
{
  gpointer item = g_queue_pop_head (&input->queue);
  const GstEventType type = gst_guided_event_type (item);
  GstClockTime pts, duration;
  GstCaps *caps;

  if (type == GST_EVENT_CAPS) {
    gst_event_parse_caps (item, &caps);
    gst_caps_replace (&input->caps,
        gst_video_info_from_caps (&input->info, caps) ? caps : NULL);
  } else if (type == GST_EVENT_GAP) {
    gst_event_parse_gap (item, &pts, &duration);
    input->gap = span_in_segment (&input->segment, pts, duration);
  } else if (type == GST_EVENT_SEGMENT) {
    gst_event_copy_segment (item, &input->segment);
    input->segment_seqnum = gst_event_get_seqnum (item);
  } else if (type == GST_EVENT_SEGMENT_DONE) {
    input->done_seqnum = gst_event_get_seqnum (item);
  }
  if (type == GST_EVENT_STREAM_START || type == GST_EVENT_SEGMENT ||
      type == GST_EVENT_EOS) {
    input->is_eos = type == GST_EVENT_EOS;
    input->done_seqnum = GST_SEQNUM_INVALID;
  }
  return item;
}

void
gst_guided_flush_queue (GQueue *queue)
{
  for (guint i = queue->length; i > 0; i--) {
    gpointer item = g_queue_pop_head (queue);
    const GstEventType type = gst_guided_event_type (item);

    if ((type & GST_EVENT_TYPE_STICKY) && type != GST_EVENT_EOS &&
        type != GST_EVENT_SEGMENT && type != GST_EVENT_STREAM_GROUP_DONE)
      g_queue_push_tail (queue, item);
    else
      gst_mini_object_unref (item);
  }
}
