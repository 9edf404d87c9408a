/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "steady.h"

typedef struct {
  GstClockTime start, end; /* of the last frame */
} Times;

static GstClockTime
frame_duration (GstPad *pad)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);
  GstVideoInfo info;

  return caps && gst_video_info_from_caps (&info, caps) && info.fps_n > 0
      ? gst_util_uint64_scale_int (GST_SECOND, info.fps_d, info.fps_n)
      : GST_SECOND / USUAL_RATE;
}

static GstPadProbeReturn
repair_time (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Times *last = data;

  if (!GST_IS_BUFFER (info->data)) {
    if (GST_EVENT_TYPE (info->data) == GST_EVENT_SEGMENT)
      last->start = GST_CLOCK_TIME_NONE;
    return GST_PAD_PROBE_OK;
  }

  GstBuffer *buffer = info->data;
  const GstClockTime duration =
      GST_BUFFER_DURATION_IS_VALID (buffer) && GST_BUFFER_DURATION (buffer) > 0
      ? GST_BUFFER_DURATION (buffer)
      : frame_duration (pad);

  if (!GST_BUFFER_PTS_IS_VALID (buffer) ||
      (GST_CLOCK_TIME_IS_VALID (last->start) &&
          GST_BUFFER_PTS (buffer) <= last->start)) {
    info->data = buffer = gst_buffer_make_writable (buffer);
    GST_BUFFER_PTS (buffer) = last->end;
    GST_BUFFER_DURATION (buffer) = duration;
  }
  *last =
      (Times){ GST_BUFFER_PTS (buffer), GST_BUFFER_PTS (buffer) + duration };
  return GST_PAD_PROBE_OK;
}

void
steady_times (GstPad *decoded)
{
  Times *last = g_new (Times, 1);

  *last = (Times){ GST_CLOCK_TIME_NONE, 0 };
  gst_pad_add_probe (decoded,
      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
      repair_time, last, g_free);
}

GstCaps *
steady_matrix (const GstCaps *caps)
{
  const char *text = gst_structure_get_string (
      gst_caps_get_structure (caps, 0), "colorimetry");
  GstCaps *filled = gst_caps_copy (caps);
  GstVideoColorimetry stated;
  GstVideoInfo video;

  if (!text || !gst_video_colorimetry_from_string (&stated, text) ||
      stated.matrix != GST_VIDEO_COLOR_MATRIX_UNKNOWN ||
      !gst_video_info_from_caps (&video, caps) ||
      !GST_VIDEO_INFO_IS_YUV (&video))
    return filled;
  stated.matrix = video.colorimetry.matrix;

  g_autofree gchar *whole = gst_video_colorimetry_to_string (&stated);
  gst_caps_set_simple (filled, "colorimetry", G_TYPE_STRING, whole, NULL);
  return filled;
}

static GstPadProbeReturn
fill_matrix (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  GstCaps *caps;

  if (GST_EVENT_TYPE (info->data) != GST_EVENT_CAPS)
    return GST_PAD_PROBE_OK;
  gst_event_parse_caps (info->data, &caps);

  g_autoptr (GstCaps) filled = steady_matrix (caps);
  gst_event_take ((GstEvent **) &info->data, gst_event_new_caps (filled));
  return GST_PAD_PROBE_OK;
}

void
steady_colours (GstPad *decoded)
{
  gst_pad_add_probe (
      decoded, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, fill_matrix, NULL, NULL);
}

static gboolean
is_shape (GQuark field, GValue *value, gpointer data)
{
  static const char *const names[] = { "format", "width", "height",
    "pixel-aspect-ratio", NULL };

  return g_strv_contains (names, g_quark_to_string (field));
}

static GstPadProbeReturn
keep_shape (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);

  if (caps) {
    caps = gst_caps_make_writable (caps);
    gst_structure_filter_and_map_in_place (
        gst_caps_get_structure (caps, 0), is_shape, NULL);
    g_object_set (GST_PAD_PARENT (pad), "caps", caps, NULL);
  }
  return GST_PAD_PROBE_REMOVE;
}

static GstPadProbeReturn
warn_of_size (GstPad *pad, GstPadProbeInfo *info, gpointer job)
{
  g_autoptr (GstCaps) current = gst_pad_get_current_caps (pad);
  GstVideoInfo before, now;
  GstCaps *caps;

  if (!current || GST_EVENT_TYPE (info->data) != GST_EVENT_CAPS)
    return GST_PAD_PROBE_OK;
  gst_event_parse_caps (info->data, &caps);
  if (!gst_video_info_from_caps (&before, current) ||
      !gst_video_info_from_caps (&now, caps) ||
      (now.width == before.width && now.height == before.height))
    return GST_PAD_PROBE_OK;
  job_warn (job, "the size changes, and is scaled back to %dx%d", before.width,
      before.height);
  return GST_PAD_PROBE_REMOVE;
}

GstElement *
steady_shape (Job *job, gboolean needs_rate, GError **error)
{
  g_autofree gchar *text = g_strconcat ("videoscale ! capsfilter name=shape ! ",
      needs_rate ? "capssetter caps=video/x-raw,framerate=" G_STRINGIFY (
                       USUAL_RATE) "/1"
                 : "identity",
      NULL);
  GstElement *bin = parse_bin (text, TRUE, error);

  if (bin) {
    g_autoptr (GstElement) shape = gst_bin_get_by_name (GST_BIN (bin), "shape");

    gst_pad_add_probe (shape->srcpads->data, GST_PAD_PROBE_TYPE_BUFFER,
        keep_shape, NULL, NULL);
    gst_pad_add_probe (bin->sinkpads->data, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
        warn_of_size, job, NULL);
  }
  return bin;
}
