/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstguidedpairing.h"

#include "gstguidedalarm.h"

/* Containers round timestamps, Matroska to milliseconds. */
#define SAME_TIME GST_MSECOND

/* How long a sparse pad is given to show that it is slow and not silent. */
#define SILENCE_LIMIT (2 * GST_SECOND)

#define NO_SPAN ((GstGuidedSpan){ GST_CLOCK_STIME_NONE, GST_CLOCK_STIME_NONE })
#define KNOWN GST_CLOCK_STIME_IS_VALID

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

static GstGuidedSpan
span_of (const GstSegment *segment, GstClockTime pts, GstClockTime duration)
{
  GstGuidedSpan span = NO_SPAN;

  if (segment->format != GST_FORMAT_TIME || !GST_CLOCK_TIME_IS_VALID (pts))
    return span;
  span.start = running_time (segment, pts);
  if (GST_CLOCK_TIME_IS_VALID (duration))
    span.end = running_time (segment, pts + duration);
  return segment->rate < 0 && KNOWN (span.end)
      ? (GstGuidedSpan){ span.end, span.start }
      : span;
}

GstGuidedSpan
gst_guided_buffer_span (const GstSegment *segment, GstBuffer *buffer)
{
  return span_of (
      segment, GST_BUFFER_PTS (buffer), GST_BUFFER_DURATION (buffer));
}

/* GstAggregator waits for a buffer on every pad that has not ended. Only this
 * file can tell whether the second input is needed, so the base class is told
 * that it has ended whenever it is not. Its buffers queue either way. */
static void
set_awaited (GstAggregatorPad *pad, gboolean awaited)
{
  g_autoptr (GstElement) element = gst_pad_get_parent_element (GST_PAD (pad));

  if (element)
    gst_guided_aggregator_class ()->sink_event (GST_AGGREGATOR (element), pad,
        awaited ? gst_event_new_stream_start ("") : gst_event_new_eos ());
}

void
gst_guided_pairing_release (GstGuidedPairing *pairing)
{
  set_awaited (pairing->pad, FALSE);
}

static void
on_alarm (GstElement *element, GstPad *pad)
{
  set_awaited (GST_AGGREGATOR_PAD (pad), FALSE);
}

void
gst_guided_pairing_stop_alarm (GstGuidedPairing *pairing)
{
  gst_guided_alarm_clear (&pairing->alarm);
}

/* The first call of a wait sets an alarm, which wakes the aggregator. */
static gboolean
has_waited (GstGuidedPairing *pairing, GstClockTime limit)
{
  if (pairing->alarm)
    return gst_guided_alarm_is_due (pairing->alarm);
  pairing->alarm =
      gst_guided_alarm_start (GST_PAD (pairing->pad), limit, on_alarm);
  return FALSE;
}

void
gst_guided_pairing_reset (GstGuidedPairing *pairing)
{
  gst_guided_pairing_stop_alarm (pairing);
  gst_clear_buffer (&pairing->frame);
  *pairing = (GstGuidedPairing){ .pad = pairing->pad,
    .is_sparse = pairing->is_sparse,
    .span = NO_SPAN,
    .served = NO_SPAN,
    .gap = NO_SPAN };
  gst_segment_init (&pairing->segment, GST_FORMAT_UNDEFINED);
  gst_video_info_init (&pairing->info);
  gst_video_info_init (&pairing->next_info);
}

static void
set_eos (GstGuidedPairing *pairing, gboolean is_eos)
{
  pairing->is_eos = is_eos;
  pairing->segment_done = FALSE;
  g_atomic_int_set (
      &pairing->is_still, is_eos && pairing->frame && !pairing->may_be_video);
}

static void
notice_flush (GstGuidedPairing *pairing)
{
  if (!g_atomic_int_compare_and_exchange (&pairing->was_flushed, TRUE, FALSE))
    return;
  pairing->span = pairing->served = pairing->gap = NO_SPAN;
  pairing->may_be_video = TRUE;
  set_eos (pairing, FALSE);
}

void
gst_guided_pairing_event (GstGuidedPairing *pairing, GstEvent *event)
{
  GstClockTime pts, duration;
  GstCaps *caps;

  notice_flush (pairing);
  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_CAPS:
      gst_event_parse_caps (event, &caps);
      if (!gst_video_info_from_caps (&pairing->next_info, caps))
        gst_video_info_init (&pairing->next_info);
      break;
    case GST_EVENT_SEGMENT:
      gst_event_copy_segment (event, &pairing->segment);
      pairing->seek_before_segment = g_atomic_int_get (&pairing->seek_seqnum);
      set_eos (pairing, FALSE);
      break;
    case GST_EVENT_GAP:
      gst_event_parse_gap (event, &pts, &duration);
      pairing->gap = span_of (&pairing->segment, pts, duration);
      break;
    case GST_EVENT_SEGMENT_DONE:
      pairing->segment_done = TRUE;
      /* A source with nothing to play sends no segment before this. */
      if (gst_event_get_seqnum (event) ==
          (guint32) g_atomic_int_get (&pairing->seek_seqnum))
        pairing->seek_before_segment = gst_event_get_seqnum (event);
      break;
    case GST_EVENT_STREAM_START:
      set_eos (pairing, FALSE);
      break;
    case GST_EVENT_EOS:
      set_eos (pairing, TRUE);
      break;
    default:
      break;
  }
}

