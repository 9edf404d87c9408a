/* Holds the scenes and checks that test_dehaze.c and test_tonemap.c share.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "scenes.h"
#include "skipping.h"

#define WIDTH 160
#define HEIGHT 96
#define HORIZON 24

/* Returns ground whose every patch holds black, under a sky as bright as the
 * airlight, seen through haze of the given @transmission. */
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

/* Returns the mean absolute difference of two frames' first planes, from row
 * @top on. */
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

/* Checks that colours up to the ends of limited range stay within it. */
static inline void
check_legal_range (const GfFilterClass *klass, gconstpointer settings)
{
  g_autoptr (GRand) random = test_random (4);

  for (int unit = 1, depth = 8; depth <= 10; unit *= 4, depth += 2) {
    GfLayout layout = layout_new (GF_COLOR_YUV, 96, 64, depth, 1, 1);

    layout.limited_range = TRUE;
    g_autoptr (Clip) in = clip_new (&layout, 1);
    for (int i = 0; i < 3; i++) {
      /* Pale enough to count as hazy, but for a strip of extremes. */
      FOR_EACH_SAMPLE (in->planes[i])
        AT (in->planes[i], x, y, n) = unit *
            (x < 4 && y < 8 ? PICK (random, 16, 20, 128, 230, 235)
                            : g_rand_int_range (random, 110, 146));
    }
    g_autoptr (Clip) out = clip_filter (in, klass, settings, 1);
    for (int i = 0; i < 3; i++) {
      FOR_EACH_SAMPLE (out->planes[i]) {
        g_assert_cmpfloat (AT (out->planes[i], x, y, n), >=, 16 * unit);
        g_assert_cmpfloat (
            AT (out->planes[i], x, y, n), <=, (i ? 240 : 235) * unit);
      }
    }
  }
}

/* A view rests for two frames, and then crosses ground that grows brighter, at
 * an eighth of its width a frame. Returns the largest step in the mean of what
 * two frames both show. */
static inline double
step_in_fast_pan (const GfFilterClass *klass, gconstpointer settings)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, WIDTH, HEIGHT, 8, 0, 0);
  const int speed = WIDTH / 8;
  g_autoptr (Clip) in = clip_new (&layout, 8);
  double largest = 0;

  FOR_EACH_SAMPLE (in->planes[0]) {
    const int place = x + speed * MAX (n - 1, 0);

    AT (in->planes[0], x, y, n) =
        round (90 + 0.3 * place + 50 * scene_texture (place, y, 1));
  }
  g_autoptr (Clip) out = clip_filter (in, klass, settings, 1);
  for (int n = 2; n < in->length; n++) {
    double step = 0;

    for (int y = 0; y < HEIGHT; y++) {
      for (int x = speed; x < WIDTH; x++)
        step += AT (out->planes[0], x - speed, y, n) -
            AT (out->planes[0], x, y, n - 1);
    }
    largest = fmax (largest, fabs (step) / HEIGHT / (WIDTH - speed));
  }
  return largest;
}

/* Returns a hazy scene with two equal fields, from which a white box vanishes
 * after the first frame. A filter's temporal estimates then lag behind it. */
static inline Clip *
scene_with_lag (int length)
{
  g_autoptr (Clip) plain = landscape (GF_COLOR_GRAY, 1, 1, 120, 0.5);
  Clip *clip = clip_new (&plain->layout, length);

  FOR_EACH_SAMPLE (clip->planes[0])
    AT (clip->planes[0], x, y, n) =
        n == 0 && y < 40 && x < 80 ? 255 : AT (plain->planes[0], x, y & ~1, 0);
  return clip;
}

/* A flash lights one field of the third frame, in which only that field sees a
 * cut. The fields are equal again afterwards, and must come out so. */
static inline void
check_flash_in_one_field (const GfFilterClass *klass, gconstpointer settings)
{
  for (int parity = 0; parity < 2; parity++) {
    g_autoptr (Clip) clip = scene_with_lag (8);
    GfPicture in = picture_new (&clip->layout);
    GfPicture out = picture_new (&clip->layout);
    GfStream *stream = gf_stream_new (klass,
        &(GfFormats){ .in = clip->layout, .out = clip->layout }, TRUE, settings,
        &(GfResources){ 1, G_MAXUINT64 }, NULL);

    FOR_EACH_SAMPLE (clip->planes[0])
      AT (clip->planes[0], x, y, n) += n == 2 && y % 2 == parity ? 100 : 0;
    for (int n = 0; n < clip->length; n++) {
      clip_store (clip, n, &in);
      gf_stream_push (stream, settings, &in, &out);
      clip_load (clip, n, &out);
    }

    g_autoptr (Clip) after = clip_slice (clip, 3, 5);
    g_autoptr (Clip) top = clip_field (after, 0);
    g_autoptr (Clip) bottom = clip_field (after, 1);
    g_assert_cmpfloat (clip_difference (top, bottom), ==, 0);
    gf_stream_free (stream);
    picture_free (&in);
    picture_free (&out);
  }
}

/* Checks at many sizes that @neutral settings change nothing, and that the
 * output under @active ones does not depend on the number of threads. */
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
