/* Tests the denoiser's noise estimate, on imitations of what cameras and
 * computers make.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "denoising.h"

/* What the element would report after the whole clip. */
static double
estimate_under (const Clip *clip, GfDenoiseSettings settings)
{
  GfStream *stream = gf_stream_new (&gf_denoise_class,
      &(GfFormats){ .in = clip->layout, .out = clip->layout }, FALSE, &settings,
      &(GfResources){ 1, G_MAXUINT64 }, NULL);
  GfPicture in = picture_new (&clip->layout);

  for (int n = 0; n < clip->length; n++) {
    clip_store (clip, n, &in);
    gf_stream_push (stream, &settings, &in, NULL);
  }
  gf_stream_report (stream, &settings);
  gf_stream_free (stream);
  picture_free (&in);
  return settings.estimated_noise;
}

static double
estimate (const Clip *clip)
{
  return estimate_under (clip, defaults);
}

static void
test_estimate_ignores_strength (void)
{
  const GfLayout layout = layout_new (GF_COLOR_RGB, 128, 96, 8, 0, 0);
  g_autoptr (Clip) clean = scene_pan (&layout, 8, 1, 0.2, 0.7, 0.4);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  const double usual = estimate (noisy);
  GfDenoiseSettings settings = defaults;

  for (int i = 0; i < 4; i++) {
    settings.strength = 0.6 * (i % 2);
    settings.chroma_strength = i < 2;
    g_assert_cmpfloat (estimate_under (noisy, settings), ==, usual);
  }
  settings.strength = settings.chroma_strength = 2;
  g_assert_cmpfloat_with_epsilon (
      estimate_under (noisy, settings) / usual, 1, 0.05);
}

static Clip *
denoise_as_white (const Clip *clip, double sigma)
{
  return clip_filter (clip, &gf_denoise_class,
      &(GfDenoiseSettings){ 1, 1, sigma, TRUE, .max_scales = 4 }, 1);
}

static void
test_estimate (void)
{
  g_autoptr (Clip) clean = gray_scene (5, 1, 0.3, 0.7, 0.4);

  for (int levels = 3; levels <= 24; levels *= 2) {
    g_autoptr (Clip) noisy = clip_with_noise (clean, levels / 255.0);

    g_assert_cmpfloat_with_epsilon (estimate (noisy) * 255 / levels, 1, 0.15);
  }
}

/* Bars, a clipped highlight and a caption, all with no noise. */
static void
test_estimate_ignores_clean_parts (void)
{
  g_autoptr (Clip) clean = gray_scene (5, 1, 0.2, 0, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);

  FOR_EACH_SAMPLE (noisy->planes[0]) {
    if (y < 27 || y >= 107)
      AT (noisy->planes[0], x, y, n) = 16;
    else if (x > 140)
      AT (noisy->planes[0], x, y, n) = 255;
    else if (x < 50 && y < 50)
      AT (noisy->planes[0], x, y, n) = (x / 3 + y / 2) % 3 ? 20 : 235;
  }
  g_assert_cmpfloat_with_epsilon (estimate (noisy) / SIGMA, 1, 0.15);
}

static void
test_estimate_follows_gain (void)
{
  g_autoptr (Clip) clean = gray_scene (15, 1, 0.2, 0, 0);

  for (int rising = 0; rising < 2; rising++) {
    const double after = rising ? 2 * SIGMA : SIGMA / 2;
    g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
    g_autoptr (Clip) later = clip_with_noise (clean, after);

    FOR_EACH_SAMPLE (noisy->planes[0]) {
      if (n >= 10)
        AT (noisy->planes[0], x, y, n) = AT (later->planes[0], x, y, n);
    }
    g_assert_cmpfloat_with_epsilon (estimate (noisy) / after, 1, 0.15);
  }
}

/* One level for the whole picture must do worse than the estimated profile. */
static void
test_noise_follows_brightness (void)
{
  g_autoptr (GRand) random = test_random (1);
  g_autoptr (Clip) clean = gray_scene (10, 1, 0.05, 0, 0);
  g_autoptr (Clip) noisy = clip_slice (clean, 0, 10);

  FOR_EACH_SAMPLE (clean->planes[0]) {
    AT (clean->planes[0], x, y, n) += x < 96 ? -80 : 60;
    AT (noisy->planes[0], x, y, n) = round (AT (clean->planes[0], x, y, n) +
        (x < 96 ? 4 : 10) * random_gaussian (random));
  }
  g_autoptr (Clip) out = denoise (noisy);
  g_autoptr (Clip) flat = denoise_as_white (noisy, 6 / 255.0);
  g_assert_cmpfloat (psnr (out, clean, 9), >, psnr (flat, clean, 9) + 2);
}

