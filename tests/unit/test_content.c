/* Tests guidedjoint's mask and depth filters on scenes whose true matte and
 * depth are known.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "joining.h"
#include "skipping.h"
#include "stage.h"

enum {
  WIDTH = 128,
  HEIGHT = 96,
  SCALE = 4
};

static Stage
stage_with_card (double left, double dx)
{
  return (Stage){ WIDTH, HEIGHT, 0.08,
    { { .color = { 0.2, 0.35, 0.6 } },
        { { 0.8, 0.5, 0.3 }, left, 26, 41, dx, 0 } } };
}

/* Returns a case with the element's defaults, and an input of zeros. */
static Case
case_new (const Stage *stage, int length, GfJointContent content, int scale)
{
  const GfLayout kind = layout_new (
      GF_COLOR_GRAY, 1, 1, content == GF_JOINT_DEPTH ? 16 : 8, 0, 0);
  const GfLayout small = at_size (&kind, WIDTH / scale, HEIGHT / scale, FALSE);

  return (Case){ stage_film (stage, length), clip_new (&small, length),
    at_size (&kind, WIDTH, HEIGHT, FALSE),
    { .radius = 8,
        .temporal_radius = 1,
        .subsample = 1,
        .epsilon = 1e-4,
        .content = content } };
}

/* Returns a case whose mask is like a network's: small, soft, and displaced by
 * up to @error pixels in each frame. */
static Case
mask_case (const Stage *stage, int length, int error)
{
  g_autoptr (GRand) random = test_random (1);
  const Case c = case_new (stage, length, GF_JOINT_MASK, SCALE);
  int dx = 0, dy = 0;

  FOR_EACH_SAMPLE (c.input->planes[0]) {
    int covered = 0;

    if (x == 0 && y == 0) {
      dx = g_rand_int_range (random, -error, error + 1);
      dy = g_rand_int_range (random, -error, error + 1);
    }
    for (int i = 0; i < 64; i++)
      covered += stage_card (
          stage, SCALE * x - 2 + i % 8 + dx, SCALE * y - 2 + i / 8 + dy, n);
    AT (c.input->planes[0], x, y, n) = round (covered * 255.0 / 64);
  }
  return c;
}

/* Returns the mean displacement of the matte from the card's outline, in
 * pixels. */
static double
outline_error (const Stage *stage, Volume matte, int frame, int scale)
{
  double sum = 0;

  for (int i = 0; i < WIDTH * HEIGHT; i++) {
    const int x = i % WIDTH, y = i / WIDTH;

    sum += fabs (AT (matte, x / scale, y / scale, frame) / 255 -
        stage_card (stage, x, y, frame));
  }
  return sum / (4 * stage->cards[1].side);
}

static void
assert_solid_away_from_outline (const Stage *stage, Volume matte, int first)
{
  FOR_EACH_SAMPLE (matte) {
    if (n >= first && stage_is_clear (stage, x, y, n, 8))
      g_assert_cmpfloat (
          AT (matte, x, y, n), ==, 255 * stage_card (stage, x, y, n));
  }
}

static void
test_mask_takes_the_edge (void)
{
  const Stage stage = stage_with_card (21, 5);
  g_auto (Case) c = mask_case (&stage, 8, 2);
  g_autoptr (Clip) out = run (&c, 1);

  assert_solid_away_from_outline (&stage, out->planes[0], 0);
  for (int n = 0; n < 8; n++)
    g_assert_cmpfloat (outline_error (&stage, out->planes[0], n, 1), <,
        outline_error (&stage, c.input->planes[0], n, SCALE) / 4);
}

/* The card has the wall's colour, so only the temporal filter can stabilise the
 * outline. */
static void
test_mask_is_stabilized (void)
{
  Stage stage = stage_with_card (40, 0);
  double flicker[2] = { 0 };

  for (int i = 0; i < 3; i++)
    stage.cards[1].color[i] = stage.cards[0].color[i];
  for (guint radius = 0; radius < 2; radius++) {
    g_auto (Case) c = mask_case (&stage, 10, 3);

    c.settings.temporal_radius = radius;
    g_autoptr (Clip) out = run (&c, 1);
    FOR_EACH_SAMPLE (out->planes[0]) {
      if (n > 2)
        flicker[radius] += fabs (
            AT (out->planes[0], x, y, n) - AT (out->planes[0], x, y, n - 1));
    }
  }
  g_assert_cmpfloat (flicker[1], <, 0.6 * flicker[0]);
}

