/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpairpad.h"

#include "base/gstguidedproperty.h"

G_DEFINE_TYPE (GstGuidedPairPad, gst_guided_pair_pad, GST_TYPE_PAD)

void
gst_guided_pair_pad_reset (GstGuidedPairPad *pad)
{
  const gsize kept = G_STRUCT_OFFSET (GstGuidedPairPad, queue);

  g_queue_clear_full (&pad->queue, (GDestroyNotify) gst_mini_object_unref);
  gst_clear_caps (&pad->caps);
  memset (G_STRUCT_MEMBER_P (pad, kept), 0, sizeof *pad - kept);
  gst_segment_init (&pad->segment, GST_FORMAT_UNDEFINED);
  pad->gap = GST_GUIDED_NO_SPAN;
}

gboolean
gst_guided_pair_pad_is_full (const GstGuidedPairPad *pad)
{
  const GstGuidedRate rate = gst_guided_frame_rate (pad->caps);
  guint count = 0;

  for (const GList *l = pad->queue.head; l; l = l->next)
    count +=
        !GST_IS_EVENT (l->data) || GST_EVENT_TYPE (l->data) == GST_EVENT_GAP;
  return count >= GST_GUIDED_QUEUED_FRAMES +
      gst_util_uint64_scale_ceil (pad->room, rate.n, rate.d * GST_SECOND);
}

static GstClockTimeDiff
running_time (const GstSegment *segment, GstClockTime timestamp)
{
  guint64 time = 0;
  const int sign = gst_segment_to_running_time_full (
      segment, GST_FORMAT_TIME, timestamp, &time);

  /* The limit keeps sums and differences of two from overflowing. */
  return sign ? sign * (GstClockTimeDiff) MIN (time, G_MAXINT64 / 4)
              : GST_CLOCK_STIME_NONE;
}

GstGuidedSpan
gst_guided_pair_pad_span (
    const GstGuidedPairPad *pad, GstClockTime pts, GstClockTime duration)
{
  GstGuidedSpan span = GST_GUIDED_NO_SPAN;

  if (pad->segment.format != GST_FORMAT_TIME || !GST_CLOCK_TIME_IS_VALID (pts))
    return span;
  span.start = running_time (&pad->segment, pts);
  if (GST_CLOCK_TIME_IS_VALID (duration))
    span.end = running_time (&pad->segment, pts + duration);
  return pad->segment.rate < 0 && GST_CLOCK_STIME_IS_VALID (span.end)
      ? (GstGuidedSpan){ span.end, span.start }
      : span;
}

gpointer
gst_guided_pair_pad_pop (GstGuidedPairPad *pad)
{
  gpointer item = g_queue_pop_head (&pad->queue);
  const GstEventType type = GST_IS_EVENT (item) ? GST_EVENT_TYPE (item) : 0;
  GstClockTime pts, duration;
  GstCaps *caps;

  if (type == GST_EVENT_CAPS) {
    gst_event_parse_caps (item, &caps);
    gst_caps_replace (
        &pad->caps, gst_video_info_from_caps (&pad->info, caps) ? caps : NULL);
  } else if (type == GST_EVENT_GAP) {
    gst_event_parse_gap (item, &pts, &duration);
    pad->gap = gst_guided_pair_pad_span (pad, pts, duration);
  } else if (type == GST_EVENT_SEGMENT) {
    gst_event_copy_segment (item, &pad->segment);
    pad->segment_seqnum = gst_event_get_seqnum (item);
  } else if (type == GST_EVENT_SEGMENT_DONE) {
    pad->done_seqnum = gst_event_get_seqnum (item);
  }
  if (type == GST_EVENT_STREAM_START || type == GST_EVENT_SEGMENT ||
      type == GST_EVENT_EOS) {
    pad->is_eos = type == GST_EVENT_EOS;
    pad->done_seqnum = GST_SEQNUM_INVALID;
  }
  return item;
}

void
gst_guided_flush_queue (GQueue *queue)
{
  for (guint i = queue->length; i > 0; i--) {
    gpointer item = g_queue_pop_head (queue);

    if (GST_IS_EVENT (item) && GST_EVENT_IS_STICKY (item) &&
        GST_EVENT_TYPE (item) != GST_EVENT_EOS &&
        GST_EVENT_TYPE (item) != GST_EVENT_SEGMENT &&
        GST_EVENT_TYPE (item) != GST_EVENT_STREAM_GROUP_DONE)
      g_queue_push_tail (queue, item);
    else
      gst_mini_object_unref (item);
  }
}

static void
gst_guided_pair_pad_class_init (GstGuidedPairPadClass *klass)
{
  gst_guided_property_install (klass,
      G_STRUCT_OFFSET (GstGuidedPairPad, emit_signals),
      g_param_spec_boolean ("emit-signals", "Emit signals",
          "Emit buffer-consumed for each frame taken", FALSE,
          GST_GUIDED_PARAM_PLAIN));
  g_signal_new ("buffer-consumed", G_TYPE_FROM_CLASS (klass),
      G_SIGNAL_RUN_FIRST, 0, NULL, NULL, NULL, G_TYPE_NONE, 1, GST_TYPE_BUFFER);
}

static void
gst_guided_pair_pad_init (GstGuidedPairPad *self)
{
}
