/* Dehazing, tone mapping and detail enhancement on generated scenes.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "reference.h"
#include "scenes.h"
#include "tone/dehaze.h"
#include "tone/extremes.h"
#include "tone/tonemap.h"

#define WIDTH 160
#define HEIGHT 96
#define HORIZON 24

static const GfDehazeSettings dehazing = { 0.9, GF_DEHAZE_IMAGE };
static const GfTonemapSettings tonemapping = { 0.5, 1, 32, 0.002 };

static Clip *
dehaze (const Clip *clip)
{
  return clip_filter (clip, &gf_dehaze_class, &dehazing, 1);
}

/* Ground whose every patch holds black, under a sky as bright as the airlight,
 * seen through air that lets @transmission through. */
static Clip *
landscape (GfColorModel model, int length, int seed, double airlight,
    double transmission)
{
  const GfLayout layout = layout_new (model, WIDTH, HEIGHT, 8, 0, 0);
  Clip *clip = clip_new (&layout, length);

  for (int i = 0; i < layout.n_planes; i++) {
    FOR_EACH_SAMPLE (clip->planes[i]) {
      double light = 1;

      if (n > 0) {
        AT (clip->planes[i], x, y, n) = AT (clip->planes[i], x, y, 0);
        continue;
      }
      if (y >= HORIZON)
        light = x % 8 < 2 && y % 8 < 2
            ? 0
            : 0.4 + 0.35 * scene_texture (x, y, seed + i);
      AT (clip->planes[i], x, y, n) =
          round (airlight * (light * transmission + 1 - transmission));
    }
  }
  return clip;
}

/* The mean absolute difference over the first plane's rows from @top on. */
static double
rows_difference (
    const Clip *a, int frame_a, const Clip *b, int frame_b, int top)
{
  const Volume plane = a->planes[0];
  double total = 0;

  for (int y = top; y < plane.height; y++) {
    for (int x = 0; x < plane.width; x++)
      total +=
          fabs (AT (plane, x, y, frame_a) - AT (b->planes[0], x, y, frame_b));
  }
  return total / plane.width / (plane.height - top);
}

/* How far a frame is from what it gives as a still picture. */
static double
lag (const Clip *in, const Clip *out, int frame)
{
  g_autoptr (Clip) still = clip_slice (in, frame, 1);
  g_autoptr (Clip) fresh = dehaze (still);

  return rows_difference (out, frame, fresh, 0, 0);
}

static void
test_extremes (void)
{
  g_autoptr (GRand) random = test_random (1);

  for (int i = 0; i < 60; i++) {
    const int width = g_rand_int_range (random, 1, 40);
    const int height = g_rand_int_range (random, 1, 30);
    const int radius = g_rand_int_range (random, 0, 12), sign = i % 2 ? 1 : -1;
    const GfLayout layout = layout_new (GF_COLOR_GRAY, width, height, 8, 0, 0);
    g_autoptr (Clip) in = clip_new (&layout, 1);
    GfArena arena = { .limit = G_MAXUINT64 };
    const GfPlane plane = gf_plane_new (&arena, width, height, 255);
    const GfPlane spare = gf_plane_new (&arena, width, height, 255);

    clip_paint (in, PATTERN_NOISE, random);
    clip_store (in, 0, &(GfPicture){ .planes = { plane } });
    (sign > 0 ? gf_erode : gf_dilate) (&plane, &spare, radius);
    FOR_EACH_SAMPLE (in->planes[0]) {
      double least = 255;

      for (int v = MAX (y - radius, 0); v < MIN (y + radius + 1, height); v++) {
        for (int u = MAX (x - radius, 0); u < MIN (x + radius + 1, width); u++)
          least = fmin (least, sign * AT (in->planes[0], u, v, 0));
      }
      g_assert_cmpint (plane.data[y * plane.stride + x], ==, sign * least);
    }
    gf_arena_clear (&arena);
  }
}

static void
test_known_haze (void)
{
  g_autoptr (Clip) clear = landscape (GF_COLOR_RGB, 1, 1, 210, 1);

  for (int tenths = 4; tenths <= 8; tenths += 2) {
    g_autoptr (Clip) hazy = landscape (GF_COLOR_RGB, 1, 1, 210, tenths / 10.0);
    g_autoptr (Clip) out = dehaze (hazy);
    g_autoptr (Clip) map = clip_filter (hazy, &gf_dehaze_class,
        &(GfDehazeSettings){ 1, GF_DEHAZE_TRANSMISSION }, 1);

    g_assert_cmpfloat (rows_difference (out, 0, clear, 0, 0), <,
        rows_difference (hazy, 0, clear, 0, 0) / 2.5);
    g_assert_cmpfloat_with_epsilon (
        AT (map->planes[1], 80, 80, 0) / 255, tenths / 10.0, 0.08);
  }
}

