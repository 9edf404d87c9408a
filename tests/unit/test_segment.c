/* Tests segmentation on generated scenes whose true labels are known.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "segment/backflow.h"
#include "segment/segment.h"
#include "skipping.h"
#include "stage.h"

#define WIDTH 128
#define HEIGHT 80
#define RED 0xff0000
#define BLUE 0x0000ff

/* The second card has the colours of the first. */
static const Stage twins = { WIDTH, HEIGHT, 0.08,
  { { { 0.3, 0.5, 0.4 }, .dx = -1 }, { { 0.7, 0.4, 0.3 }, 8, 8, 26, 4, 0.5 },
      { { 0.7, 0.4, 0.3 }, 90, 50, 24, -2, 0 } } };

static Clip *
segment (const Clip *clip, const Clip *scribbles, GfSegmentOutput output,
    guint n_threads)
{
  g_autofree GfSegmentSettings *settings = g_new0 (GfSegmentSettings, 1);
  const GfLayout layout =
      layout_new (output == GF_SEGMENT_MASK ? GF_COLOR_GRAY : GF_COLOR_RGB,
          clip->planes[0].width, clip->planes[0].height, 8, 0, 0);

  settings->output = output;
  return clip_filter_pair (
      clip, scribbles, &layout, &gf_segment_class, settings, n_threads);
}

static void
assert_cards (
    const Stage *stage, const Clip *matte, int first, int end, guint cards)
{
  for (int n = first; n < end; n++)
    g_assert_cmpfloat (
        stage_overlap (stage, matte->planes[0], n, cards), >, 0.93);
}

static Clip *
scribble_on_first_card (int length)
{
  Clip *scribbles = scribbles_new (WIDTH, HEIGHT, length);

  scribbles_draw (scribbles, 0, 20, 20, RED);
  scribbles_draw (scribbles, 0, 60, 30, BLUE);
  scribbles_draw (scribbles, 0, 20, 60, BLUE);
  return scribbles;
}

/* The card leaves its scribble behind, and its twin stays background. */
static void
test_follows (void)
{
  g_autoptr (Clip) clean = stage_film (&twins, 12);
  g_autoptr (Clip) clip = clip_with_noise (clean, 0.02);
  g_autoptr (Clip) scribbles = scribble_on_first_card (1);
  g_autoptr (Clip) out = segment (clip, scribbles, GF_SEGMENT_MASK, 1);
  g_autoptr (Clip) threaded = segment (clip, scribbles, GF_SEGMENT_MASK, 3);

  assert_cards (&twins, out, 0, 12, 1 << 1);
  g_assert_cmpfloat (clip_difference (out, threaded), ==, 0);
}

static void
test_skipped_output (void)
{
  g_autoptr (Clip) clip = stage_film (&twins, 5);
  g_autoptr (Clip) scribbles = scribble_on_first_card (1);
  g_autofree GfSegmentSettings *settings = g_new0 (GfSegmentSettings, 1);

  for (int i = 0; i < 2; i++) {
    const GfLayout output =
        layout_new (i ? GF_COLOR_RGB : GF_COLOR_GRAY, WIDTH, HEIGHT, 8, 0, 0);

    settings->output = i ? GF_SEGMENT_RECOLOR : GF_SEGMENT_MASK;
    check_skipping (clip, scribbles, &output, &gf_segment_class, settings);
  }
}

/* A larger card passes in front, and hides all of the first in frame 7. */
static void
test_found_again (void)
{
  static const Stage stage = { WIDTH, HEIGHT, 0.08,
    { { { 0.3, 0.5, 0.4 }, .dx = 0 }, { { 0.7, 0.4, 0.3 }, 8, 8, 26, 2, 0 },
        { { 0.3, 0.4, 0.7 }, 88, 0, 44, -10, 0 } } };
  g_autoptr (Clip) clip = stage_film (&stage, 14);
  g_autoptr (Clip) scribbles = scribble_on_first_card (1);

  scribbles_draw (scribbles, 0, 105, 20, BLUE);

  g_autoptr (Clip) out = segment (clip, scribbles, GF_SEGMENT_MASK, 1);
  g_assert_cmpfloat (frame_mean (out->planes[0], 7), <, 1);
  assert_cards (&stage, out, 12, 14, 1 << 1);
}

/* The camera follows the card, whose colours are nearly those of the wall. */
static void
test_camouflage (void)
{
  static const Stage stage = { WIDTH, HEIGHT, 0.2,
    { { { 0.5, 0.5, 0.5 }, .dx = -5 },
        { { 0.51, 0.5, 0.5 }, 44, 16, 48, 0, 0 } } };
  g_autoptr (Clip) clip = stage_film (&stage, 10);
  g_autoptr (Clip) scribbles = scribbles_new (WIDTH, HEIGHT, 1);

  for (int y = 4; y < HEIGHT; y += 18) {
    for (int x = 20; x < WIDTH; x += 48)
      scribbles_draw (
          scribbles, 0, x, y, stage_card (&stage, x, y, 0) ? RED : BLUE);
  }

  g_autoptr (Clip) out = segment (clip, scribbles, GF_SEGMENT_MASK, 1);
  g_assert_cmpfloat (
      stage_overlap (&stage, out->planes[0], 9, 1 << 1), >, 0.85);
}

