/* Compares the bilateral filter with its brute-force reference, at several
 * thread counts.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "harness.h"
#include "reference.h"

static GfBilateralSettings
random_settings (GRand *random)
{
  GfBilateralSettings settings;

  settings.radius = (guint) PICK (random, 0, 1, 2, 2, 3, 4, 5, 9);
  settings.sigma_spatial = PICK (random, 0, 1e-9, 0.4, 1, 1.5, 3, 3, 1000);
  settings.sigma_range = PICK (random, 0, 1e-9, 1e-4, 0.004, 0.03, 0.1, 0.4, 1);
  return settings;
}

static void
check (const Clip *clip, const GfBilateralSettings *settings)
{
  static const guint counts[] = { 2, 3, 7 };
  g_autoptr (Clip) expected = reference_bilateral (clip, settings);
  g_autoptr (Clip) one = clip_filter (clip, &gf_bilateral_class, settings, 1);

  g_assert_cmpfloat (
      clip_difference (one, expected), <=, clip_tolerance (clip));
  for (gsize k = 0; k < G_N_ELEMENTS (counts); k++) {
    g_autoptr (Clip) many =
        clip_filter (clip, &gf_bilateral_class, settings, counts[k]);

    g_assert_cmpfloat (clip_difference (one, many), ==, 0);
  }
}

static void
test_random_cases (void)
{
  g_autoptr (GRand) random = test_random (1);

  for (int i = 0; i < 120; i++) {
    const GfLayout layout = random_layout (random, 70, 20);
    const GfBilateralSettings settings = random_settings (random);
    g_autoptr (Clip) clip = clip_new (&layout, i % 3);

    clip_paint (clip, i % N_PATTERNS, random);
    check (clip, &settings);
  }
}

static void
test_sizes (void)
{
  static const int cases[][3] = { { 1, 1, 2 }, { 17, 9, 32 }, { 48, 640, 2 },
    { 128, 2, 32 } };
  g_autoptr (GRand) random = test_random (2);

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    const GfLayout layout =
        layout_new (GF_COLOR_YUV, cases[i][0], cases[i][1], 8, 1, 1);
    g_autoptr (Clip) clip = clip_new (&layout, 1);

    clip_paint (clip, PATTERN_SCENE, random);
    check (clip, &(GfBilateralSettings){ cases[i][2], 20, 0.2 });
  }
}

static void
test_flat_is_unchanged (void)
{
  g_autoptr (GRand) random = test_random (3);

  for (int i = 0; i < 100; i++) {
    const GfLayout layout = random_layout (random, 40, 20);
    const GfBilateralSettings settings = random_settings (random);
    g_autoptr (Clip) clip = clip_new (&layout, 1);

    clip_fill (clip, round (layout.max * PICK (random, 0, 0.5, 1, 0.01 * i)));
    g_autoptr (Clip) out =
        clip_filter (clip, &gf_bilateral_class, &settings, 1);
    g_assert_cmpfloat (clip_difference (out, clip), ==, 0);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/bilateral/random", test_random_cases);
  g_test_add_func ("/bilateral/sizes", test_sizes);
  g_test_add_func ("/bilateral/flat", test_flat_is_unchanged);
  return run_tests_on_tier ();
}
