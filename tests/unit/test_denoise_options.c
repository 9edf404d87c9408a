/* Tests the denoiser's options around the filter itself: strength, dither and
 * despeckle.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "denoising.h"

#define LENGTH 10

static Clip *
denoise_with (const Clip *clip, GfDenoiseSettings settings)
{
  settings.motion_compensation = TRUE;
  settings.max_scales = 4;
  return clip_filter (clip, &gf_denoise_class, &settings, 2);
}

static void
test_strength_is_a_blend (void)
{
  const GfLayout layouts[] = { layout_new (GF_COLOR_YUV, 99, 65, 8, 1, 1),
    layout_new (GF_COLOR_RGB, 96, 64, 8, 0, 0) };

  for (int k = 0; k < 4; k++) {
    const gboolean is_yuv = k % 2 == 0;
    const guint lookahead = k / 2 * 3;
    g_autoptr (Clip) clean = scene_pan (&layouts[k % 2], 6, 1, 0.2, 1.2, 0);
    g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
    g_autoptr (Clip) blend = denoise_with (
        noisy, (GfDenoiseSettings){ 1, 1, .lookahead = lookahead });
    g_autoptr (Clip) out = denoise_with (noisy,
        (GfDenoiseSettings){ 0.4, is_yuv ? 2 : 1, .lookahead = lookahead });

    for (int i = 0; i < 3; i++) {
      const double fraction = i > 0 && is_yuv ? 0.8 : 0.4;

      FOR_EACH_SAMPLE (blend->planes[i])
        AT (blend->planes[i], x, y, n) =
            fraction * AT (blend->planes[i], x, y, n) +
            (1 - fraction) * AT (noisy->planes[i], x, y, n);
    }
    g_assert_cmpfloat (clip_difference (out, blend), <, 1);
  }
}

/* The root mean square error of the means of 8x8 samples in the last frame,
 * which hide grain and dither but show bands. */
static double
error_of_means (const Volume out, const Volume clean)
{
  double total = 0;

  for (int top = 0; top < out.height; top += 8) {
    for (int left = 0; left < out.width; left += 8) {
      double sum = 0;

      for (int i = 0; i < 64; i++)
        sum += AT (out, left + i % 8, top + i / 8, out.length - 1) -
            AT (clean, left + i % 8, top + i / 8, 0);
      total += sum * sum / 64;
    }
  }
  return sqrt (total / out.width / out.height);
}

static void
test_dither_prevents_bands (void)
{
  for (GfColorModel model = GF_COLOR_YUV; model <= GF_COLOR_RGB; model++) {
    const GfLayout layout = layout_new (model, 192, 64, 8, 0, 0);
    g_autoptr (Clip) clean = clip_new (&layout, LENGTH);

    for (int i = 0; i < 3; i++) {
      FOR_EACH_SAMPLE (clean->planes[i])
        AT (clean->planes[i], x, y, n) = 40 + x / 48.0;
    }
    g_autoptr (Clip) noisy = clip_with_noise (clean, 1.5 / 255);
    g_autoptr (Clip) rounded = denoise (noisy);
    g_autoptr (Clip) out =
        denoise_with (noisy, (GfDenoiseSettings){ 1, 1, .dither = TRUE });
    for (int i = 0; i < 3; i++) {
      const double error = error_of_means (out->planes[i], clean->planes[i]);
      int changes = 0;

      g_assert_cmpfloat (
          error, <, error_of_means (noisy->planes[i], clean->planes[i]));
      g_assert_cmpfloat (error, <,
          0.5 * error_of_means (rounded->planes[i], clean->planes[i]));
      /* A random dither would change a third of the samples in each frame. */
      FOR_EACH_SAMPLE (out->planes[i])
        changes += n == LENGTH - 1 &&
            AT (out->planes[i], x, y, n) != AT (out->planes[i], x, y, n - 1);
      g_assert_cmpint (changes, <, 192 * 64 / 12);
    }
  }
}

static void
test_dither_spares_clean_pictures (void)
{
  g_autoptr (Clip) drawn = gray_scene (4, 1, 0, 0, 0);

  FOR_EACH_SAMPLE (drawn->planes[0])
    AT (drawn->planes[0], x, y, n) =
        60 + 9 * floor ((x + 2 * n) / 24.0) + 40 * (y / 50.0 > 1);

  g_autoptr (Clip) out =
      denoise_with (drawn, (GfDenoiseSettings){ 1, 1, .dither = TRUE });
  g_assert_cmpfloat (clip_difference (out, drawn), ==, 0);
}

