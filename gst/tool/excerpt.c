/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "excerpt.h"

#include "branches.h"

/* Covers reordered frames, and streams that are stored out of step. */
#define MARGIN ((gint64) GST_SECOND)

/* Without an index, a seek does not go back to a key frame. */
#define KEY_FRAME_MARGIN (15 * MARGIN)

typedef struct {
  Transcoder *owner;
  gint64 start, end;  /* in stream time */
  GstSegment segment; /* as it came */
  gboolean passes;    /* the last buffer did; one with no time follows it */
  gboolean has_passed, leads;
} Cut;

static gint64
start_of (const Options *options)
{
  return (gint64) (options->start * GST_SECOND);
}

static gint64
length_of (const Options *options)
{
  return (gint64) (options->duration * GST_SECOND);
}

/* Only streams that have had data have a segment yet. */
static gint64
find_origin (const Transcoder *self)
{
  for (guint i = 0; i < self->streams->len; i++) {
    const Stream *stream = self->streams->pdata[i];
    g_autoptr (GstEvent) event =
        gst_pad_get_sticky_event (stream->pad, GST_EVENT_SEGMENT, 0);
    const GstSegment *segment = NULL;

    if (event)
      gst_event_parse_segment (event, &segment);
    if (segment && segment->format == GST_FORMAT_TIME)
      return (gint64) (segment->time - segment->base);
  }
  return 0;
}

gboolean
excerpt_seek (Transcoder *self, const Stream *video, GError **error)
{
  const gint64 start = start_of (self->job->options),
               length = length_of (self->job->options);
  const gboolean has_index = stream_is_from (video, "qtdemux") ||
      stream_is_from (video, "matroskademux") ||
      stream_is_from (video, "avidemux");
  gint64 from = start, duration;

  if (self->job->is_live && start == 0) {
    self->limit = length > 0 ? (GstClockTime) length : GST_CLOCK_TIME_NONE;
    return TRUE;
  }
  self->origin = has_index ? 0 : find_origin (self);
  if (gst_pad_query_duration (video->pad, GST_FORMAT_TIME, &duration) &&
      duration > 0)
    from = MIN (from, duration);
  from -= has_index ? MARGIN : KEY_FRAME_MARGIN;

  /* Other demuxers only guess the duration, and would stop no later than that.
   */
  const gint64 stop = has_index && length > 0 ? start + length + MARGIN : -1;
  const gboolean has_sought = (from > 0 || stop > 0) &&
      gst_pad_send_event (video->pad,
          gst_event_new_seek (1, GST_FORMAT_TIME,
              GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_ACCURATE, GST_SEEK_TYPE_SET,
              self->origin + MAX (from, 0), GST_SEEK_TYPE_SET, stop));
  return has_sought || from <= 0 || !self->job->is_live ||
      job_fail (error, "this input cannot seek, which --start needs");
}

/* Makes the running time 0 at the start of the excerpt. */
static void
cut_segment (Cut *cut, GstEvent **event)
{
  const guint32 seqnum = gst_event_get_seqnum (*event);

  gst_event_copy_segment (*event, &cut->segment);
  if (cut->segment.format != GST_FORMAT_TIME || cut->start == G_MININT64)
    return;

  GstSegment segment = cut->segment;
  const gint64 early = cut->start - (gint64) segment.time;
  segment.start = MIN (segment.start + MAX (early, 0), segment.stop);
  segment.position = segment.start;
  segment.time += MAX (early, 0);
  segment.base = MAX (-early, 0);
  segment.offset = 0;
  gst_event_take (event, gst_event_new_segment (&segment));
  gst_event_set_seqnum (*event, seqnum);
}

static gint64
time_of (const Cut *cut, GstClockTime position)
{
  return (gint64) (position - cut->segment.start + cut->segment.time);
}

static gboolean
is_inside (const Cut *cut, GstClockTime position)
{
  return time_of (cut, position) >= cut->start &&
      time_of (cut, position) < cut->end;
}

static void
note_buffer (Cut *cut, GstClockTime position)
{
  if (GST_CLOCK_TIME_IS_VALID (position)) {
    cut->passes = is_inside (cut, position);
    if (cut->leads && time_of (cut, position) - MARGIN > cut->end)
      g_atomic_int_set (&cut->owner->is_past_end, TRUE);
  }
  cut->has_passed |= cut->passes;
}

static GstPadProbeReturn
cut_stream (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Cut *cut = data;

  if (GST_IS_BUFFER (info->data)) {
    note_buffer (cut, GST_BUFFER_PTS (info->data));
    return cut->passes ? GST_PAD_PROBE_OK : GST_PAD_PROBE_DROP;
  }
  if (GST_EVENT_TYPE (info->data) == GST_EVENT_SEGMENT)
    cut_segment (cut, (GstEvent **) &info->data);
  if (GST_EVENT_TYPE (info->data) == GST_EVENT_GAP) {
    GstClockTime position;

    gst_event_parse_gap (info->data, &position, NULL);
    return is_inside (cut, position) ? GST_PAD_PROBE_OK : GST_PAD_PROBE_DROP;
  }
  if (GST_EVENT_TYPE (info->data) == GST_EVENT_EOS && cut->leads &&
      !cut->has_passed) {
    GError *error = NULL;

    job_fail (&error,
        cut->end == G_MAXINT64
            ? "it has no frame after --start"
            : "it has no frame after --start, within --duration");
    post_error (cut->owner, error);
    return GST_PAD_PROBE_DROP;
  }
  return GST_PAD_PROBE_OK;
}

void
excerpt_cut (Transcoder *self, GstPad *pad, gboolean leads)
{
  const gint64 start = start_of (self->job->options),
               length = length_of (self->job->options);

  if (start == 0 && (length == 0 || self->job->is_live))
    return;

  Cut *cut = g_new (Cut, 1);
  *cut = (Cut){ .owner = self,
    .start = start > 0 ? self->origin + start : G_MININT64,
    .end = length > 0 ? self->origin + start + length : G_MAXINT64,
    .passes = start == 0,
    .leads = leads };
  gst_segment_init (&cut->segment, GST_FORMAT_TIME);
  gst_pad_add_probe (pad,
      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
      cut_stream, cut, g_free);
}