/* A grey wall in clear air, behind ground that has true blacks. */
static void
test_clear_air (void)
{
  g_autoptr (Clip) clear = landscape (GF_COLOR_GRAY, 1, 1, 230, 1);

  FOR_EACH_SAMPLE (clear->planes[0]) {
    if (y >= 12 && y < 60)
      AT (clear->planes[0], x, y, n) = 120;
  }
  g_autoptr (Clip) out = dehaze (clear);
  g_assert_cmpfloat_with_epsilon (AT (out->planes[0], 80, 36, 0), 120, 20);
}

/* A sky that darkens by a code every few rows, behind a dark tower. */
static void
test_sky (void)
{
  g_autoptr (Clip) hazy = landscape (GF_COLOR_GRAY, 1, 1, 200, 0.6);

  FOR_EACH_SAMPLE (hazy->planes[0]) {
    if (y < 64)
      AT (hazy->planes[0], x, y, n) = x >= 110 && x < 140 ? 90 : 200 - y / 4;
  }
  g_autoptr (Clip) out = dehaze (hazy);
  for (int y = 1; y < 64; y++) {
    for (int x = 0; x < 110; x++) {
      const double value = AT (out->planes[0], x, y, 0);

      g_assert_cmpfloat_with_epsilon (value, AT (out->planes[0], 0, y, 0), 2.5);
      g_assert_cmpfloat_with_epsilon (
          value, AT (out->planes[0], x, y - 1, 0), 3.5);
    }
  }
}

/* The sky has the blocks of compression, two codes high, and the ground
 * shows haze that takes a gain of over 2 to remove. */
static void
test_blocky_sky (void)
{
  for (int rgb = 0; rgb < 2; rgb++) {
    g_autoptr (Clip) hazy =
        landscape (rgb ? GF_COLOR_RGB : GF_COLOR_GRAY, 1, 1, 200, 0.35);
    const int last = hazy->layout.n_planes - 1;

    FOR_EACH_SAMPLE (hazy->planes[last])
      AT (hazy->planes[last], x, y, n) -= y < HORIZON ? 2 * (x / 8 % 2) : 0;

    g_autoptr (Clip) out = dehaze (hazy);
    const double *sky = out->planes[last].values;
    for (int x = 8; x < WIDTH; x += 8)
      g_assert_cmpfloat (fabs (sky[x] - sky[x - 1]), <=, 3);
  }
}

static void
test_black_bars (void)
{
  g_autoptr (Clip) hazy = landscape (GF_COLOR_GRAY, 1, 1, 210, 0.5);
  g_autoptr (Clip) bare = dehaze (hazy);

  FOR_EACH_SAMPLE (hazy->planes[0]) {
    if (x < 16 || x >= WIDTH - 16)
      AT (hazy->planes[0], x, y, n) = 0;
  }
  g_autoptr (Clip) out = dehaze (hazy);
  for (int y = 0; y < HEIGHT; y++) {
    g_assert_cmpfloat (AT (out->planes[0], 8, y, 0), ==, 0);
    g_assert_cmpfloat_with_epsilon (
        AT (out->planes[0], 80, y, 0), AT (bare->planes[0], 80, y, 0), 3);
  }
}

/* A white box, far brighter than the airlight, crosses the upper half: slowly,
 * and then within three frames. */
static void
test_bright_object (void)
{
  for (int speed = 6; speed <= 60; speed *= 10) {
    const int length = (WIDTH + 60) / speed + 3;
    g_autoptr (Clip) scene = landscape (GF_COLOR_GRAY, length, 1, 150, 0.5);

    FOR_EACH_SAMPLE (scene->planes[0]) {
      if (y < 40 && x < n * speed && x >= n * speed - 60)
        AT (scene->planes[0], x, y, n) = 255;
    }
    g_autoptr (Clip) out = dehaze (scene);
    for (int n = 1; n < length; n++) {
      g_assert_cmpfloat (rows_difference (out, n, out, n - 1, 80), <, 0.5);
      g_assert_cmpfloat (rows_difference (out, n, out, 0, 80), <, 1);
    }
    /* Each frame by itself would have jumped. */
    g_assert_cmpfloat (lag (scene, out, length / 2), >, 10);
  }
}