static void
test_repeated_mask_is_warped (void)
{
  const Stage stage = stage_with_card (21, 4);
  g_auto (Case) c = mask_case (&stage, 6, 0);
  Clip *first = clip_slice (c.input, 0, 1);

  clip_free (c.input);
  c.input = first;
  g_autoptr (Clip) out = run (&c, 1);
  g_assert_cmpfloat (stage_overlap (&stage, out->planes[0], 5, 2), >, 0.9);
}

/* The card crosses the frame, and is outside it at the start and at the end. */
static void
test_mask_enters_and_leaves (void)
{
  const Stage stage = stage_with_card (-60, 23);
  g_auto (Case) c = mask_case (&stage, 10, 1);

  c.settings.temporal_radius = 8;
  g_autoptr (Clip) out = run (&c, 1);
  assert_solid_away_from_outline (&stage, out->planes[0], 0);
}

/* The network loses the subject, though the guide stays the same. */
static void
test_mask_is_dropped (void)
{
  const Stage stage = stage_with_card (40, 0);
  g_auto (Case) c = mask_case (&stage, 5, 1);

  FOR_EACH_SAMPLE (c.input->planes[0])
    AT (c.input->planes[0], x, y, n) *= n < 4;
  g_autoptr (Clip) out = run (&c, 1);
  g_assert_cmpfloat (frame_mean (out->planes[0], 3), >, 20);
  g_assert_cmpfloat (frame_mean (out->planes[0], 4), ==, 0);
}

/* Far from the card, whole tiles of the mask are one grey. */
static void
test_low_contrast_mask (void)
{
  const Stage stage = stage_with_card (4, 0);

  for (int has_card = 0; has_card < 2; has_card++) {
    g_auto (Case) c = mask_case (&stage, 3, 1);

    FOR_EACH_SAMPLE (c.input->planes[0])
      AT (c.input->planes[0], x, y, n) =
          round (60 + has_card * AT (c.input->planes[0], x, y, n) * 135 / 255);
    g_autoptr (Clip) out = run (&c, 1);
    if (has_card)
      assert_solid_away_from_outline (&stage, out->planes[0], 0);
    else
      g_assert_cmpfloat (frame_mean (out->planes[0], 2), ==, 0);
  }
}

static void
test_limited_range_mask (void)
{
  const Stage stage = stage_with_card (40, 0);
  g_auto (Case) c = mask_case (&stage, 1, 1);
  const GfLayout rgb = layout_new (GF_COLOR_RGB, 1, 1, 8, 0, 0);
  GfLayout yuv =
      layout_new (GF_COLOR_YUV, WIDTH / SCALE, HEIGHT / SCALE, 8, 1, 1);

  c.settings.output = GF_JOINT_ALPHA;
  c.output = at_size (&rgb, WIDTH, HEIGHT, TRUE);
  g_autoptr (Clip) full = run (&c, 1);

  yuv.limited_range = TRUE;
  g_autoptr (Clip) grey = c.input;
  c.input = clip_new (&yuv, 1);
  FOR_EACH_SAMPLE (grey->planes[0])
    AT (c.input->planes[0], x, y, n) =
        round (16 + AT (grey->planes[0], x, y, n) * 219 / 255);
  g_autoptr (Clip) limited = run (&c, 1);
  assert_solid_away_from_outline (&stage, limited->planes[3], 0);
  g_assert_cmpfloat (
      volume_difference (limited->planes[3], full->planes[3]), <=, 3);
}

