/* Tests how scribbles reach guidedsegment, and each of its outputs.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gst/video/navigation.h>

#include "pair.h"
#include "stage.h"

#define WIDTH 64
#define HEIGHT 48

static const Stage stage = { WIDTH, HEIGHT, 0.05,
  { { { 0.2, 0.3, 0.25 }, .dx = 0 }, { { 0.8, 0.7, 0.6 }, 8, 8, 24, 2, 0 } } };

/* The stage's red, green and blue stand for any format's components. */
static Clip *
film (const GstVideoInfo *info, int length)
{
  g_autoptr (Clip) rgb = stage_film (&stage, length);
  Clip *clip = video_clip (info, length, PATTERN_NOISE);
  const GfLayout *layout = &clip->layout;

  for (int c = 0; c < gf_layout_colors (layout); c++) {
    FOR_EACH_SAMPLE (clip->planes[c])
      AT (clip->planes[c], x, y, n) = round (layout->max / 255.0 *
          AT (rgb->planes[c], x << layout->planes[c].sub_x,
              y << layout->planes[c].sub_y, n));
  }
  return clip;
}

static Clip *
two_scribbles (int frame)
{
  Clip *scribbles = scribbles_new (WIDTH, HEIGHT, frame + 1);

  scribbles_draw (scribbles, frame, 20 + 2 * frame, 20, 0xff0000);
  scribbles_draw (scribbles, frame, 40, 42, 0x0000ff);
  return scribbles;
}

static Clip *
segment (const char *element, const GstVideoInfo *info, const Clip *clip,
    GstVideoInfo *out_info)
{
  const GstVideoInfo rgba = video_info (GST_VIDEO_FORMAT_RGBA, WIDTH, HEIGHT);
  g_autoptr (Clip) scribbles = two_scribbles (0);

  return pair_filter (element, info, clip, &rgba, scribbles, out_info);
}

static void
assert_card (const Clip *matte, int frame)
{
  assert_at_most (
      0.95, stage_overlap (&stage, matte->planes[0], frame, 1 << 1));
}

/* Pure red and blue reach the ends of the range, and do not pass them. */
GST_START_TEST (test_recolor_keeps_limited_range)
{
  const GstVideoInfo info =
      video_limited (video_info (GST_VIDEO_FORMAT_RGB, WIDTH, HEIGHT));
  g_autoptr (Clip) clip = film (&info, 1);
  g_autoptr (Clip) out =
      segment ("guidedsegment output=recolor", &info, clip, NULL);
  double highest = 0;

  for (int c = 0; c < 3; c++) {
    FOR_EACH_SAMPLE (out->planes[c]) {
      assert_at_most (16, AT (out->planes[c], x, y, n));
      highest = fmax (highest, AT (out->planes[c], x, y, n));
    }
  }
  assert_equals_float (highest, 235);
}
GST_END_TEST;

GST_START_TEST (test_formats)
{
  for (const GstVideoFormat *format = all_formats; *format; format++) {
    const GstVideoInfo info = video_info (*format, WIDTH, HEIGHT);
    GstVideoInfo out_info;
    g_autoptr (Clip) clip = film (&info, 2);
    g_autoptr (Clip) matte = segment ("guidedsegment", &info, clip, &out_info);

    assert_equals_int (
        GST_VIDEO_INFO_FORMAT (&out_info), GST_VIDEO_FORMAT_GRAY8);
    assert_card (matte, 1);

    g_autoptr (Clip) cut =
        segment ("guidedsegment output=alpha", &info, clip, NULL);
    assert_at_most (0.98 * cut->layout.max, AT (cut->planes[3], 20, 20, 1));
    assert_at_most (AT (cut->planes[3], 55, 40, 1), 0.02 * cut->layout.max);

    /* The card becomes red, and the background blue. */
    g_autoptr (Clip) tinted =
        segment ("guidedsegment output=recolor", &info, clip, NULL);
    const gboolean yuv = tinted->layout.model == GF_COLOR_YUV;
    const Volume red = tinted->planes[yuv ? 2 : 0],
                 blue = tinted->planes[yuv ? 1 : 2];
    const int x = red.width / 3, y = red.height / 3;
    fail_unless (AT (red, x, y, 1) > AT (blue, x, y, 1));
    fail_unless (AT (red, 0, 0, 1) < AT (blue, 0, 0, 1));
    if (yuv)
      assert_equals_float (
          volume_difference (tinted->planes[0], clip->planes[0]), 0);
    if (GST_VIDEO_INFO_HAS_ALPHA (&info))
      assert_equals_float (
          volume_difference (tinted->planes[3], clip->planes[3]), 0);
  }
}
GST_END_TEST;