static void
test_cut (void)
{
  g_autoptr (Clip) clip = landscape (GF_COLOR_RGB, 6, 1, 200, 0.5);
  g_autoptr (Clip) next = landscape (GF_COLOR_RGB, 6, 2, 215, 0.7);

  for (int i = 0; i < 3; i++) {
    FOR_EACH_SAMPLE (clip->planes[i]) {
      if (n >= 4)
        AT (clip->planes[i], x, y, n) = AT (next->planes[i], x, y, n);
    }
  }
  g_autoptr (Clip) out = dehaze (clip);
  g_assert_cmpfloat (lag (clip, out, 4), ==, 0);
}

/* A slow dusk, a quick brightening and a fade from black. */
static void
test_change_of_light (void)
{
  static const double ends[][2] = { { 1, 0.9 }, { 0.6, 1 }, { 0, 1 } };

  for (gsize k = 0; k < G_N_ELEMENTS (ends); k++) {
    g_autoptr (Clip) scene = landscape (GF_COLOR_GRAY, 50, 1, 220, 0.5);

    FOR_EACH_SAMPLE (scene->planes[0])
      AT (scene->planes[0], x, y, n) *=
          ends[k][0] + (ends[k][1] - ends[k][0]) * n / 50;

    g_autoptr (Clip) noisy = clip_with_noise (scene, 1 / 255.0);
    g_autoptr (Clip) out = dehaze (noisy);
    g_assert_cmpfloat (lag (noisy, out, 25), <, 1.5);
    g_assert_cmpfloat (lag (noisy, out, 49), <, 1.5);
  }
}

/* Only the sky brightens, which is no cut, and it stays so. */
static void
test_lasting_change (void)
{
  g_autoptr (Clip) scene = landscape (GF_COLOR_GRAY, 260, 1, 180, 0.5);

  FOR_EACH_SAMPLE (scene->planes[0])
    AT (scene->planes[0], x, y, n) += n > 0 && y < HORIZON ? 15 : 0;

  g_autoptr (Clip) out = dehaze (scene);
  g_assert_cmpfloat (lag (scene, out, 10), >, 2);
  g_assert_cmpfloat (lag (scene, out, 259), <, 0.5);
}

/* The mean of the samples of @full that one of @plane covers. */
static double
block_mean (Volume full, const GfLayout *layout, int plane, int x, int y)
{
  const int sub_x = layout->planes[plane].sub_x;
  const int sub_y = layout->planes[plane].sub_y;
  double total = 0, count = 0;

  for (int v = y << sub_y; v < MIN ((y + 1) << sub_y, full.height); v++) {
    for (int u = x << sub_x; u < MIN ((x + 1) << sub_x, full.width); u++) {
      total += AT (full, u, v, 0);
      count++;
    }
  }
  return total / count;
}

/* Log luma of the first frame, with 16 stops as the range of 16 bits. */
static Clip *
reference_logs (const Clip *clip)
{
  const GfLayout *layout = &clip->layout;
  const GfLayout gray = layout_new (
      GF_COLOR_GRAY, clip->planes[0].width, clip->planes[0].height, 16, 0, 0);
  const double unit = (layout->max + 1) / 256.0;
  Clip *logs = clip_new (&gray, 1);

  FOR_EACH_SAMPLE (logs->planes[0]) {
    double luma = AT (clip->planes[0], x, y, 0);

    if (layout->model == GF_COLOR_RGB)
      luma = 0.2126 * luma + 0.7152 * AT (clip->planes[1], x, y, 0) +
          0.0722 * AT (clip->planes[2], x, y, 0);
    luma =
        layout->limited_range ? (luma / unit - 16) / 219 : luma / layout->max;
    AT (logs->planes[0], x, y, 0) =
        65535 * (1 + log2 (CLAMP (luma, 4.0 / layout->max, 1)) / 16);
  }
  return logs;
}

