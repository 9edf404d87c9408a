/* The output side of transcoder.h: a branch for each stream.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "branches.h"

#include "excerpt.h"
#include "mp4.h"

void
post_error (Transcoder *self, GError *error)
{
  gst_element_post_message (self->pipeline,
      gst_message_new_error (GST_OBJECT (self->pipeline), error, NULL));
  g_error_free (error);
}

GstPad *
enqueue (Transcoder *self, Stream *stream)
{
  stream->queue = gst_element_request_pad_simple (self->queues, "sink_%u");
  gst_pad_link_full (stream->pad, stream->queue, GST_PAD_LINK_CHECK_NOTHING);

  g_autofree gchar *name =
      g_strconcat ("src", GST_PAD_NAME (stream->queue) + strlen ("sink"), NULL);
  return gst_element_get_static_pad (self->queues, name);
}

GstPad *
request_pad (Transcoder *self, const GstCaps *caps)
{
  return gst_element_request_pad (
      self->muxer, muxer_template (self->muxer, caps, TRUE), NULL, NULL);
}

static GstPadProbeReturn
drop (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  return GST_PAD_PROBE_DROP;
}

/* The codec that the demuxer has named to the stream's parser, or NULL. */
static GstCaps *
demuxed_codec (const Stream *stream)
{
  g_autoptr (GstPad) source =
      gst_ghost_pad_get_target (GST_GHOST_PAD (stream->pad));

  while (source) {
    g_autoptr (GstElement) element = gst_pad_get_parent_element (source);
    g_autoptr (GstPad) sink =
        element ? gst_element_get_static_pad (element, "sink") : NULL;
    g_autoptr (GstCaps) caps = sink ? gst_pad_get_current_caps (sink) : NULL;

    if (caps)
      return bare_codec (caps);
    gst_object_unref (source);
    source = sink ? gst_pad_get_peer (sink) : NULL;
  }
  return NULL;
}

/* A parser that has seen no data offers every codec that it knows. */
static GstCaps *
caps_of (const Stream *stream)
{
  GstCaps *caps = gst_pad_get_current_caps (stream->pad);

  if (caps)
    return caps;
  caps = gst_pad_query_caps (stream->pad, NULL);

  g_autoptr (GstCaps) codec = demuxed_codec (stream);
  if (codec && gst_caps_can_intersect (caps, codec))
    gst_caps_take (&caps, gst_caps_intersect (caps, codec));
  return caps;
}

static Stream *
find_video (const Transcoder *self)
{
  for (guint i = 0; i < self->streams->len; i++) {
    g_autoptr (GstCaps) caps = caps_of (self->streams->pdata[i]);
    const char *type = gst_caps_get_size (caps) > 0
        ? gst_structure_get_name (gst_caps_get_structure (caps, 0))
        : "";

    if (g_str_has_prefix (type, "video/") || g_str_has_prefix (type, "image/"))
      return self->streams->pdata[i];
  }
  return NULL;
}

static void
add_sink (Transcoder *self)
{
  GstElement *sink = gst_element_factory_make_full (
      "filesink", "location", self->job->temporary, "async", FALSE, NULL);

  gst_bin_add_many (GST_BIN (self->pipeline), self->muxer, sink, NULL);
  gst_element_link (self->muxer, sink);
  gst_element_sync_state_with_parent (sink);
}

/* Only MP4 takes a cover, and no muxer takes other attachments. */
static GstPadProbeReturn
warn_of_attachments (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  const Transcoder *self = data;
  GstTagList *tags;

  if (GST_EVENT_TYPE (info->data) != GST_EVENT_TAG)
    return GST_PAD_PROBE_OK;
  gst_event_parse_tag (info->data, &tags);

  const gboolean has_cover =
      gst_tag_list_get_tag_size (tags, GST_TAG_IMAGE) > 0 ||
      gst_tag_list_get_tag_size (tags, GST_TAG_PREVIEW_IMAGE) > 0;
  if (gst_tag_list_get_tag_size (tags, GST_TAG_ATTACHMENT) == 0 &&
      (!has_cover || self->container->family == FAMILY_MP4))
    return GST_PAD_PROBE_OK;
  job_warn (self->job, "attachments, such as a cover or fonts, are left out");
  return GST_PAD_PROBE_REMOVE;
}

static void
warn_of_losses (Transcoder *self, const Stream *video)
{
  if (stream_is_from (video, "qtdemux") &&
      has_timecode_track (self->job->input))
    job_warn (self->job, "the timecode track is left out");
  gst_pad_add_probe (video->pad, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
      warn_of_attachments, self, NULL);
}

static gboolean
send_event (GstPad *pad, GstEvent **event, gpointer queue)
{
  gst_pad_send_event (queue, gst_event_ref (*event));
  return TRUE;
}

gboolean
transcoder_connect (Transcoder *self, GError **error)
{
  g_mutex_lock (&self->lock);
  self->connected = TRUE;
  g_mutex_unlock (&self->lock);

  Stream *video = find_video (self);
  if (!video)
    return job_fail (error, "it has no video");
  if (!excerpt_seek (self, video, error))
    return FALSE;

  /* A queue that is limited by count alone grows while another is empty. */
  self->queues =
      gst_element_factory_make_full ("multiqueue", "max-size-buffers", 10,
          "max-size-bytes", 0, "max-size-time", (guint64) 0, NULL);
  gst_bin_add (GST_BIN (self->pipeline), self->queues);
  gst_element_sync_state_with_parent (self->queues);
  if (self->muxer) {
    warn_of_losses (self, video);
    add_sink (self);
  }
  for (guint i = 0; i < self->streams->len; i++) {
    Stream *stream = self->streams->pdata[i];
    g_autoptr (GstCaps) caps = caps_of (stream);

    if (stream == video)
      add_video (self, stream, caps);
    else if (self->muxer && gst_caps_get_size (caps) > 0 &&
        !add_copy (self, stream, caps, error))
      return FALSE;
    if (!stream->queue)
      gst_pad_add_probe (
          stream->pad, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM, drop, NULL, NULL);
  }
  if (self->muxer)
    gst_element_sync_state_with_parent (self->muxer);
  /* The muxer needs a subtitle's caps for its header, long before any text. */
  for (guint i = 0; i < self->streams->len; i++) {
    const Stream *stream = self->streams->pdata[i];

    if (stream->queue && stream != video)
      gst_pad_sticky_events_foreach (stream->pad, send_event, stream->queue);
  }
  for (guint i = 0; i < self->streams->len; i++) {
    const Stream *stream = self->streams->pdata[i];

    gst_pad_remove_probe (stream->pad, stream->block);
  }
  return TRUE;
}