GST_START_TEST (test_late_scribbles)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_RGB, WIDTH, HEIGHT);
  const GstVideoInfo bgra = video_info (GST_VIDEO_FORMAT_BGRA, WIDTH, HEIGHT);
  g_autoptr (Clip) clip = film (&info, 6);
  g_autoptr (Clip) scribbles = two_scribbles (3);
  Pair pair = pair_new ("guidedsegment", &info, &bgra);

  /* The pad stays open, and silent. */
  video_push (pair.second, &bgra, scribbles, 3, 1);
  video_push (pair.main, &info, clip, 0, 6);
  fail_unless (gst_harness_push_event (pair.main, gst_event_new_eos ()));

  g_autoptr (Clip) out = pair_pull (&pair, NULL);
  for (int n = 0; n < 3; n++) {
    assert_equals_float (frame_mean (out->planes[0], n), 255);
    assert_card (out, n + 3);
  }
  assert_warning (pair.main->element, "no scribbles yet");
  pair_teardown (&pair);
}
GST_END_TEST;

/* The cards are alike, so only tracking can tell the first from the second. */
static const Stage twins = { WIDTH, HEIGHT, 0.05,
  { { { 0.2, 0.3, 0.25 }, .dx = 0 }, { { 0.8, 0.7, 0.6 }, 8, 4, 28, 2, 0 },
      { { 0.8, 0.7, 0.6 }, 2, 37, 11, 0, 0 } } };

/* Plays these frames with scribbles on the first, and flags each jump DISCONT.
 */
static Clip *
play_frames (const Stage *scene, const int frames[], int count)
{
  const int width = scene->width;
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_RGB, width, HEIGHT);
  const GstVideoInfo rgba = video_info (GST_VIDEO_FORMAT_RGBA, width, HEIGHT);
  g_autoptr (Clip) clip = stage_film (scene, 16);
  g_autoptr (Clip) scribbles = scribbles_new (width, HEIGHT, 1);
  Pair pair = pair_new ("guidedsegment", &info, &rgba);

  scribbles_draw (scribbles, 0, 20, 20, 0xff0000);
  scribbles_draw (scribbles, 0, 40, 42, 0x0000ff);
  video_push (pair.second, &rgba, scribbles, 0, 1);
  fail_unless (gst_harness_push_event (pair.second, gst_event_new_eos ()));
  for (int i = 0; i < count; i++) {
    GstBuffer *buffer = video_buffer (&info, clip, frames[i], 0);

    if (i > 0 && frames[i] != frames[i - 1] + 1)
      GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
    assert_equals_int (gst_harness_push (pair.main, buffer), GST_FLOW_OK);
  }
  fail_unless (gst_harness_push_event (pair.main, gst_event_new_eos ()));

  Clip *out = pair_pull (&pair, NULL);
  pair_teardown (&pair);
  return out;
}

static void
assert_frames (const Stage *scene, const Clip *matte, const int frames[])
{
  for (int n = 0; n < matte->length; n++) {
    Stage then = *scene;

    then.cards[1].left += (frames[n] - n) * then.cards[1].dx;
    assert_at_most (0.9, stage_overlap (&then, matte->planes[0], n, 1 << 1));
  }
}

GST_START_TEST (test_dropped_frames)
{
  static const int frames[] = { 0, 2, 4, 7, 9 };
  g_autoptr (Clip) out = play_frames (&twins, frames, G_N_ELEMENTS (frames));

  assert_frames (&twins, out, frames);
}
GST_END_TEST;

/* The jump is too large to track, so the card has to be found by its colour. */
GST_START_TEST (test_jump)
{
  static const int frames[] = { 0, 1, 14, 15 };
  Stage scene = stage;

  scene.width = 128;
  scene.cards[1].dx = 6;

  g_autoptr (Clip) out = play_frames (&scene, frames, G_N_ELEMENTS (frames));
  assert_frames (&scene, out, frames);
}
GST_END_TEST;

