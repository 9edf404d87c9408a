/* The source side of transcoder.h: reading, and finding the streams.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "transcoder.h"

#include <gst/app/app.h>

#include "y4m.h"

#define PENDING "gst-guided-pending"
#define MOST_REPEATS 1000

GstPad *
transcoder_append (Transcoder *self, GstPad *from, GstElement *element)
{
  g_autoptr (GstPad) owned = from;
  g_autoptr (GstPad) sink = gst_element_get_static_pad (element, "sink");

  gst_bin_add (GST_BIN (self->pipeline), element);
  gst_element_sync_state_with_parent (element);
  return owned &&
          gst_pad_link_full (owned, sink, GST_PAD_LINK_CHECK_NOTHING) ==
              GST_PAD_LINK_OK
      ? gst_element_get_static_pad (element, "src")
      : NULL;
}

static void
on_no_more_pads (GstElement *element, Transcoder *self)
{
  if (g_atomic_int_dec_and_test (&self->pending))
    gst_element_post_message (self->pipeline,
        gst_message_new_application (
            GST_OBJECT (self->pipeline), gst_structure_new_empty ("streams")));
}

/* A parser adds all its pads before any data passes them. It does send other
 * events earlier, so those must pass. */
static GstPadProbeReturn
hold (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  if (GST_IS_EVENT (info->data) &&
      GST_EVENT_TYPE (info->data) != GST_EVENT_EOS &&
      GST_EVENT_TYPE (info->data) != GST_EVENT_GAP)
    return GST_PAD_PROBE_PASS;
  if (g_object_steal_data (G_OBJECT (GST_PAD_PARENT (pad)), PENDING))
    on_no_more_pads (GST_PAD_PARENT (pad), data);
  return GST_PAD_PROBE_OK;
}

gboolean
stream_is_from (const Stream *stream, const char *factory)
{
  GstIterator *demuxers = gst_bin_iterate_all_by_element_factory_name (
      GST_BIN (GST_PAD_PARENT (stream->pad)), factory);
  g_auto (GValue) demuxer = G_VALUE_INIT;
  const gboolean found =
      gst_iterator_next (demuxers, &demuxer) == GST_ITERATOR_OK;

  gst_iterator_free (demuxers);
  return found;
}

/* Matroska's demuxer starts at the first packet that it meets, and moves back
 * if another stream starts earlier, which would leave that packet out of step.
 */
static void
note_segment (Stream *stream, GstEvent **event)
{
  GstSegment *segment = &stream->segment;

  gst_event_copy_segment (*event, segment);
  if (stream->owner->job->options->start == 0 &&
      segment->format == GST_FORMAT_TIME &&
      stream_is_from (stream, "matroskademux") && segment->start > 0 &&
      segment->start < GST_SECOND) {
    const guint32 seqnum = gst_event_get_seqnum (*event);

    segment->start = 0;
    gst_event_take (event, gst_event_new_segment (segment));
    gst_event_set_seqnum (*event, seqnum);
  }
}

static GstPadProbeReturn
note_reading (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Stream *stream = data;
  Transcoder *self = stream->owner;

  if (GST_IS_EVENT (info->data) &&
      GST_EVENT_TYPE (info->data) == GST_EVENT_SEGMENT)
    note_segment (stream, (GstEvent **) &info->data);
  if (!GST_IS_BUFFER (info->data))
    return GST_PAD_PROBE_OK;

  const GstBuffer *buffer = info->data;
  const GstClockTime time = stream->segment.format == GST_FORMAT_TIME
      ? gst_segment_to_stream_time (
            &stream->segment, GST_FORMAT_TIME, GST_BUFFER_PTS (buffer))
      : GST_CLOCK_TIME_NONE;

  g_mutex_lock (&self->lock);
  self->activity++;
  if (GST_CLOCK_TIME_IS_VALID (time))
    self->read_until = MAX (self->read_until,
        time +
            (GST_BUFFER_DURATION_IS_VALID (buffer)
                    ? GST_BUFFER_DURATION (buffer)
                    : 0));
  g_mutex_unlock (&self->lock);
  return GST_PAD_PROBE_OK;
}

static void
free_stream (gpointer data)
{
  Stream *stream = data;

  gst_object_unref (stream->pad);
  gst_clear_object (&stream->queue);
  g_free (stream);
}

static void
on_stream (GstElement *parser, GstPad *pad, Transcoder *self)
{
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker =
      g_mutex_locker_new (&self->lock);

  if (self->connected) {
    job_warn (
        self->job, "a stream that starts later than the rest is left out");
    return;
  }

  Stream *stream = g_new0 (Stream, 1);
  *stream = (Stream){ .owner = self, .pad = gst_object_ref (pad) };
  stream->block = gst_pad_add_probe (
      pad, GST_PAD_PROBE_TYPE_BLOCK_DOWNSTREAM, hold, self, NULL);
  gst_pad_add_probe (
      pad, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM, note_reading, stream, NULL);
  g_ptr_array_add (self->streams, stream);
}

