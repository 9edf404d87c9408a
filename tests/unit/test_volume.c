/* Holds cost-volume filtering to its definition.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cost/paths.h"
#include "cost/volume.h"
#include "harness.h"

#define N_LABELS 3

typedef struct {
  const Clip *guide, *costs; /* a plane of costs for each label */
  int radius_x, radius_y, current;
  double epsilon;
} Problem;

#define FOR_EACH_NEAR(problem, volume, x, y)                               \
  for (int row = MAX ((y) - (problem)->radius_y, 0);                       \
       row <= MIN ((y) + (problem)->radius_y, (volume).height - 1); row++) \
    for (int column = MAX ((x) - (problem)->radius_x, 0);                  \
         column <= MIN ((x) + (problem)->radius_x, (volume).width - 1);    \
         column++)

/* Least squares with a ridge on the slopes, by Gauss-Jordan elimination. */
static void
fit_window (const Problem *problem, Volume costs, int x, int y, double model[4])
{
  double equations[4][5] = { { 0 } };

  for (int n = 0; n < costs.length; n++) {
    FOR_EACH_NEAR (problem, costs, x, y)
    {
      double terms[5] = { 0, 0, 0, 1, AT (costs, column, row, n) };

      for (int c = 0; c < 3; c++) {
        terms[c] = AT (problem->guide->planes[c], column, row, n) / 255;
        equations[c][c] += problem->epsilon;
      }
      for (int i = 0; i < 20; i++)
        equations[i / 5][i % 5] += terms[i / 5] * terms[i % 5];
    }
  }
  for (int pivot = 0; pivot < 4; pivot++) {
    for (int i = 0; i < 4; i++) {
      const double share = equations[i][pivot] / equations[pivot][pivot];

      for (int j = 0; i != pivot && j < 5; j++)
        equations[i][j] -= share * equations[pivot][j];
    }
  }
  for (int i = 0; i < 4; i++)
    model[i] = equations[i][4] / equations[i][i];
}

static Volume
filter_slowly (const Problem *problem, Volume costs)
{
  const Volume sums = volume_new (costs.width, costs.height, 2);

  for (int i = 0; i < costs.width * costs.height; i++) {
    const int x = i % costs.width, y = i / costs.width;
    double model[4];

    fit_window (problem, costs, x, y, model);
    FOR_EACH_NEAR (problem, costs, x, y)
    {
      for (int c = 0; c < 3; c++)
        AT (sums, column, row, 0) += model[c] *
            AT (problem->guide->planes[c], column, row, problem->current) / 255;
      AT (sums, column, row, 0) += model[3];
      AT (sums, column, row, 1)++;
    }
  }
  for (int i = 0; i < costs.width * costs.height; i++)
    sums.values[i] /= sums.values[costs.width * costs.height + i];
  return sums;
}

static void
read_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  for (int i = 0; i < width; i++)
    costs[i] =
        (guint8) AT (((const Clip *) data)->planes[label], x + i, y, frame);
}

static GfRgb
frame_of (const Clip *clip, int frame, GfArena *arena)
{
  GfPicture picture = { 0 };
  GfRgb rgb;

  gf_rgb_init (&rgb, arena, clip->planes[0].width, clip->planes[0].height);
  for (int c = 0; c < 3; c++)
    picture.planes[c] = rgb.planes[c];
  clip_store (clip, frame, &picture);
  return rgb;
}

static GfPlane
label_quickly (const Problem *problem, GRand *random, GfArena *arena)
{
  const Volume size = problem->guide->planes[0];
  const GfPlane labels =
      gf_plane_new (arena, size.width, size.height, G_MAXINT16);
  const int tile_side = g_rand_int_range (random, 5, 60);
  GfVolumeGuide guide = { { 0 }, size.length, problem->current,
    problem->epsilon };
  GfRgb frames[GF_VOLUME_MAX_FRAMES];
  GfFilter filter = { 0 };
  GfVolume volume;

  for (int n = 0; n < size.length; n++) {
    frames[n] = frame_of (problem->guide, n, arena);
    guide.frames[n] = &frames[n];
  }
  gf_volume_init (&volume,
      &(GfVolumeShape){ size.width, size.height, problem->radius_x,
          problem->radius_y, size.length, tile_side, tile_side },
      &filter, arena);

  GfWorkers *workers =
      gf_workers_new (g_rand_int_range (random, 1, 4), filter.scratch_size);
  gf_volume_set_guide (&volume, &guide, workers);
  gf_volume_label (&volume, &(GfCosts){ read_costs, problem->costs, N_LABELS },
      &labels, workers);
  gf_workers_free (workers);
  return labels;
}

