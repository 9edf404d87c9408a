/* The branches of sound, subtitles and further video.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "branches.h"
#include "excerpt.h"

/* All muxers but Matroska's wait for the next subtitle, so the other queues
 * must hold what comes before it. */
static void
read_on_to_subtitle (GstElement *queues, GstElement *subtitles)
{
  guint waiting, limit;

  g_object_get (subtitles, "current-level-buffers", &waiting, NULL);
  g_object_get (queues, "max-size-buffers", &limit, NULL);
  if (waiting == 0 && !GST_PAD_IS_EOS (subtitles->sinkpads->data))
    g_object_set (queues, "max-size-buffers", limit + 100, NULL);
}

/* Among the others, its running empty would let them grow without end. */
static GstPad *
enqueue_sparse (Transcoder *self, Stream *stream)
{
  GstElement *queue =
      gst_element_factory_make_full ("queue", "max-size-buffers", 0,
          "max-size-bytes", 0, "max-size-time", (guint64) 0, NULL);

  stream->queue = gst_element_get_static_pad (queue, "sink");
  if (self->container->family != FAMILY_MATROSKA)
    g_signal_connect (
        self->queues, "overrun", G_CALLBACK (read_on_to_subtitle), queue);
  return transcoder_append (self, gst_object_ref (stream->pad), queue);
}

/* Demuxers give plain subtitles as markup, and muxers take them only plain. */
static GstPadProbeReturn
unescape (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  static const char *const entities[][2] = { { "&lt;", "<" }, { "&gt;", ">" },
    { "&quot;", "\"" }, { "&apos;", "'" }, { "&#39;", "'" }, { "&amp;", "&" } };

  if (GST_IS_EVENT (info->data) &&
      GST_EVENT_TYPE (info->data) == GST_EVENT_CAPS)
    gst_event_take ((GstEvent **) &info->data, gst_event_new_caps (data));
  if (!GST_IS_BUFFER (info->data))
    return GST_PAD_PROBE_OK;

  g_autoptr (GString) text = g_string_new ("");
  g_string_set_size (text, gst_buffer_get_size (info->data));
  gst_buffer_extract (info->data, 0, text->str, text->len);
  for (gsize i = 0; i < G_N_ELEMENTS (entities); i++)
    g_string_replace (text, entities[i][0], entities[i][1], 0);

  GstBuffer *plain = gst_buffer_new_memdup (text->str, text->len);
  gst_buffer_copy_into (plain, info->data, GST_BUFFER_COPY_METADATA, 0, -1);
  gst_mini_object_take (
      (GstMiniObject **) &info->data, GST_MINI_OBJECT (plain));
  return GST_PAD_PROBE_OK;
}

/* Sound often starts a few milliseconds before its segment. Only MP4 can say
 * so, and other muxers would drop that packet. */
static GstPadProbeReturn
keep_first_packet (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  const GstClockTime start = ((const Stream *) data)->segment.start;
  GstBuffer *buffer = info->data;

  if (GST_BUFFER_PTS (buffer) < start &&
      GST_BUFFER_PTS (buffer) + 50 * GST_MSECOND > start) {
    info->data = buffer = gst_buffer_make_writable (buffer);
    GST_BUFFER_PTS (buffer) = GST_BUFFER_DTS (buffer) = start;
  }
  return GST_PAD_PROBE_OK;
}

gboolean
add_copy (Transcoder *self, Stream *stream, GstCaps *caps, GError **error)
{
  const char *type = gst_structure_get_name (gst_caps_get_structure (caps, 0));
  g_autofree gchar *codec = describe_codec (caps);
  g_autoptr (GstCaps) plain = gst_caps_from_string ("text/x-raw,format=utf8");
  const gboolean is_text = g_str_equal (type, "text/x-raw");
  g_autoptr (GstCaps) sent = gst_caps_ref (is_text ? plain : caps);
  g_autoptr (GstElement) converter = NULL;
  GstElement *between = NULL;

  const gboolean fits = muxer_template (self->muxer, sent, FALSE) != NULL;
  if (!fits && muxer_template (self->muxer, sent, TRUE))
    between = make_parser (caps);
  if (!self->container->sound_caps ||
      (!fits && !between && !g_str_has_prefix (type, "audio/"))) {
    job_warn (self->job,
        "this file cannot hold the %s stream, which is left out", codec);
    return TRUE;
  }
  if (!fits && !between) {
    g_autofree gchar *text =
        g_strdup_printf ("queue name=first ! decodebin ! audioconvert "
                         "name=second ! audioresample ! %s name=last",
            self->container->sound_encoder);

    between = parse_bin (text, FALSE, error);
    if (!between)
      return FALSE;
    converter = gst_bin_get_by_name (GST_BIN (between), "second");
    add_ghost_pad (between, "first", "sink");
    add_ghost_pad (between, "last", "src");
    gst_caps_take (&sent, gst_caps_from_string (self->container->sound_caps));
    job_warn (self->job,
        "this file cannot hold %s, so the sound is encoded anew", codec);
  }

  int channels;
  if (g_str_equal (type, "audio/x-raw") &&
      gst_structure_get_int (
          gst_caps_get_structure (caps, 0), "channels", &channels) &&
      channels > 2)
    job_warn (self->job,
        "the %d channels of PCM sound may lose their speaker layout", channels);

  g_autoptr (GstPad) pad =
      g_str_has_prefix (type, "audio/") || g_str_has_prefix (type, "video/")
      ? enqueue (self, stream)
      : enqueue_sparse (self, stream);
  g_autoptr (GstPad) target = request_pad (self, sent);
  if (is_text)
    gst_pad_add_probe (stream->queue, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM,
        unescape, gst_caps_ref (plain), (GDestroyNotify) gst_mini_object_unref);
  if (self->container->family != FAMILY_MP4 && self->job->options->start == 0)
    gst_pad_add_probe (stream->queue, GST_PAD_PROBE_TYPE_BUFFER,
        keep_first_packet, stream, NULL);
  /* A decoder fails if it gets nothing, so its sound is cut behind it. */
  excerpt_cut (
      self, converter ? converter->sinkpads->data : stream->queue, FALSE);
  if (between)
    pad = transcoder_append (self, pad, between);
  return (pad && target &&
             gst_pad_link_full (pad, target, GST_PAD_LINK_CHECK_NOTHING) ==
                 GST_PAD_LINK_OK) ||
      job_fail (error, "%s does not take the %s stream", self->container->muxer,
          codec);
}