/* The greatest of R, G and B at a sample of @plane, within 0..1. */
static double
reference_peak (const Clip *clip, int plane, int x, int y)
{
  const GfLayout *layout = &clip->layout;
  const double unit = (layout->max + 1) / 256.0;
  const double kr = layout->kr, kb = layout->kb;
  double c[3] = { 0 };

  for (int i = 0; i < gf_layout_colors (layout); i++) {
    const gboolean chroma = layout->model == GF_COLOR_YUV && i > 0;
    const int u = plane ? x : x >> layout->planes[i].sub_x;
    const int v = plane ? y : y >> layout->planes[i].sub_y;
    const double code = i ? AT (clip->planes[i], u, v, 0)
                          : block_mean (clip->planes[0], layout, plane, x, y);

    c[i] = (code - unit * (chroma ? 128 : 16 * layout->limited_range)) /
        (layout->limited_range ? unit * (chroma ? 224 : 219) : layout->max);
  }
  if (layout->model == GF_COLOR_YUV) {
    const double red = c[0] + 2 * (1 - kr) * c[2];
    const double blue = c[0] + 2 * (1 - kb) * c[1];

    c[1] = (c[0] - kr * red - kb * blue) / (1 - kr - kb);
    c[0] = red;
    c[2] = blue;
  }
  return CLAMP (fmax (c[0], fmax (c[1], c[2])), 0, 1);
}

/* The formula of docs/tone.md, for a given base layer. */
static Clip *
reference_tonemap (const Clip *clip, const Clip *logs, const Clip *base,
    const GfTonemapSettings *settings)
{
  const GfLayout *layout = &clip->layout;
  Clip *out = clip_new (layout, 1);

  for (int i = 0; i < layout->n_planes; i++) {
    const double eighths = layout->model == GF_COLOR_YUV && i > 0
        ? 4
        : 0.5 * layout->limited_range;
    const double black = eighths * (layout->max + 1) / 8;

    FOR_EACH_SAMPLE (out->planes[i]) {
      const double l =
          block_mean (logs->planes[0], layout, i, x, y) * 16 / 65535 - 16;
      const double b =
          block_mean (base->planes[0], layout, i, x, y) * 16 / 65535 - 16;
      const double g = exp2 (
          (1 - settings->compression) * b + settings->detail * (l - b) - l);
      const double value = black +
          (AT (clip->planes[i], x, y, 0) - black) * g /
              (1 + (g - 1) * reference_peak (clip, i, x, y));

      AT (out->planes[i], x, y, 0) = CLAMP (value, 0, layout->max);
    }
  }
  return out;
}

static void
test_tonemap_reference (void)
{
  g_autoptr (GRand) random = test_random (2);

  for (int i = 0; i < 60; i++) {
    GfLayout layout = random_layout (random, 70, 40);

    layout.limited_range = layout.model == GF_COLOR_YUV && i % 2;
    g_autoptr (Clip) clip = clip_new (&layout, 1);
    GfTonemapSettings settings = { .compression = g_rand_double (random) };

    settings.detail = PICK (random, 0, 1, 1, 2);
    settings.radius = (guint) PICK (random, 0, 1, 5, 8, 9, 32, 128);
    settings.epsilon = PICK (random, 0, 1e-4, 0.002, 1);
    clip_paint (clip, PATTERN_SCENE, random);

    g_autoptr (Clip) logs = reference_logs (clip);
    g_autoptr (Clip) base = reference_guided (logs,
        &(GfGuidedSettings){ .radius = settings.radius,
            .subsample = MAX ((settings.radius + 7) / 8, 1),
            .epsilon = settings.epsilon });
    g_autoptr (Clip) expected = reference_tonemap (clip, logs, base, &settings);
    g_autoptr (Clip) out = clip_filter (clip, &gf_tonemap_class, &settings, 1);
    g_assert_cmpfloat (clip_difference (out, expected), <=,
        clip_tolerance (clip) * (layout.model == GF_COLOR_RGB ? 2 : 1));
  }
}

/* The same texture in full light, and 8 stops down. */
static void
test_high_range (void)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 384, 32, 16, 0, 0);
  g_autoptr (Clip) clip = clip_new (&layout, 1);

  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) = (x % 2 ? 240 : 200) << (x < 192 ? 0 : 8);

  g_autoptr (Clip) out = clip_filter (clip, &gf_tonemap_class, &tonemapping, 1);
  const double *row = out->planes[0].values;
  g_assert_cmpfloat_with_epsilon (log2 (row[370] / row[10]), 4, 0.2);
  g_assert_cmpfloat_with_epsilon (row[11] / row[10], 1.2, 0.02);
  g_assert_cmpfloat (row[371], <, 65535);
  g_assert_cmpfloat (row[371] / row[370], >, 1.17);
}