static void
test_repeated_frames (void)
{
  g_autoptr (Clip) clean = gray_scene (8, 1, 0.3, 1.5, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  g_autoptr (Clip) tripled = clip_new (&noisy->layout, 24);

  FOR_EACH_SAMPLE (tripled->planes[0])
    AT (tripled->planes[0], x, y, n) = AT (noisy->planes[0], x, y, n / 3);

  g_autoptr (Clip) once = denoise (noisy);
  g_autoptr (Clip) thrice = denoise (tripled);
  g_autoptr (Clip) last = clip_slice (thrice, 16, 8);
  g_assert_cmpfloat (psnr (last, clean, 7), >, psnr (once, clean, 7) - 0.3);
  g_assert_cmpfloat_with_epsilon (estimate (tripled) / SIGMA, 1, 0.15);
}

/* Knowing the true sigma, but not the grain, must do worse by @margin dB. */
static void
check_coarse_noise (
    const Clip *clean, const Clip *noisy, double sigma, double margin)
{
  g_autoptr (Clip) out = denoise (noisy);
  g_autoptr (Clip) white = denoise_as_white (noisy, sigma);

  g_test_message ("estimate %g of %g; %g dB, as white %g, input %g",
      255 * estimate (noisy), 255 * sigma, psnr (out, clean, 7),
      psnr (white, clean, 7), psnr (noisy, clean, 7));
  g_assert_cmpfloat_with_epsilon (estimate (noisy) / sigma, 1, 0.25);
  g_assert_cmpfloat (psnr (out, clean, 7), >, psnr (noisy, clean, 7) + 6);
  g_assert_cmpfloat (psnr (out, clean, 7), >, psnr (white, clean, 7) + margin);
}

static void
test_demosaiced_noise (void)
{
  g_autoptr (Clip) clean = gray_scene (8, 1, 0.1, 0, 0);

  for (int size = 2; size <= 3; size++) {
    g_autoptr (Clip) noisy = with_coarse_noise (clean, SIGMA, size, size, TRUE);

    check_coarse_noise (clean, noisy, SIGMA, 1);
  }
}

static void
test_estimate_of_a_photograph (void)
{
  g_autoptr (Clip) clean = gray_scene (1, 1, 0.02, 0, 0);
  g_autoptr (Clip) noisy = with_coarse_noise (clean, SIGMA / 2, 2, 2, TRUE);

  g_assert_cmpfloat_with_epsilon (estimate (noisy) / (SIGMA / 2), 1, 0.25);
}

/* Lines or columns are doubled, and the picture is enlarged with them. */
static void
test_repeated_samples (void)
{
  static const int sizes[][2] = { { 1, 2 }, { 2, 1 }, { 2, 2 } };
  g_autoptr (Clip) scene = gray_scene (8, 1, 0.1, 0, 0);
  g_autoptr (Clip) clean = clip_slice (scene, 0, 8);

  for (gsize k = 0; k < G_N_ELEMENTS (sizes); k++) {
    const int width = sizes[k][0], height = sizes[k][1];

    FOR_EACH_SAMPLE (clean->planes[0])
      AT (clean->planes[0], x, y, n) =
          AT (scene->planes[0], x - x % width, y - y % height, n);

    g_autoptr (Clip) noisy =
        with_coarse_noise (clean, SIGMA, width, height, FALSE);
    check_coarse_noise (clean, noisy, SIGMA, 1);
  }
}

/* The orthonormal 8-point DCT along rows, transposed; twice makes it 2D. */
static void
transform_block (double block[64], gboolean inverse)
{
  static double basis[8][8];
  double out[64] = { 0 };

  for (int i = 0; i < 64 && basis[7][7] == 0; i++) {
    const int k = i / 8, x = i % 8;

    basis[k][x] = cos (G_PI * k * (x + 0.5) / 8) * sqrt (k ? 0.25 : 0.125);
  }
  for (int i = 0; i < 64; i++) {
    for (int j = 0; j < 8; j++)
      out[i] +=
          block[i % 8 * 8 + j] * (inverse ? basis[j][i / 8] : basis[i / 8][j]);
  }
  memcpy (block, out, sizeof out);
}

/* As JPEG does, with steps that grow with frequency. */
static void
quantize_block (Volume plane, int left, int top, int frame)
{
  double block[64];

  for (int i = 0; i < 64; i++)
    block[i] = AT (plane, left + i % 8, top + i / 8, frame);
  for (int pass = 0; pass < 4; pass++) {
    transform_block (block, pass >= 2);
    for (int i = 0; pass == 1 && i < 64; i++) {
      const int step = 8 + 5 * (i % 8 + i / 8);

      block[i] = step * round (block[i] / step);
    }
  }
  for (int i = 0; i < 64; i++)
    AT (plane, left + i % 8, top + i / 8, frame) = round (block[i]);
}

static void
test_coded_noise (void)
{
  g_autoptr (Clip) clean = gray_scene (8, 1, 0.1, 0, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);

  FOR_EACH_SAMPLE (noisy->planes[0]) {
    if (x % 8 == 0 && y % 8 == 0)
      quantize_block (noisy->planes[0], x, y, n);
  }
  check_coarse_noise (clean, noisy, pow (10, -psnr (noisy, clean, 7) / 20), 0);
}

/* Half the noise is cut off, at an end of the full or of the video range. */
static void
test_mostly_clipped (void)
{
  static const int limits[] = { 0, 16, 235, 255 };
  g_autoptr (Clip) flat = gray_scene (6, 1, 0, 0, 0);

  for (gsize k = 0; k < G_N_ELEMENTS (limits); k++) {
    const int limit = limits[k], inwards = limit < 128 ? 1 : -1;
    g_autoptr (Clip) noisy = clip_with_noise (flat, SIGMA);
    g_autoptr (Clip) mean = clip_slice (flat, 0, 6);

    FOR_EACH_SAMPLE (noisy->planes[0])
      AT (noisy->planes[0], x, y, n) =
          limit + inwards * MAX (AT (noisy->planes[0], x, y, n) - 128, 0);
    clip_fill (mean, frame_mean (noisy->planes[0], 5));

    g_autoptr (Clip) out = denoise (noisy);
    /* Clipping leaves 0.58 of the deviation. */
    g_assert_cmpfloat (estimate (noisy) / SIGMA, >, 0.55);
    g_assert_cmpfloat (estimate (noisy) / SIGMA, <, 1.15);
    g_assert_cmpfloat (psnr (out, mean, 5), >, psnr (noisy, mean, 5) + 12);
  }
}

/* Clipped blocks show little noise, and must not lower the estimate. */
static void
test_partly_clipped (void)
{
  g_autoptr (Clip) clean = gray_scene (5, 1, 0.2, 0, 0);

  FOR_EACH_SAMPLE (clean->planes[0]) {
    if (y < 48)
      AT (clean->planes[0], x, y, n) = x < 96 ? 16 : 239;
  }
  g_autoptr (Clip) noisy = clip_with_noise (clean, 2 * SIGMA);
  g_assert_cmpfloat_with_epsilon (estimate (noisy) / SIGMA / 2, 1, 0.07);
}

/* Strokes of @ink on @paper, in lines with gaps between them. */
static double
lettering (int x, int y, double paper, double ink)
{
  const guint32 hash = (guint32) (x / 2 * 31 + y / 3 * 1009) * 2654435761u;

  return y % 14 < 9 && x % 8 < 6 && (hash ^ hash << 13) >> 31 ? ink : paper;
}

typedef enum {
  TEXT,
  SCROLLING_TEXT,
  CHECKS,
  FAINT_CHECKS,
  BARS_AND_SNOW
} Graphic;

static double
draw (Graphic graphic, int x, int y, int frame, GRand *random)
{
  const int bar = x / 28;

  switch (graphic) {
    case TEXT:
      return lettering (x, y, 235, y < 56 ? 16 : 150);
    case SCROLLING_TEXT:
      return lettering (x, y + 3 * frame, 30, 200);
    case CHECKS:
      return (x + y) % 2 ? 80 : 150;
    case FAINT_CHECKS:
      return (x + y) % 2 ? 80 : 110;
    default:
      return x >= 144 && y >= 96 ? g_rand_int_range (random, 0, 256)
                                 : 220 - 28 * bar;
  }
}

static void
test_graphics_are_spared (void)
{
  g_autoptr (GRand) random = test_random (5);
  g_autoptr (Clip) clip = gray_scene (4, 1, 0, 0, 0);

  for (Graphic graphic = TEXT; graphic <= BARS_AND_SNOW; graphic++) {
    FOR_EACH_SAMPLE (clip->planes[0])
      AT (clip->planes[0], x, y, n) = draw (graphic, x, y, n, random);

    g_autoptr (Clip) out = denoise (clip);
    /* The random samples of a test pattern read as a little noise. */
    g_assert_cmpfloat (
        clip_difference (out, clip), <=, graphic == BARS_AND_SNOW ? 32 : 0);
    g_assert_cmpfloat (
        255 * estimate (clip), <, graphic == BARS_AND_SNOW ? 10 : 1);
  }
}

/* A photograph comes out the same however often it is sent. Once the frames
 * differ, the temporal filter starts to work. */
static void
test_still_picture (void)
{
  g_autoptr (Clip) clean = gray_scene (14, 1, 0.2, 0, 0);
  g_autoptr (Clip) clip = clip_with_noise (clean, SIGMA);

  FOR_EACH_SAMPLE (clip->planes[0]) {
    if (n < 9)
      AT (clip->planes[0], x, y, n) = AT (clip->planes[0], x, y, 0);
  }
  g_autoptr (Clip) out = denoise (clip);
  g_autoptr (Clip) first = clip_slice (out, 0, 1);
  g_autoptr (Clip) last = clip_slice (out, 8, 1);
  g_assert_cmpfloat (clip_difference (first, last), ==, 0);
  g_assert_cmpfloat (psnr (out, clean, 0), >, NOISY_PSNR + 3);
  g_assert_cmpfloat (psnr (out, clean, 13), >, NOISY_PSNR + 8);
}

/* A caption, half of it faint, over a scene that pans behind it. */
static void
test_caption_stays_sharp (void)
{
  g_autoptr (Clip) clean = gray_scene (12, 1, 0.2, 1.5, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  double caption = 0, scene = 0;

  FOR_EACH_SAMPLE (noisy->planes[0]) {
    if (y >= 96)
      AT (noisy->planes[0], x, y, n) = AT (clean->planes[0], x, y, n) =
          lettering (x, y, 40, x < 96 ? 235 : 70);
  }
  g_autoptr (Clip) out = denoise (noisy);
  FOR_EACH_SAMPLE (out->planes[0]) {
    const double error =
        AT (out->planes[0], x, y, n) - AT (clean->planes[0], x, y, n);

    if (n == 11)
      *(y >= 96 ? &caption : &scene) += error * error / 192;
  }
  g_assert_cmpfloat (sqrt (caption / 32), <, 2);
  g_assert_cmpfloat (sqrt (scene / 96), <, 4);
}

/* Bars cover two thirds of the picture, as around an upright phone's. */
static void
test_wide_bars (void)
{
  g_autoptr (Clip) clean = gray_scene (5, 1, 0.2, 0, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);

  FOR_EACH_SAMPLE (noisy->planes[0]) {
    if (x < 66 || x >= 126)
      AT (noisy->planes[0], x, y, n) = 16;
  }
  g_assert_cmpfloat_with_epsilon (estimate (noisy) / SIGMA, 1, 0.15);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_set_nonfatal_assertions ();
  g_test_add_func ("/estimate/level", test_estimate);
  g_test_add_func (
      "/estimate/ignores-clean-parts", test_estimate_ignores_clean_parts);
  g_test_add_func (
      "/estimate/ignores-strength", test_estimate_ignores_strength);
  g_test_add_func ("/estimate/follows-gain", test_estimate_follows_gain);
  g_test_add_func (
      "/estimate/noise-follows-brightness", test_noise_follows_brightness);
  g_test_add_func ("/estimate/repeated-frames", test_repeated_frames);
  g_test_add_func ("/estimate/demosaiced-noise", test_demosaiced_noise);
  g_test_add_func ("/estimate/repeated-samples", test_repeated_samples);
  g_test_add_func ("/estimate/coded-noise", test_coded_noise);
  g_test_add_func ("/estimate/mostly-clipped", test_mostly_clipped);
  g_test_add_func ("/estimate/partly-clipped", test_partly_clipped);
  g_test_add_func ("/estimate/graphics-are-spared", test_graphics_are_spared);
  g_test_add_func ("/estimate/still-picture", test_still_picture);
  g_test_add_func ("/estimate/caption-stays-sharp", test_caption_stays_sharp);
  g_test_add_func ("/estimate/photograph", test_estimate_of_a_photograph);
  g_test_add_func ("/estimate/wide-bars", test_wide_bars);
  return g_test_run ();
}
