/* Converts between clips and GStreamer's buffers, and runs harnesses and
 * pipelines, for the element tests.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "video.h"

#define F(name) GST_VIDEO_FORMAT_##name
const GstVideoFormat all_formats[] = { F (GRAY8), F (GRAY16_LE), F (I420),
  F (YV12), F (Y42B), F (Y444), F (A420), F (NV12), F (NV21), F (NV16),
  F (YUY2), F (UYVY), F (AYUV), F (RGB), F (BGR), F (RGBx), F (BGRx), F (xRGB),
  F (xBGR), F (RGBA), F (BGRA), F (ARGB), F (ABGR), F (GBR), F (ARGB64),
  F (P010_10LE), F (I420_10LE), F (I422_10LE), F (Y444_10LE), F (I420_12LE),
  F (I422_12LE), F (Y444_12LE), F (Y444_16LE), F (NV24), F (GBR_10LE),
  F (GBR_12LE), F (P012_LE), F (P016_LE), F (Y210), F (v210), F (GRAY16_BE),
  F (RGBA64_LE), F (RGBA64_BE), F (UNKNOWN) };

GstVideoInfo
video_info (GstVideoFormat format, int width, int height)
{
  GstVideoInfo info;

  fail_unless (gst_video_info_set_format (&info, format, width, height));
  info.fps_n = 25;
  return info;
}

GstVideoInfo
video_limited (GstVideoInfo info)
{
  info.colorimetry.range = GST_VIDEO_COLOR_RANGE_16_235;
  return info;
}

GfLayout
video_layout (const GstVideoInfo *info)
{
  const GfColorModel color =
      GST_VIDEO_INFO_IS_RGB (info) ? GF_COLOR_RGB : GF_COLOR_YUV;
  GfLayout layout =
      layout_new (GST_VIDEO_INFO_IS_GRAY (info) ? GF_COLOR_GRAY : color,
          info->width, info->height, (int) info->finfo->depth[0],
          (int) info->finfo->w_sub[1], (int) info->finfo->h_sub[1]);

  if (GST_VIDEO_INFO_HAS_ALPHA (info))
    layout.planes[layout.n_planes++] = layout.planes[0];
  return layout;
}

Clip *
video_clip (const GstVideoInfo *info, int length, Pattern pattern)
{
  g_autoptr (GRand) random = test_random (7);
  const GfLayout layout = video_layout (info);
  Clip *clip = clip_new (&layout, length);

  clip_paint (clip, pattern, random);
  return clip;
}

static GfPicture
map_picture (GstVideoFrame *frame, const GstVideoInfo *info, GstBuffer *buffer,
    GstMapFlags flags)
{
  GfPicture picture = { 0 };

  fail_unless (gst_video_frame_map (frame, info, buffer, flags));
  for (int i = 0; i < (int) GST_VIDEO_INFO_N_COMPONENTS (info); i++)
    picture.planes[i] = (GfPlane){ GST_VIDEO_FRAME_COMP_DATA (frame, i),
      GST_VIDEO_FRAME_COMP_STRIDE (frame, i),
      GST_VIDEO_INFO_COMP_WIDTH (info, i), GST_VIDEO_INFO_COMP_HEIGHT (info, i),
      GST_VIDEO_INFO_COMP_PSTRIDE (info, i), (int) info->finfo->shift[i],
      (1 << info->finfo->depth[i]) - 1 };
  if (GST_VIDEO_INFO_N_PLANES (info) == 2 && info->finfo->depth[0] > 8)
    picture.planes[2].data = picture.planes[1].data + 2;
  return picture;
}

/* Gives a sample's place in its row, from the format's definition: @shift bits
 * up in the word of @size bytes at @offset. The size is 0 where a GfPlane
 * serves. */
typedef struct {
  int offset, size, shift;
  gboolean big_endian;
} Place;

static Place
sample_place (const GstVideoInfo *info, int plane, int x)
{
  /* Both 4:2:2 formats are a sequence of samples: YUYV and UYVY. */
  const int yuyv = plane ? 4 * x + 2 * plane - 1 : 2 * x;
  const int uyvy = yuyv ^ 1;

  switch (GST_VIDEO_INFO_FORMAT (info)) {
    case F (Y210):
      return (Place){ 2 * yuyv, 2, 6, FALSE };
    case F (v210):
      return (Place){ uyvy / 3 * 4, 4, uyvy % 3 * 10, FALSE };
    case F (GRAY16_BE):
      return (Place){ 2 * x, 2, 0, TRUE };
    case F (RGBA64_BE):
      return (Place){ 8 * x + 2 * plane, 2, 0, TRUE };
    default:
      return (Place){ 0 };
  }
}

