/* Tests the stereo filter on generated scenes whose disparity is known.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stage.h"
#include "stereo/align.h"
#include "stereo/stereo.h"

#define WIDTH 120
#define HEIGHT 80

/* Its second frame is the right view. */
static const Stage two_depths = { WIDTH, HEIGHT, 0.2,
  { { { 0.4, 0.5, 0.6 }, .dx = -3 },
      { { 0.7, 0.4, 0.3 }, 50, 20, 36, -12, 0 } } };

static Clip *
find_disparity (
    const Clip *left, const Clip *right, guint temporal_radius, guint n_threads)
{
  const GfLayout output = layout_new (
      GF_COLOR_GRAY, left->planes[0].width, left->planes[0].height, 16, 0, 0);

  return clip_filter_pair (left, right, &output, &gf_stereo_class,
      &(GfStereoSettings){ 15, 9, temporal_radius, 1e-4, GF_STEREO_DISPARITY },
      n_threads);
}

static double
bad_fraction (Volume disparity)
{
  int wrong = 0;

  FOR_EACH_SAMPLE (disparity)
    wrong += fabs (AT (disparity, x, y, n) / 16 +
                 two_depths.cards[stage_card (&two_depths, x, y, 0)].dx) > 0.5;
  return wrong / (double) volume_size (disparity);
}

/* The pixels that the right view cannot see are 7% of all. */
static void
test_stereo (void)
{
  g_autoptr (Clip) views = stage_film (&two_depths, 2);
  g_autoptr (Clip) left = clip_slice (views, 0, 1);
  g_autoptr (Clip) right = clip_slice (views, 1, 1);
  g_autoptr (Clip) out = find_disparity (left, right, 0, 1);
  g_autoptr (Clip) threaded = find_disparity (left, right, 0, 3);

  g_assert_cmpfloat (bad_fraction (out->planes[0]), <, 0.01);
  g_assert_cmpfloat (clip_difference (out, threaded), ==, 0);
}

/* Returns the fraction of a near object's pixels that are within a pixel of its
 * disparity, which is 40 where the wall's is 3. */
static double
found_fraction (int left, int top, int width, int height)
{
  const GfLayout layout = layout_new (GF_COLOR_RGB, 160, 64, 8, 0, 0);
  g_autoptr (Clip) views = clip_new (&layout, 2);
  int found = 0;

  FOR_EACH_SAMPLE (views->planes[0]) {
    const int u = x + 40 * n;
    const gboolean is_near =
        u >= left && u < left + width && y >= top && y < top + height;
    const double shade =
        0.2 * scene_texture (2 * (is_near ? u : x + 3 * n), 2 * y, is_near);

    for (int c = 0; c < 3; c++)
      AT (views->planes[c], x, y, n) =
          round (255 * (two_depths.cards[is_near].color[c] + shade));
  }

  g_autoptr (Clip) noisy = clip_with_noise (views, 0.004);
  g_autoptr (Clip) first = clip_slice (noisy, 0, 1);
  g_autoptr (Clip) second = clip_slice (noisy, 1, 1);
  const GfLayout output = layout_new (GF_COLOR_GRAY, 160, 64, 16, 0, 0);
  g_autoptr (Clip) out =
      clip_filter_pair (first, second, &output, &gf_stereo_class,
          &(GfStereoSettings){ 64, 9, 0, 1e-4, GF_STEREO_DISPARITY }, 1);

  for (int i = 0; i < width * height; i++)
    found +=
        fabs (AT (out->planes[0], left + i % width, top + i / width, 0) / 16 -
            40) <= 1;
  g_test_message ("%dx%d at %d, %d: %d found", width, height, left, top, found);
  return found / (double) (width * height);
}

/* Most of a pole, a wire and a small square is found, wherever they lie against
 * the cells of the coarse search. */
static void
test_thin_objects (void)
{
  for (int shift = 0; shift < 4; shift++) {
    g_assert_cmpfloat (found_fraction (93 + shift, 8, 2, 48), >, 0.5);
    g_assert_cmpfloat (found_fraction (70, 29 + shift, 60, 2), >, 0.5);
    g_assert_cmpfloat (found_fraction (91 + shift, 27 + shift, 7, 7), >, 0.5);
  }
}

