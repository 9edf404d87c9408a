/* Tests guidedjoint's output in every format, and for every kind of content.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pair.h"

#define N_FORMATS 43

static const GfJointSettings plain = {
  .radius = 3, .temporal_radius = 1, .subsample = 1, .epsilon = 0.01
};

static Clip *
filter (const GstVideoInfo *info, const Clip *guide,
    const GstVideoInfo *input_info, const Clip *input, const GfJointSettings *s,
    GstVideoInfo *out_info)
{
  g_autofree gchar *description = g_strdup_printf (
      "guidedjoint radius=%u temporal-radius=%u temporal-mode=%s subsample=%u "
      "epsilon=%g output=%s n-threads=%d",
      s->radius, s->temporal_radius, s->temporal_mode ? "causal" : "centered",
      s->subsample, s->epsilon, s->output ? "alpha" : "filtered",
      1 + GST_VIDEO_INFO_FORMAT (info) % 3);

  GST_INFO ("%s on %s and %s", description, GST_VIDEO_INFO_NAME (info),
      GST_VIDEO_INFO_NAME (input_info));
  return pair_filter (description, info, guide, input_info, input, out_info);
}

static void
check_part (const Clip *guide, const Clip *input, const Clip *out,
    const GfJointSettings *settings)
{
  Clip labelled = *guide;

  /* The default caps of YUV have a limited range. */
  labelled.layout.limited_range = guide->layout.model == GF_COLOR_YUV;

  g_autoptr (Clip) expected =
      reference_joint (&labelled, input, &out->layout, settings);
  assert_clips_match (out, expected);
}

/* Compares a result with the reference, and returns the output's format. */
static GstVideoInfo
check (
    GstVideoInfo info, GstVideoInfo input_info, const GfJointSettings *settings)
{
  g_autoptr (Clip) guide = video_clip (&info, 4, PATTERN_SCENE);
  g_autoptr (Clip) input = video_clip (&input_info, 4, PATTERN_EXTREMES);
  GstVideoInfo out_info;
  g_autoptr (Clip) out =
      filter (&info, guide, &input_info, input, settings, &out_info);

  assert_equals_int (out_info.width, info.width);
  assert_equals_int (out_info.height, info.height);
  assert_equals_int (out_info.interlace_mode, info.interlace_mode);
  if (!GST_VIDEO_INFO_IS_INTERLACED (&info)) {
    check_part (guide, input, out, settings);
    return out_info;
  }
  for (int parity = 0; parity < 2; parity++) {
    g_autoptr (Clip) guide_field = clip_field (guide, parity);
    g_autoptr (Clip) input_field = clip_field (input, parity);
    g_autoptr (Clip) out_field = clip_field (out, parity);

    check_part (guide_field,
        input_info.height > info.height / 2 ? input_field : input, out_field,
        settings);
  }
  return out_info;
}

GST_START_TEST (test_mixed_formats)
{
  for (int i = 0; i < 4 * N_FORMATS; i++) {
    const int pass = i / N_FORMATS, shrink = pass % 2 ? 2 : 1;
    const GstVideoFormat format = all_formats[(i + 7 * pass) % N_FORMATS];
    GfJointSettings settings = plain;

    settings.temporal_radius = i % 3;
    settings.temporal_mode = i % 5 == 0;
    settings.subsample = i % 7 == 0 ? 2 : 1;
    const GstVideoInfo out = check (
        video_info (all_formats[i % N_FORMATS], 68 - pass / 2, 12),
        video_info (format, (68 - pass / 2) / shrink, 12 / shrink), &settings);
    assert_equals_int (GST_VIDEO_INFO_FORMAT (&out), format);
  }
}
GST_END_TEST;

