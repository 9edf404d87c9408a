/* What the tests of dehazing and tone mapping share.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "scenes.h"

#define WIDTH 160
#define HEIGHT 96
#define HORIZON 24

/* Ground whose every patch holds black, under a sky as bright as the airlight,
 * seen through air that lets @transmission through. */
static inline Clip *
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
static inline double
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

/* At any size, @neutral settings change nothing, and under @active ones the
 * number of threads does not. */
static inline void
check_invariants (
    const GfFilterClass *klass, gconstpointer neutral, gconstpointer active)
{
  static const int sizes[][2] = { { 1, 1 }, { GF_MAX_SIDE, 1 },
    { 1, GF_MAX_SIDE }, { 3, 2500 }, { 2500, 3 }, { 301, 243 } };
  g_autoptr (GRand) random = test_random (3);

  for (gsize i = 0; i < 30; i++) {
    const GfLayout layout = i < G_N_ELEMENTS (sizes)
        ? layout_new (GF_COLOR_YUV, sizes[i][0], sizes[i][1], 8, 1, 1)
        : random_layout (random, i % 4 ? 50 : 600, 30);
    g_autoptr (Clip) clip = clip_new (&layout, 3);

    clip_paint (clip, g_rand_int_range (random, 0, N_PATTERNS), random);

    g_autoptr (Clip) same = clip_filter (clip, klass, neutral, 1);
    g_autoptr (Clip) one = clip_filter (clip, klass, active, 1);
    g_autoptr (Clip) many =
        clip_filter (clip, klass, active, g_rand_int_range (random, 2, 8));
    g_assert_cmpfloat (clip_difference (same, clip), ==, 0);
    g_assert_cmpfloat (clip_difference (one, many), ==, 0);
  }
}
