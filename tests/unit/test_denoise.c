/* Tests the denoiser's temporal and spatial filters on generated scenes, whose
 * clean form is known.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "denoising.h"

/* Returns the change of a plane's mean over the whole clip, in 8-bit code
 * values. */
static double
level_shift (const Clip *out, const Clip *in, int plane)
{
  double total = 0;

  for (int n = 0; n < in->length; n++)
    total +=
        frame_mean (out->planes[plane], n) - frame_mean (in->planes[plane], n);
  return total / in->length * 255 / in->layout.max;
}

static Clip *
denoise_alone (const Clip *clip, int frame)
{
  g_autoptr (Clip) alone = clip_slice (clip, frame, 1);

  return denoise (alone);
}

static void
test_every_plane_and_depth (void)
{
  const GfLayout layouts[] = { layout_new (GF_COLOR_YUV, 131, 97, 8, 1, 1),
    layout_new (GF_COLOR_YUV, 128, 96, 10, 1, 0),
    layout_new (GF_COLOR_RGB, 128, 96, 16, 0, 0) };

  for (gsize k = 0; k < G_N_ELEMENTS (layouts); k++) {
    g_autoptr (Clip) clean = scene_pan (&layouts[k], 10, 1, 0.3, 1.3, -0.6);
    g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
    g_autoptr (Clip) out = denoise (noisy);

    for (int i = 0; i < 3; i++) {
      const int max = layouts[k].max;

      g_assert_cmpfloat (frame_psnr (out->planes[i], clean->planes[i], 0, max),
          >, NOISY_PSNR + (i == 0 ? 0.5 : -0.25));
      g_assert_cmpfloat (frame_psnr (out->planes[i], clean->planes[i], 9, max),
          >, NOISY_PSNR + 6);
      g_assert_cmpfloat_with_epsilon (level_shift (out, noisy, i), 0, 0.3);
    }
  }
}

/* Texture that moves is no noise, and a long recursion must not stick or drift.
 */
static void
test_clean_video_and_level (void)
{
  g_autoptr (Clip) clean = gray_scene (16, 1, 0.3, 0.7, 0.4);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  g_autoptr (Clip) kept = denoise (clean);
  g_autoptr (Clip) out = denoise (noisy);

  for (int n = 0; n < 16; n++)
    g_assert_cmpfloat (psnr (kept, clean, n), >, 44);
  g_assert_cmpfloat_with_epsilon (level_shift (kept, clean, 0), 0, 0.1);
  g_assert_cmpfloat_with_epsilon (level_shift (out, noisy, 0), 0, 0.1);
}

/* A first frame has only the spatial step. */
static void
test_each_scale_removes_more (void)
{
  g_autoptr (Clip) clean = gray_scene (1, 1, 0, 0, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  double before = NOISY_PSNR;

  for (guint scales = 1; scales <= 3; scales++) {
    g_autoptr (Clip) out = clip_filter (noisy, &gf_denoise_class,
        &(GfDenoiseSettings){ 1, 1, SIGMA, TRUE, .max_scales = scales }, 1);

    g_assert_cmpfloat (psnr (out, clean, 0), >, before + 2);
    before = psnr (out, clean, 0);
  }
}

/* The coarse stages have the lowest thresholds, which must still fit the
 * kernels. */
static void
test_faint_noise_meets_every_scale (void)
{
  const double sigma = 2.5 / 255;
  g_autoptr (Clip) clean = gray_scene (1, 1, 0, 0, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, sigma);
  g_autoptr (Clip) three = clip_filter (noisy, &gf_denoise_class,
      &(GfDenoiseSettings){ 1, 1, sigma, TRUE, .max_scales = 3 }, 1);
  g_autoptr (Clip) four = clip_filter (noisy, &gf_denoise_class,
      &(GfDenoiseSettings){ 1, 1, sigma, TRUE, .max_scales = 4 }, 1);

  g_assert_cmpfloat (psnr (four, clean, 0), >, psnr (three, clean, 0));
}

static void
test_motion_compensation (void)
{
  g_autoptr (Clip) clean = gray_scene (12, 1, 0.3, 7.4, -3.3);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  g_autoptr (Clip) with = denoise (noisy);
  g_autoptr (Clip) without = clip_filter (noisy, &gf_denoise_class,
      &(GfDenoiseSettings){ 1, 1, 0, FALSE, .max_scales = 4 }, 1);

  g_assert_cmpfloat (psnr (with, clean, 11), >, psnr (without, clean, 11) + 2);
  g_assert_cmpfloat (
      psnr (without, clean, 11), >, psnr (without, clean, 0) - 1);
}

/* The estimate is interpolated again in every frame, so any loss adds up, and
 * is then measured as noise. */
static void
test_long_pan (void)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 96, 64, 8, 0, 0);
  g_autoptr (Clip) clean = clip_new (&layout, 40);

  FOR_EACH_SAMPLE (clean->planes[0]) {
    double value = 128;

    for (int i = 0; i < 8; i++)
      value += 12 *
          sin ((0.3 + 0.15 * i) *
              ((x - 0.5 * n) * cos (2.4 * i) + (y - 0.5 * n) * sin (2.4 * i)));
    AT (clean->planes[0], x, y, n) = round (value);
  }
  g_autoptr (Clip) noisy = clip_with_noise (clean, 4 / 255.0);
  g_autoptr (Clip) out = denoise (noisy);

  g_test_message ("%g, then %g", psnr (out, clean, 3), psnr (out, clean, 39));
  g_assert_cmpfloat (psnr (out, clean, 39), >, psnr (out, clean, 3));
}