GST_START_TEST (test_alpha)
{
  GfJointSettings settings = plain;

  settings.output = GF_JOINT_ALPHA;
  for (int i = 0; i < 2 * N_FORMATS; i++) {
    const GstVideoInfo guide = video_info (all_formats[i / 2], 36, 12);
    const GstVideoInfo out = check (guide,
        i % 2 ? video_info (GST_VIDEO_FORMAT_GRAY8, 9, 3)
              : video_info (GST_VIDEO_FORMAT_NV12, 36, 12),
        &settings);

    fail_unless (GST_VIDEO_INFO_HAS_ALPHA (&out));
    if (GST_VIDEO_INFO_HAS_ALPHA (&guide))
      assert_equals_int (
          GST_VIDEO_INFO_FORMAT (&out), GST_VIDEO_INFO_FORMAT (&guide));
  }
}
GST_END_TEST;

static GstVideoInfo
interlaced (GstVideoFormat format, int width, int height)
{
  GstVideoInfo info = video_info (format, width, height);

  info.interlace_mode = GST_VIDEO_INTERLACE_MODE_INTERLEAVED;
  g_autoptr (GstCaps) caps = gst_video_info_to_caps (&info);
  fail_unless (gst_video_info_from_caps (&info, caps));
  return info;
}

GST_START_TEST (test_fields)
{
  for (int height = 4; height <= 16; height += 4)
    check (interlaced (GST_VIDEO_FORMAT_I420, 16, 16),
        video_info (GST_VIDEO_FORMAT_NV12, height, height), &plain);
}
GST_END_TEST;

/* In fields of a few rows, a plane may have none, or fewer than the input's. */
GST_START_TEST (test_flat_in_tiny_fields)
{
  for (int i = 0; i < 4 * 7 * 7; i++) {
    const int height = 1 + i / 4 % 7, input_height = 1 + i / 28;
    const GstVideoInfo info = interlaced (
        i % 2 ? GST_VIDEO_FORMAT_I420 : GST_VIDEO_FORMAT_RGB, 6, height);
    const GstVideoInfo input_info =
        video_info (GST_VIDEO_FORMAT_A420, i & 2 ? 6 : 3, input_height);
    g_autoptr (Clip) guide = video_clip (&info, 2, PATTERN_NOISE);
    g_autoptr (Clip) input = video_clip (&input_info, 2, PATTERN_NOISE);

    clip_fill (input, 77);
    g_autoptr (Clip) out =
        filter (&info, guide, &input_info, input, &plain, NULL);
    g_autoptr (Clip) flat = clip_slice (out, 0, 2);
    clip_fill (flat, 77);
    fail_unless (clip_difference (out, flat) == 0, "case %d", i);
  }
}
GST_END_TEST;

/* A white mask and a flat depth map with holes come out flat, in any format and
 * in fields. They are smaller than the guide, or wider, or taller, or both. */
GST_START_TEST (test_contents_stay_flat)
{
  static const char *const descriptions[] = { "guidedjoint content=mask",
    "guidedjoint content=mask output=alpha", "guidedjoint content=depth" };

  for (int i = 0; i < 6 * N_FORMATS; i++) {
    const int kind = i / N_FORMATS % 3, width = 2 + i % 11 * 7;
    const int height = 1 + i % 13;
    const GstVideoInfo info = (i % 2 ? interlaced : video_info) (
        all_formats[i % N_FORMATS], width, height);
    const GstVideoInfo input_info = video_info (all_formats[5 * i % N_FORMATS],
        gf_div_up (width, 1 + i % 3) + 67 * (__i__ & 1),
        gf_div_up (height, 1 + i % 5) + 15 * (__i__ / 2));
    g_autoptr (Clip) guide = video_clip (&info, 2, PATTERN_SCENE);
    g_autoptr (Clip) input = video_clip (&input_info, 2, PATTERN_NOISE);
    const int max = input->layout.max;

    clip_fill (input, max);
    for (int p = 0; kind == 2 && p < input->layout.n_planes; p++)
      AT (input->planes[p], 0, 0, 1) = input_info.width > 1 ? 0 : max;

    g_autoptr (Clip) out = pair_filter (
        descriptions[kind], &info, guide, &input_info, input, NULL);
    const Volume result = out->planes[kind == 1 ? 3 : 0];
    const int white = kind == 0 && out->layout.model == GF_COLOR_YUV
        ? (max + 1) / 256 * 235
        : out->layout.max;
    FOR_EACH_SAMPLE (result)
      fail_unless (AT (result, x, y, n) == white, "case %d", i);
  }
}
GST_END_TEST;