/* The subject is out of focus, so its matte is a ramp of 8 pixels. */
static void
test_cutout_has_no_fringe (void)
{
  Stage stage = stage_with_card (0, 0);
  const double *back = stage.cards[0].color, *front = stage.cards[1].color;
  g_auto (Case) c = case_new (&stage, 1, GF_JOINT_MASK, 1);

  FOR_EACH_SAMPLE (c.input->planes[0]) {
    const double alpha = CLAMP ((x - 59.5) / 8, 0, 1);

    AT (c.input->planes[0], x, y, n) = alpha > 0.5 ? 255 : 0;
    for (int i = 0; i < 3; i++)
      AT (c.guide->planes[i], x, y, n) =
          round (255 * (alpha * front[i] + (1 - alpha) * back[i]));
  }
  c.settings.output = GF_JOINT_ALPHA;
  c.output = at_size (&c.guide->layout, WIDTH, HEIGHT, TRUE);

  g_autoptr (Clip) out = run (&c, 1);
  for (int x = 61; x < 67; x++) {
    g_assert_cmpfloat_with_epsilon (
        AT (out->planes[3], x, 40, 0) / 255, (x - 59.5) / 8, 0.15);
    for (int i = 0; i < 3; i++)
      g_assert_cmpfloat_with_epsilon (
          AT (out->planes[i], x, 40, 0) / 255, front[i], 0.06);
  }
}

/* A mask that is larger than the guide, by another factor on each axis, is
 * stretched over it. */
static void
test_larger_mask (void)
{
  const Stage stage = stage_with_card (40, 0);
  g_auto (Case) c = case_new (&stage, 1, GF_JOINT_MASK, 1);
  const GfLayout large = at_size (&c.output, 3 * WIDTH, 2 * HEIGHT, FALSE);

  clip_free (c.input);
  c.input = clip_new (&large, 1);
  FOR_EACH_SAMPLE (c.input->planes[0])
    AT (c.input->planes[0], x, y, n) =
        255 * stage_card (&stage, x / 3, y / 2, n);
  g_autoptr (Clip) out = run (&c, 1);
  assert_solid_away_from_outline (&stage, out->planes[0], 0);
  g_assert_cmpfloat (outline_error (&stage, out->planes[0], 0, 1), <, 0.5);
}

/* The wall slopes away, and the card comes nearer. */
static double
true_depth (const Stage *stage, int x, int y, int frame)
{
  return stage_card (stage, x, y, frame) ? 1500 - 10 * frame
                                         : 3000 + 6 * x + 3 * y;
}

/* Samples on the outline mix both surfaces, and one hole lies across it. */
static Case
depth_case (const Stage *stage, int length, double noise)
{
  g_autoptr (GRand) random = test_random (2);
  const Case c = case_new (stage, length, GF_JOINT_DEPTH, SCALE);

  FOR_EACH_SAMPLE (c.input->planes[0]) {
    double sum = 0;

    for (int i = 0; i < SCALE * SCALE; i++)
      sum +=
          true_depth (stage, SCALE * x + i % SCALE, SCALE * y + i / SCALE, n);
    AT (c.input->planes[0], x, y, n) =
        hypot (x - 12, y - 7) < 3 || hypot (x - 26, y - 19) < 3
        ? 0
        : round (sum / (SCALE * SCALE) + noise * random_gaussian (random));
  }
  return c;
}

static void
test_depth_keeps_to_surfaces (void)
{
  const Stage stage = stage_with_card (22, 3);
  g_auto (Case) c = depth_case (&stage, 4, 0);
  int misplaced = 0;

  c.settings.temporal_radius = 0;
  g_autoptr (Clip) out = run (&c, 1);
  FOR_EACH_SAMPLE (out->planes[0]) {
    const double depth = AT (out->planes[0], x, y, n);
    const double error = fabs (depth - true_depth (&stage, x, y, n));

    g_assert_true (fabs (depth - 1500) < 100 || depth > 2950);
    misplaced += error > 100;
    /* The wall rises by 24 from sample to sample, so this is no staircase. */
    if (stage_is_clear (&stage, x, y, n, 10) && MIN (x, y) > 2 &&
        MIN (WIDTH - x, HEIGHT - y) > 3)
      g_assert_cmpfloat (error, <=, 5);
  }
  g_assert_cmpint (misplaced / 4, <, 20);
}