/* The parser of styled subtitles would strip their styles. */
static gboolean
wants_parser (GstElement *parser, GstPad *pad, GstCaps *caps, gpointer data)
{
  const GstStructure *structure = gst_caps_get_structure (caps, 0);

  return !gst_structure_has_name (structure, "application/x-ass") &&
      !gst_structure_has_name (structure, "application/x-ssa");
}

static void
on_source_pad (GstElement *source, GstPad *pad, Transcoder *self)
{
  GstElement *parser = gst_element_factory_make ("parsebin", NULL);

  g_atomic_int_inc (&self->pending);
  g_signal_connect (parser, "pad-added", G_CALLBACK (on_stream), self);
  g_signal_connect (
      parser, "autoplug-continue", G_CALLBACK (wants_parser), NULL);
  g_object_set_data (G_OBJECT (parser), PENDING, self);
  transcoder_append (self, gst_object_ref (pad), parser);
}

/* With FFmpeg 5, gst-libav's demuxers ask for the bytes after the end of a file
 * for ever. Any answer but the usual one makes them finish. */
static GstPadProbeReturn
refuse_endless_reading (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  guint64 *last_offset = data, *repeats = last_offset + 1;

  *repeats = info->offset == *last_offset ? *repeats + 1 : 0;
  *last_offset = info->offset;
  return *repeats > MOST_REPEATS ? GST_PAD_PROBE_HANDLED : GST_PAD_PROBE_PASS;
}

static GstPadProbeReturn
note_input (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Transcoder *self = data;

  g_mutex_lock (&self->lock);
  self->last_input = g_get_monotonic_time ();
  g_mutex_unlock (&self->lock);
  return GST_PAD_PROBE_OK;
}

static GstElement *
make_still_source (GstSample *still)
{
  GstElement *source =
      gst_element_factory_make_full ("appsrc", "format", GST_FORMAT_TIME,
          "num-buffers", 1, "caps", gst_sample_get_caps (still), NULL);

  gst_app_src_push_sample (GST_APP_SRC (source), still);
  return source;
}

static GstElement *
make_source (const Job *job, GError **error)
{
  if (job->still)
    return make_still_source (job->still);
  if (y4m_is_file (job->input))
    return y4m_make_source (job->input, error);
  if (!g_file_test (job->input, G_FILE_TEST_EXISTS))
    return gst_element_make_from_uri (GST_URI_SRC, job->input, NULL, error);

  GstElement *source =
      make_element (job->is_live ? "v4l2src" : "filesrc", GOOD, error);
  if (source)
    g_object_set (
        source, job->is_live ? "device" : "location", job->input, NULL);
  return source;
}

static gboolean
add_source (Transcoder *self, GError **error)
{
  GstElement *source = make_source (self->job, error);

  if (!source)
    return FALSE;
  gst_bin_add (GST_BIN (self->pipeline), source);

  g_autoptr (GstPad) pad = gst_element_get_static_pad (source, "src");
  if (pad) {
    gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_PULL | GST_PAD_PROBE_TYPE_BLOCK,
        refuse_endless_reading, g_new0 (guint64, 2), g_free);
    gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, note_input, self, NULL);
    on_source_pad (source, pad, self);
  } else {
    self->pending++;
    g_signal_connect (source, "pad-added", G_CALLBACK (on_source_pad), self);
    g_signal_connect (
        source, "no-more-pads", G_CALLBACK (on_no_more_pads), self);
  }
  return TRUE;
}

gboolean
transcoder_init (Transcoder *self, Job *job, GError **error)
{
  *self = (Transcoder){ .job = job,
    .limit = GST_CLOCK_TIME_NONE,
    .pipeline = gst_object_ref_sink (gst_pipeline_new (NULL)),
    .streams = g_ptr_array_new_with_free_func (free_stream) };
  g_mutex_init (&self->lock);

  g_autoptr (GstElement) parser = make_element ("parsebin", BASE, error);
  if (!parser)
    return FALSE;
  gst_object_ref_sink (parser);
  if (job->output) {
    self->container = container_for (job->output, error);
    self->muxer = self->container
        ? make_element (self->container->muxer, self->container->package, error)
        : NULL;
    if (!self->muxer)
      return FALSE;
    gst_object_ref_sink (self->muxer);
  }
  return add_source (self, error);
}

void
transcoder_clear (Transcoder *self)
{
  gst_element_set_state (self->pipeline, GST_STATE_NULL);
  g_ptr_array_unref (self->streams);
  gst_clear_object (&self->video_pad);
  gst_clear_object (&self->muxer);
  gst_clear_caps (&self->coded);
  g_clear_pointer (&self->orientation, g_free);
  gst_object_unref (self->pipeline);
  g_mutex_clear (&self->lock);
}

static gpointer
end_stream (gpointer pad)
{
  gst_pad_send_event (pad, gst_event_new_eos ());
  gst_object_unref (pad);
  return NULL;
}

/* A full queue makes its event wait for the other streams' events. */
void
transcoder_stop (Transcoder *self)
{
  for (guint i = 0; i < self->streams->len; i++) {
    const Stream *stream = self->streams->pdata[i];

    if (stream->queue)
      g_thread_unref (
          g_thread_new ("stop", end_stream, gst_object_ref (stream->queue)));
  }
}