/* A matte has the mask's range, a cut-out has the guide's, and a depth map is
 * made of plain numbers. */
GST_START_TEST (test_limited_range_rgb_and_gray)
{
  const GstVideoInfo info = video_limited (video_info (
      __i__ ? GST_VIDEO_FORMAT_RGB : GST_VIDEO_FORMAT_GRAY8, 64, 16));
  g_autoptr (Clip) halves = video_clip (&info, 1, PATTERN_NOISE);
  g_autoptr (Clip) near = video_clip (&info, 1, PATTERN_NOISE);
  GstVideoInfo out_info;

  for (int i = 0; i < halves->layout.n_planes; i++) {
    FOR_EACH_SAMPLE (halves->planes[i])
      AT (halves->planes[i], x, y, n) = x < 32 ? 16 : 235;
  }
  clip_fill (near, 9);

  g_autoptr (Clip) matte = pair_filter (
      "guidedjoint content=mask", &info, halves, &info, halves, NULL);
  assert_equals_float (AT (matte->planes[0], 4, 8, 0), 16);
  assert_equals_float (AT (matte->planes[0], 60, 8, 0), 235);

  g_autoptr (Clip) cut = pair_filter ("guidedjoint content=mask output=alpha",
      &info, halves, &info, halves, &out_info);
  assert_equals_int (out_info.colorimetry.range, GST_VIDEO_COLOR_RANGE_16_235);
  assert_equals_float (AT (cut->planes[1], 60, 8, 0), 235);
  assert_equals_float (AT (cut->planes[3], 60, 8, 0), 255);

  g_autoptr (Clip) depth = pair_filter (
      "guidedjoint content=depth", &info, halves, &info, near, NULL);
  assert_clips_match (depth, near);
}
GST_END_TEST;

/* Masks come at half the rate, so the first frame of the second scene still has
 * the first scene's. */
GST_START_TEST (test_cut_under_held_mask)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_GRAY8, 128, 96);
  const GstVideoInfo mask_info = video_info (GST_VIDEO_FORMAT_GRAY8, 32, 24);
  g_autoptr (Clip) guide = video_clip (&info, 3, PATTERN_NOISE);
  g_autoptr (Clip) masks = video_clip (&mask_info, 2, PATTERN_NOISE);
  Pair pair = pair_new ("guidedjoint content=mask", &info, &mask_info);

  FOR_EACH_SAMPLE (guide->planes[0])
    AT (guide->planes[0], x, y, n) =
        round (128 + 100 * sin ((n ? y : x) / 3.0));
  FOR_EACH_SAMPLE (masks->planes[0])
    AT (masks->planes[0], x, y, n) = 85 * CLAMP (x - 10 - 2 * n, 0, 3);
  for (int n = 0; n < 2; n++) {
    GstBuffer *buffer = video_buffer (&mask_info, masks, n, 0);

    GST_BUFFER_PTS (buffer) = FRAME_TIME * 2 * n;
    assert_equals_int (gst_harness_push (pair.second, buffer), GST_FLOW_OK);
  }
  video_push (pair.main, &info, guide, 0, 3);
  fail_unless (gst_harness_push_event (pair.main, gst_event_new_eos ()));

  g_autoptr (Clip) out = pair_pull (&pair, NULL);
  pair_teardown (&pair);
  /* The second mask is half-way at column 56. */
  assert_equals_float (AT (out->planes[0], 54, 40, 2), 0);
  assert_equals_float (AT (out->planes[0], 57, 40, 2), 255);
}
GST_END_TEST;