/* Ramps of red, of blue and of orange keep their steps and their hue. */
static void
test_pure_colors (void)
{
  static const double hues[][3] = { { 1, 0, 0 }, { 0, 0, 1 }, { 1, 0.25, 0 } };
  const GfLayout layout = layout_new (GF_COLOR_RGB, 64, 4, 16, 0, 0);
  g_autoptr (Clip) clip = clip_new (&layout, 3);

  for (int i = 0; i < 3; i++) {
    FOR_EACH_SAMPLE (clip->planes[i])
      AT (clip->planes[i], x, y, n) = hues[n][i] * (32000 + 500 * x);
  }
  g_autoptr (Clip) out = clip_filter (clip, &gf_tonemap_class, &tonemapping, 1);
  for (int i = 0; i < 3; i++) {
    FOR_EACH_SAMPLE (out->planes[i]) {
      const Volume brightest = out->planes[n == 1 ? 2 : 0];

      g_assert_cmpfloat_with_epsilon (AT (out->planes[i], x, y, n),
          hues[n][i] * AT (brightest, x, y, n), 1);
      if (x > 0)
        g_assert_cmpfloat (
            AT (brightest, x, y, n), >, AT (brightest, x - 1, y, n));
    }
  }
}

/* A light that comes on leaves what is beyond two radii alone, and every depth
 * gives the same picture. */
static void
test_tonemap_steady (void)
{
  g_autoptr (Clip) scene = landscape (GF_COLOR_GRAY, 2, 1, 60, 0.8);

  FOR_EACH_SAMPLE (scene->planes[0]) {
    if (n == 1 && y < 16)
      AT (scene->planes[0], x, y, n) = 255;
  }
  g_autoptr (Clip) shallow =
      clip_filter (scene, &gf_tonemap_class, &tonemapping, 1);
  g_assert_cmpfloat (rows_difference (shallow, 0, scene, 0, 84), >, 20);

  for (int depth = 8; depth <= 16; depth += 2) {
    const GfLayout layout =
        layout_new (GF_COLOR_GRAY, WIDTH, HEIGHT, depth, 0, 0);
    const double scale = layout.max / 255.0;
    g_autoptr (Clip) in = clip_new (&layout, 2);

    FOR_EACH_SAMPLE (in->planes[0])
      AT (in->planes[0], x, y, n) =
          round (AT (scene->planes[0], x, y, n) * scale);

    g_autoptr (Clip) out = clip_filter (in, &gf_tonemap_class, &tonemapping, 1);
    g_assert_cmpfloat (rows_difference (out, 1, out, 0, 84), ==, 0);
    FOR_EACH_SAMPLE (out->planes[0])
      AT (out->planes[0], x, y, n) /= scale;
    g_assert_cmpfloat (clip_difference (out, shallow), <=, 1.5);
  }
}

/* A rise from @low to @high, soft over about ten pixels. */
static Clip *
soft_edge (double low, double high)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 192, 8, 16, 0, 0);
  Clip *clip = clip_new (&layout, 1);

  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) =
        round (65535 * low * pow (high / low, 1 / (1 + exp ((96 - x) / 1.5))));
  return clip;
}

/* How far @out falls, on the 0..1 scale, where @in rises by over 2/255. */
static double
reversal (const Clip *in, const Clip *out)
{
  const double *a = in->planes[0].values, *b = out->planes[0].values;
  double total = 0;

  for (int x = 1; x < in->planes[0].width; x++) {
    if (a[x] - a[x - 1] > 2 * 257)
      total += fmax (b[x - 1] - b[x], 0) / 65535;
  }
  return total;
}

/* The bilateral's range sigma matches a variance of epsilon, as in He et al. */
static Clip *
bilateral_base (const Clip *clip, guint radius, double epsilon)
{
  return reference_bilateral (
      clip, &(GfBilateralSettings){ radius, radius, sqrt (epsilon) });
}

static void
test_enhancement_reversal (void)
{
  g_autoptr (Clip) edge = soft_edge (0.3, 0.7);
  g_autoptr (Clip) rival = bilateral_base (edge, 16, 0.01);
  g_autoptr (Clip) out = clip_filter (edge, &gf_guided_class,
      &(GfGuidedSettings){
          .radius = 16, .subsample = 1, .epsilon = 0.01, .detail = 5 },
      1);

  FOR_EACH_SAMPLE (rival->planes[0])
    AT (rival->planes[0], x, y, n) +=
        5 * (AT (edge->planes[0], x, y, n) - AT (rival->planes[0], x, y, n));
  g_test_message ("bilateral: %g", reversal (edge, rival));
  g_assert_cmpfloat (reversal (edge, rival), >, 0.02);
  g_assert_cmpfloat (reversal (edge, out), ==, 0);
}

