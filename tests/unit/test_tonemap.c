/* Tests tone mapping and detail enhancement on generated scenes.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "reference.h"
#include "tone/tonemap.h"
#include "toning.h"

static const GfTonemapSettings tonemapping = { 0.5, 1, 32, 0.002, FALSE };
static const GfTonemapSettings exposing = { 0.5, 1, 32, 0.002, TRUE };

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
    const double unit = (layout->max + 1) / 256.0;
    const double low = layout->limited_range ? 16 * unit : 0;
    const double high =
        layout->limited_range ? (i ? 240 : 235) * unit : layout->max;

    FOR_EACH_SAMPLE (out->planes[i]) {
      const double l =
          block_mean (logs->planes[0], layout, i, x, y) * 16 / 65535 - 16;
      const double b =
          block_mean (base->planes[0], layout, i, x, y) * 16 / 65535 - 16;
      const double g = exp2 (
          (1 - settings->compression) * b + settings->detail * (l - b) - l);
      const double in = AT (clip->planes[i], x, y, 0);
      const double value = black +
          (in - black) * g / (1 + (g - 1) * reference_peak (clip, i, x, y));

      AT (out->planes[i], x, y, 0) =
          CLAMP (value, fmin (in, low), fmax (in, high));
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

static void
test_legal_range (void)
{
  check_legal_range (
      &gf_tonemap_class, &(GfTonemapSettings){ 1, 3, 32, 0.1, FALSE });
  check_legal_range (&gf_tonemap_class, &exposing);
}

/* Stripes a fifth apart in brightness, whose geometric mean in frame n is
 * @lights[n] of white. */
static Clip *
stripes (int depth, const double *lights, int length)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 64, 40, depth, 0, 0);
  Clip *clip = clip_new (&layout, length);

  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) =
        round (layout.max * lights[n] * pow (1.2, x % 2 - 0.5));
  return clip;
}

static double
exposed_level (const Clip *out, int frame)
{
  return 255 * frame_mean (out->planes[0], frame) / out->layout.max;
}

/* Each frame is a cut, and the second is black. Middle grey is 0.42, which the
 * curve's shoulder lowers to between 0.38 and 0.42. The black bar of the last
 * frame has no effect. */
static void
test_exposure_levels (void)
{
  static const double lights[] = { 0.002, 0, 0.3, 0.02, 0.1 };
  g_autoptr (Clip) in = stripes (16, lights, G_N_ELEMENTS (lights));

  FOR_EACH_SAMPLE (in->planes[0])
    AT (in->planes[0], x, y, n) *= n < 4 || y < 28;
  for (int halves = 0; halves < 2; halves++) {
    const GfTonemapSettings settings = { halves / 2.0, 1, 4, 0.002, TRUE };
    g_autoptr (Clip) out = clip_filter (in, &gf_tonemap_class, &settings, 1);

    for (int n = 0; n < in->length; n++) {
      const double dark = AT (out->planes[0], 30, 8, n) / 65535;
      const double light = AT (out->planes[0], 31, 8, n) / 65535;

      g_assert_cmpfloat_with_epsilon (
          sqrt (dark * light), n == 1 ? 0 : 0.4, 0.02);
      g_assert_cmpfloat (light, >=, 1.14 * dark);
    }
  }
}

/* Noise in the dark is not lifted to grey, nor is snow dimmed to it. */
static void
test_exposure_limits (void)
{
  g_autoptr (Clip) in = stripes (8, (double[]){ 6 / 255.0, 0.85 }, 2);
  g_autoptr (Clip) out = clip_filter (in, &gf_tonemap_class, &exposing, 1);

  g_assert_cmpfloat_with_epsilon (exposed_level (out, 0), 6 * 107 / 16.0, 4);
  g_assert_cmpfloat (exposed_level (out, 1), >, 200);
}

/* A lamp of a sixth of the picture blinks in a dim scene. Metered by
 * itself, each blink would change the exposure by 0.3 stops. */
static void
test_exposure_pumping (void)
{
  double lights[80];

  for (gsize n = 0; n < G_N_ELEMENTS (lights); n++)
    lights[n] = 0.1;

  g_autoptr (Clip) in = stripes (8, lights, G_N_ELEMENTS (lights));
  FOR_EACH_SAMPLE (in->planes[0]) {
    if (y < 7 && n / 10 % 2)
      AT (in->planes[0], x, y, n) = 255;
  }
  g_autoptr (Clip) out = clip_filter (
      in, &gf_tonemap_class, &(GfTonemapSettings){ 0, 1, 4, 0.002, TRUE }, 1);
  for (int n = 10; n < in->length; n++)
    g_assert_cmpfloat (rows_difference (out, n, out, n - 10, 20), <=, 2);
  g_assert_cmpfloat (step_in_fast_pan (&gf_tonemap_class, &exposing), <, 1);
}

/* The light halves within 20 frames. The picture dims, and then comes back to
 * within the dead band, in small steps that all go one way. */