/* This describes a slanted plane, and how the right camera differs. */
typedef struct {
  double disparity, per_column, per_row;
  double gains[3], gamma;
  double vertical_offset; /* of the right view's rows at its right border, in
                             pixels */
} Slope;

#define SAME_TONES .gains = { 1, 1, 1 }, .gamma = 1

static Clip *
render_slope (const Slope *slope, gboolean is_right)
{
  const GfLayout layout = layout_new (GF_COLOR_RGB, 131, 41, 8, 0, 0);
  Clip *clip = clip_new (&layout, 1);

  FOR_EACH_SAMPLE (clip->planes[0]) {
    const double v = is_right ? y - slope->vertical_offset * x / 130 : y;
    const double u = is_right
        ? (x + slope->disparity + slope->per_row * v) / (1 - slope->per_column)
        : x;
    /* Sloping stripes make a vertical offset look like disparity. */
    const double shade = 0.5 + 0.2 * scene_texture (2 * u, 2 * v, 1) +
        0.1 * sin (0.5 * u + 0.7 * v);

    for (int c = 0; c < 3; c++)
      AT (clip->planes[c], x, y, n) = round (255 *
          (is_right ? slope->gains[c] * pow (shade, slope->gamma) : shade));
  }
  return clip;
}

/* Returns the mean error in pixels, right of the margin that one view lacks. */
static double
slope_error (const Slope *slope)
{
  g_autoptr (Clip) left = render_slope (slope, FALSE);
  g_autoptr (Clip) right = render_slope (slope, TRUE);
  g_autoptr (Clip) out = find_disparity (left, right, 0, 2);
  const Volume found = out->planes[0];
  double error = 0;

  FOR_EACH_SAMPLE (found) {
    if (x >= 16)
      error += fabs (AT (found, x, y, n) / 16 - slope->disparity -
          slope->per_column * x - slope->per_row * y);
  }
  error /= (found.width - 16) * found.height;
  g_test_message ("Mean error: %.3f", error);
  return error;
}

/* Whole pixels would be 0.25 off or more in each. */
static void
test_stereo_fractions (void)
{
  g_assert_cmpfloat (slope_error (&(Slope){ 4.3, SAME_TONES }), <, 0.12);
  g_assert_cmpfloat (
      slope_error (&(Slope){ 1, .per_row = 0.33, SAME_TONES }), <, 0.1);
  g_assert_cmpfloat (
      slope_error (&(Slope){ 2, .per_column = 0.09, SAME_TONES }), <, 0.1);
}

static void
test_stereo_cameras (void)
{
  g_assert_cmpfloat (
      slope_error (&(Slope){ 4.3, .gains = { 0.4, 0.3, 0.2 }, .gamma = 1.4 }),
      <, 0.12);
  g_assert_cmpfloat (
      slope_error (&(Slope){ 4.3, SAME_TONES, .vertical_offset = 0.8 }), <,
      0.2);
}

/* Aligned, the right view is what a camera like the left would have seen. */
static void
test_stereo_alignment (void)
{
  const Slope same = { 7, SAME_TONES };
  const Slope dark = { 7, .gains = { 0.9, 0.7, 0.5 }, .gamma = 1.4 };
  g_autoptr (Clip) left = render_slope (&same, FALSE);
  g_autoptr (Clip) right = render_slope (&dark, TRUE);
  g_autoptr (Clip) expected = render_slope (&same, TRUE);
  GfArena arena = { .limit = G_MAXUINT64 };
  GfWorkers *workers = gf_workers_new (2, 0);
  GfPicture pictures[3] = { 0 };
  GfRgb views[3];

  for (int i = 0; i < 3; i++) {
    gf_rgb_init (
        &views[i], &arena, left->planes[0].width, left->planes[0].height);
    for (int c = 0; c < 3; c++)
      pictures[i].planes[c] = views[i].planes[c];
  }
  clip_store (left, 0, &pictures[0]);
  clip_store (right, 0, &pictures[1]);
  gf_align_views (&views[0], &views[1], 15, &views[2], workers);
  clip_load (right, 0, &pictures[2]);
  for (int c = 0; c < 3; c++)
    g_assert_cmpfloat (
        frame_psnr (right->planes[c], expected->planes[c], 0, 255), >, 45);
  gf_workers_free (workers);
  gf_arena_clear (&arena);
}