/* Fine, strong texture pans, as grass does, under faint noise. One frame alone
 * cannot tell it from noise, so taking the motion for cuts would blur it. */
static void
test_uncompensated_texture (void)
{
  g_autoptr (Clip) flat = gray_scene (1, 1, 0, 0, 0);
  g_autoptr (Clip) grain = clip_with_noise (flat, 0.15);
  g_autoptr (Clip) clean = gray_scene (10, 1, 0, 0, 0);
  const Volume ground = grain->planes[0];

  FOR_EACH_SAMPLE (clean->planes[0]) {
    for (int i = 0; i < 4; i++)
      AT (clean->planes[0], x, y, n) +=
          round ((AT (ground, (x + 2 * n + i % 2) % ground.width,
                      (y + i / 2) % ground.height, 0) -
                     128) /
              4);
  }
  g_autoptr (Clip) noisy = clip_with_noise (clean, 3 / 255.0);
  g_autoptr (Clip) out = clip_filter (noisy, &gf_denoise_class,
      &(GfDenoiseSettings){ 1, 1, 0, FALSE, .max_scales = 4 }, 1);

  g_autoptr (Clip) truth = clip_slice (clean, 9, 1);
  g_autoptr (Clip) alone = denoise_alone (noisy, 9);

  g_assert_cmpfloat (psnr (out, clean, 9), >, psnr (alone, truth, 0) + 3);
}

static void
test_cuts (void)
{
  static const double contrasts[][2] = { { 0.3, 0.3 }, { 0.05, 0.05 },
    { 0.02, 0.02 }, { 0.01, 0.01 }, { 0.04, 0 }, { 0, 0.03 } };

  for (gsize k = 0; k < G_N_ELEMENTS (contrasts); k++) {
    g_autoptr (Clip) clean = gray_scene (11, 1, contrasts[k][0], 0, 0);
    g_autoptr (Clip) next = gray_scene (1, 3, contrasts[k][1], 0, 0);

    FOR_EACH_SAMPLE (next->planes[0])
      AT (clean->planes[0], x, y, 10) = AT (next->planes[0], x, y, 0);

    g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
    g_autoptr (Clip) out = denoise (noisy);
    g_autoptr (Clip) after = clip_slice (out, 10, 1);
    g_autoptr (Clip) fresh = denoise_alone (noisy, 10);
    g_test_message ("contrast %g: %g, fresh %g", contrasts[k][0],
        psnr (after, next, 0), psnr (fresh, next, 0));
    g_assert_cmpfloat (psnr (after, next, 0), >, psnr (fresh, next, 0) - 0.3);
  }
}

/* After a false cut, a frame would come out exactly as it does alone. Rounding
 * is at its worst against faint noise in a flat frame. */
static void
test_no_false_cuts (void)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 96, 64, 16, 0, 0);
  g_autoptr (Clip) clean = clip_new (&layout, 6);

  for (int level = 30000; level < 30064; level += 16) {
    for (int sigma = 32; sigma <= 128; sigma *= 2) {
      clip_fill (clean, level);
      g_autoptr (Clip) noisy = clip_with_noise (clean, sigma / 65535.0);
      g_autoptr (Clip) out = denoise (noisy);

      for (int n = 1; n < 6; n++) {
        g_autoptr (Clip) frame = clip_slice (out, n, 1);
        g_autoptr (Clip) alone = denoise_alone (noisy, n);

        g_assert_cmpfloat (clip_difference (frame, alone), >, 0);
      }
    }
  }
}

