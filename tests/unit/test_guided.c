/* Compares the guided filter with its brute-force reference, in every family of
 * kernels, and checks what must not change its output.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "harness.h"
#include "reference.h"

static const GfGuidedSettings plain = { .radius = 2,
  .temporal_radius = 1,
  .subsample = 1,
  .epsilon = 0.01,
  .chroma_epsilon = -1 };

static Clip *
pattern_clip (GfLayout layout, int length, Pattern pattern)
{
  g_autoptr (GRand) random = test_random (1);
  Clip *clip = clip_new (&layout, length);

  clip_paint (clip, pattern, random);
  return clip;
}

static GfLayout
i420 (int width, int height)
{
  return layout_new (GF_COLOR_YUV, width, height, 8, 1, 1);
}

static void
check (const Clip *clip, const GfGuidedSettings *s)
{
  g_autoptr (Clip) expected = reference_guided (clip, s);
  g_autoptr (Clip) actual = clip_filter (clip, &gf_guided_class, s, 1);
  const double error = clip_difference (actual, expected);

  if (error > clip_tolerance (clip) &&
      error > clip_tolerance (clip) + reference_guided_tie_spread (clip, s))
    g_error ("off by %g: model %d, %dx%dx%d, max %d, radius %u, temporal %u, "
             "mode %d, guide %d, subsample %u, epsilon %g, %g, detail %g",
        error, clip->layout.model, clip->planes[0].width,
        clip->planes[0].height, clip->length, clip->layout.max, s->radius,
        s->temporal_radius, s->temporal_mode, s->guide, s->subsample,
        s->epsilon, s->chroma_epsilon, s->detail);
}

static void
check_both_modes (const Clip *clip, GfGuidedSettings settings)
{
  check (clip, &settings);
  settings.temporal_mode = GF_TEMPORAL_CAUSAL;
  check (clip, &settings);
}

static GfGuidedSettings
random_settings (GRand *random)
{
  GfGuidedSettings settings = { .subsample = 1 };

  settings.radius = (guint) PICK (random, 0, 1, 1, 2, 2, 3, 4, 8, 17, 40, 128);
  settings.temporal_radius = (guint) PICK (random, 0, 0, 1, 1, 2, 3, 15);
  settings.temporal_mode = g_rand_int_range (random, 0, 2);
  settings.guide = (GfGuide) PICK (random, 0, 0, 1, 2);
  settings.epsilon = pow (10, g_rand_double_range (random, -6, 0));
  settings.chroma_epsilon = PICK (random, -1, -1, 0, 1e-6, 0.02);
  settings.detail = PICK (random, 0, 0, 0, 0.3, 2, 5, 10);
  return settings;
}

static Clip *
random_clip (GRand *random, int max_width, int max_height)
{
  const GfLayout layout = random_layout (random, max_width, max_height);
  Clip *clip = clip_new (&layout, g_rand_int_range (random, 1, 9));

  clip_paint (clip, g_rand_int_range (random, 0, N_PATTERNS), random);
  return clip;
}

/* A mean that falls halfway between two quarter codes may round either way,
 * and a small epsilon or much detail would magnify that. */
static void
allow_for_rounded_means (GfGuidedSettings *settings)
{
  settings->epsilon = MAX (settings->epsilon, 0.003);
  settings->chroma_epsilon = settings->chroma_epsilon > 0 ? 0.02 : -1;
  settings->detail = MIN (settings->detail, 2);
}

static void
test_random_cases (void)
{
  g_autoptr (GRand) random = test_random (2);

  for (int i = 0; i < 200; i++) {
    g_autoptr (Clip) clip = random_clip (random, 70, 24);
    GfGuidedSettings settings = random_settings (random);

    if (settings.guide == GF_GUIDE_LUMA && clip->layout.model == GF_COLOR_RGB)
      allow_for_rounded_means (&settings);
    check (clip, &settings);
  }
}

/* Each family of kernels serves the case that it is meant for, and matches the
 * reference with each way of summing over time. */
