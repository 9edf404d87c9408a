/* The output side of transcoder.h: a branch for each stream.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "steady.h"
#include "transcoder.h"

static GstPadProbeReturn
drop (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  return GST_PAD_PROBE_DROP;
}

static void
post_error (Transcoder *self, GError *error)
{
  gst_element_post_message (self->pipeline,
      gst_message_new_error (GST_OBJECT (self->pipeline), error, NULL));
  g_error_free (error);
}

static GstSegment
segment_of (GstPad *pad)
{
  g_autoptr (GstEvent) event =
      gst_pad_get_sticky_event (pad, GST_EVENT_SEGMENT, 0);
  GstSegment segment = { .format = GST_FORMAT_UNDEFINED };

  if (event)
    gst_event_copy_segment (event, &segment);
  if (segment.format != GST_FORMAT_TIME)
    gst_segment_init (&segment, GST_FORMAT_TIME);
  return segment;
}

static GstPadProbeReturn
count_frame (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Transcoder *self = data;
  const GstSegment segment = segment_of (pad);
  const GstClockTime time = gst_segment_to_running_time (
      &segment, GST_FORMAT_TIME, GST_BUFFER_PTS (info->data));
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker =
      g_mutex_locker_new (&self->lock);

  if (self->n_frames++ == 0)
    self->first_time = time;
  if (GST_CLOCK_TIME_IS_VALID (time) && time > self->first_time)
    self->done = time - self->first_time;
  self->activity++;
  return self->done < self->limit ? GST_PAD_PROBE_OK : GST_PAD_PROBE_DROP;
}

/* Names what the encoder cannot take, before its first frame. */
static GstPadProbeReturn
check_format (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  const Transcoder *self = data;
  const GstVideoFormatInfo *in = self->decoded.finfo;
  GstVideoInfo out;
  GstCaps *caps;

  if (GST_EVENT_TYPE (info->data) != GST_EVENT_CAPS)
    return GST_PAD_PROBE_OK;
  gst_event_parse_caps (info->data, &caps);
  if (gst_video_info_from_caps (&out, caps) &&
      (out.finfo->depth[0] < in->depth[0] ||
          out.finfo->n_components < in->n_components ||
          (in->n_components > 1 &&
              (out.finfo->w_sub[1] > in->w_sub[1] ||
                  out.finfo->h_sub[1] > in->h_sub[1]))))
    job_warn (self->job, "the pixel format %s cannot be kept, and becomes %s",
        in->name, out.finfo->name);
  return GST_PAD_PROBE_REMOVE;
}

static gchar *
find_orientation (GstPad *pad)
{
  for (guint i = 0;; i++) {
    g_autoptr (GstEvent) event =
        gst_pad_get_sticky_event (pad, GST_EVENT_TAG, i);
    const gchar *orientation;
    GstTagList *tags;

    if (!event)
      return NULL;
    gst_event_parse_tag (event, &tags);
    if (gst_tag_list_peek_string_index (
            tags, GST_TAG_IMAGE_ORIENTATION, 0, &orientation) &&
        !g_str_equal (orientation, "rotate-0"))
      return g_strdup (orientation);
  }
}

static gboolean
add_window (Transcoder *self, GstPad *from, GError **error)
{
  g_autofree gchar *text = g_strconcat ("videoflip video-direction=auto ! ",
      job_is_picture (self->job) ? "imagefreeze ! " : "",
      "videoconvert ! autovideosink", NULL);
  GstElement *window = parse_bin (text, TRUE, error);

  if (!g_getenv ("DISPLAY") && !g_getenv ("WAYLAND_DISPLAY"))
    job_warn (self->job, "there may be no display for the window");
  if (window)
    transcoder_append (self, from, window);
  return window != NULL;
}