/* All guide frames are queued before the first mask comes. */
GST_START_TEST (test_delayed_mask_does_not_lag)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_I420, 32, 12);
  const GstVideoInfo mask_info = video_info (GST_VIDEO_FORMAT_GRAY8, 32, 12);
  g_autoptr (Clip) guide = video_clip (&info, 8, PATTERN_SCENE);
  g_autoptr (Clip) mask = video_clip (&mask_info, 8, PATTERN_NOISE);
  GfJointSettings settings = plain;
  Pair pair = pair_new (
      "guidedjoint radius=3 epsilon=0.01 output=alpha", &info, &mask_info);

  FOR_EACH_SAMPLE (mask->planes[0])
    AT (mask->planes[0], x, y, n) = x > 4 * n ? 255 : 0;
  video_push (pair.main, &info, guide, 0, 8);
  gst_harness_push_event (pair.main, gst_event_new_eos ());
  for (int n = 0; n < 8; n++) {
    g_usleep (15000);
    video_push (pair.second, &mask_info, mask, n, 1);
  }

  g_autoptr (Clip) out = pair_pull (&pair, NULL);
  settings.output = GF_JOINT_ALPHA;
  check_part (guide, mask, out, &settings);
  pair_teardown (&pair);
}
GST_END_TEST;

/* Returns @clip with each sample repeated to fill @info's size. */
static Clip *
enlarged (const Clip *clip, const GstVideoInfo *info)
{
  Clip *large = video_clip (info, clip->length, PATTERN_NOISE);

  for (int i = 0; i < clip->layout.n_planes; i++) {
    const Volume from = clip->planes[i], to = large->planes[i];

    FOR_EACH_SAMPLE (to)
      AT (to, x, y, n) =
          AT (from, x * from.width / to.width, y * from.height / to.height, n);
  }
  return large;
}

/* Repeating samples adds nothing, so the reference is given the original. That
 * has the guide's size, or half its width. */
GST_START_TEST (test_larger_input_is_scaled_down)
{
  for (int i = 0; i < 2 * N_FORMATS; i++) {
    const GstVideoFormat format = all_formats[i % N_FORMATS];
    const int width = i < N_FORMATS ? 36 : 18;
    const GstVideoInfo info =
        video_info (all_formats[3 * i % N_FORMATS], 36, 12);
    const GstVideoInfo own = video_info (format, width, 12);
    const GstVideoInfo large_info =
        video_info (format, width == 36 ? 108 : width, 24);
    g_autoptr (Clip) guide = video_clip (&info, 3, PATTERN_SCENE);
    g_autoptr (Clip) input = video_clip (&own, 3, PATTERN_EXTREMES);
    g_autoptr (Clip) large = enlarged (input, &large_info);
    GfJointSettings settings = plain;

    settings.output = i % 3 == 0 ? GF_JOINT_ALPHA : GF_JOINT_FILTERED;
    settings.subsample = i % 4 == 0 ? 2 : 1;
    settings.epsilon = i % 5 == 0 ? 0 : plain.epsilon;

    g_autoptr (Clip) out =
        filter (&info, guide, &large_info, large, &settings, NULL);
    check_part (guide, input, out, &settings);
  }
}
GST_END_TEST;

static gboolean
is_in_rectangle (Volume plane, int x, int y)
{
  return 8 * x / plane.width >= 2 && 8 * x / plane.width < 5 &&
      8 * y / plane.height >= 3 && 8 * y / plane.height < 7;
}

static Clip *
rectangle (const GstVideoInfo *info, double outside, double inside)
{
  Clip *clip = video_clip (info, 1, PATTERN_NOISE);

  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) =
        is_in_rectangle (clip->planes[0], x, y) ? inside : outside;
  return clip;
}

