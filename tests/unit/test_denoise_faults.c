/* Tests the denoiser on the artefacts of real cameras, and on scenes that only
 * look like them. Each is generated, so its truth is known.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "denoising.h"

#define LENGTH 12
#define LAST (LENGTH - 1)

typedef struct {
  int left, top, right, bottom;
} Area;

static const Area whole = { 0, 0, 192, 128 };

/* The root mean square difference in the last frame. */
static double
error_in (const Clip *a, const Clip *b, Area area)
{
  double total = 0;

  for (int y = area.top; y < area.bottom; y++) {
    for (int x = area.left; x < area.right; x++)
      total += pow (AT (a->planes[0], x, y, a->length - 1) -
              AT (b->planes[0], x, y, a->length - 1),
          2);
  }
  return sqrt (total / (area.right - area.left) / (area.bottom - area.top));
}

/* Returns the error that the denoiser leaves, as a fraction of the input's. */
static double
fraction_left (const Clip *clean, const Clip *noisy, Area area)
{
  g_autoptr (Clip) out = denoise (noisy);
  const double fraction =
      error_in (out, clean, area) / error_in (noisy, clean, area);

  g_test_message ("%.3f of the error is left", fraction);
  return fraction;
}

static Clip *
with_sigmas (const Clip *clean, double (*sigma_at) (int x, int y))
{
  g_autoptr (GRand) random = test_random (1);
  Clip *noisy = clip_slice (clean, 0, clean->length);

  FOR_EACH_SAMPLE (noisy->planes[0])
    AT (noisy->planes[0], x, y, n) = round (AT (clean->planes[0], x, y, n) +
        sigma_at (x, y) * random_gaussian (random));
  return noisy;
}

static double
clean_sky (int x, int y)
{
  return y < 40 ? 1 : 8;
}

static double
noisy_corners (int x, int y)
{
  return 3 + 8 * (pow (x / 96.0 - 1, 2) + pow (y / 64.0 - 1, 2)) / 2;
}

static double
inset (int x, int y)
{
  return x >= 103 && y >= 55 ? 8 : 0;
}

static void
test_uneven_noise (void)
{
  g_autoptr (Clip) clean = gray_scene (LENGTH, 1, 0.15, 0, 0);
  g_autoptr (Clip) sky = with_sigmas (clean, clean_sky);
  g_autoptr (Clip) corners = with_sigmas (clean, noisy_corners);
  g_autoptr (Clip) framed = with_sigmas (clean, inset);
  g_autoptr (Clip) out = denoise (framed);

  g_assert_cmpfloat (
      fraction_left (clean, sky, (Area){ 0, 52, 192, 128 }), <, 0.33);
  g_assert_cmpfloat (fraction_left (clean, sky, (Area){ 0, 0, 192, 32 }), <, 1);
  g_assert_cmpfloat (
      fraction_left (clean, corners, (Area){ 0, 0, 32, 32 }), <, 0.45);
  g_assert_cmpfloat (
      fraction_left (clean, framed, (Area){ 112, 64, 192, 128 }), <, 0.33);
  g_assert_cmpfloat (error_in (out, clean, (Area){ 0, 0, 80, 128 }), <, 0.2);
}

static void
test_uneven_noise_in_a_pan (void)
{
  g_autoptr (Clip) clean = gray_scene (LENGTH, 1, 0.3, 2.6, 1.2);
  g_autoptr (Clip) noisy = with_sigmas (clean, clean_sky);

  g_assert_cmpfloat (
      fraction_left (clean, noisy, (Area){ 0, 52, 192, 128 }), <, 0.5);
}

