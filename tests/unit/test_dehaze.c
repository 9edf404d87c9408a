/* Tests dehazing on generated scenes whose haze is known.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tone/atmosphere.h"
#include "tone/dehaze.h"
#include "toning.h"

static const GfDehazeSettings dehazing = { 0.9, GF_DEHAZE_IMAGE };

static Clip *
dehaze (const Clip *clip)
{
  return clip_filter (clip, &gf_dehaze_class, &dehazing, 1);
}

/* Returns the mean difference between a frame of @out and what its input gives
 * as a still picture. */
static double
lag (const Clip *in, const Clip *out, int frame)
{
  g_autoptr (Clip) still = clip_slice (in, frame, 1);
  g_autoptr (Clip) fresh = dehaze (still);

  return rows_difference (out, frame, fresh, 0, 0);
}

static void
test_morphology (void)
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
    const GfPlane temp = gf_plane_new (&arena, width, height, 255);

    clip_paint (in, PATTERN_NOISE, random);
    clip_store (in, 0, &(GfPicture){ .planes = { plane } });
    (sign > 0 ? gf_erode : gf_dilate) (&plane, &temp, radius);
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

/* Returns the gain that removes a haze of 1 - @transmission at the tests'
 * strength. */
static double
gain_for (double transmission)
{
  return 1 / (1 - dehazing.strength * (1 - transmission));
}

/* The method leaves 0.05 of the dark channel to the scene, and may put the
 * airlight 5% too high, which is another 0.03 in the thickest haze here. The
 * result must be as good as the haze model inverted with that error. */
static void
test_known_haze (void)
{
  const double allowed = 0.05 + 0.03;
  g_autoptr (Clip) clear = landscape (GF_COLOR_RGB, 1, 1, 210, 1);

  for (int tenths = 4; tenths <= 8; tenths += 2) {
    const double t = tenths / 10.0;
    g_autoptr (Clip) hazy = landscape (GF_COLOR_RGB, 1, 1, 210, t);
    g_autoptr (Clip) worst =
        landscape (GF_COLOR_RGB, 1, 1, 210, t * gain_for (t + allowed));
    g_autoptr (Clip) out = dehaze (hazy);
    g_autoptr (Clip) map = clip_filter (hazy, &gf_dehaze_class,
        &(GfDehazeSettings){ 1, GF_DEHAZE_TRANSMISSION }, 1);

    g_assert_cmpfloat (rows_difference (out, 0, clear, 0, 0), <,
        rows_difference (worst, 0, clear, 0, 0));
    g_assert_cmpfloat_with_epsilon (
        AT (map->planes[1], 80, 80, 0) / 255, t, allowed);
  }
}

/* A grey wall stands in clear air, behind ground that has true blacks. The
 * plain dark channel prior would take all of its 120 for haze, and in clear air
 * at most a fifth of that may be removed. */
static void
test_clear_air (void)
{
  g_autoptr (Clip) clear = landscape (GF_COLOR_GRAY, 1, 1, 230, 1);

  FOR_EACH_SAMPLE (clear->planes[0]) {
    if (y >= 12 && y < 60)
      AT (clear->planes[0], x, y, n) = 120;
  }
  g_autoptr (Clip) out = dehaze (clear);
  FOR_EACH_SAMPLE (out->planes[0]) {
    const double value = AT (clear->planes[0], x, y, n);

    g_assert_cmpfloat_with_epsilon (AT (out->planes[0], x, y, n), value,
        (230 - value) * (gain_for (1 - 120 / 230.0 / 5) - 1) + 1);
  }
}

/* Grey ground lies under a grey sky, in haze that scatters more blue than red.
 * Removing it as grey haze would multiply the blue cast by the gain, about 2.
 * The cast must shrink instead. */
