/* Tests optical flow on generated scenes whose motion is known.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "flow/flow.h"
#include "stage.h"

#define WIDTH 120
#define HEIGHT 80

static const Stage wall = { WIDTH, HEIGHT, 0.2,
  { { { 0.4, 0.5, 0.6 }, .dx = 0 } } };

static Clip *
run_flow (const Clip *clip, GfFlowSettings settings, guint n_threads)
{
  const GfLayout output = layout_new (GF_COLOR_RGB, clip->planes[0].width,
      clip->planes[0].height, settings.output == GF_FLOW_COLOR ? 8 : 16, 0, 0);

  return clip_filter_pair (
      clip, NULL, &output, &gf_flow_class, &settings, n_threads);
}

static Clip *
find_flow (const Clip *clip, guint max_motion, guint n_threads)
{
  return run_flow (clip,
      (GfFlowSettings){ max_motion, 4, 1e-4, GF_FLOW_VECTORS, 0 }, n_threads);
}

static double
error_at (const Clip *flow, int x, int y, double u, double v)
{
  return hypot ((AT (flow->planes[0], x, y, 0) - 32768) / 64 - u,
      (AT (flow->planes[1], x, y, 0) - 32768) / 64 - v);
}

static double
mean_error (const Clip *flow, const Stage *stage)
{
  double total = 0;

  FOR_EACH_SAMPLE (flow->planes[0]) {
    const Card *card = &stage->cards[stage_card (stage, x, y, 0)];

    total += n == 0 ? error_at (flow, x, y, card->dx, card->dy) : 0;
  }
  return total / (stage->width * stage->height);
}

static void
test_still (void)
{
  g_autoptr (Clip) clip = stage_film (&wall, 2);
  g_autoptr (Clip) flow = find_flow (clip, 3, 1);

  g_assert_cmpfloat (mean_error (flow, &wall), ==, 0);
  g_assert_cmpfloat (frame_mean (flow->planes[2], 0), >, 0.95);
  g_assert_cmpfloat (frame_mean (flow->planes[2], 1), ==, 0);
}

/* Rounding this motion to quarters of a pixel would be off by 0.17. */
static void
test_fraction (void)
{
  Stage stage = wall;

  stage.cards[0].dx = 1.37;
  stage.cards[0].dy = -0.62;

  g_autoptr (Clip) clip = stage_film (&stage, 2);
  g_autoptr (Clip) flow = find_flow (clip, 3, 1);
  g_assert_cmpfloat (mean_error (flow, &stage), <, 0.06);
}

/* The scene is magnified by a tenth, and darkens by a third. Its right and
 * lower edges leave the frame, and their vectors must continue the zoom. */
static void
test_zoom (void)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, WIDTH, HEIGHT, 8, 0, 0);
  g_autoptr (Clip) clip = clip_new (&layout, 2);
  double total = 0;

  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) = round ((n ? 170 : 255) *
        (0.5 +
            0.3 *
                scene_texture (
                    1.5 * x / (1 + 0.1 * n), 1.5 * y / (1 + 0.1 * n), 1)));

  g_autoptr (Clip) flow = find_flow (clip, 16, 1);
  FOR_EACH_SAMPLE (flow->planes[0])
    total += n == 0 ? error_at (flow, x, y, 0.1 * x, 0.1 * y) : 0;
  g_assert_cmpfloat (total / (WIDTH * HEIGHT), <, 0.25);
}