/* A patch of colour that luma does not show jumps its width in each frame. */
static void
test_change_of_colour_alone (void)
{
  const GfLayout layout = layout_new (GF_COLOR_YUV, 192, 64, 8, 1, 1);
  g_autoptr (Clip) clean = clip_new (&layout, LENGTH);
  double shown = 0, trail = 0;

  clip_fill (clean, 128);
  FOR_EACH_SAMPLE (clean->planes[1])
    AT (clean->planes[1], x, y, n) += 20 * (x / 8 == n && y / 8 == 1);

  g_autoptr (Clip) noisy = clip_with_noise (clean, 5 / 255.0);
  g_autoptr (Clip) out = denoise (noisy);
  for (int n = LENGTH - 4; n < LENGTH; n++) {
    for (int i = 0; i < 64; i++) {
      shown += (AT (out->planes[1], 8 * n + i % 8, 8 + i / 8, n) - 128) / 4;
      trail += (AT (out->planes[1], 8 * n - 8 + i % 8, 8 + i / 8, n) - 128) / 4;
    }
  }
  g_assert_cmpfloat (shown / 64, >, 20 * 2 / 3.0);
  g_assert_cmpfloat (trail / 64, <, 4);
}

/* Rows, columns, streaks along each axis, and blotches. */
static void
test_shaped_noise (void)
{
  static const int shapes[][3] = { { 192, 1, FALSE }, { 1, 128, FALSE },
    { 6, 1, TRUE }, { 1, 6, TRUE }, { 7, 7, TRUE } };
  g_autoptr (Clip) clean = gray_scene (LENGTH, 1, 0.15, 0, 0);

  for (gsize k = 0; k < G_N_ELEMENTS (shapes); k++) {
    g_autoptr (Clip) shaped = with_coarse_noise (
        clean, 6 / 255.0, shapes[k][0], shapes[k][1], shapes[k][2]);
    g_autoptr (Clip) noisy =
        clip_with_noise (shaped, (shapes[k][2] ? 1 : 4) / 255.0);

    g_assert_cmpfloat (fraction_left (clean, noisy, whole), <, 0.6);
  }
}

/* The estimate for the noisier half starts near that of the other, and takes
 * about half a second to climb. */
static void
test_mosaic_of_cameras (void)
{
  g_autoptr (Clip) clean = gray_scene (2 * LENGTH, 1, 0.15, 0, 0);
  g_autoptr (Clip) noisy = with_coarse_noise (clean, SIGMA, 2, 2, TRUE);
  g_autoptr (Clip) weak = clip_with_noise (clean, 3 / 255.0);

  FOR_EACH_SAMPLE (noisy->planes[0]) {
    if (x < 90)
      AT (noisy->planes[0], x, y, n) = AT (weak->planes[0], x, y, n);
  }
  g_assert_cmpfloat (
      fraction_left (clean, noisy, (Area){ 0, 0, 64, 128 }), <, 0.6);
  g_assert_cmpfloat (
      fraction_left (clean, noisy, (Area){ 104, 0, 192, 128 }), <, 0.45);
}

/* As under a codec, each block takes new noise in one frame of four. */
static void
test_frozen_noise (void)
{
  g_autoptr (GRand) random = test_random (2);
  g_autoptr (Clip) clean = gray_scene (2 * LENGTH, 1, 0.15, 0, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, 6 / 255.0);
  gboolean skips[8][12];

  FOR_EACH_SAMPLE (noisy->planes[0]) {
    if (x % 16 == 0 && y % 16 == 0)
      skips[y / 16][x / 16] = n > 0 && g_rand_int_range (random, 0, 4) > 0;
    if (skips[y / 16][x / 16])
      AT (noisy->planes[0], x, y, n) = AT (noisy->planes[0], x, y, n - 1);
  }
  g_assert_cmpfloat (fraction_left (clean, noisy, whole), <, 0.55);
}

/* Fine, strong texture with no flat spot in it. */
static double
leaves (double x, double y)
{
  double value = 128;

  for (int i = 0; i < 24; i++)
    value += 9 *
        sin (
            (0.4 + 0.05 * i) * (x * cos (2.4 * i) + y * sin (2.4 * i)) + i * i);
  return value;
}