static GstClockTimeDiff
tolerance (GstGuidedSpan driver)
{
  return KNOWN (driver.end)
      ? CLAMP ((driver.end - driver.start) / 4, 0, SAME_TIME)
      : SAME_TIME;
}

/* Whether @span shows that no later frame can go with @driver. A duration is
 * believed only if it covers all of the driver's frame: with jitter, a camera's
 * frames overlap a little. */
static gboolean
settles (GstGuidedSpan span, GstGuidedSpan driver)
{
  if (!KNOWN (span.start) || !KNOWN (driver.start))
    return FALSE;
  return span.start + tolerance (driver) >= driver.start ||
      (KNOWN (span.end) && KNOWN (driver.end) && span.end > driver.start &&
          span.end + tolerance (driver) >= driver.end);
}

/* Returns whether the frame for @driver is known. */
static gboolean
take_frames (GstGuidedPairing *pairing, GstGuidedSpan driver)
{
  const GstGuidedSpan gap = pairing->gap;
  const gboolean in_gap = settles (gap, driver) ||
      (KNOWN (gap.end) && KNOWN (driver.start) &&
          gap.end > driver.start + tolerance (driver));

  /* A seek without a flush can make time stand or go back, and then the frame
   * in force says nothing about those to come. */
  gboolean stale =
      KNOWN (driver.start) && driver.start <= pairing->served.start;

  while (stale ||
      !settles ((GstGuidedSpan){ pairing->span.start, GST_CLOCK_STIME_NONE },
          driver)) {
    g_autoptr (GstBuffer) next = gst_aggregator_pad_peek_buffer (pairing->pad);
    if (!next)
      return in_gap || (!stale && settles (pairing->span, driver));

    const GstGuidedSpan span = gst_guided_buffer_span (&pairing->segment, next);
    const gboolean timed = KNOWN (driver.start) && KNOWN (span.start);
    /* The first frame also serves the time before it. */
    const gboolean borrow =
        !pairing->is_sparse && !in_gap && !KNOWN (pairing->span.start);
    if (timed && span.start > driver.start + tolerance (driver) && !borrow)
      return TRUE;

    gst_aggregator_pad_drop_buffer (pairing->pad);
    pairing->may_be_video |= pairing->frame != NULL;
    gst_buffer_replace (&pairing->frame, next);
    pairing->info = pairing->next_info;
    pairing->span = span;
    pairing->is_new = TRUE;
    pairing->served = NO_SPAN;
    stale = FALSE;
    /* Without times, frames pair off one by one. */
    if (!timed)
      return TRUE;
  }
  return TRUE;
}

static gboolean
expects_more (GstGuidedPairing *pairing, guint32 driver_seqnum)
{
  const guint32 seek = g_atomic_int_get (&pairing->seek_seqnum);

  /* An input that stayed behind in a seek is out of step, and may have been
   * stopped by the driver's EOS. */
  if (pairing->is_eos || pairing->fell_silent ||
      (pairing->frame && g_atomic_int_get (&pairing->refused_seek)))
    return FALSE;
  /* After its segment, only a seek that the driver has followed brings more. */
  return !pairing->segment_done ||
      (driver_seqnum == seek && pairing->seek_before_segment != seek);
}

GstFlowReturn
gst_guided_pairing_advance (GstGuidedPairing *pairing, GstGuidedSpan driver,
    guint32 seqnum, gboolean timeout)
{
  /* First, so that it cannot undo another thread's release. */
  set_awaited (pairing->pad, TRUE);
  notice_flush (pairing);

  if (!take_frames (pairing, driver) && expects_more (pairing, seqnum)) {
    if (pairing->is_sparse)
      timeout = pairing->fell_silent =
          timeout || has_waited (pairing, SILENCE_LIMIT);
    else if (!timeout && !gst_pad_is_linked (GST_PAD (pairing->pad)) &&
        has_waited (pairing, GST_GUIDED_LINK_LIMIT))
      return GST_FLOW_NOT_LINKED;
    if (!timeout)
      return GST_AGGREGATOR_FLOW_NEED_DATA;
  }
  pairing->served = driver;
  gst_guided_pairing_stop_alarm (pairing);
  gst_guided_pairing_release (pairing);
  return GST_FLOW_OK;
}