static void
test_families (void)
{
  static const struct {
    const char *family;
    GfColorModel model;
    int depth;
    GfGuide guide;
    guint radius, max_temporal_radius;
    double epsilon;
  } cases[] = {
    { "deinterleaved-u16", GF_COLOR_GRAY, 8, GF_GUIDE_SELF, 1, 1, 0.002 },
    { "deinterleaved-u16", GF_COLOR_GRAY, 8, GF_GUIDE_SELF, 2, 1, 0.002 },
    { "transposed-u16", GF_COLOR_GRAY, 8, GF_GUIDE_SELF, 8, 2, 0.002 },
    { "transposed-mixed", GF_COLOR_GRAY, 8, GF_GUIDE_SELF, 64, 2, 0.002 },
    { "transposed-i32", GF_COLOR_GRAY, 10, GF_GUIDE_SELF, 20, 2, 0.002 },
    { "high-depth-i32", GF_COLOR_GRAY, 16, GF_GUIDE_SELF, 2, 2, 0.002 },
    { "color-i32", GF_COLOR_RGB, 8, GF_GUIDE_COLOR, 2, 2, 0.002 },
    { "general-i32", GF_COLOR_RGB, 8, GF_GUIDE_LUMA, 2, 2, 0.003 },
    { "general-f64", GF_COLOR_GRAY, 16, GF_GUIDE_SELF, 2, 2, 1e-9 },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    /* Colour kernels need a row that fills the lanes of the widest tier. */
    const GfLayout layout = layout_new (cases[i].model,
        cases[i].guide == GF_GUIDE_COLOR ? 449 : 150, 6, cases[i].depth, 0, 0);
    g_autoptr (Clip) clip = pattern_clip (layout, 6, PATTERN_SCENE);
    GfGuidedSettings settings = plain;

    settings.guide = cases[i].guide;
    settings.radius = cases[i].radius;
    settings.epsilon = cases[i].epsilon;
    for (guint t = 0; t <= cases[i].max_temporal_radius; t++) {
      settings.temporal_radius = t;
      assert_kernel_family (&gf_guided_class,
          &(GfFormats){ .in = layout, .out = layout }, &settings,
          cases[i].family);
      check_both_modes (clip, settings);
    }
  }
}

/* These rows fill every lane of a transposed row, at each limit of precision.
 */
static void
test_wide_rows (void)
{
  g_autoptr (GRand) random = test_random (6);

  for (int i = 0; i < 60; i++) {
    const int width = (int) PICK (random, 511, 512, 513, 640, 1024, 1089);
    const int height = g_rand_int_range (random, 1, 22);
    const GfLayout layout = layout_new (GF_COLOR_GRAY, width, height,
        (int) PICK (random, 8, 8, 8, 10, 12, 16), 0, 0);
    g_autoptr (Clip) clip = clip_new (&layout, g_rand_int_range (random, 1, 7));
    GfGuidedSettings settings = random_settings (random);

    clip_paint (clip, g_rand_int_range (random, 0, N_PATTERNS), random);
    settings.radius =
        (guint) PICK (random, 1, 2, 3, 5, 8, 11, 15, 16, 19, 33, 128);
    settings.temporal_radius = (guint) PICK (random, 0, 0, 1, 1, 2, 8, 15);
    settings.epsilon = MAX (settings.epsilon, 1e-5);
    check (clip, &settings);
  }
}

/* Bytes under a colour guide are transposed too, if the rows are long enough.
 */
static void
test_wide_color_rows (void)
{
  g_autoptr (GRand) random = test_random (7);

  for (int i = 0; i < 16; i++) {
    const int width = (int) PICK (random, 449, 512, 513, 600);
    const GfLayout layout = layout_new (i % 2 ? GF_COLOR_RGB : GF_COLOR_YUV,
        width, g_rand_int_range (random, 1, 9), 8, i % 4 == 2, i % 4 == 2);
    g_autoptr (Clip) clip = clip_new (&layout, g_rand_int_range (random, 1, 6));
    GfGuidedSettings settings = random_settings (random);

    clip_paint (clip, g_rand_int_range (random, 0, N_PATTERNS), random);
    settings.guide = GF_GUIDE_COLOR;
    settings.temporal_radius = i % 3;
    settings.epsilon = MAX (settings.epsilon, 1e-4);
    check (clip, &settings);

    g_autoptr (Clip) one = clip_filter (clip, &gf_guided_class, &settings, 1);
    g_autoptr (Clip) many = clip_filter (clip, &gf_guided_class, &settings, 3);
    g_assert_cmpfloat (clip_difference (one, many), ==, 0);
  }
}

static void
test_subsample (void)
{
  g_autoptr (GRand) random = test_random (3);

  for (int i = 0; i < 80; i++) {
    g_autoptr (Clip) clip = random_clip (random, 140, 40);
    GfGuidedSettings settings = random_settings (random);

    settings.subsample = (guint) PICK (random, 2, 2, 3, 4, 4, 5, 8, 16);
    allow_for_rounded_means (&settings);
    check (clip, &settings);
  }
}

static void
test_sizes (void)
{
  static const int sizes[][2] = { { 1, 1 }, { 17, 9 }, { 48, 640 }, { 640, 1 },
    { 64, 2 }, { 65, 3 } };

  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++) {
    g_autoptr (Clip) clip =
        pattern_clip (i420 (sizes[i][0], sizes[i][1]), 4, PATTERN_SCENE);
    GfGuidedSettings settings = plain;

    check_both_modes (clip, settings);
    settings.radius = 20;
    settings.epsilon = 1e-6;
    check_both_modes (clip, settings);
  }
}