static double
square_mean (const Clip *a, const Clip *b, int left, int frame)
{
  double total = 0;

  for (int y = 60; y < 68; y++) {
    for (int x = left; x < left + 8; x++)
      total += AT (a->planes[0], x, y, frame) - AT (b->planes[0], x, y, frame);
  }
  return total / 64;
}

/* An 8x8 square, one and a half sigma bright, jumps its width in each frame. */
static void
test_faint_object (void)
{
  g_autoptr (Clip) background = gray_scene (22, 1, 0.1, 0, 0);
  g_autoptr (Clip) clean = clip_slice (background, 0, 22);
  double shown = 0, trail = 0;

  FOR_EACH_SAMPLE (clean->planes[0])
    AT (clean->planes[0], x, y, n) += x / 8 == n && y >= 60 && y < 68 ? 15 : 0;

  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  g_autoptr (Clip) out = denoise (noisy);
  for (int n = 10; n < 22; n++) {
    shown += square_mean (out, background, 8 * n, n) / 12;
    trail += square_mean (out, background, 8 * n - 8, n) / 12;
  }
  g_test_message ("shown %g, trail %g", shown, trail);
  g_assert_cmpfloat (shown, >, 9);
  g_assert_cmpfloat (trail, <, 3);
}

static void
test_fade_and_flash (void)
{
  for (int flash = 0; flash < 2; flash++) {
    g_autoptr (Clip) clean = gray_scene (20, 1, 0.2, 0, 0);

    FOR_EACH_SAMPLE (clean->planes[0]) {
      if (flash)
        AT (clean->planes[0], x, y, n) += n == 10 ? 20 + x * 0.2 : 0;
      else
        AT (clean->planes[0], x, y, n) *= 1 - 0.012 * n;
    }
    g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
    g_autoptr (Clip) out = denoise (noisy);
    for (int n = 1; n < 20; n++) {

      g_autoptr (Clip) truth = clip_slice (clean, n, 1);
      g_autoptr (Clip) fresh = denoise_alone (noisy, n);

      g_assert_cmpfloat_with_epsilon (frame_mean (out->planes[0], n),
          frame_mean (clean->planes[0], n), 0.7);
      g_assert_cmpfloat (psnr (out, clean, n), >, psnr (fresh, truth, 0) - 0.3);
    }
  }
}

static double
last_psnr (const Clip *clean)
{
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA / 2);
  g_autoptr (Clip) out = denoise (noisy);

  return psnr (out, clean, clean->length - 1);
}

/* Mains flicker, or an exposure that hunts, must not mislead the search. */
static void
test_flicker (void)
{
  g_autoptr (Clip) steady = gray_scene (10, 1, 0.2, 1.3, -0.6);
  g_autoptr (Clip) flickering = clip_slice (steady, 0, 10);

  FOR_EACH_SAMPLE (steady->planes[0])
    AT (flickering->planes[0], x, y, n) *= n % 2 ? 1 : 0.92;

  g_assert_cmpfloat (last_psnr (flickering), >, last_psnr (steady) - 0.5);
}

/* The network skips frames, which must neither cost much nor show as a pulse.
 * When the noise jumps, it must run at once. */
static void
test_skipped_frames (void)
{
  g_autoptr (Clip) clean = gray_scene (20, 1, 0.2, 1.3, -0.6);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA / 2);
  g_autoptr (Clip) noisier = clip_with_noise (clean, 2 * SIGMA);
  GfDenoiseSettings settings = defaults;

  FOR_EACH_SAMPLE (noisy->planes[0]) {
    if (n >= 18)
      AT (noisy->planes[0], x, y, n) = AT (noisier->planes[0], x, y, n);
  }
  settings.every_frame = TRUE;
  g_autoptr (Clip) every = clip_filter (noisy, &gf_denoise_class, &settings, 1);
  g_autoptr (Clip) out = denoise (noisy);
  g_assert_cmpfloat (clip_difference (out, every), >, 0);
  for (int n = 0; n < 20; n++)
    g_assert_cmpfloat (
        psnr (out, clean, n), >, psnr (every, clean, n) - (n == 18 ? 1 : 0.5));
}

/* The network must see every frame of faint noise, and of noise that is not
 * white: here, that of pairs of samples is equal. */