static gboolean
add_encoder (Transcoder *self, GstPad *from, GError **error)
{
  g_autoptr (GstPad) pad = from;
  g_autoptr (GstCaps) codec = NULL;
  GstElement *shape = steady_shape (self->job,
      self->decoded.fps_n == 0 && self->container->family == FAMILY_OTHER,
      error);

  if (!shape)
    return FALSE;
  pad = transcoder_append (self, pad, shape);

  GstElement *encoder = self->container->video_caps
      ? make_encoder (self->job, self->container, self->muxer, self->coded,
            &self->decoded, &codec, error)
      : gst_element_factory_make ("identity", NULL);
  if (!encoder)
    return FALSE;
  gst_pad_add_probe (
      pad, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, check_format, self, NULL);
  pad = transcoder_append (self, pad,
      gst_element_factory_make_full ("queue", "max-size-buffers", 3,
          "max-size-bytes", 0, "max-size-time", (guint64) 0, NULL));
  pad = transcoder_append (self, pad, encoder);

  GstElement *parser = codec ? make_parser (codec) : NULL;
  if (parser)
    pad = transcoder_append (self, pad, parser);
  return (pad && gst_pad_link (pad, self->video_pad) == GST_PAD_LINK_OK) ||
      job_fail (error, "%s does not take the encoded video: install " BAD,
          self->container->muxer);
}

/* A container with no flag for rotation gets the pictures turned. */
static GstPadProbeReturn
on_first_frame (GstPad *decoded, GstPadProbeInfo *info, gpointer data)
{
  Transcoder *self = data;
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (decoded);
  GError *error = NULL;
  GstPad *pad = NULL;

  if (!caps || !gst_video_info_from_caps (&self->decoded, caps)) {
    job_fail (&error, "the video cannot be decoded");
    post_error (self, error);
    return GST_PAD_PROBE_REMOVE;
  }

  self->orientation = find_orientation (decoded);
  if (self->decoded.interlace_mode == GST_VIDEO_INTERLACE_MODE_MIXED)
    GST_VIDEO_INFO_FIELD_ORDER (&self->decoded) =
        GST_BUFFER_FLAG_IS_SET (info->data, GST_VIDEO_BUFFER_FLAG_TFF)
        ? GST_VIDEO_FIELD_ORDER_TOP_FIELD_FIRST
        : GST_VIDEO_FIELD_ORDER_BOTTOM_FIELD_FIRST;

  GstElement *filter = job_make_filter (self->job, &self->decoded, &error);
  if (filter) {
    pad = transcoder_append (self, gst_object_ref (decoded), filter);
    gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, count_frame, self, NULL);
  }
  if (pad && self->container && self->container->family != FAMILY_MP4 &&
      self->orientation) {
    GstElement *turn =
        parse_bin ("videoconvert dither=none ! videoflip video-direction=auto "
                   "! videoconvert dither=none",
            TRUE, &error);

    job_warn (self->job,
        "this file has no flag for rotation, so the pictures are turned");
    if (turn)
      pad = transcoder_append (self, pad, turn);
  }
  if (error ||
      !(self->container ? add_encoder : add_window) (self, pad, &error))
    post_error (self, error);
  return GST_PAD_PROBE_REMOVE;
}

static void
on_decoded (GstElement *decoder, GstPad *pad, Transcoder *self)
{
  steady_times (pad);
  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BLOCK | GST_PAD_PROBE_TYPE_BUFFER,
      on_first_frame, self, NULL);
}

/* Returns the source pad of the stream's queue. */
static GstPad *
enqueue (Transcoder *self, Stream *stream)
{
  stream->queue = gst_element_request_pad_simple (self->queues, "sink_%u");
  gst_pad_link_full (stream->pad, stream->queue, GST_PAD_LINK_CHECK_NOTHING);

  g_autofree gchar *name =
      g_strconcat ("src", GST_PAD_NAME (stream->queue) + strlen ("sink"), NULL);
  return gst_element_get_static_pad (self->queues, name);
}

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