/* Unrelated views stay within the range, at any size and radius. */
static void
test_stereo_bounds (void)
{
  g_autoptr (GRand) random = test_random (4);

  for (int i = 0; i < 16; i++) {
    const GfLayout layout =
        random_layout (random, i < 4 ? 3 : 100, i % 4 ? 30 : 3);
    const GfLayout output = layout_new (GF_COLOR_GRAY, layout.planes[0].width,
        layout.planes[0].height, 16, 0, 0);
    const GfStereoSettings settings = { 1 + i / 2,
      i % 3 * GF_VOLUME_MAX_RADIUS / 2, i % 2, 0, GF_STEREO_DISPARITY };
    g_autoptr (Clip) left = clip_new (&layout, 2);
    g_autoptr (Clip) right = clip_new (&layout, 2);

    clip_paint (left, i % N_PATTERNS, random);
    clip_paint (right, i / N_PATTERNS, random);

    g_autoptr (Clip) out =
        clip_filter_pair (left, right, &output, &gf_stereo_class, &settings, 1);
    g_autoptr (Clip) threaded =
        clip_filter_pair (left, right, &output, &gf_stereo_class, &settings, 3);
    g_assert_cmpfloat (clip_difference (out, threaded), ==, 0);
    FOR_EACH_SAMPLE (out->planes[0])
      g_assert_cmpfloat (
          AT (out->planes[0], x, y, n), <=, 16 * settings.max_disparity);
  }
}

static double
flicker (Volume volume)
{
  double total = 0;

  FOR_EACH_SAMPLE (volume)
    total += fabs (AT (volume, x, y, n) - AT (volume, x, y, MAX (n - 1, 0)));
  return total;
}

static void
test_steady_stereo (void)
{
  g_autoptr (Clip) views = stage_film (&two_depths, 2);
  g_autoptr (Clip) stills = clip_new (&views->layout, 10);

  for (int c = 0; c < 3; c++) {
    FOR_EACH_SAMPLE (stills->planes[c])
      AT (stills->planes[c], x, y, n) = AT (views->planes[c], x, y, n / 5);
  }

  g_autoptr (Clip) noisy = clip_with_noise (stills, 0.06);
  g_autoptr (Clip) left = clip_slice (noisy, 0, 5);
  g_autoptr (Clip) right = clip_slice (noisy, 5, 5);
  g_autoptr (Clip) flat = find_disparity (left, right, 0, 2);
  g_autoptr (Clip) steady = find_disparity (left, right, 2, 2);

  g_assert_cmpfloat (bad_fraction (steady->planes[0]), <,
      0.7 * bad_fraction (flat->planes[0]));
  g_assert_cmpfloat (
      flicker (steady->planes[0]), <, 0.5 * flicker (flat->planes[0]));
}

/* Views without texture have a disparity of 0. */
static void
test_flat (void)
{
  g_autoptr (GRand) random = test_random (3);

  for (int i = 0; i < 12; i++) {
    const GfLayout layout =
        random_layout (random, i < 3 ? 2 : 40, i < 6 ? 2 : 30);
    g_autoptr (Clip) clip = clip_new (&layout, 2);

    clip_fill (clip, g_rand_int_range (random, 0, layout.max + 1));

    g_autoptr (Clip) disparity = find_disparity (clip, clip, i % 2, 2);
    FOR_EACH_SAMPLE (disparity->planes[0])
      g_assert_cmpfloat (AT (disparity->planes[0], x, y, n), ==, 0);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/matching/stereo", test_stereo);
  g_test_add_func ("/matching/thin-objects", test_thin_objects);
  g_test_add_func ("/matching/stereo-fractions", test_stereo_fractions);
  g_test_add_func ("/matching/stereo-cameras", test_stereo_cameras);
  g_test_add_func ("/matching/stereo-alignment", test_stereo_alignment);
  g_test_add_func ("/matching/stereo-bounds", test_stereo_bounds);
  g_test_add_func ("/matching/steady-stereo", test_steady_stereo);
  g_test_add_func ("/matching/flat", test_flat);
  return run_tests_on_tier ();
}