static void
test_no_skipped_frames (void)
{
  g_autoptr (Clip) clean = gray_scene (14, 1, 0.2, 0, 0);
  g_autoptr (Clip) faint = clip_with_noise (clean, SIGMA / 10);
  g_autoptr (Clip) coarse = clip_with_noise (clean, SIGMA);
  const Clip *clips[] = { faint, coarse };
  GfDenoiseSettings settings = defaults;

  FOR_EACH_SAMPLE (coarse->planes[0]) {
    if (x % 2)
      AT (coarse->planes[0], x, y, n) = AT (coarse->planes[0], x - 1, y, n);
  }
  settings.every_frame = TRUE;
  for (gsize i = 0; i < G_N_ELEMENTS (clips); i++) {
    g_autoptr (Clip) every =
        clip_filter (clips[i], &gf_denoise_class, &settings, 1);
    g_autoptr (Clip) out = denoise (clips[i]);

    g_assert_cmpfloat (clip_difference (out, every), ==, 0);
  }
}

/* With no noise to find, or no strength, nothing may change. */
static void
test_unchanged (void)
{
  g_autoptr (GRand) random = test_random (2);

  for (int i = 0; i < 60; i++) {
    const GfLayout layout = random_layout (random, 70, 40);
    g_autoptr (Clip) clip = clip_new (&layout, 5);
    GfDenoiseSettings settings = { i % 2, 1, i % 3 ? 0 : SIGMA, TRUE,
      .max_scales = 4, .dither = i % 4 < 2 };

    if (i % 2)
      clip_fill (clip, round (layout.max * PICK (random, 0, 0.37, 1)));
    else
      clip_paint (clip, PATTERN_NOISE, random);
    g_autoptr (Clip) out = clip_filter (clip, &gf_denoise_class, &settings, 1);
    g_assert_cmpfloat (clip_difference (out, clip), ==, 0);
  }
}

static void
test_threads (void)
{
  static const guint counts[] = { 2, 3, 7 };
  g_autoptr (GRand) random = test_random (3);

  for (int i = 0; i < 40; i++) {
    const GfLayout layout =
        random_layout (random, i % 8 ? 80 : 1100, i % 8 ? 100 : 30);
    g_autoptr (Clip) clip = clip_new (&layout, 6);
    const GfDenoiseSettings settings = { PICK (random, 1, 1, 0.01, 4),
      PICK (random, 0, 1), PICK (random, 0, 0, 1e-6, SIGMA, 1), i % 5 > 0, 0,
      (int) PICK (random, 0, 0, 0, 1, 2), (guint) PICK (random, 0, 0, 1, 4),
      4 - i / 3 % 4, i % 2, i % 7 < 3, .large_blocks = i % 6 == 1 };

    clip_paint (clip, (Pattern) PICK (random, 0, 1, 2, 3, 3, 3), random);
    g_autoptr (Clip) one = clip_filter (clip, &gf_denoise_class, &settings, 1);
    g_autoptr (Clip) many =
        clip_filter (clip, &gf_denoise_class, &settings, counts[i % 3]);
    g_assert_cmpfloat (clip_difference (one, many), ==, 0);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_set_nonfatal_assertions ();
  g_test_add_func ("/denoise/planes", test_every_plane_and_depth);
  g_test_add_func ("/denoise/clean-and-level", test_clean_video_and_level);
  g_test_add_func ("/denoise/faint-noise", test_faint_noise_meets_every_scale);
  g_test_add_func ("/denoise/motion", test_motion_compensation);
  g_test_add_func (
      "/denoise/uncompensated-texture", test_uncompensated_texture);
  g_test_add_func ("/denoise/long-pan", test_long_pan);
  g_test_add_func ("/denoise/cuts", test_cuts);
  g_test_add_func ("/denoise/no-false-cuts", test_no_false_cuts);
  g_test_add_func ("/denoise/faint-object", test_faint_object);
  g_test_add_func ("/denoise/fade-and-flash", test_fade_and_flash);
  g_test_add_func ("/denoise/flicker", test_flicker);
  g_test_add_func ("/denoise/skipped-frames", test_skipped_frames);
  g_test_add_func ("/denoise/no-skipped-frames", test_no_skipped_frames);
  g_test_add_func ("/denoise/unchanged", test_unchanged);
  g_test_add_func ("/denoise/threads", test_threads);
  g_test_add_func ("/denoise/scales", test_each_scale_removes_more);
  return run_tests_on_tier ();
}