static void
test_exposure_follows (void)
{
  double lights[160];

  for (gsize n = 0; n < G_N_ELEMENTS (lights); n++)
    lights[n] = 0.2 * exp2 (-fmin ((double) n / 20, 1));

  g_autoptr (Clip) in = stripes (16, lights, G_N_ELEMENTS (lights));
  g_autoptr (Clip) out = clip_filter (in, &gf_tonemap_class, &exposing, 1);
  for (int n = 21; n < in->length; n++)
    g_assert_cmpfloat_with_epsilon (
        exposed_level (out, n) - exposed_level (out, n - 1), 0.5, 0.51);
  g_assert_cmpfloat (exposed_level (out, 20), <, 0.8 * exposed_level (out, 0));
  g_assert_cmpfloat (
      exposed_level (out, 159), >, 0.93 * exposed_level (out, 0));
}

static void
test_exposure_in_a_fade (void)
{
  double lights[60];

  for (gsize n = 0; n < G_N_ELEMENTS (lights); n++)
    lights[n] = 0.4 * fmin ((double) n / 40, 1);

  g_autoptr (Clip) in = stripes (8, lights, G_N_ELEMENTS (lights));
  g_autoptr (Clip) out = clip_filter (in, &gf_tonemap_class, &exposing, 1);
  for (int n = 0; n < in->length; n++)
    g_assert_cmpfloat (exposed_level (out, n), <, 0.42 * 255 * 1.2);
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
  g_autoptr (Clip) bilateral = bilateral_base (edge, 16, 0.01);
  g_autoptr (Clip) out = clip_filter (edge, &gf_guided_class,
      &(GfGuidedSettings){
          .radius = 16, .subsample = 1, .epsilon = 0.01, .detail = 5 },
      1);

  FOR_EACH_SAMPLE (bilateral->planes[0])
    AT (bilateral->planes[0], x, y, n) += 5 *
        (AT (edge->planes[0], x, y, n) - AT (bilateral->planes[0], x, y, n));
  g_test_message ("bilateral: %g", reversal (edge, bilateral));
  g_assert_cmpfloat (reversal (edge, bilateral), >, 0.02);
  g_assert_cmpfloat (reversal (edge, out), ==, 0);
}

static void
test_tonemap_reversal (void)
{
  const GfTonemapSettings settings = { 0.7, 2, 32, 0.002, FALSE };
  g_autoptr (Clip) edge = soft_edge (0.05, 0.7);
  g_autoptr (Clip) logs = reference_logs (edge);
  g_autoptr (Clip) base = bilateral_base (logs, 32, 0.002);
  g_autoptr (Clip) bilateral = reference_tonemap (edge, logs, base, &settings);
  g_autoptr (Clip) out = clip_filter (edge, &gf_tonemap_class, &settings, 1);

  g_test_message ("bilateral: %g", reversal (edge, bilateral));
  g_assert_cmpfloat (reversal (edge, bilateral), >, 0.02);
  g_assert_cmpfloat (reversal (edge, out), ==, 0);
}

static void
test_skipped_output (void)
{
  g_autoptr (Clip) clip = scene_with_lag (12);

  check_skipping (clip, NULL, &clip->layout, &gf_tonemap_class, &exposing);
}

static void
test_flash_in_one_field (void)
{
  check_flash_in_one_field (&gf_tonemap_class, &exposing);
}

static void
test_invariants (void)
{
  for (int detail = 0; detail <= 10; detail += 10)
    check_invariants (&gf_tonemap_class,
        &(GfTonemapSettings){ 0, 1, 32, 0.002, FALSE },
        &(GfTonemapSettings){ 1, detail, 20, 0.01, detail > 0 });
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_set_nonfatal_assertions ();
  g_test_add_func ("/tonemap/reference", test_tonemap_reference);
  g_test_add_func ("/tonemap/high-range", test_high_range);
  g_test_add_func ("/tonemap/pure-colors", test_pure_colors);
  g_test_add_func ("/tonemap/steady", test_tonemap_steady);
  g_test_add_func ("/tonemap/legal-range", test_legal_range);
  g_test_add_func ("/tonemap/exposure-levels", test_exposure_levels);
  g_test_add_func ("/tonemap/exposure-limits", test_exposure_limits);
  g_test_add_func ("/tonemap/exposure-pumping", test_exposure_pumping);
  g_test_add_func ("/tonemap/exposure-follows", test_exposure_follows);
  g_test_add_func ("/reversal/enhancement", test_enhancement_reversal);
  g_test_add_func ("/reversal/tonemap", test_tonemap_reversal);
  g_test_add_func ("/tonemap/invariants", test_invariants);
  g_test_add_func ("/tonemap/exposure-in-a-fade", test_exposure_in_a_fade);
  g_test_add_func ("/tonemap/skipped-output", test_skipped_output);
  g_test_add_func ("/tonemap/flash-in-one-field", test_flash_in_one_field);
  return run_tests_on_tier ();
}