static void
test_swaying_foliage (void)
{
  g_autoptr (Clip) clean = gray_scene (8, 1, 0, 0, 0);

  FOR_EACH_SAMPLE (clean->planes[0])
    AT (clean->planes[0], x, y, n) =
        round (leaves (x + sin (x / 7.0 + y / 4.0 + n),
            y + cos (y / 6.0 - x / 8.0 + 1.2 * n)));

  g_autoptr (Clip) noisy = clip_with_noise (clean, 1.5 / 255);
  g_autoptr (Clip) out = denoise (noisy);
  for (int n = 0; n < 8; n++)
    g_assert_cmpfloat (psnr (out, clean, n), >, psnr (noisy, clean, n) - 0.8);
}

static void
test_sparks (void)
{
  g_autoptr (Clip) background = gray_scene (LENGTH, 1, 0.1, 0, 0);
  g_autoptr (Clip) clean = clip_slice (background, 0, LENGTH);
  double shown = 0, count = 0;

  FOR_EACH_SAMPLE (clean->planes[0])
    AT (clean->planes[0], x, y, n) +=
        30 * ((x + 7 * n) % 29 < 2 && (y + 5 * n) % 23 < 2);

  g_autoptr (Clip) noisy = clip_with_noise (clean, 5 / 255.0);
  g_autoptr (Clip) out = denoise (noisy);
  FOR_EACH_SAMPLE (clean->planes[0]) {
    if (n > 3 &&
        AT (clean->planes[0], x, y, n) != AT (background->planes[0], x, y, n)) {
      shown +=
          AT (out->planes[0], x, y, n) - AT (background->planes[0], x, y, n);
      count++;
    }
  }
  g_assert_cmpfloat (shown / count, >, 30 * 0.75);
}

/* Each frame is shown twice, and an encoder has changed the copy a little. */
static void
test_nearly_repeated_frames (void)
{
  g_autoptr (Clip) clean = gray_scene (2 * LENGTH, 1, 0.1, 0, 0);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);

  FOR_EACH_SAMPLE (noisy->planes[0]) {
    if (n % 2)
      AT (noisy->planes[0], x, y, n) = AT (noisy->planes[0], x, y, n - 1) +
          (x / 16 + y / 16 + n / 2) % 3 * (x / 4 % 3 - 1);
  }
  g_autoptr (Clip) out = denoise (noisy);
  for (int n = LENGTH; n < clean->length; n += 2) {
    g_assert_cmpfloat (psnr (out, clean, n), >, NOISY_PSNR + 8);
    g_assert_cmpfloat_with_epsilon (
        psnr (out, clean, n + 1), psnr (out, clean, n), 1);
  }
}

/* A search that cannot follow must not take the noise estimate down with it. */
static void
test_heavy_noise_in_fast_motion (void)
{
  g_autoptr (Clip) clean = gray_scene (LENGTH, 1, 0.3, 37, -23);
  g_autoptr (Clip) noisy = clip_with_noise (clean, 3 * SIGMA);
  g_autoptr (Clip) out = denoise (noisy);
  g_autoptr (Clip) informed = clip_filter (noisy, &gf_denoise_class,
      &(GfDenoiseSettings){ 1, 1, 3 * SIGMA, TRUE, .max_scales = 4 }, 1);

  for (int n = 0; n < LENGTH; n++)
    g_assert_cmpfloat (psnr (out, clean, n), >, psnr (informed, clean, n) - 1);
}

/* In large frames the network works on larger blocks. */
static void
test_large_blocks (void)
{
  g_autoptr (Clip) clean = gray_scene (LENGTH, 1, 0.2, 1.3, -0.6);
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  g_autoptr (Clip) small = denoise (noisy);
  g_autoptr (Clip) large = clip_filter (noisy, &gf_denoise_class,
      &(GfDenoiseSettings){
          1, 1, 0, TRUE, .max_scales = 4, .large_blocks = TRUE },
      1);

  g_assert_cmpfloat (clip_difference (large, small), >, 0);
  g_assert_cmpfloat (
      psnr (large, clean, LAST), >, psnr (small, clean, LAST) - 1);
}