/* The camera pans and zooms, and a quarter of the vectors are outliers. */
static void
test_camera (void)
{
  GfMatch matches[12 * 8];
  const GfMotion motion = { .columns = 12, .rows = 8, .matches = matches };
  g_autoptr (GRand) random = g_rand_new_with_seed (1);

  for (int i = 0; i < 12 * 8; i++) {
    const int x = i % 12 * 16 + 8, y = i / 12 * 16 + 8;

    matches[i] = (GfMatch){ { 90 + x / 8, y / 8 - 40 }, .energy = 1e5f };
    if (g_rand_int_range (random, 0, 4) == 0)
      matches[i].vector = (GfVector){ g_rand_int_range (random, -200, 50),
        g_rand_int_range (random, -200, 200) };
  }

  const GfCamera camera = gf_camera_fit (&motion, NULL);
  for (int corner = 0; corner < 4; corner++) {
    const int x = corner % 2 * 192, y = corner / 2 * 128;

    g_assert_cmpfloat_with_epsilon (
        gf_camera_at (camera.u, x, y), 90 + x / 8.0, 1);
    g_assert_cmpfloat_with_epsilon (
        gf_camera_at (camera.v, x, y), y / 8.0 - 40, 1);
  }
}

/* The channels differ by less than a sixteenth of their range. */
static void
test_faint_colors (void)
{
  static const Stage stage = { WIDTH, HEIGHT, 0.08,
    { { { 0.46, 0.47, 0.48 }, .dx = 0 },
        { { 0.485, 0.47, 0.455 }, 8, 8, 40, 0, 0 } } };
  g_autoptr (Clip) clip = stage_film (&stage, 3);
  g_autoptr (Clip) scribbles = scribble_on_first_card (1);
  g_autoptr (Clip) out = segment (clip, scribbles, GF_SEGMENT_MASK, 1);

  assert_cards (&stage, out, 0, 3, 1 << 1);
}

static void
test_other_colors_mark_nothing (void)
{
  g_autoptr (Clip) clip = stage_film (&twins, 1);
  g_autoptr (Clip) scribbles = scribble_on_first_card (1);
  g_autoptr (Clip) plain = segment (clip, scribbles, GF_SEGMENT_MASK, 1);

  scribbles_draw (scribbles, 0, 100, 20, 0xfffcfd);
  scribbles_draw (scribbles, 0, 100, 60, 0xfff000);
  scribbles_draw (scribbles, 0, 20, 14, 0x000004);

  g_autoptr (Clip) out = segment (clip, scribbles, GF_SEGMENT_MASK, 1);
  g_assert_cmpfloat (clip_difference (out, plain), ==, 0);
}

/* The colours drift until the card has the wall's first colour, and the wall
 * the card's. */
static void
test_colors_drift (void)
{
  Stage stage = twins;

  stage.cards[2].side = 0;
  stage.cards[1].dx = 1;

  g_autoptr (Clip) clip = stage_film (&stage, 30);
  FOR_EACH_SAMPLE (clip->planes[0]) {
    const int sign = stage_card (&stage, x, y, n) ? 1 : -1;

    AT (clip->planes[0], x, y, n) -= sign * round (n * 102 / 29.0);
    AT (clip->planes[2], x, y, n) += sign * round (50 * sin (n * G_PI / 29));
  }

  g_autoptr (Clip) scribbles = scribble_on_first_card (1);
  g_autoptr (Clip) out = segment (clip, scribbles, GF_SEGMENT_MASK, 2);
  assert_cards (&stage, out, 0, 30, 1 << 1);
}

static void
test_later_scribbles (void)
{
  g_autoptr (Clip) clip = stage_film (&twins, 11);
  g_autoptr (Clip) scribbles = scribble_on_first_card (11);

  scribbles_draw (scribbles, 3, 96, 62, RED);
  scribbles_draw (scribbles, 7, 46, 18, BLUE);
  scribbles_draw (scribbles, 7, 52, 31, BLUE);

  g_autoptr (Clip) out = segment (clip, scribbles, GF_SEGMENT_MASK, 2);
  assert_cards (&twins, out, 0, 3, 1 << 1);
  assert_cards (&twins, out, 4, 7, 1 << 1 | 1 << 2);
  assert_cards (&twins, out, 8, 11, 1 << 2);
}

