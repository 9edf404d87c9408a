/* What the unit tests share.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <math.h>
#include <stdlib.h>

#include "clip.h"
#include "dsp/dsp.h"

#define PICK(random, ...)                             \
  ((const double[]){ __VA_ARGS__ }[g_rand_int_range ( \
      random, 0, sizeof ((double[]){ __VA_ARGS__ }) / sizeof (double))])

/* Tests are seeded. GF_TEST_SEED tries other cases. */
static inline GRand *
test_random (guint32 seed)
{
  const char *extra = g_getenv ("GF_TEST_SEED");

  return g_rand_new_with_seed (
      seed + (extra ? 100003 * strtoul (extra, NULL, 10) : 0));
}

static inline GfLayout
random_layout (GRand *random, int max_width, int max_height)
{
  const GfColorModel model = g_rand_int_range (random, 0, 3);
  const int width = g_rand_int_range (random, 1, max_width + 1);
  const int height = g_rand_int_range (random, 1, max_height + 1);
  const int depth = (int) PICK (random, 8, 8, 8, 10, 12, 16);
  const int chroma = depth == 16 ? 0 : g_rand_int_range (random, 0, 3);

  return layout_new (model, width, height, depth, chroma > 0, chroma > 1);
}

/* Runs the tests on the tier that GST_GUIDED_CPU names, or skips them all if
 * this machine lacks it: they must not pass on another in its place. */
static inline int
run_tests_on_tier (void)
{
  const char *wanted = g_getenv ("GST_GUIDED_CPU");

  if (wanted && g_strcmp0 (wanted, gf_tier_name (gf_dsp ()->tier)) != 0)
    return 77;
  return g_test_run ();
}