/* The rectangle lands on the guide's, from sizes that are no multiple of it. */
GST_START_TEST (test_larger_content_keeps_its_place)
{
  static const int sizes[][2] = { { 256, 256 }, { 424, 120 }, { 520, 392 } };
  static const char *const descriptions[] = { "guidedjoint temporal-radius=0",
    "guidedjoint content=mask", "guidedjoint content=depth" };
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_GRAY8, 320, 240);
  const double outside = __i__ == 2 ? 100 : 0;
  g_autoptr (Clip) guide = rectangle (&info, 40, 200);
  g_autoptr (Clip) expected = rectangle (&info, outside, 255);

  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++) {
    const GstVideoInfo input_info =
        video_info (GST_VIDEO_FORMAT_GRAY8, sizes[i][0], sizes[i][1]);
    g_autoptr (Clip) input = rectangle (&input_info, outside, 255);
    g_autoptr (Clip) out = pair_filter (
        descriptions[__i__], &info, guide, &input_info, input, NULL);

    /* No depth is invented; the others may leave a soft edge. */
    assert_at_most (clip_difference (out, expected), __i__ == 2 ? 0 : 25);
  }
}
GST_END_TEST;

GST_START_TEST (test_oversized_sink_is_refused)
{
  assert_pipeline_fails (
      "guidedjoint name=j ! fakesink "
      "videotestsrc ! video/x-raw,width=32,height=16 ! j.guide "
      "videotestsrc ! video/x-raw,width=16386,height=2 ! j.sink",
      "16386x2, but each side must be from 1 to 16384");
}
GST_END_TEST;

/* Each input fits one of downstream's two choices. Both sources have finished
 * by the time that it fails. */
GST_START_TEST (test_impossible_output_is_reported)
{
  assert_pipeline_fails (
      "guidedjoint name=j ! "
      "video/x-raw,format=I420,width=32;video/x-raw,format=RGB,width=64 ! "
      "fakesink "
      "videotestsrc num-buffers=1 ! video/x-raw,width=32 ! j.guide "
      "videotestsrc num-buffers=1 ! video/x-raw,format=RGB,width=32 ! j.sink",
      "accepts none of the possible outputs");
}
GST_END_TEST;

GST_START_TEST (test_inputs_follow_downstream)
{
  static const char *const outputs[] = {
    "output=alpha ! video/x-raw,format=BGRA,width=400,height=300",
    "output=alpha ! video/x-raw,format=A420",
    "! video/x-raw,format=GRAY16_LE,width=400,height=300,framerate=7/1",
  };

  for (gsize i = 0; i < G_N_ELEMENTS (outputs); i++) {
    g_autofree gchar *description =
        g_strdup_printf ("guidedjoint name=j %s ! fakesink "
                         "videotestsrc num-buffers=2 ! j.guide "
                         "videotestsrc ! j.sink",
            outputs[i]);
    g_autoptr (GstElement) pipeline = gst_parse_launch (description, NULL);
    g_autofree gchar *error = run_pipeline (pipeline);

    fail_if (error, "%s: %s", outputs[i], error);
  }
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_test (tests, test_mixed_formats);
  tcase_add_test (tests, test_alpha);
  tcase_add_test (tests, test_fields);
  tcase_add_test (tests, test_flat_in_tiny_fields);
  tcase_add_loop_test (tests, test_contents_stay_flat, 0, 4);
  tcase_add_loop_test (tests, test_limited_range_rgb_and_gray, 0, 2);
  tcase_add_test (tests, test_cut_under_held_mask);
  tcase_add_test (tests, test_delayed_mask_does_not_lag);
  tcase_add_test (tests, test_larger_input_is_scaled_down);
  tcase_add_loop_test (tests, test_larger_content_keeps_its_place, 0, 3);
  tcase_add_test (tests, test_oversized_sink_is_refused);
  tcase_add_test (tests, test_impossible_output_is_reported);
  tcase_add_test (tests, test_inputs_follow_downstream);
}

CHECK_MAIN ("guidedjoint")
