/* Tests the formats and properties of guideddehaze and guidedtonemap. The unit
 * tests check the quality of their output.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "video.h"

static const char *const elements[] = { "guideddehaze", "guidedtonemap" };
static const char *const neutral[] = { "guideddehaze strength=0",
  "guidedtonemap compression=0" };

static GstVideoInfo
interlaced_info (
    GstVideoFormat format, int width, int height, gboolean interlaced)
{
  GstVideoInfo info;

  fail_unless (gst_video_info_set_interlaced_format (&info, format,
      interlaced ? GST_VIDEO_INTERLACE_MODE_INTERLEAVED
                 : GST_VIDEO_INTERLACE_MODE_PROGRESSIVE,
      width, height));
  return info;
}

/* Returns component @i of a colour in @info's codes, by the equations of
 * BT.601. */
static double
encode (const GstVideoInfo *info, const double rgb[3], int i)
{
  const int depth = (int) info->finfo->depth[0];
  const double luma = 0.299 * rgb[0] + 0.587 * rgb[1] + 0.114 * rgb[2];
  const double yuv[] = { 16 + 219 * luma, 128 + 224 * (rgb[2] - luma) / 1.772,
    128 + 224 * (rgb[0] - luma) / 1.402 };

  if (GST_VIDEO_INFO_IS_YUV (info))
    return ldexp (yuv[i], depth - 8);
  return info->colorimetry.range == GST_VIDEO_COLOR_RANGE_16_235
      ? ldexp (16 + 219 * rgb[i], depth - 8)
      : rgb[i] * ((1 << depth) - 1);
}

/* Makes pale tiles of 4 x 4 pixels, so that no format loses any of their
 * colour. */
static Clip *
tiles (const GstVideoInfo *info, double tint)
{
  Clip *clip = video_clip (info, 2, PATTERN_NOISE);
  const GfLayout *layout = &clip->layout;

  for (int i = 0; i < gf_layout_colors (layout); i++) {
    FOR_EACH_SAMPLE (clip->planes[i]) {
      const int column = (x << layout->planes[i].sub_x) / 4;
      const int row = (y << layout->planes[i].sub_y) / 4;
      const double grey = row < 6 ? 0.8 : 0.4 + 0.1 * ((column + 2 * row) % 3);
      const double shift = tint * (column % 3 - 1);

      AT (clip->planes[i], x, y, n) = round (
          encode (info, (double[]){ grey + shift, grey, grey - shift }, i));
    }
  }
  return clip;
}

/* Every format, in full or limited range, gives the same colours that deep RGB
 * does.
 */
GST_START_TEST (test_formats)
{
  const GstVideoInfo deep = video_info (GST_VIDEO_FORMAT_ARGB64, 45, 64);

  for (const GstVideoFormat *format = all_formats; *format; format++) {
    const GstVideoInfo plain = video_info (*format, deep.width, deep.height);
    GstVideoInfo info = __i__ / 2 ? video_limited (plain) : plain;
    const double tint = GST_VIDEO_INFO_IS_GRAY (&info) ? 0 : 0.05;
    g_autoptr (Clip) source = tiles (&deep, tint);
    g_autoptr (Clip) in = tiles (&info, tint);
    g_autoptr (Clip) rgb = video_filter (elements[__i__ % 2], &deep, source);
    const GfLayout *layout = &in->layout;

    for (int interlaced = 0; interlaced < 2; interlaced++) {
      info.interlace_mode = interlaced;
      g_autoptr (Clip) out = video_filter (elements[__i__ % 2], &info, in);
      double worst = 0;

      for (int i = 0; i < gf_layout_colors (layout); i++) {
        FOR_EACH_SAMPLE (out->planes[i]) {
          double color[3];

          for (int c = 0; c < 3; c++)
            color[c] = AT (rgb->planes[c], x << layout->planes[i].sub_x,
                           y << layout->planes[i].sub_y, n) /
                65535;
          worst = fmax (worst,
              fabs (AT (out->planes[i], x, y, n) - encode (&info, color, i)));
        }
      }
      /* So small a field gives dehazing a thumbnail of half the rows. */
      assert_at_most (worst * 255 / layout->max, 2 + interlaced);
      assert_at_most (0.05 * layout->max, clip_difference (out, in));
      if (GST_VIDEO_INFO_HAS_ALPHA (&info))
        assert_at_most (volume_difference (out->planes[3], in->planes[3]), 0);
    }
  }
}
GST_END_TEST;

/* The input has black, white and the saturated colours, among tiles that look
 * hazy. */
GST_START_TEST (test_limited_range_is_kept)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    const GstVideoInfo info = video_limited (video_info (*format, 48, 64));
    const double black = encode (&info, (double[]){ 0, 0, 0 }, 0);
    const double white = round (encode (&info, (double[]){ 1, 1, 1 }, 0));
    g_autoptr (Clip) in = tiles (&info, 0);
    const int n_planes = GST_VIDEO_INFO_IS_RGB (&info) ? 3 : 1;

    for (int i = 0; i < n_planes; i++) {
      FOR_EACH_SAMPLE (in->planes[i]) {
        if (y / 4 == 10)
          AT (in->planes[i], x, y, n) = x / 4 >> i & 1 ? white : black;
      }
    }

    g_autoptr (Clip) out = video_filter (elements[__i__], &info, in);
    for (int i = 0; i < n_planes; i++) {
      FOR_EACH_SAMPLE (out->planes[i])
        fail_unless (AT (out->planes[i], x, y, n) >= black &&
                AT (out->planes[i], x, y, n) <= white,
            "%s", GST_VIDEO_INFO_NAME (&info));
      assert_equals_float (AT (out->planes[i], 1, 41, 0), black);
    }
  }
}
GST_END_TEST;