static void
test_blue_haze (void)
{
  const GfLayout layout = layout_new (GF_COLOR_RGB, WIDTH, HEIGHT, 8, 0, 0);
  g_autoptr (Clip) grey = landscape (GF_COLOR_GRAY, 1, 1, 200, 1);
  g_autoptr (Clip) hazy = clip_new (&layout, 1);

  for (int i = 0; i < 3; i++) {
    const double transmission = pow (0.45, 0.85 + 0.15 * i);

    FOR_EACH_SAMPLE (hazy->planes[i]) {
      const double scene =
          AT (grey->planes[0], x, y, n) * (y < HORIZON ? 1 : 0.4);

      AT (hazy->planes[i], x, y, n) =
          round (200 + (scene - 200) * transmission);
    }
  }
  g_autoptr (Clip) out = dehaze (hazy);
  const double cast =
      frame_mean (hazy->planes[2], 0) - frame_mean (hazy->planes[0], 0);
  g_assert_cmpfloat_with_epsilon (
      frame_mean (out->planes[2], 0), frame_mean (out->planes[0], 0), cast);
  g_assert_cmpfloat_with_epsilon (
      AT (out->planes[2], 80, 8, 0), AT (out->planes[0], 80, 8, 0), 4);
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

/* Limited-range 4:2:0 of @grey, a little blue, within @bars: left,
 * top, right and bottom. */
static Clip *
with_bars (const Clip *grey, const int bars[4])
{
  GfLayout layout = layout_new (GF_COLOR_YUV, bars[0] + WIDTH + bars[2],
      bars[1] + HEIGHT + bars[3], 8, 1, 1);

  layout.limited_range = TRUE;

  Clip *clip = clip_new (&layout, 1);
  for (int i = 0; i < 3; i++) {
    FOR_EACH_SAMPLE (clip->planes[i]) {
      const int u = (i ? 2 * x : x) - bars[0], v = (i ? 2 * y : y) - bars[1];
      double value = i ? 128 : 16;

      if (u >= 0 && u < WIDTH && v >= 0 && v < HEIGHT)
        value =
            i ? 140 - 8 * i : AT (grey->planes[0], u, v, 0) + floor (u / 8.0);
      AT (clip->planes[i], x, y, n) = value;
    }
  }
  return clip;
}

/* The bars are a letterbox with a subtitle, a wide pillarbox, and uneven ones
 * all round. */
static void
test_black_bars (void)
{
  static const int kinds[][4] = { { 0, 20, 0, 20 }, { 170, 0, 170, 0 },
    { 6, 2, 30, 14 } };
  g_autoptr (Clip) hazy = landscape (GF_COLOR_GRAY, 1, 1, 210, 0.5);
  g_autoptr (Clip) plain = with_bars (hazy, (int[4]){ 0 });
  g_autoptr (Clip) bare = dehaze (plain);

  for (gsize k = 0; k < G_N_ELEMENTS (kinds); k++) {
    g_autoptr (Clip) in = with_bars (hazy, kinds[k]);
    g_autoptr (Clip) between = clip_new (&bare->layout, 1);

    for (int x = 50; k == 0 && x < 110; x++)
      AT (in->planes[0], x, HEIGHT + 30, 0) = 235;

    g_autoptr (Clip) out = dehaze (in);
    for (int i = 0; i < 3; i++) {
      FOR_EACH_SAMPLE (between->planes[i])
        AT (between->planes[i], x, y, n) = AT (out->planes[i],
            x + (kinds[k][0] >> (i > 0)), y + (kinds[k][1] >> (i > 0)), n);
      g_assert_cmpfloat (
          frame_psnr (between->planes[i], bare->planes[i], 0, 255), >, 45);
      g_assert_cmpfloat (AT (out->planes[i], 0, 0, 0), ==, i ? 128 : 16);
    }
  }
}

/* A black thing grows past half of the bottom edge. A band along all of it has
 * a level that wavers about the limit for black. */
static void
test_dark_things_at_an_edge (void)
{
  for (int is_band = 0; is_band < 2; is_band++) {
    g_autoptr (Clip) in = landscape (GF_COLOR_GRAY, 10, 1, 210, 0.5);

    FOR_EACH_SAMPLE (in->planes[0]) {
      if (y >= HEIGHT / 2 && (is_band || x < WIDTH / 2 - 8 + 2 * n))
        AT (in->planes[0], x, y, n) = is_band ? 10 + n % 2 : 5;
    }
    g_autoptr (Clip) out = dehaze (in);
    double largest = 0;

    FOR_EACH_SAMPLE (out->planes[0]) {
      if (n > 0 && x > 3 * WIDTH / 4)
        largest = fmax (largest,
            fabs (AT (out->planes[0], x, y, n) -
                AT (out->planes[0], x, y, n - 1)));
    }
    g_assert_cmpfloat (largest, <=, 3);
  }
}

static void
test_fast_pan (void)
{
  g_assert_cmpfloat (step_in_fast_pan (&gf_dehaze_class, &dehazing), <, 1);
}

static void
test_legal_range (void)
{
  check_legal_range (&gf_dehaze_class, &dehazing);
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
    g_autoptr (Clip) still = clip_slice (scene, length / 2, 1);
    g_autoptr (Clip) still_out = dehaze (still);
    for (int n = 1; n < length; n++) {
      g_assert_cmpfloat (rows_difference (out, n, out, n - 1, 80), <, 0.5);
      g_assert_cmpfloat (rows_difference (out, n, out, 0, 80), <, 1);
    }
    /* Without the temporal filter, the frames would have broken those bounds.
     */
    g_assert_cmpfloat (rows_difference (still_out, 0, out, 0, 80), >, 1);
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

/* Only the sky brightens, which is no cut, and it stays so. The output has made
 * under a tenth of the change after 10 frames, and all of it, to within
 * rounding, at the end. */
static void
test_lasting_change (void)
{
  g_autoptr (Clip) scene = landscape (GF_COLOR_GRAY, 260, 1, 180, 0.5);

  FOR_EACH_SAMPLE (scene->planes[0])
    AT (scene->planes[0], x, y, n) += n > 0 && y < HORIZON ? 15 : 0;

  g_autoptr (Clip) out = dehaze (scene);
  g_assert_cmpfloat (lag (scene, out, 1), >, 1);
  g_assert_cmpfloat (lag (scene, out, 10), >, 0.9 * lag (scene, out, 1));
  g_assert_cmpfloat (lag (scene, out, 259), <, 0.5);
}

static void
test_skipped_output (void)
{
  g_autoptr (Clip) clip = scene_with_lag (12);

  check_skipping (clip, NULL, &clip->layout, &gf_dehaze_class, &dehazing);
}

static void
test_flash_in_one_field (void)
{
  check_flash_in_one_field (&gf_dehaze_class, &dehazing);
}

static void
test_invariants (void)
{
  check_invariants (
      &gf_dehaze_class, &(GfDehazeSettings){ 0, GF_DEHAZE_IMAGE }, &dehazing);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_set_nonfatal_assertions ();
  g_test_add_func ("/dehaze/morphology", test_morphology);
  g_test_add_func ("/dehaze/known-haze", test_known_haze);
  g_test_add_func ("/dehaze/clear-air", test_clear_air);
  g_test_add_func ("/dehaze/blue-haze", test_blue_haze);
  g_test_add_func ("/dehaze/sky", test_sky);
  g_test_add_func ("/dehaze/blocky-sky", test_blocky_sky);
  g_test_add_func ("/dehaze/black-bars", test_black_bars);
  g_test_add_func ("/dehaze/bright-object", test_bright_object);
  g_test_add_func ("/dehaze/fast-pan", test_fast_pan);
  g_test_add_func ("/dehaze/legal-range", test_legal_range);
  g_test_add_func ("/dehaze/cut", test_cut);
  g_test_add_func ("/dehaze/change-of-light", test_change_of_light);
  g_test_add_func ("/dehaze/lasting-change", test_lasting_change);
  g_test_add_func ("/dehaze/invariants", test_invariants);
  g_test_add_func ("/dehaze/dark-edges", test_dark_things_at_an_edge);
  g_test_add_func ("/dehaze/skipped-output", test_skipped_output);
  g_test_add_func ("/dehaze/flash-in-one-field", test_flash_in_one_field);
  return run_tests_on_tier ();
}