static void
test_clip_lengths (void)
{
  for (guint t = 0; t <= 3; t++) {
    for (int length = 0; length <= 4 * (int) t + 3; length++) {
      g_autoptr (Clip) clip =
          pattern_clip (i420 (17, 9), length, PATTERN_SCENE);
      GfGuidedSettings settings = plain;

      settings.temporal_radius = t;
      check_both_modes (clip, settings);
      settings.guide = GF_GUIDE_COLOR;
      check_both_modes (clip, settings);
    }
  }
}

/* These windows are at and beyond the sizes where 32 bits stop being enough. */
static void
test_largest_sums (void)
{
  static const struct {
    int depth, radius, temporal_radius;
  } cases[] = { { 8, 9, 0 }, { 8, 10, 0 }, { 8, 103, 1 }, { 8, 104, 1 },
    { 8, 113, 2 }, { 8, 114, 2 }, { 8, 128, 0 }, { 10, 4, 0 }, { 10, 44, 0 },
    { 10, 45, 0 }, { 10, 63, 0 }, { 10, 64, 0 }, { 12, 10, 0 }, { 12, 11, 0 },
    { 12, 1, 15 }, { 16, 1, 0 }, { 16, 2, 1 }, { 16, 5, 0 }, { 16, 2, 15 },
    { 16, 62, 0 }, { 16, 63, 0 }, { 16, 128, 0 } };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    const int side = 2 * cases[i].radius + 3;
    g_autoptr (Clip) clip = pattern_clip (
        layout_new (GF_COLOR_GRAY, side, side, cases[i].depth, 0, 0),
        2 * cases[i].temporal_radius + 1, PATTERN_EXTREMES);
    GfGuidedSettings settings = plain;

    settings.radius = cases[i].radius;
    settings.temporal_radius = cases[i].temporal_radius;
    settings.epsilon = 1;
    check (clip, &settings);
  }
}

/* Squares lose their low bits, which matters most in faint detail. */
static void
test_sixteen_bits (void)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 90, 20, 16, 0, 0);
  GfGuidedSettings settings = plain;

  for (Pattern pattern = 0; pattern < N_PATTERNS; pattern++) {
    g_autoptr (Clip) clip = pattern_clip (layout, 4, pattern);
    g_autoptr (Clip) expected = reference_guided (clip, &plain);
    g_autoptr (Clip) out = clip_filter (clip, &gf_guided_class, &plain, 1);

    g_assert_cmpfloat (clip_difference (out, expected), <=, 1);
    FOR_EACH_SAMPLE (clip->planes[0])
      AT (clip->planes[0], x, y, n) =
          65535 - round (AT (clip->planes[0], x, y, n) / 200);
    for (int exponent = -8; exponent <= -5; exponent++) {
      settings.epsilon = pow (10, exponent);
      check (clip, &settings);
    }
  }
}

/* A lone sample at the far end of the range magnifies the rounding of its
 * windows' weights most, and a large epsilon keeps those weights near 1. */
static void
test_impulses (void)
{
  static const guint radii[] = { 1, 2, 21, 22, 64, 128 };
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 270, 24, 8, 0, 0);
  GfGuidedSettings settings = plain;

  for (gsize i = 0; i < 2 * G_N_ELEMENTS (radii); i++) {
    g_autoptr (Clip) clip = clip_new (&layout, 3);

    FOR_EACH_SAMPLE (clip->planes[0])
      AT (clip->planes[0], x, y, n) =
          (x % 23 == 0 && y % 23 == 0 && n == x % 3) == i % 2 ? 255 : 0;
    settings.radius = radii[i / 2];
    for (int exponent = -2; exponent <= 0; exponent++) {
      settings.epsilon = pow (10, exponent);
      check (clip, &settings);
    }
  }
}

/* In a flat area every square loses the same low bits, so nothing cancels, and
 * a lone sample magnifies the error. These windows also shift their column
 * sums. */
static void
test_large_high_depth_windows (void)
{
  static const struct {
    int depth, radius;
  } cases[] = { { 10, 64 }, { 12, 40 }, { 16, 12 }, { 16, 24 } };
  g_autoptr (GRand) random = test_random (8);
  GfGuidedSettings settings = plain;

  settings.epsilon = 0.002;
  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    const int side = 2 * cases[i].radius + 3;
    const GfLayout layout =
        layout_new (GF_COLOR_GRAY, side, side, cases[i].depth, 0, 0);
    g_autoptr (Clip) clip = clip_new (&layout, 3);

    settings.radius = cases[i].radius;
    assert_kernel_family (&gf_guided_class,
        &(GfFormats){ .in = layout, .out = layout }, &settings,
        "high-depth-i32");
    clip_fill (clip, layout.max - g_rand_int_range (random, 0, 50));
    AT (clip->planes[0], 0, 0, 0) =
        AT (clip->planes[0], side / 2, side / 2, 1) = 0;
    check (clip, &settings);
    clip_paint (clip, PATTERN_EXTREMES, random);
    check (clip, &settings);
  }
}

