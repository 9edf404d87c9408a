/* The branch of the first video: decoder, filter and encoder.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "branches.h"
#include "excerpt.h"
#include "steady.h"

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

static GstPadProbeReturn
count_buffer (GstPad *pad, GstPadProbeInfo *info, gpointer count)
{
  g_atomic_int_inc ((gint *) count);
  return GST_PAD_PROBE_OK;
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
  gst_pad_add_probe (encoder->sinkpads->data, GST_PAD_PROBE_TYPE_BUFFER,
      count_buffer, &self->to_encoder, NULL);
  gst_pad_add_probe (encoder->srcpads->data, GST_PAD_PROBE_TYPE_BUFFER,
      count_buffer, &self->from_encoder, NULL);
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
  g_autoptr (GstCaps) stated = gst_pad_get_current_caps (decoded);
  g_autoptr (GstCaps) caps = stated ? steady_matrix (stated) : NULL;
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
  steady_colours (pad);
  excerpt_cut (self, pad, TRUE);
  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BLOCK | GST_PAD_PROBE_TYPE_BUFFER,
      on_first_frame, self, NULL);
}

static GstPadProbeReturn
on_first_jpeg (GstPad *coded, GstPadProbeInfo *info, gpointer data)
{
  Transcoder *self = data;
  g_autoptr (GstEvent) event =
      gst_pad_get_sticky_event (coded, GST_EVENT_SEGMENT, 0);
  GstSegment segment = { .format = GST_FORMAT_UNDEFINED };
  GError *error = NULL;
  gpointer bytes;
  gsize size;

  if (event)
    gst_event_copy_segment (event, &segment);
  gst_buffer_extract_dup (info->data, 0, G_MAXSIZE, &bytes, &size);

  g_autoptr (GBytes) start = g_bytes_new_take (bytes, size);
  GstElement *decoder = make_jpeg_decoder (
      self->job, start, segment.format == GST_FORMAT_TIME, &error);
  if (decoder) {
    on_decoded (decoder, decoder->srcpads->data, self);
    gst_object_unref (
        transcoder_append (self, gst_object_ref (coded), decoder));
  } else {
    post_error (self, error);
  }
  return GST_PAD_PROBE_REMOVE;
}

static void
add_decoder (Transcoder *self, GstPad *from)
{
  g_autoptr (GstPad) pad = from;

  if (gst_structure_has_name (
          gst_caps_get_structure (self->coded, 0), "image/jpeg")) {
    gst_pad_add_probe (pad,
        GST_PAD_PROBE_TYPE_BLOCK | GST_PAD_PROBE_TYPE_BUFFER, on_first_jpeg,
        self, NULL);
    return;
  }

  GstElement *decoder = gst_element_factory_make ("decodebin", NULL);
  g_signal_connect (decoder, "pad-added", G_CALLBACK (on_decoded), self);
  transcoder_append (self, g_steal_pointer (&pad), decoder);
}

void
add_video (Transcoder *self, Stream *stream, GstCaps *caps)
{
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
  add_decoder (self, enqueue (self, stream));
}