/* A card moves by twice its size, against a pan by a fifth of the frame. */
static void
test_fast (void)
{
  static const Stage stage = { 161, 99, 0.2,
    { { { 0.4, 0.5, 0.6 }, .dx = -31, .dy = 6 },
        { { 0.7, 0.4, 0.3 }, 45, 15, 32, 62, 29 } } };
  g_autoptr (Clip) clip = stage_film (&stage, 2);
  g_autoptr (Clip) flow = find_flow (clip, 64, 1);
  g_autoptr (Clip) threaded = find_flow (clip, 64, 3);
  enum {
    WALL,
    CARD,
    HIDDEN,
    GONE,
    KINDS
  };
  double count[KINDS] = { 0 }, right[KINDS] = { 0 }, valid[KINDS] = { 0 };

  for (int y = 0; y < stage.height; y++) {
    for (int x = 0; x < stage.width; x++) {
      const int i = stage_card (&stage, x, y, 0);
      const Card *card = &stage.cards[i];
      const int to_x = x + (int) card->dx, to_y = y + (int) card->dy;
      const int kind = to_x < 0 || to_y >= stage.height ? GONE
          : stage_card (&stage, to_x, to_y, 1) != i     ? HIDDEN
                                                        : i;

      count[kind]++;
      right[kind] += error_at (flow, x, y, card->dx, card->dy) < 1;
      valid[kind] += AT (flow->planes[2], x, y, 0);
    }
  }
  for (int kind = 0; kind < KINDS; kind++) {
    g_assert_cmpfloat (right[kind] / count[kind], >, 0.85);
    if (kind == HIDDEN || kind == GONE)
      g_assert_cmpfloat (valid[kind] / count[kind], <, 0.02);
    else
      g_assert_cmpfloat (valid[kind] / count[kind], >, 0.6);
  }
  g_assert_cmpfloat (clip_difference (flow, threaded), ==, 0);
}

/* Every level gives vectors in full-size pixels, here to a quarter of its own.
 */
static void
test_finest_level (void)
{
  static const Stage stage = { 171, 165, 0.2,
    { { { 0.4, 0.5, 0.6 }, .dx = 6.6, .dy = -3.3 } } };
  g_autoptr (Clip) clip = stage_film (&stage, 2);

  for (guint level = 1; level <= 2; level++) {
    const GfFlowSettings settings = { 16, 4, 1e-4, GF_FLOW_VECTORS, level };
    g_autoptr (Clip) flow = run_flow (clip, settings, 1);
    g_autoptr (Clip) threaded = run_flow (clip, settings, 3);

    g_assert_cmpfloat (mean_error (flow, &stage), <, 0.25 * (1 << level));
    g_assert_cmpfloat (frame_mean (flow->planes[2], 0), >, 0.7);
    g_assert_cmpfloat (clip_difference (flow, threaded), ==, 0);
  }
}

typedef enum {
  BRICKS,
  WINDOWS,
  STRIPES,
} Texture;

/* Returns 1 on lines of @thickness that lie @period apart, with soft edges. */
static double
lines (double position, double period, double thickness)
{
  return CLAMP (
      0.5 + (thickness / 2 - fabs (remainder (position, period))) / 1.5, 0, 1);
}

static double
pattern_at (Texture pattern, double x, double y, double period)
{
  if (pattern == STRIPES)
    return lines (x, period, period / 2);
  if (pattern == WINDOWS)
    return lines (x, period, period / 2) *
        lines (y, 1.3 * period, 0.8 * period);
  return fmax (lines (y, period / 2, 2),
      lines (x + floor (2 * y / period) * period / 2, period, 2));
}

/* Each pattern repeats exactly, several times within max-motion, so the
 * shortest motion is the right one. Another period in 2% of the frame would
 * fail. */
static void
test_repeating (void)
{
  static const struct {
    Texture pattern;
    double period, dx, dy;
  } scenes[] = { { BRICKS, 12, 1.6, -0.7 }, { BRICKS, 18, -3, 1 },
    { BRICKS, 32, 5.3, 3.4 }, { WINDOWS, 9, -1.4, 2.2 }, { WINDOWS, 14, 4, 0 },
    { WINDOWS, 20, -4.5, -5.8 }, { STRIPES, 16, 2.4, 0 } };
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 200, 160, 8, 0, 0);

  for (gsize i = 0; i < G_N_ELEMENTS (scenes); i++) {
    const Stage stage = { 200, 160,
      .cards = { { .dx = scenes[i].dx, .dy = scenes[i].dy } } };
    g_autoptr (Clip) clip = clip_new (&layout, 2);

    FOR_EACH_SAMPLE (clip->planes[0])
      AT (clip->planes[0], x, y, n) = round (70 +
          120 *
              pattern_at (scenes[i].pattern, x - n * scenes[i].dx,
                  y - n * scenes[i].dy, scenes[i].period));

    /* Along stripes, noise would be the only texture. */
    g_autoptr (Clip) noisy =
        clip_with_noise (clip, scenes[i].pattern == STRIPES ? 0 : 0.004);
    g_autoptr (Clip) flow = find_flow (noisy, 32, 1);
    g_assert_cmpfloat (
        mean_error (flow, &stage), <, 0.02 * scenes[i].period / 2);
  }
}