/* The card leaves the frame before the video starts again. */
GST_START_TEST (test_loop)
{
  static const int frames[] = { 0, 1, 2, 3, 4, 5, 6, 7, 8, 0, 1 };
  Stage scene = twins;

  scene.cards[1].dx = 8;

  g_autoptr (Clip) out = play_frames (&scene, frames, G_N_ELEMENTS (frames));
  assert_at_most (0.9, stage_overlap (&scene, out->planes[0], 0, 1 << 1));
  FOR_EACH_SAMPLE (out->planes[0])
    fail_if (
        AT (out->planes[0], x, y, n) != AT (out->planes[0], x, y, frames[n]));
}
GST_END_TEST;

static void
drag (const Pair *pair, int button, double x, double y)
{
  GstEvent *events[] = {
    gst_navigation_event_new_mouse_move (1, 1, 0),
    gst_navigation_event_new_mouse_button_press (button, x - 6, y, 0),
    gst_navigation_event_new_mouse_move (x, y + 2, 0),
    gst_navigation_event_new_mouse_button_release (button, x + 6, y, 0),
    gst_navigation_event_new_mouse_move (-5, 1e9, 0),
  };

  for (gsize i = 0; i < G_N_ELEMENTS (events); i++)
    gst_harness_push_upstream_event (pair->main, events[i]);
}

/* Foreground and background are drawn on different frames. The middle button
 * draws nothing. */
GST_START_TEST (test_mouse)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_RGB, WIDTH, HEIGHT);
  const GstVideoInfo grey = video_info (GST_VIDEO_FORMAT_GRAY8, WIDTH, HEIGHT);
  g_autoptr (Clip) clip = film (&info, 6);
  g_autoptr (Clip) out = video_clip (&grey, 6, PATTERN_NOISE);
  Pair pair = pair_new ("guidedsegment", &info, NULL);

  for (int n = 0; n < 6; n++) {
    if (n == 1)
      drag (&pair, 2, 40, 40);
    if (n == 2)
      drag (&pair, 1, 24, 20);
    if (n == 3)
      drag (&pair, 3, 40, 40);
    video_push (pair.main, &info, clip, n, 1);

    g_autoptr (GstBuffer) buffer = gst_harness_pull (pair.main);
    video_load (&grey, out, n, buffer);
  }
  assert_equals_float (frame_mean (out->planes[0], 1), 255);
  for (int n = 2; n < 6; n++)
    assert_card (out, n);
  pair_teardown (&pair);
}
GST_END_TEST;

GST_START_TEST (test_too_many_colors)
{
  const GstVideoInfo info = video_info (GST_VIDEO_FORMAT_RGBA, WIDTH, HEIGHT);
  g_autoptr (Clip) clip = film (&info, 1);
  g_autoptr (Clip) scribbles = scribbles_new (WIDTH, HEIGHT, 1);
  Pair pair = pair_new ("guidedsegment output=labels", &info, &info);

  for (int y = 0; y < 40; y++)
    scribbles_draw (scribbles, 0, 30, y, y % 8 * 0x200000 + y / 8 * 0x2000);
  video_push (pair.second, &info, scribbles, 0, 1);
  video_push (pair.main, &info, clip, 0, 1);
  fail_unless (gst_harness_push_event (pair.main, gst_event_new_eos ()));

  g_autoptr (Clip) out = pair_pull (&pair, NULL);
  for (int y = 0; y < 40; y++)
    assert_equals_float (AT (out->planes[1], 30, y, 0), 32 * MIN (y >> 3, 3));
  assert_warning (pair.main->element, "more than 32 colours");
  pair_teardown (&pair);
}
GST_END_TEST;

static void
add_tests (TCase *tests)
{
  tcase_add_test (tests, test_formats);
  tcase_add_test (tests, test_recolor_keeps_limited_range);
  tcase_add_test (tests, test_late_scribbles);
  tcase_add_test (tests, test_dropped_frames);
  tcase_add_test (tests, test_jump);
  tcase_add_test (tests, test_loop);
  tcase_add_test (tests, test_mouse);
  tcase_add_test (tests, test_too_many_colors);
}

CHECK_MAIN ("guidedsegment")
