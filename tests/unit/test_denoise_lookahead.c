/* Tests the denoiser's look-ahead: its gain, and its handling of cuts,
 * duplicate frames and short clips.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "denoising.h"

static Clip *
denoise_ahead (const Clip *clip, guint lookahead)
{
  GfDenoiseSettings settings = defaults;

  settings.lookahead = lookahead;
  return clip_filter (clip, &gf_denoise_class, &settings, 2);
}

static void
test_every_frame_gains (void)
{
  const GfLayout layouts[] = { layout_new (GF_COLOR_YUV, 131, 97, 8, 1, 1),
    layout_new (GF_COLOR_RGB, 128, 96, 16, 0, 0) };
  GfDenoiseSettings causal = defaults;

  /* Look-ahead skips no frame either. */
  causal.every_frame = TRUE;
  for (gsize k = 0; k < G_N_ELEMENTS (layouts); k++) {
    g_autoptr (Clip) clean = scene_pan (&layouts[k], 18, 1, 0.2, 0.8, -0.3);
    g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
    g_autoptr (Clip) live = clip_filter (noisy, &gf_denoise_class, &causal, 1);
    g_autoptr (Clip) out = denoise_ahead (noisy, 9);

    for (int n = 0; n < 16; n++)
      g_assert_cmpfloat (psnr (out, clean, n), >, psnr (live, clean, n) + 0.3);
    g_assert_cmpfloat (psnr (out, clean, 17), >, psnr (live, clean, 17) - 0.1);
    g_assert_cmpfloat (psnr (out, clean, 0), >, psnr (live, clean, 0) + 2);
  }
}

/* The frames of a group have unequal futures. */
static void
test_no_pulse (void)
{
  g_autoptr (Clip) clean = gray_scene (40, 1, 0.2, 0, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  g_autoptr (Clip) out = denoise_ahead (noisy, 12);
  double by_place[4] = { 0 };

  for (int n = 12; n < 28; n++)
    by_place[n % 4] += psnr (out, clean, n) / 4;
  for (int i = 1; i < 4; i++)
    g_assert_cmpfloat_with_epsilon (by_place[i], by_place[0], 0.3);
}

/* Each scene comes out as it would alone. */
static void
test_nothing_crosses_a_cut (void)
{
  g_autoptr (Clip) clean = gray_scene (12, 1, 0.2, 0.5, 0);
  g_autoptr (Clip) other = gray_scene (12, 3, 0.2, 0, 0);

  FOR_EACH_SAMPLE (clean->planes[0]) {
    if (n >= 6)
      AT (clean->planes[0], x, y, n) = AT (other->planes[0], x, y, n);
  }
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  g_autoptr (Clip) out = denoise_ahead (noisy, 5);
  g_autoptr (Clip) before = clip_slice (noisy, 0, 6);
  g_autoptr (Clip) alone = denoise_ahead (before, 5);
  g_autoptr (Clip) together = clip_slice (out, 0, 6);

  g_assert_cmpfloat (clip_difference (together, alone), ==, 0);

  g_autoptr (Clip) after = clip_slice (noisy, 6, 6);
  g_autoptr (Clip) rest_alone = denoise_ahead (after, 5);
  g_autoptr (Clip) rest = clip_slice (out, 6, 6);
  g_assert_cmpfloat (clip_difference (rest, rest_alone), ==, 0);
}

static void
test_repeats_count_once (void)
{
  g_autoptr (Clip) clean = gray_scene (1, 1, 0.1, 0, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  g_autoptr (Clip) frozen = clip_new (&noisy->layout, 7);
  g_autoptr (Clip) once = denoise (noisy);

  FOR_EACH_SAMPLE (frozen->planes[0])
    AT (frozen->planes[0], x, y, n) = AT (noisy->planes[0], x, y, 0);

  g_autoptr (Clip) out = denoise_ahead (frozen, 4);
  for (int n = 0; n < 7; n++) {
    g_autoptr (Clip) frame = clip_slice (out, n, 1);

    g_assert_cmpfloat (clip_difference (frame, once), ==, 0);
  }
}

/* With next to no noise assumed, each frame must be its own input. */
static void
test_short_clips (void)
{
  g_autoptr (GRand) random = test_random (1);

  for (guint lookahead = 1; lookahead <= 7; lookahead += 3) {
    for (int length = 1; length <= 2 * (int) lookahead + 1; length++) {
      const GfLayout layout = random_layout (random, 50, 40);
      g_autoptr (Clip) clip = clip_new (&layout, length);
      const GfDenoiseSettings settings = { PICK (random, 0, 1, 1),
        PICK (random, 0, 1), 1e-9, TRUE, .lookahead = lookahead,
        .max_scales = 4 };

      clip_paint (clip, PATTERN_NOISE, random);
      g_autoptr (Clip) out =
          clip_filter (clip, &gf_denoise_class, &settings, 2);
      g_assert_cmpfloat (clip_difference (out, clip), <, layout.max / 2000.0);
    }
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_set_nonfatal_assertions ();
  g_test_add_func ("/lookahead/every-frame-gains", test_every_frame_gains);
  g_test_add_func ("/lookahead/no-pulse", test_no_pulse);
  g_test_add_func ("/lookahead/cut", test_nothing_crosses_a_cut);
  g_test_add_func ("/lookahead/repeats", test_repeats_count_once);
  g_test_add_func ("/lookahead/short-clips", test_short_clips);
  return g_test_run ();
}