/* On the coarse levels the wall is blank, and takes the motion of the card in
 * front of it, which is nearer to another period than to its own. */
static void
test_card_before_bricks (void)
{
  static const Stage stage = { 240, 180, 0.3,
    { { .dx = 1, .dy = 0 }, { { 0.5, 0.5, 0.5 }, 80, 55, 64, 12, -9 } } };
  g_autoptr (Clip) clip = stage_film (&stage, 2);
  int wrong = 0;

  for (int c = 0; c < 3; c++) {
    FOR_EACH_SAMPLE (clip->planes[c]) {
      if (stage_card (&stage, x, y, n) == 0)
        AT (clip->planes[c], x, y, n) =
            round (70 + 120 * pattern_at (BRICKS, x - n, y, 16));
    }
  }

  g_autoptr (Clip) noisy = clip_with_noise (clip, 0.004);
  g_autoptr (Clip) flow = find_flow (noisy, 32, 1);
  FOR_EACH_SAMPLE (flow->planes[0]) {
    const Card *card = &stage.cards[stage_card (&stage, x, y, 0)];

    wrong += n == 0 && error_at (flow, x, y, card->dx, card->dy) > 1;
  }
  /* The card hides 3% of the wall. A wrong period would take most of it. */
  g_assert_cmpint (wrong, <, stage.width * stage.height / 10);
}

/* A pan changes its speed, is cut, and goes on. No frame depends on earlier
 * ones. */
static void
test_sequence (void)
{
  static const int positions[] = { 0, 2, 13, 500, 495 };
  const GfLayout layout = layout_new (GF_COLOR_GRAY, WIDTH, HEIGHT, 8, 0, 0);
  g_autoptr (Clip) clip = clip_new (&layout, G_N_ELEMENTS (positions));
  g_autoptr (Clip) pair = clip_new (&layout, 2);

  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) =
        round (128 + 60 * scene_texture (x - positions[n], y, n / 3));

  g_autoptr (Clip) flow = find_flow (clip, 16, 1);
  for (int first = 1; first < 4; first++) {
    FOR_EACH_SAMPLE (pair->planes[0])
      AT (pair->planes[0], x, y, n) = AT (clip->planes[0], x, y, first + n);

    g_autoptr (Clip) alone = find_flow (pair, 16, 1);
    for (int c = 0; c < 3; c++) {
      FOR_EACH_SAMPLE (alone->planes[c])
        g_assert_true (n == 1 ||
            AT (alone->planes[c], x, y, 0) ==
                AT (flow->planes[c], x, y, first));
    }
  }
}

/* A zoom about the middle has every direction. Its colours are those of its
 * vectors by the textbook formula for HSV, within the vectors' rounding. */
static void
test_color (void)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, WIDTH, HEIGHT, 8, 0, 0);
  g_autoptr (Clip) clip = clip_new (&layout, 2);

  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) = round (128 +
        70 *
            scene_texture (
                (x - 60) / (1 + 0.1 * n), (y - 40) / (1 + 0.1 * n), 1));

  g_autoptr (Clip) flow = find_flow (clip, 8, 1);
  g_autoptr (Clip) color =
      run_flow (clip, (GfFlowSettings){ 8, 4, 1e-4, GF_FLOW_COLOR, 0 }, 1);
  FOR_EACH_SAMPLE (flow->planes[0]) {
    const double u = (AT (flow->planes[0], x, y, n) - 32768) / 64;
    const double v = (AT (flow->planes[1], x, y, n) - 32768) / 64;

    for (int c = 0; hypot (u, v) > 2 && c < 3; c++) {
      const double k = fmod (11 - 2 * c + 3 * atan2 (v, u) / G_PI, 6);
      const double expected = 255 *
          (1 -
              sqrt (fmin (hypot (u, v) / 8, 1)) *
                  CLAMP (fmin (k, 4 - k), 0, 1));

      g_assert_cmpfloat (
          fabs (AT (color->planes[c], x, y, n) - expected), <, 2);
    }
  }
}