/* Copies frame @n of @clip to @frame or from it, a bit at a time. */
static void
copy_bits (GstVideoFrame *frame, const Clip *clip, int n, gboolean store)
{
  for (int i = 0; i < clip->layout.n_planes; i++) {
    const int width = clip->layout.planes[i].width;

    for (int j = 0; j < width * clip->layout.planes[i].height; j++) {
      const int x = j % width, y = j / width;
      const Place place = sample_place (&frame->info, i, x);
      guint8 *word = (guint8 *) frame->data[0] +
          (gssize) y * frame->info.stride[0] + place.offset;
      const int code = store ? (int) AT (clip->planes[i], x, y, n) : 0;
      int loaded = 0;

      for (int bit = 0; clip->layout.max >> bit; bit++) {
        const int at = place.shift + bit;
        guint8 *byte =
            word + (place.big_endian ? place.size - 1 - at / 8 : at / 8);

        if (store)
          *byte = (*byte & ~(1 << at % 8)) | (code >> bit & 1) << at % 8;
        loaded |= (*byte >> at % 8 & 1) << bit;
      }
      if (!store)
        AT (clip->planes[i], x, y, n) = loaded;
    }
  }
}

/* The buffer's meta also claims more pixels than the caps, as a decoder's may.
 */
static GstBuffer *
padded_buffer (const GstVideoInfo *info, int padding)
{
  const guint n_planes = GST_VIDEO_INFO_N_PLANES (info);
  gsize offsets[GST_VIDEO_MAX_PLANES] = { 0 }, size = padding;
  gint strides[GST_VIDEO_MAX_PLANES] = { 0 };

  for (guint i = 0; i < n_planes; i++) {
    offsets[i] = size;
    strides[i] = info->stride[i] + padding;
    size += (gsize) strides[i] * (info->height + 2);
  }

  GstBuffer *buffer = gst_buffer_new_allocate (NULL, size, NULL);
  gst_buffer_add_video_meta_full (buffer, 0, GST_VIDEO_INFO_FORMAT (info),
      info->width, info->height + 2, n_planes, offsets, strides);
  return buffer;
}

GstBuffer *
video_buffer (
    const GstVideoInfo *info, const Clip *clip, int frame, int padding)
{
  GstBuffer *buffer = padding
      ? padded_buffer (info, padding)
      : gst_buffer_new_allocate (NULL, info->size, NULL);
  GstVideoFrame mapped;

  gst_buffer_memset (buffer, 0, 0xa5, gst_buffer_get_size (buffer));
  const GfPicture picture = map_picture (&mapped, info, buffer, GST_MAP_WRITE);
  if (sample_place (info, 0, 0).size)
    copy_bits (&mapped, clip, frame, TRUE);
  else
    clip_store (clip, frame, &picture);
  gst_video_frame_unmap (&mapped);
  GST_BUFFER_PTS (buffer) = frame * FRAME_TIME;
  GST_BUFFER_DURATION (buffer) = FRAME_TIME;
  return buffer;
}

void
video_load (const GstVideoInfo *info, Clip *clip, int frame, GstBuffer *buffer)
{
  GstVideoFrame mapped;
  const GfPicture picture = map_picture (&mapped, info, buffer, GST_MAP_READ);

  if (sample_place (info, 0, 0).size)
    copy_bits (&mapped, clip, frame, FALSE);
  else
    clip_load (clip, frame, &picture);
  gst_video_frame_unmap (&mapped);
}

GstHarness *
video_harness (const char *description, const GstVideoInfo *info)
{
  g_autoptr (GstElement) element =
      gst_object_ref_sink (gst_parse_launch (description, NULL));
  g_autoptr (GstBus) bus = gst_bus_new ();

  gst_element_set_bus (element, bus);

  GstHarness *harness = gst_harness_new_with_element (element, "sink", "src");
  gst_harness_set_src_caps (harness, gst_video_info_to_caps (info));
  return harness;
}