static void
test_depth_is_stabilized (void)
{
  const Stage stage = stage_with_card (22, 3);
  double squares[2] = { 0 }, lag = 0;
  int count = 0;

  for (guint radius = 0; radius < 2; radius++) {
    g_auto (Case) c = depth_case (&stage, 8, 10);

    c.settings.temporal_radius = radius;
    g_autoptr (Clip) out = run (&c, 1);
    FOR_EACH_SAMPLE (out->planes[0]) {
      const double error =
          AT (out->planes[0], x, y, n) - true_depth (&stage, x, y, n);

      if (n < 4 || !stage_is_clear (&stage, x, y, n, 6))
        continue;
      g_assert_cmpfloat (fabs (error), <, 100);
      squares[radius] += error * error;
      if (radius > 0 && stage_card (&stage, x, y, n)) {
        lag += error;
        count++;
      }
    }
  }
  g_assert_cmpfloat (squares[1], <, 0.75 * squares[0]);
  /* A plain recursion of the same weight would lag by 23. */
  g_assert_cmpfloat (fabs (lag / count), <, 10);
}

/* Two surfaces are 2% apart, which is all of the map's range, so no pixel may
 * mix them. At these sizes, 1024 evenly spaced probes of that range would fall
 * in one column, and in three. */
static void
test_depth_range_is_measured (void)
{
  static const int sizes[][2] = { { 33, 1024 }, { 99, 341 } };

  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++) {
    const int width = sizes[i][0], height = sizes[i][1], edge = width * 3 / 4;
    const GfLayout map = layout_new (GF_COLOR_GRAY, width, height, 16, 0, 0);
    const GfLayout full = at_size (&map, 2 * width, height, FALSE);
    g_auto (Case) c = { clip_new (&full, 1), clip_new (&map, 1), full,
      { .radius = 2, .epsilon = 1e-4, .content = GF_JOINT_DEPTH } };
    int mixed = 0;

    FOR_EACH_SAMPLE (c.guide->planes[0]) {
      AT (c.guide->planes[0], x, y, n) = x / 2 < edge ? 10000 : 50000;
      AT (c.input->planes[0], x / 2, y, n) = x / 2 < edge ? 3000 : 3060;
    }
    g_autoptr (Clip) out = run (&c, 1);
    FOR_EACH_SAMPLE (out->planes[0])
      mixed += fabs (AT (out->planes[0], x, y, n) - 3030) < 29;
    g_assert_cmpint (mixed, ==, 0);
  }
}

/* A limited range has the same codes at every depth, but for added low bits. */
static void
test_limited_range_guide (void)
{
  for (int i = 0; i < 4; i++) {
    const int depth = i % 2 ? 10 : 16;
    const GfLayout mask = layout_new (GF_COLOR_GRAY, 220, 2, 8, 0, 0);
    const GfLayout yuv = layout_new (GF_COLOR_YUV, 220, 2, 8, 0, 0);
    GfLayout guide = layout_new (GF_COLOR_YUV, 220, 2, depth, 0, 0);

    guide.limited_range = TRUE;
    g_auto (Case) c = { clip_new (&guide, 1), clip_new (&mask, 1),
      at_size (&yuv, 220, 2, TRUE),
      { .subsample = 1,
          .output = GF_JOINT_ALPHA,
          .content = i < 2 ? GF_JOINT_PICTURE : GF_JOINT_MASK } };

    c.output.limited_range = TRUE;
    for (int p = 0; p < 3; p++) {
      FOR_EACH_SAMPLE (c.guide->planes[p])
        AT (c.guide->planes[p], x, y, n) = (16 + x) << (depth - 8);
    }
    g_autoptr (Clip) out = run (&c, 1);
    for (int p = 0; p < 3; p++) {
      FOR_EACH_SAMPLE (out->planes[p])
        g_assert_cmpfloat (AT (out->planes[p], x, y, n), ==, 16 + x);
    }
  }
}

static void
test_skipped_output (void)
{
  const Stage stage = stage_with_card (22, 3);

  for (int i = 0; i < 2; i++) {
    g_auto (Case) c = i ? depth_case (&stage, 4, 10) : mask_case (&stage, 4, 2);

    check_skipping (
        c.guide, c.input, &c.output, &gf_content_class, &c.settings);
  }
}