/* The frames show the wall, black, the wall, and then twice a mosaic. */
static void
test_cuts (void)
{
  g_autoptr (GRand) random = test_random (5);
  g_autoptr (Clip) clip = stage_film (&wall, 5);
  int mosaic[HEIGHT / 5][WIDTH / 5];

  for (int i = 0; i < HEIGHT / 5 * (WIDTH / 5); i++)
    mosaic[i / (WIDTH / 5)][i % (WIDTH / 5)] =
        g_rand_int_range (random, 0, 256);
  for (int c = 0; c < 3; c++) {
    FOR_EACH_SAMPLE (clip->planes[c]) {
      if (n == 1 || n >= 3)
        AT (clip->planes[c], x, y, n) = n == 1 ? 0 : mosaic[y / 5][x / 5];
    }
  }

  g_autoptr (Clip) noisy = clip_with_noise (clip, 0.005);
  g_autoptr (Clip) flow = find_flow (noisy, 16, 1);
  for (int n = 0; n < 3; n++) {
    g_assert_cmpfloat (frame_mean (flow->planes[0], n), ==, 32768);
    g_assert_cmpfloat (frame_mean (flow->planes[2], n), ==, 0);
  }
  g_assert_cmpfloat (frame_mean (flow->planes[2], 3), >, 0.9);
}

/* So little matches that it could be taken for a cut. */
static void
test_lone_object (void)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 200, 150, 8, 0, 0);
  g_autoptr (Clip) clip = clip_new (&layout, 2);

  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) =
        hypot (x - 90 - 5 * n, y - 70) < 6 ? 200 : 60;

  g_autoptr (Clip) noisy = clip_with_noise (clip, 0.004);
  g_autoptr (Clip) flow = find_flow (noisy, 8, 1);
  g_assert_cmpfloat (error_at (flow, 90, 70, 5, 0), <, 0.5);
  g_assert_cmpfloat (frame_mean (flow->planes[2], 0), <, 0.05);
}

/* With nothing to match, nothing moves and nothing is found. Noise of any size
 * gives motion within the limit, on any number of threads. */
static void
test_featureless (void)
{
  g_autoptr (GRand) random = test_random (3);

  for (int i = 0; i < 12; i++) {
    const GfLayout layout =
        random_layout (random, i < 3 ? 2 : 50, i < 6 ? 2 : 50);
    g_autoptr (Clip) clip = clip_new (&layout, 2);

    clip_fill (clip, g_rand_int_range (random, 0, layout.max + 1));

    g_autoptr (Clip) noise = clip_with_noise (clip, 0.02);
    g_autoptr (Clip) flow = find_flow (clip, GF_FLOW_MAX_MOTION, 1);
    g_autoptr (Clip) guess = find_flow (noise, 2, 1);
    g_autoptr (Clip) threaded = find_flow (noise, 2, 2);
    FOR_EACH_SAMPLE (flow->planes[0]) {
      g_assert_cmpfloat (error_at (flow, x, y, 0, 0), ==, 0);
      g_assert_cmpfloat (AT (flow->planes[2], x, y, n), ==, 0);
      g_assert_cmpfloat (
          fabs (AT (guess->planes[0], x, y, n) - 32768), <=, 2 * 64);
    }
    g_assert_cmpfloat (clip_difference (guess, threaded), ==, 0);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/flow/still", test_still);
  g_test_add_func ("/flow/fraction", test_fraction);
  g_test_add_func ("/flow/zoom", test_zoom);
  g_test_add_func ("/flow/fast", test_fast);
  g_test_add_func ("/flow/finest-level", test_finest_level);
  g_test_add_func ("/flow/repeating", test_repeating);
  g_test_add_func ("/flow/card-before-bricks", test_card_before_bricks);
  g_test_add_func ("/flow/sequence", test_sequence);
  g_test_add_func ("/flow/color", test_color);
  g_test_add_func ("/flow/cuts", test_cuts);
  g_test_add_func ("/flow/lone-object", test_lone_object);
  g_test_add_func ("/flow/featureless", test_featureless);
  return run_tests_on_tier ();
}