void
video_teardown (GstHarness *harness)
{
  gst_bus_set_flushing (GST_ELEMENT_BUS (harness->element), TRUE);
  gst_harness_teardown (harness);
}

void
video_push (GstHarness *harness, const GstVideoInfo *info, const Clip *clip,
    int start, int count)
{
  for (int n = start; n < start + count; n++)
    assert_equals_int (
        gst_harness_push (harness, video_buffer (info, clip, n, n % 3 * 7)),
        GST_FLOW_OK);
}

void
video_await_event (GstHarness *harness, GstEventType type)
{
  for (gboolean found = FALSE; !found;) {
    g_autoptr (GstEvent) event = gst_harness_pull_event (harness);

    fail_unless (event != NULL, "no %s", gst_event_type_get_name (type));
    found = GST_EVENT_TYPE (event) == type;
  }
}

Clip *
video_pull (GstHarness *harness, const GstVideoInfo *info)
{
  const GfLayout layout = video_layout (info);
  Clip *clip = clip_new (&layout, (int) gst_harness_buffers_in_queue (harness));

  for (int n = 0; n < clip->length; n++) {
    g_autoptr (GstBuffer) buffer = gst_harness_pull (harness);

    video_load (info, clip, n, buffer);
  }
  return clip;
}

Clip *
video_filter (
    const char *description, const GstVideoInfo *info, const Clip *clip)
{
  GstHarness *harness = video_harness (description, info);

  GST_INFO ("%s on %dx%d %s", description, info->width, info->height,
      GST_VIDEO_INFO_NAME (info));
  video_push (harness, info, clip, 0, clip->length);
  fail_unless (gst_harness_push_event (harness, gst_event_new_eos ()));

  Clip *out = video_pull (harness, info);
  assert_equals_int (out->length, clip->length);
  video_teardown (harness);
  return out;
}

void
assert_clips_match (const Clip *actual, const Clip *expected)
{
  assert_equals_int (actual->length, expected->length);
  assert_at_most (clip_difference (actual, expected), clip_tolerance (actual));
}

static void
assert_message (GstElement *element, GstMessageType type, const char *words)
{
  g_autoptr (GstMessage) message = gst_bus_timed_pop_filtered (
      GST_ELEMENT_BUS (element), 20 * GST_SECOND, type);
  g_autoptr (GError) error = NULL;

  fail_unless (message != NULL, "no message about '%s'", words);
  if (type == GST_MESSAGE_ERROR)
    gst_message_parse_error (message, &error, NULL);
  else
    gst_message_parse_warning (message, &error, NULL);
  fail_unless (strstr (error->message, words), "'%s' does not say '%s'",
      error->message, words);
}

void
assert_error (GstElement *element, const char *words)
{
  assert_message (element, GST_MESSAGE_ERROR, words);
}

void
assert_warning (GstElement *element, const char *words)
{
  assert_message (element, GST_MESSAGE_WARNING, words);
}

gchar *
run_pipeline (GstElement *pipeline)
{
  g_autoptr (GError) error = NULL;

  gst_element_set_state (pipeline, GST_STATE_PLAYING);

  g_autoptr (GstMessage) message =
      gst_bus_timed_pop_filtered (GST_ELEMENT_BUS (pipeline), 60 * GST_SECOND,
          GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  fail_unless (message != NULL, "the pipeline hangs");
  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR)
    gst_message_parse_error (message, &error, NULL);
  gst_element_set_state (pipeline, GST_STATE_NULL);
  return error ? g_strdup (error->message) : NULL;
}

void
assert_pipeline_fails (const char *description, const char *words)
{
  g_autoptr (GstElement) pipeline = gst_parse_launch (description, NULL);
  g_autofree gchar *error = run_pipeline (pipeline);

  fail_unless (error && strstr (error, words), "'%s' does not say '%s'",
      error ? error : "", words);
}

int
run_checks (int argc, char **argv, const char *name, void (*add) (TCase *))
{
  gst_check_init (&argc, &argv);

  Suite *suite = suite_create (name);
  TCase *tests = tcase_create ("general");
  tcase_set_timeout (tests, 600);
  suite_add_tcase (suite, tests);
  add (tests);
  return gst_check_run_suite (suite, name, name);
}