static void
test_one_side_first (void)
{
  g_autoptr (Clip) clip = stage_film (&twins, 6);

  for (int red_first = 0; red_first < 2; red_first++) {
    g_autoptr (Clip) scribbles = scribbles_new (WIDTH, HEIGHT, 6);

    scribbles_draw (scribbles, red_first ? 1 : 3, 28, 20, RED);
    scribbles_draw (scribbles, red_first ? 3 : 1, 20, 60, BLUE);

    g_autoptr (Clip) out = segment (clip, scribbles, GF_SEGMENT_MASK, 2);
    g_assert_cmpfloat (frame_mean (out->planes[0], 0), ==, 255);
    assert_cards (&twins, out, red_first ? 1 : 4, 6, 1 << 1);
  }
}

/* The frame is large enough to be downsampled by 2, and the scribbles are
 * smaller still. */
static void
test_labels (void)
{
  static const guint32 colors[] = { 0x20c040, 0xffff00, 0x808080, 0x8000ff };
  static const Stage stage = { 421, 283, 0.04,
    { { { 0.3, 0.5, 0.4 }, .dx = 0 }, { { 0.7, 0.4, 0.3 }, 21, 31, 100, 5, 0 },
        { { 0.7, 0.4, 0.3 }, 280, 40, 100, 0, 3 },
        { { 0.2, 0.2, 0.6 }, 160, 170, 90, -3, 0 } } };
  g_autoptr (Clip) clip = stage_film (&stage, 2);
  g_autoptr (Clip) scribbles = scribbles_new (105, 70, 1);

  scribbles_draw (scribbles, 0, 50, 20, colors[0]);
  scribbles_draw (scribbles, 0, 18, 20, colors[1]);
  scribbles_draw (scribbles, 0, 82, 22, colors[2]);
  scribbles_draw (scribbles, 0, 51, 54, colors[3]);

  g_autoptr (Clip) labels = segment (clip, scribbles, GF_SEGMENT_LABELS, 3);
  g_autoptr (Clip) tinted = segment (clip, scribbles, GF_SEGMENT_RECOLOR, 3);
  int wrong = 0;
  FOR_EACH_SAMPLE (clip->planes[0]) {
    static const double shares[] = { 0.299, 0.587, 0.114 };
    const int card = stage_card (&stage, x, y, n);
    double luma_change = 0;
    guint32 color = 0;

    for (int c = 0; c < 3; c++) {
      color = color << 8 | (guint32) AT (labels->planes[c], x, y, n);
      luma_change += shares[c] *
          (AT (tinted->planes[c], x, y, n) - AT (clip->planes[c], x, y, n));
    }
    wrong += color != colors[card];
    g_assert_cmpfloat (fabs (luma_change), <=, 0.51);

    /* Red less blue has the sign that it has in the label's colour. */
    const double warmth =
        AT (tinted->planes[0], x, y, n) - AT (tinted->planes[2], x, y, n);
    const int wanted = (int) (color >> 16) - (int) (color & 255);
    g_assert_true (wanted ? warmth * wanted > 0 : warmth == 0);
  }
  /* The outlines are 1160 pixels long, in each frame. */
  g_assert_cmpint (wrong, <, 200);
}

/* The frames are smaller than a block, a window, or the number of threads. */
static void
test_tiny (void)
{
  static const int sizes[][2] = { { 1, 1 }, { 2, 3 }, { 67, 1 }, { 1, 35 },
    { 65, 17 } };
  g_autoptr (Clip) scribbles = scribble_on_first_card (1);

  for (gsize i = 0; i < 2 * G_N_ELEMENTS (sizes); i++) {
    const GfSegmentOutput output = i % 2 ? GF_SEGMENT_LABELS : GF_SEGMENT_MASK;
    Stage stage = twins;

    stage.width = sizes[i / 2][0];
    stage.height = sizes[i / 2][1];

    g_autoptr (Clip) clip = stage_film (&stage, 3);
    g_autoptr (Clip) out = segment (clip, scribbles, output, 1);
    g_autoptr (Clip) threaded = segment (clip, scribbles, output, 5);
    g_assert_cmpfloat (clip_difference (out, threaded), ==, 0);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/segment/follows", test_follows);
  g_test_add_func ("/segment/found-again", test_found_again);
  g_test_add_func ("/segment/camouflage", test_camouflage);
  g_test_add_func ("/segment/camera", test_camera);
  g_test_add_func ("/segment/faint-colors", test_faint_colors);
  g_test_add_func (
      "/segment/other-colors-mark-nothing", test_other_colors_mark_nothing);
  g_test_add_func ("/segment/colors-drift", test_colors_drift);
  g_test_add_func ("/segment/later-scribbles", test_later_scribbles);
  g_test_add_func ("/segment/one-side-first", test_one_side_first);
  g_test_add_func ("/segment/labels", test_labels);
  g_test_add_func ("/segment/tiny", test_tiny);
  g_test_add_func ("/segment/skipped-output", test_skipped_output);
  return run_tests_on_tier ();
}
