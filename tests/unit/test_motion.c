/* Tests the block motion search and the planes that it reads.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "harness.h"
#include "motion/motion.h"

/* What interpolation reads beyond a block. */
#define TAPS 4

static void
fill_canvas (const GfPaddedPlane *canvas, GRand *random, int low, int high)
{
  for (int y = 0; y < canvas->height; y++) {
    for (int x = 0; x < canvas->width; x++)
      gf_u16_row (canvas, y)[x] = g_rand_int_range (random, low, high);
    gf_mirrored_finish_row (canvas, y);
  }
}

static void
assert_within_margin (int block, int shift, int length)
{
  const int start = block * GF_BLOCK + (int) floor (shift / 8.0);

  g_assert_cmpint (start - TAPS, >=, -GF_MIRROR_WIDTH);
  g_assert_cmpint (start + GF_BLOCK + TAPS, <=, length + GF_MIRROR_WIDTH);
}

/* Against unrelated noise the vectors wander, frame by frame, to the limits. */
static void
search_noise (GRand *random)
{
  const int width = g_rand_int_range (random, 1, 150),
            height = g_rand_int_range (random, 1, 150);
  GfArena arena = { .limit = G_MAXUINT64 };
  GfMotion motion;
  GfPaddedPlane reference;

  gf_motion_init (&motion, &arena, width, height);
  gf_mirrored_init (&reference, &arena, width, height);

  const GfBand band = { 0, 1, gf_arena_alloc (&arena, motion.scratch_size) };
  const GfPlane plane = {
    .data = gf_arena_alloc (&arena, (guint64) width * height),
    .stride = width,
    .step = 1,
    .width = width,
    .height = height,
    .max = 255,
  };
  const GfMotionSearch search = { .plane = &plane,
    .reference = &reference,
    .columns = g_rand_int_range (random, 1, motion.columns + 1),
    .rows = g_rand_int_range (random, 1, motion.rows + 1) };

  for (int frame = 0; frame < 20; frame++) {
    fill_canvas (&reference, random, 0, GF_U14_MAX);
    fill_canvas (&motion.cells, random, 0, GF_U14_MAX);
    for (int i = 0; i < width * height; i++)
      plane.data[i] = g_rand_int (random);
    gf_motion_advance (&motion);
    gf_motion_search (&motion, &search, &band);
    for (int i = 0; i < motion.columns * motion.rows; i++) {
      const GfVector vector = motion.matches[i].vector;

      assert_within_margin (i % motion.columns, vector.x, width);
      assert_within_margin (i / motion.columns, vector.y, height);
    }
  }
  gf_arena_clear (&arena);
}

static void
test_vectors_stay_on_the_canvas (void)
{
  g_autoptr (GRand) random = test_random (1);

  for (int i = 0; i < 60; i++)
    search_noise (random);
}

/* A still, flat picture has noise of 12 code values, and the search is told of
 * 3. Only the upper half has the factor that makes up for that. */
static void
test_noise_factors (void)
{
  enum {
    SIDE = 12,
    BLOCKS = SIDE * SIDE,
    WIDTH = SIDE * GF_BLOCK
  };
  g_autoptr (GRand) random = test_random (2);
  GfArena arena = { .limit = G_MAXUINT64 };
  GfMotion motion;
  GfPaddedPlane reference;
  float factors[BLOCKS];
  int strays[2] = { 0 };

  gf_motion_init (&motion, &arena, WIDTH, WIDTH);
  gf_mirrored_init (&reference, &arena, WIDTH, WIDTH);
  fill_canvas (&reference, random, 8192 - 400, 8192 + 400);
  fill_canvas (&motion.cells, random, 512 - 5, 512 + 6);

  const GfBand band = { 0, 1, gf_arena_alloc (&arena, motion.scratch_size) };
  const GfPlane plane = gf_plane_new (&arena, WIDTH, WIDTH, 255);
  const GfMotionSearch search = { .plane = &plane,
    .reference = &reference,
    .noise = 192 * 192,
    .cell_noise = 96 * 96,
    .noise_factors = factors,
    .columns = SIDE,
    .rows = SIDE };

  for (gssize i = 0; i < plane.stride * WIDTH; i++)
    plane.data[i] = g_rand_int_range (random, 128 - 20, 128 + 21);
  for (int i = 0; i < BLOCKS; i++)
    factors[i] = i < BLOCKS / 2 ? 16 : 1;
  gf_motion_search (&motion, &search, &band);
  for (int i = 0; i < BLOCKS; i++)
    strays[i >= BLOCKS / 2] +=
        motion.matches[i].vector.x || motion.matches[i].vector.y;
  g_assert_cmpint (strays[0], <, BLOCKS / 8);
  g_assert_cmpint (strays[1], >, BLOCKS / 4);
  gf_arena_clear (&arena);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func (
      "/motion/vectors-stay-on-the-canvas", test_vectors_stay_on_the_canvas);
  g_test_add_func ("/motion/noise-factors", test_noise_factors);
  return g_test_run ();
}
