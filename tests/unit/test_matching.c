/* Stereo on scenes whose answer is known.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cost/stereo.h"
#include "stage.h"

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
share_of_wrong (Volume disparity)
{
  int wrong = 0;

  FOR_EACH_SAMPLE (disparity)
    wrong += AT (disparity, x, y, n) !=
        -16 * two_depths.cards[stage_card (&two_depths, x, y, 0)].dx;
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

  g_assert_cmpfloat (share_of_wrong (out->planes[0]), <, 0.01);
  g_assert_cmpfloat (clip_difference (out, threaded), ==, 0);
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

  g_assert_cmpfloat (share_of_wrong (steady->planes[0]), <,
      0.7 * share_of_wrong (flat->planes[0]));
  g_assert_cmpfloat (
      flicker (steady->planes[0]), <, 0.5 * flicker (flat->planes[0]));
}

/* With nothing to match, nothing is near. */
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
  g_test_add_func ("/matching/steady-stereo", test_steady_stereo);
  g_test_add_func ("/matching/flat", test_flat);
  return run_tests_on_tier ();
}