GST_START_TEST (test_small_sizes)
{
  static const int sizes[][2] = { { 1, 1 }, { 2, 2 }, { 1, 3 }, { 5, 6 } };

  for (const GstVideoFormat *format = all_formats; *format; format++) {
    for (gsize k = 0; k < 2 * G_N_ELEMENTS (sizes); k++) {
      const GstVideoInfo info = interlaced_info (
          *format, sizes[k / 2][0], sizes[k / 2][1], k % 2 == 1);
      g_autoptr (Clip) in = video_clip (&info, 2, PATTERN_NOISE);
      g_autoptr (Clip) out = video_filter (neutral[__i__], &info, in);
      assert_at_most (clip_difference (out, in), 0);
    }
  }
}
GST_END_TEST;

/* Of two rows of 4:2:0, only the top one has chroma. */
GST_START_TEST (test_field_without_chroma)
{
  const GstVideoInfo info =
      interlaced_info (GST_VIDEO_FORMAT_I420, 32, 2, TRUE);
  g_autoptr (Clip) in = video_clip (&info, 1, PATTERN_NOISE);

  clip_fill (in, 128);
  FOR_EACH_SAMPLE (in->planes[0])
    AT (in->planes[0], x, y, n) = x < 16 ? 200 : 120;

  g_autoptr (Clip) out = video_filter ("guideddehaze", &info, in);
  g_autoptr (Clip) top = clip_field (out, 0);
  g_autoptr (Clip) bottom = clip_field (out, 1);
  assert_at_most (volume_difference (top->planes[0], bottom->planes[0]), 1);
}
GST_END_TEST;

GST_START_TEST (test_live_properties)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_NV12, 64, 48);
  g_autoptr (Clip) in = tiles (&info, 0.05);
  g_autoptr (Clip) fresh = video_filter (elements[__i__], &info, in);
  GstHarness *harness = video_harness (elements[__i__], &info);
  const char *property = __i__ ? "compression" : "strength";
  gdouble value;

  g_object_get (harness->element, property, &value, NULL);
  for (int round = 0; round < 3; round++) {
    g_object_set (harness->element, property, round % 2 ? 0 : value, NULL);
    video_push (harness, &info, in, 0, 2);

    g_autoptr (Clip) out = video_pull (harness, &info);
    assert_clips_match (out, round % 2 ? in : fresh);
  }
  assert_equals_uint64 (gst_harness_query_latency (harness), 0);
  video_teardown (harness);
}
GST_END_TEST;

/* When auto-exposure is switched on in mid-stream, it meters that frame afresh.
 */
GST_START_TEST (test_live_exposure)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_NV12, 64, 48);
  g_autoptr (Clip) in = tiles (&info, 0.05);
  g_autoptr (Clip) fixed = video_filter ("guidedtonemap", &info, in);
  g_autoptr (Clip) exposed =
      video_filter ("guidedtonemap auto-exposure=true", &info, in);
  GstHarness *harness = video_harness ("guidedtonemap", &info);

  assert_at_most (10, clip_difference (fixed, exposed));
  for (int round = 0; round < 3; round++) {
    g_object_set (harness->element, "auto-exposure", round % 2, NULL);
    video_push (harness, &info, in, 0, 2);

    g_autoptr (Clip) out = video_pull (harness, &info);
    assert_clips_match (out, round % 2 ? exposed : fixed);
  }
  video_teardown (harness);
}
GST_END_TEST;

GST_START_TEST (test_transmission_is_grey)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    const GstVideoInfo info = video_info (*format, 20, 10);
    g_autoptr (Clip) in = video_clip (&info, 1, PATTERN_SCENE);
    g_autoptr (Clip) out =
        video_filter ("guideddehaze output=transmission strength=0", &info, in);

    for (int i = 0; i < gf_layout_colors (&in->layout); i++) {
      FOR_EACH_SAMPLE (out->planes[i])
        assert_equals_int (AT (out->planes[i], x, y, n),
            round (encode (&info, (double[]){ 1, 1, 1 }, i)));
    }
  }
}
GST_END_TEST;

GST_START_TEST (test_memory_limit)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_I420, 64, 48);
  g_autoptr (Clip) in = tiles (&info, 0);
  GstHarness *harness = video_harness (elements[__i__], &info);

  for (guint64 limit = 1; limit < 20000; limit *= 3) {
    g_object_set (harness->element, "max-memory", limit, NULL);
    assert_equals_int (
        gst_harness_push (harness, video_buffer (&info, in, 0, 0)),
        GST_FLOW_ERROR);
    assert_error (harness->element, "max-memory");
  }
  video_teardown (harness);
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_loop_test (tests, test_formats, 0, 4);
  tcase_add_loop_test (tests, test_limited_range_is_kept, 0, 2);
  tcase_add_loop_test (tests, test_small_sizes, 0, 2);
  tcase_add_test (tests, test_field_without_chroma);
  tcase_add_loop_test (tests, test_live_properties, 0, 2);
  tcase_add_test (tests, test_live_exposure);
  tcase_add_test (tests, test_transmission_is_grey);
  tcase_add_loop_test (tests, test_memory_limit, 0, 2);
}

CHECK_MAIN ("tone")