static void
test_tonemap_reversal (void)
{
  const GfTonemapSettings settings = { 0.7, 2, 32, 0.002 };
  g_autoptr (Clip) edge = soft_edge (0.05, 0.7);
  g_autoptr (Clip) logs = reference_logs (edge);
  g_autoptr (Clip) base = bilateral_base (logs, 32, 0.002);
  g_autoptr (Clip) rival = reference_tonemap (edge, logs, base, &settings);
  g_autoptr (Clip) out = clip_filter (edge, &gf_tonemap_class, &settings, 1);

  g_test_message ("bilateral: %g", reversal (edge, rival));
  g_assert_cmpfloat (reversal (edge, rival), >, 0.02);
  g_assert_cmpfloat (reversal (edge, out), ==, 0);
}

/* Neutral settings change nothing, nor does the number of threads. */
static void
check_invariants (const GfLayout *layout, GRand *random)
{
  const GfFilterClass *classes[] = { &gf_dehaze_class, &gf_tonemap_class };
  gconstpointer neutral[] = { &(GfDehazeSettings){ 0, GF_DEHAZE_IMAGE },
    &(GfTonemapSettings){ 0, 1, 32, 0.002 } };
  gconstpointer active[] = { &dehazing,
    &(GfTonemapSettings){ 1, PICK (random, 0, 10), 20, 0.01 } };
  g_autoptr (Clip) clip = clip_new (layout, 3);

  clip_paint (clip, g_rand_int_range (random, 0, N_PATTERNS), random);
  for (int i = 0; i < 2; i++) {
    g_autoptr (Clip) same = clip_filter (clip, classes[i], neutral[i], 1);
    g_autoptr (Clip) one = clip_filter (clip, classes[i], active[i], 1);
    g_autoptr (Clip) many = clip_filter (
        clip, classes[i], active[i], g_rand_int_range (random, 2, 8));

    g_assert_cmpfloat (clip_difference (same, clip), ==, 0);
    g_assert_cmpfloat (clip_difference (one, many), ==, 0);
  }
}

static void
test_invariants (void)
{
  static const int sizes[][2] = { { 1, 1 }, { GF_MAX_SIDE, 1 },
    { 1, GF_MAX_SIDE }, { 3, 2500 }, { 2500, 3 }, { 301, 243 } };
  g_autoptr (GRand) random = test_random (3);

  for (gsize i = 0; i < 30; i++) {
    const GfLayout layout = i < G_N_ELEMENTS (sizes)
        ? layout_new (GF_COLOR_YUV, sizes[i][0], sizes[i][1], 8, 1, 1)
        : random_layout (random, i % 4 ? 50 : 600, 30);

    check_invariants (&layout, random);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_set_nonfatal_assertions ();
  g_test_add_func ("/dehaze/extremes", test_extremes);
  g_test_add_func ("/dehaze/known-haze", test_known_haze);
  g_test_add_func ("/dehaze/clear-air", test_clear_air);
  g_test_add_func ("/dehaze/sky", test_sky);
  g_test_add_func ("/dehaze/blocky-sky", test_blocky_sky);
  g_test_add_func ("/dehaze/black-bars", test_black_bars);
  g_test_add_func ("/dehaze/bright-object", test_bright_object);
  g_test_add_func ("/dehaze/cut", test_cut);
  g_test_add_func ("/dehaze/change-of-light", test_change_of_light);
  g_test_add_func ("/dehaze/lasting-change", test_lasting_change);
  g_test_add_func ("/tonemap/reference", test_tonemap_reference);
  g_test_add_func ("/tonemap/high-range", test_high_range);
  g_test_add_func ("/tonemap/pure-colors", test_pure_colors);
  g_test_add_func ("/tonemap/steady", test_tonemap_steady);
  g_test_add_func ("/reversal/enhancement", test_enhancement_reversal);
  g_test_add_func ("/reversal/tonemap", test_tonemap_reversal);
  g_test_add_func ("/tone/invariants", test_invariants);
  return run_tests_on_tier ();
}