/* The mean error where @faulty differs from @noisy, but for the first and the
 * last frame. */
static double
error_at_faults (
    const Clip *out, const Clip *clean, const Clip *noisy, const Clip *faulty)
{
  double total = 0, count = 0;

  for (int i = 0; i < out->layout.n_planes; i++) {
    FOR_EACH_SAMPLE (out->planes[i]) {
      if (n > 0 && n < out->length - 1 &&
          AT (faulty->planes[i], x, y, n) != AT (noisy->planes[i], x, y, n)) {
        total += fabs (
            AT (out->planes[i], x, y, n) - AT (clean->planes[i], x, y, n));
        count++;
      }
    }
  }
  return total / count * 255 / out->layout.max;
}

static void
test_hot_and_dead_pixels (void)
{
  for (int depth = 8; depth <= 16; depth += 8) {
    const GfLayout layout = layout_new (GF_COLOR_YUV, 131, 97, depth, 1, 1);
    g_autoptr (Clip) clean = scene_pan (&layout, LENGTH, 1, 0.1, 0, 0);
    g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA / 3);
    g_autoptr (Clip) faulty = clip_slice (noisy, 0, LENGTH);

    /* Some are on each border. */
    FOR_EACH_SAMPLE (faulty->planes[0]) {
      if (x % 13 == 0 && y % 12 == 0)
        AT (faulty->planes[0], x, y, n) = x % 2 * layout.max;
    }
    g_autoptr (Clip) kept = denoise (faulty);
    g_autoptr (Clip) out =
        denoise_with (faulty, (GfDenoiseSettings){ 1, 1, .despeckle = TRUE });
    g_assert_cmpfloat (error_at_faults (kept, clean, noisy, faulty), >, 90);
    g_assert_cmpfloat (error_at_faults (out, clean, noisy, faulty), <, 4);
  }
}

/* Specks of 5x4 samples and a dropout of two rows, over a pan. */
static void
test_dust_and_dropouts (void)
{
  const GfLayout layout = layout_new (GF_COLOR_RGB, 160, 96, 8, 0, 0);
  g_autoptr (Clip) clean = scene_pan (&layout, LENGTH, 1, 0.15, 2.5, -1);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA / 3);
  g_autoptr (Clip) faulty = clip_slice (noisy, 0, LENGTH);

  for (int i = 0; i < 3; i++) {
    FOR_EACH_SAMPLE (faulty->planes[i]) {
      if (((x + 23 * n) % 67 < 5 && (y + 17 * n) % 41 < 4) ||
          (n == 4 && y / 2 == 20))
        AT (faulty->planes[i], x, y, n) = n % 2 ? 10 : 245;
    }
  }
  for (guint lookahead = 1; lookahead < 6; lookahead += 4) {
    g_autoptr (Clip) out = denoise_with (faulty,
        (GfDenoiseSettings){ 1, 1, .lookahead = lookahead, .despeckle = TRUE });

    g_assert_cmpfloat (error_at_faults (out, clean, noisy, faulty), <,
        error_at_faults (faulty, clean, noisy, faulty) / 8);
  }
}

/* With no specks to find, the frames come out as they would without it, and in
 * the same order. It takes one frame of the look-ahead. */
static void
test_despeckle_spares_the_rest (void)
{
  for (guint lookahead = 0; lookahead < 4; lookahead++) {
    for (int length = 1; length < 8; length += 3) {
      g_autoptr (Clip) clean = gray_scene (length, 1, 0.2, 1.5, 0.5);
      g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA / 5);
      g_autoptr (Clip) out = denoise_with (noisy,
          (GfDenoiseSettings){
              1, 1, .lookahead = lookahead, .despeckle = TRUE });
      g_autoptr (Clip) plain = denoise_with (noisy,
          (GfDenoiseSettings){ 1, 1, .lookahead = MAX (lookahead, 1) - 1 });

      g_assert_cmpfloat (clip_difference (out, plain), ==, 0);
    }
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_set_nonfatal_assertions ();
  g_test_add_func ("/strength/blend", test_strength_is_a_blend);
  g_test_add_func ("/dither/bands", test_dither_prevents_bands);
  g_test_add_func ("/dither/clean", test_dither_spares_clean_pictures);
  g_test_add_func ("/despeckle/hot-pixels", test_hot_and_dead_pixels);
  g_test_add_func ("/despeckle/dust", test_dust_and_dropouts);
  g_test_add_func (
      "/despeckle/spares-the-rest", test_despeckle_spares_the_rest);
  return g_test_run ();
}