/* A signal of 500 codes, with a dead pixel, that drifts out of its range. */
static void
test_narrow_16_bits (void)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 192, 128, 16, 0, 0);
  g_autoptr (Clip) clean =
      scene_pan (&layout, 2 * LENGTH, 1, 250 / 65535.0, 0, 0);

  FOR_EACH_SAMPLE (clean->planes[0])
    AT (clean->planes[0], x, y, n) += n < LENGTH ? 0 : 9000;

  g_autoptr (Clip) noisy = clip_with_noise (clean, 2 / 65535.0);
  for (int n = 0; n < clean->length; n++)
    AT (noisy->planes[0], 2, 1, n) = AT (clean->planes[0], 2, 1, n) = 65535;

  g_autoptr (Clip) out = denoise (noisy);
  for (int n = LAST; n < clean->length; n += LENGTH) {
    g_assert_cmpfloat (psnr (out, clean, n), >, psnr (noisy, clean, n) + 5);
    g_assert_cmpfloat (AT (out->planes[0], 2, 1, n), ==, 65535);
  }
}

static void
test_legal_range (void)
{
  for (int depth = 8; depth <= 16; depth += 4) {
    GfLayout layout = layout_new (GF_COLOR_YUV, 99, 64, depth, 1, 1);
    const double code = 1 << (depth - 8);

    layout.limited_range = TRUE;
    g_autoptr (Clip) clean = scene_pan (&layout, 6, 1, 0.9, 0.6, 0.3);
    g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
    for (int i = 0; i < 3; i++) {
      FOR_EACH_SAMPLE (noisy->planes[i])
        AT (noisy->planes[i], x, y, n) = CLAMP (
            AT (noisy->planes[i], x, y, n), 16 * code, (i ? 240 : 235) * code);
    }

    g_autoptr (Clip) out = clip_filter (noisy, &gf_denoise_class,
        &(GfDenoiseSettings){ 1, 1, SIGMA, TRUE, .max_scales = 4 }, 3);
    int illegal = 0;
    for (int i = 0; i < 3; i++) {
      FOR_EACH_SAMPLE (out->planes[i])
        illegal += AT (out->planes[i], x, y, n) < 16 * code ||
            AT (out->planes[i], x, y, n) > (i ? 240 : 235) * code;
    }
    g_assert_cmpint (illegal, ==, 0);
  }
}

/* A grey scene in RGB has its picture in one of three opponent planes, so it
 * must come out far cleaner than one of its channels alone. */
static void
test_rgb (void)
{
  const GfLayout layout = layout_new (GF_COLOR_RGB, 192, 128, 8, 0, 0);
  g_autoptr (Clip) grey = gray_scene (4, 1, 0.2, 0, 0);
  g_autoptr (Clip) clean = clip_new (&layout, 4);
  double colour_change = 0;

  FOR_EACH_SAMPLE (grey->planes[0]) {
    for (int i = 0; i < 3; i++)
      AT (clean->planes[i], x, y, n) = AT (grey->planes[0], x, y, n);
  }
  g_autoptr (Clip) noisy = clip_with_noise (clean, SIGMA);
  g_autoptr (Clip) out = denoise (noisy);
  g_autoptr (Clip) channel = clip_with_noise (grey, SIGMA);
  g_autoptr (Clip) alone = denoise (channel);
  g_assert_cmpfloat (psnr (out, clean, 3), >, psnr (alone, grey, 3) + 2);

  g_autoptr (Clip) kept = clip_filter (noisy, &gf_denoise_class,
      &(GfDenoiseSettings){ 1, 0, 0, TRUE, .max_scales = 4 }, 1);
  FOR_EACH_SAMPLE (kept->planes[0])
    colour_change = MAX (colour_change,
        fabs (AT (kept->planes[0], x, y, n) - AT (kept->planes[2], x, y, n) -
            AT (noisy->planes[0], x, y, n) + AT (noisy->planes[2], x, y, n)));
  g_assert_cmpfloat (colour_change, <=, 1);
  g_assert_cmpfloat (psnr (kept, clean, 3), >, NOISY_PSNR + 1);
}