static GstPad *
request_pad (Transcoder *self, const GstCaps *caps)
{
  return gst_element_request_pad (
      self->muxer, muxer_template (self->muxer, caps, TRUE), NULL, NULL);
}

static void
add_video (Transcoder *self, Stream *stream, GstCaps *caps)
{
  GstElement *decoder = gst_element_factory_make ("decodebin", NULL);

  self->coded = gst_caps_ref (caps);
  if (self->muxer && !self->container->video_caps) {
    self->video_pad = gst_element_get_static_pad (self->muxer, "sink");
  } else if (self->muxer) {
    g_autoptr (GstCaps) usual =
        gst_caps_from_string (self->container->video_caps);

    self->video_pad = request_pad (self, usual);
    /* The default follows the nominal rate, and would round a variable one. */
    if (g_object_class_find_property (
            G_OBJECT_GET_CLASS (self->video_pad), "trak-timescale"))
      g_object_set (self->video_pad, "trak-timescale", 360000, NULL);
  }
  g_signal_connect (decoder, "pad-added", G_CALLBACK (on_decoded), self);
  transcoder_append (self, enqueue (self, stream), decoder);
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

static gboolean
add_copy (Transcoder *self, Stream *stream, GstCaps *caps, GError **error)
{
  const char *type = gst_structure_get_name (gst_caps_get_structure (caps, 0));
  g_autofree gchar *codec = describe_codec (caps);
  g_autoptr (GstCaps) plain = gst_caps_from_string ("text/x-raw,format=utf8");
  const gboolean is_text = g_str_equal (type, "text/x-raw");
  g_autoptr (GstCaps) sent = gst_caps_ref (is_text ? plain : caps);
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
    add_ghost_pad (between, "first", "sink");
    add_ghost_pad (between, "last", "src");
    gst_caps_take (&sent, gst_caps_from_string (self->container->sound_caps));
    job_warn (self->job,
        "this file cannot hold %s, so the sound is encoded anew", codec);
  }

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
  if (between)
    pad = transcoder_append (self, pad, between);
  return (pad && target &&
             gst_pad_link_full (pad, target, GST_PAD_LINK_CHECK_NOTHING) ==
                 GST_PAD_LINK_OK) ||
      job_fail (error, "%s does not take the %s stream", self->container->muxer,
          codec);
}

/* Before the muxer is linked, since muxers cannot be flushed. */
static gboolean
seek (Transcoder *self, const Stream *video, GError **error)
{
  const Options *options = self->job->options;
  const gint64 start = (gint64) (options->start * GST_SECOND);
  const gint64 length = (gint64) (options->duration * GST_SECOND);

  if ((start > 0 || (length > 0 && !self->job->is_live)) &&
      gst_pad_send_event (video->pad,
          gst_event_new_seek (1, GST_FORMAT_TIME,
              GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_ACCURATE, GST_SEEK_TYPE_SET,
              start, GST_SEEK_TYPE_SET, length > 0 ? start + length : -1)))
    return TRUE;
  self->limit = length > 0 ? (GstClockTime) length : GST_CLOCK_TIME_NONE;
  return start == 0 ||
      job_fail (error, "this input cannot seek, which --start needs");
}

static GstCaps *
caps_of (const Stream *stream)
{
  GstCaps *caps = gst_pad_get_current_caps (stream->pad);

  return caps ? caps : gst_pad_query_caps (stream->pad, NULL);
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
  if (!seek (self, video, error))
    return FALSE;

  /* A queue that is limited by count alone grows while another is empty. */
  self->queues =
      gst_element_factory_make_full ("multiqueue", "max-size-buffers", 10,
          "max-size-bytes", 0, "max-size-time", (guint64) 0, NULL);
  gst_bin_add (GST_BIN (self->pipeline), self->queues);
  gst_element_sync_state_with_parent (self->queues);
  if (self->muxer)
    add_sink (self);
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