static void
check_unchanged (const Clip *clip, const GfGuidedSettings *settings)
{
  g_autoptr (Clip) out = clip_filter (clip, &gf_guided_class, settings, 1);

  g_assert_cmpfloat (clip_difference (out, clip), ==, 0);
}

static void
test_flat_is_unchanged (void)
{
  g_autoptr (GRand) random = test_random (4);

  for (int i = 0; i < 300; i++) {
    g_autoptr (Clip) clip = random_clip (random, 40, 20);
    GfGuidedSettings settings = random_settings (random);

    settings.subsample = (guint) PICK (random, 1, 1, 3, 4);
    clip_fill (clip,
        round (clip->layout.max * PICK (random, 0, 0.5, 1, 0.013 * (i % 70))));
    check_unchanged (clip, &settings);
  }
}

static void
test_largest_window_on_white (void)
{
  g_autoptr (Clip) clip = pattern_clip (i420 (260, 260), 31, PATTERN_FAINT);
  GfGuidedSettings settings = plain;

  clip_fill (clip, 255);
  settings.radius = 128;
  settings.epsilon = 1e-6;
  for (guint t = 0; t <= 15; t += 15) {
    settings.temporal_radius = t;
    check_unchanged (clip, &settings);
  }
}

static void
test_zero_epsilon (void)
{
  g_autoptr (Clip) clip = pattern_clip (i420 (33, 9), 5, PATTERN_NOISE);
  GfGuidedSettings settings = plain;

  settings.epsilon = 0;
  settings.detail = 5;
  for (settings.guide = 0; settings.guide <= GF_GUIDE_COLOR; settings.guide++)
    check_unchanged (clip, &settings);
}

static void
test_singular_color_guide (void)
{
  for (int depth = 8; depth <= 16; depth += 4) {
    for (Pattern pattern = 0; pattern < N_PATTERNS; pattern++) {
      g_autoptr (Clip) clip = pattern_clip (
          layout_new (GF_COLOR_RGB, 40, 20, depth, 0, 0), 3, pattern);
      GfGuidedSettings settings = plain;

      FOR_EACH_SAMPLE (clip->planes[0])
        AT (clip->planes[1], x, y, n) = AT (clip->planes[2], x, y, n) =
            AT (clip->planes[0], x, y, n);
      settings.guide = GF_GUIDE_COLOR;
      settings.radius = 1;
      for (int exponent = -9; exponent <= -3; exponent++) {
        settings.epsilon = pow (10, exponent);
        check (clip, &settings);
      }
    }
  }
}

static void
test_threads (void)
{
  static const guint counts[] = { 2, 3, 7 };
  g_autoptr (GRand) random = test_random (5);

  for (int i = 0; i < 60; i++) {
    g_autoptr (Clip) clip = random_clip (random, 40, 90);
    GfGuidedSettings settings = random_settings (random);

    settings.subsample = (guint) PICK (random, 1, 1, 1, 3, 4);
    g_autoptr (Clip) one = clip_filter (clip, &gf_guided_class, &settings, 1);
    for (gsize k = 0; k < G_N_ELEMENTS (counts); k++) {
      g_autoptr (Clip) many =
          clip_filter (clip, &gf_guided_class, &settings, counts[k]);

      g_assert_cmpfloat (clip_difference (one, many), ==, 0);
    }
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/guided/random", test_random_cases);
  g_test_add_func ("/guided/families", test_families);
  g_test_add_func ("/guided/wide-rows", test_wide_rows);
  g_test_add_func ("/guided/wide-color-rows", test_wide_color_rows);
  g_test_add_func ("/guided/subsample", test_subsample);
  g_test_add_func ("/guided/sizes", test_sizes);
  g_test_add_func ("/guided/clip-lengths", test_clip_lengths);
  g_test_add_func ("/guided/largest-sums", test_largest_sums);
  g_test_add_func ("/guided/sixteen-bits", test_sixteen_bits);
  g_test_add_func ("/guided/impulses", test_impulses);
  g_test_add_func ("/guided/large-high-depth", test_large_high_depth_windows);
  g_test_add_func ("/guided/flat", test_flat_is_unchanged);
  g_test_add_func ("/guided/white", test_largest_window_on_white);
  g_test_add_func ("/guided/zero-epsilon", test_zero_epsilon);
  g_test_add_func ("/guided/singular-guide", test_singular_color_guide);
  g_test_add_func ("/guided/threads", test_threads);
  return run_tests_on_tier ();
}