static void
test_views (void)
{
  g_autoptr (Clip) clean = gray_scene (6, 1, 0.15, 0, 0);
  g_autoptr (Clip) noisy = with_sigmas (clean, inset);
  GfDenoiseSettings settings = defaults;
  int wrong = 0;

  settings.output = GF_DENOISE_NOISE;
  g_autoptr (Clip) noise = clip_filter (noisy, &gf_denoise_class, &settings, 2);
  g_assert_cmpfloat (AT (noise->planes[0], 30, 30, 5), <=, 4);
  g_assert_cmpfloat_with_epsilon (
      AT (noise->planes[0], 160, 104, 5), 8 * 8, 10);

  settings.output = GF_DENOISE_REMOVED;
  g_autoptr (Clip) removed =
      clip_filter (noisy, &gf_denoise_class, &settings, 2);
  g_autoptr (Clip) out = denoise (noisy);
  FOR_EACH_SAMPLE (out->planes[0]) {
    const double shown = 128 +
        4 * (AT (noisy->planes[0], x, y, n) - AT (out->planes[0], x, y, n));

    wrong += AT (removed->planes[0], x, y, n) != CLAMP (shown, 0, 255);
  }
  g_assert_cmpint (wrong, ==, 0);
}

/* Flushes @stream, and returns its estimate after @clip. */
static double
estimate_after_flush (GfStream *stream, const Clip *clip)
{
  GfPicture in = picture_new (&clip->layout), out = picture_new (&clip->layout);
  GfDenoiseSettings report;

  gf_stream_reset (stream);
  for (int n = 0; n < clip->length; n++) {
    clip_store (clip, n, &in);
    gf_stream_push (stream, &defaults, &in, &out);
  }
  gf_stream_report (stream, &report);
  picture_free (&in);
  picture_free (&out);
  return report.estimated_noise;
}

static void
test_flush_leaves_no_trace (void)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 64, 48, 8, 0, 0);
  g_autoptr (Clip) flat = scene_pan (&layout, 1, 1, 0, 0, 0);
  g_autoptr (Clip) strong = clip_with_noise (flat, 3 * SIGMA);
  g_autoptr (Clip) weak = clip_with_noise (flat, SIGMA / 10);
  GfStream *stream = gf_stream_new (&gf_denoise_class,
      &(GfFormats){ .in = layout, .out = layout }, FALSE, &defaults,
      &(GfResources){ 1, G_MAXUINT64 }, NULL);

  /* In a black bar, any trace of the noisier frame would be all the noise there
   * is. */
  FOR_EACH_SAMPLE (weak->planes[0]) {
    if (x <= 32)
      AT (weak->planes[0], x, y, n) = 16;
  }
  const double fresh = estimate_after_flush (stream, weak);
  g_assert_cmpfloat (estimate_after_flush (stream, strong), >, fresh);
  const double flushed = estimate_after_flush (stream, weak);
  g_assert_cmpfloat (flushed, ==, fresh);
  gf_stream_free (stream);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_set_nonfatal_assertions ();
  g_test_add_func ("/faults/uneven-noise", test_uneven_noise);
  g_test_add_func ("/faults/uneven-noise-in-a-pan", test_uneven_noise_in_a_pan);
  g_test_add_func ("/faults/colour-alone", test_change_of_colour_alone);
  g_test_add_func ("/faults/shaped-noise", test_shaped_noise);
  g_test_add_func ("/faults/mosaic-of-cameras", test_mosaic_of_cameras);
  g_test_add_func ("/faults/frozen-noise", test_frozen_noise);
  g_test_add_func ("/faults/swaying-foliage", test_swaying_foliage);
  g_test_add_func ("/faults/sparks", test_sparks);
  g_test_add_func ("/faults/nearly-repeated", test_nearly_repeated_frames);
  g_test_add_func (
      "/faults/heavy-noise-in-fast-motion", test_heavy_noise_in_fast_motion);
  g_test_add_func ("/faults/large-blocks", test_large_blocks);
  g_test_add_func ("/faults/narrow-16-bits", test_narrow_16_bits);
  g_test_add_func ("/faults/legal-range", test_legal_range);
  g_test_add_func ("/faults/rgb", test_rgb);
  g_test_add_func ("/faults/views", test_views);
  g_test_add_func ("/faults/flush", test_flush_leaves_no_trace);
  return g_test_run ();
}