static void
test_blank_stays_blank (void)
{
  g_autoptr (GRand) random = test_random (3);

  for (int i = 0; i < 45; i++) {
    g_auto (Case) c = random_case (random, GF_JOINT_FILTERED, i % 4 > 0);
    g_autoptr (Clip) expected = clip_new (&c.output, c.guide->length);
    const double value = i % 3 == 0 ? c.output.max : 0;

    c.settings.content = i % 3 < 2 ? GF_JOINT_MASK : GF_JOINT_DEPTH;
    clip_fill (c.input, value);
    clip_fill (expected, value);

    g_autoptr (Clip) out = run (&c, 1);
    g_assert_cmpfloat (
        volume_difference (out->planes[0], expected->planes[0]), ==, 0);
  }
}

static void
test_no_mask_hides_everything (void)
{
  const Stage stage = stage_with_card (40, 0);
  g_auto (Case) c = case_new (&stage, 1, GF_JOINT_MASK, 1);

  c.settings.output = GF_JOINT_ALPHA;
  c.output = at_size (&c.guide->layout, WIDTH, HEIGHT, TRUE);

  g_autoptr (Clip) out = clip_filter_pair (
      c.guide, NULL, &c.output, &gf_content_class, &c.settings, 1);
  g_assert_cmpfloat (frame_mean (out->planes[3], 0), ==, 0);
}

static void
test_threads (void)
{
  g_autoptr (GRand) random = test_random (4);

  for (int i = 0; i < 48; i++) {
    g_auto (Case) c = random_case (random, i % 3 == 0, i % 4 > 0);

    c.settings.content = i % 2 ? GF_JOINT_MASK : GF_JOINT_DEPTH;
    g_autoptr (Clip) one = run (&c, 1);
    g_autoptr (Clip) many = run (&c, (guint) PICK (random, 2, 3, 7));
    g_assert_cmpfloat (clip_difference (one, many), ==, 0);
  }
}

static void
test_patch_mean (void)
{
  g_autoptr (GRand) random = test_random (5);
  g_autofree GfPatch *patches = g_new0 (GfPatch, 3);

  for (int i = 0; i < GF_PATCH_SIZE; i++)
    patches[0].at[i] = (float) g_rand_double (random);
  for (int r = 1; r <= GF_PATCH_MAX_RADIUS; r++) {
    const int side = 2 * r + 1;

    gf_dsp ()->patch.mean (
        &patches[1], &patches[0], &patches[2], r, GF_PATCH_HEIGHT);
    for (int i = 0; i < 100; i++) {
      const int x = g_rand_int_range (random, r, GF_PATCH_WIDTH - r);
      const int y = g_rand_int_range (random, r, GF_PATCH_HEIGHT - r);
      double sum = 0;

      for (int k = 0; k < side * side; k++)
        sum += patches[0]
                   .at[(y - r + k / side) * GF_PATCH_WIDTH + x - r + k % side];
      g_assert_cmpfloat_with_epsilon (
          patches[1].at[y * GF_PATCH_WIDTH + x], sum / (side * side), 1e-5);
    }
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/mask/edge", test_mask_takes_the_edge);
  g_test_add_func ("/mask/steady", test_mask_is_stabilized);
  g_test_add_func ("/mask/repeated", test_repeated_mask_is_warped);
  g_test_add_func ("/mask/enters-and-leaves", test_mask_enters_and_leaves);
  g_test_add_func ("/mask/dropped", test_mask_is_dropped);
  g_test_add_func ("/mask/low-contrast", test_low_contrast_mask);
  g_test_add_func ("/mask/limited-range", test_limited_range_mask);
  g_test_add_func ("/mask/larger", test_larger_mask);
  g_test_add_func ("/mask/missing", test_no_mask_hides_everything);
  g_test_add_func ("/mask/cutout", test_cutout_has_no_fringe);
  g_test_add_func ("/depth/surfaces", test_depth_keeps_to_surfaces);
  g_test_add_func ("/depth/steady", test_depth_is_stabilized);
  g_test_add_func ("/depth/range", test_depth_range_is_measured);
  g_test_add_func ("/content/limited-range", test_limited_range_guide);
  g_test_add_func ("/content/skipped-output", test_skipped_output);
  g_test_add_func ("/content/blank", test_blank_stays_blank);
  g_test_add_func ("/content/threads", test_threads);
  g_test_add_func ("/content/patch-mean", test_patch_mean);
  return run_tests_on_tier ();
}