/* The label chosen is the cheapest, to within a tenth of a cost. */
static void
check_problem (const Problem *problem, GRand *random)
{
  GfArena arena = { .limit = G_MAXUINT64 };
  const GfPlane labels = label_quickly (problem, random, &arena);
  Volume filtered[N_LABELS];

  for (int label = 0; label < N_LABELS; label++)
    filtered[label] = filter_slowly (problem, problem->costs->planes[label]);
  for (int i = 0; i < labels.width * labels.height; i++) {
    const int chosen = ((guint16 *) gf_plane_row (
        &labels, i / labels.width))[i % labels.width];

    g_assert_cmpint (chosen, <, N_LABELS);
    for (int label = 0; label < N_LABELS; label++)
      g_assert_cmpfloat (
          filtered[chosen].values[i], <=, filtered[label].values[i] + 0.1);
  }
  for (int label = 0; label < N_LABELS; label++)
    g_free (filtered[label].values);
  gf_arena_clear (&arena);
}

static void
test_reference (void)
{
  g_autoptr (GRand) random = test_random (1);

  for (int i = 0; i < 40; i++) {
    const int radius =
        (int) PICK (random, 0, 1, 2, 4, 4, 9, GF_VOLUME_MAX_RADIUS);
    const int most = radius > 4 ? 24 : 70;
    const int width = g_rand_int_range (random, 1, most);
    const GfLayout layout = layout_new (
        GF_COLOR_RGB, width, g_rand_int_range (random, 1, most / 2), 8, 0, 0);
    const int length = (int) PICK (random, 1, 1, 2, 3);
    g_autoptr (Clip) guide = clip_new (&layout, length);
    g_autoptr (Clip) costs = clip_new (&layout, length);
    Problem problem = { guide, costs, radius, i % 3 ? radius : radius / 2,
      g_rand_int_range (random, 0, length), 0 };

    problem.epsilon = PICK (random, 1e-6, 1e-4, 1e-2);
    clip_paint (guide, i % N_PATTERNS, random);
    clip_paint (costs, i % 2 ? PATTERN_NOISE : PATTERN_EXTREMES, random);
    for (gsize j = 0; i % 5 == 0 && j < volume_size (guide->planes[0]); j++)
      guide->planes[1].values[j] = guide->planes[2].values[j] =
          guide->planes[0].values[j];
    check_problem (&problem, random);
  }
}

/* Lets every @from that touches a @to become one, until none is left. */
static void
flood_slowly (Volume labels, int from, int to)
{
  for (gboolean changed = TRUE; changed;) {
    changed = FALSE;
    FOR_EACH_SAMPLE (labels) {
      FOR_EACH_NEAR (&((Problem){ .radius_x = 1, .radius_y = 1 }), labels, x, y)
      {
        if (AT (labels, x, y, n) == from && AT (labels, column, row, n) == to) {
          AT (labels, x, y, n) = to;
          changed = TRUE;
        }
      }
    }
  }
}

static void
test_flood (void)
{
  g_autoptr (GRand) random = test_random (2);

  for (int i = 0; i < 100; i++) {
    const int width = g_rand_int_range (random, 1, 30), height = 1 + i % 20;
    const GfLayout layout = layout_new (GF_COLOR_GRAY, width, height, 8, 0, 0);
    g_autoptr (Clip) expected = clip_new (&layout, 1);
    g_autoptr (Clip) actual = clip_new (&layout, 1);
    GfArena arena = { .limit = G_MAXUINT64 };
    GfPicture picture = picture_new (&layout);
    GfPaths paths;

    FOR_EACH_SAMPLE (expected->planes[0])
      AT (expected->planes[0], x, y, n) = g_rand_double (random) < 0.55;
    AT (expected->planes[0], width / 2, height / 2, 0) = 2;
    clip_store (expected, 0, &picture);
    flood_slowly (expected->planes[0], 0, 2);

    gf_paths_init (&paths, width, height, &arena);
    gf_paths_flood (&paths, picture.planes, width / 2, height / 2, 0, 2);
    clip_load (actual, 0, &picture);
    g_assert_cmpfloat (clip_difference (actual, expected), ==, 0);
    picture_free (&picture);
    gf_arena_clear (&arena);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/volume/reference", test_reference);
  g_test_add_func ("/volume/flood", test_flood);
  return run_tests_on_tier ();
}
