/* Compares cost-volume filtering, stereo's line fit and segmentation's flood
 * fill with brute-force references.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cost/volume.h"
#include "harness.h"
#include "segment/geodesic.h"

#define N_LABELS 3

typedef struct {
  const Clip *guide, *costs; /* a plane of costs for each label */
  int radius_x, radius_y, current;
  double epsilon;
  int side;            /* of the blocks that the radii count */
  const Clip *allowed; /* 1 where pick_candidates() has allowed a label */
} Problem;

/* Visits, along one axis, the pixels of the blocks within @radius blocks of
 * pixel @center. */
#define FOR_EACH_WITHIN(i, center, radius, side, size)           \
  for (int (i) = MAX ((center) / (side) - (radius), 0) * (side); \
       (i) < MIN (((center) / (side) + (radius) + 1) * (side), size); (i)++)

#define FOR_EACH_NEAR(problem, volume, x, y)                         \
  FOR_EACH_WITHIN (                                                  \
      row, y, (problem)->radius_y, (problem)->side, (volume).height) \
  FOR_EACH_WITHIN (                                                  \
      column, x, (problem)->radius_x, (problem)->side, (volume).width)

/* Fits by least squares with a ridge on the slopes, by Gauss-Jordan. */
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
      const double factor = equations[i][pivot] / equations[pivot][pivot];

      for (int j = 0; i != pivot && j < 5; j++)
        equations[i][j] -= factor * equations[pivot][j];
    }
  }
  for (int i = 0; i < 4; i++)
    model[i] = equations[i][4] / equations[i][i];
}

static Volume
reference_filter (const Problem *problem, Volume costs)
{
  const Volume sums = volume_new (costs.width, costs.height, 2);

  for (int i = 0; i < costs.width * costs.height; i++) {
    const int x = i % costs.width, y = i / costs.width;
    double model[4];

    if (x % problem->side || y % problem->side)
      continue;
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
    costs[i] = (guint8) AT (
        ((const Problem *) data)->costs->planes[label], x + i, y, frame);
}

/* Each label gets runs of three strips, with gaps that are too long to be
 * closed. Some strips get no label. */
static void
pick_candidates (gconstpointer data, GfRect tile, guint64 *strips)
{
  const Problem *problem = data;

  for (int label = 0; label < N_LABELS; label++) {
    strips[label] =
        G_GUINT64_CONSTANT (0x0707070707070707) >> (2 * label + tile.top) % 8;
    for (int y = 2 * tile.top; y < 2 * tile.bottom; y++) {
      for (int x = 2 * tile.left; x < 2 * tile.right; x++)
        AT (problem->allowed->planes[label], x, y, 0) =
            (double) (strips[label] >> (x / 2 - tile.left) / GF_STRIP_WIDTH &
                1);
    }
  }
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

typedef enum {
  ALL_LABELS,
  SUBPIXEL,
  SPARSE
} Mode;

static GfPlane
label_with_volume (
    const Problem *problem, Mode mode, GRand *random, GfArena *arena)
{
  const Volume size = problem->guide->planes[0];
  const GfPlane labels =
      gf_plane_new (arena, size.width, size.height, G_MAXINT16);
  const int side = problem->side, tile_side = g_rand_int_range (random, 5, 60);
  const GfCosts costs = { read_costs, problem, N_LABELS };
  GfVolumeGuide guide = { { 0 }, size.length, problem->current,
    problem->epsilon };
  GfRgb frames[GF_VOLUME_MAX_FRAMES];
  GfFilter filter = { 0 };
  GfVolume volume;

  for (int n = 0; n < size.length; n++) {
    frames[n] = frame_of (problem->guide, n, arena);
    guide.frames[n] = &frames[n];
  }
  gf_volume_init_blocks (&volume,
      &(GfVolumeShape){ size.width / side, size.height / side,
          problem->radius_x, problem->radius_y, size.length, tile_side,
          tile_side / side },
      side, &filter, arena);

  GfWorkers *workers =
      gf_workers_new (g_rand_int_range (random, 1, 4), filter.scratch_size);
  gf_volume_set_guide (&volume, &guide, workers);
  if (mode == SPARSE)
    gf_volume_label_sparse (&volume, &costs, pick_candidates, &labels, workers);
  else if (mode == SUBPIXEL)
    gf_volume_label_subpixel (&volume, &costs, &labels, workers);
  else
    gf_volume_label (&volume, &costs, &labels, workers);
  gf_workers_free (workers);
  return labels;
}

/* Where the middle label is clearly the cheapest, its two neighbours lie on a V
 * whose tip is at the label found. */
static void
check_fraction (const Volume filtered[N_LABELS], int i, double found)
{
  const double rises[] = { filtered[0].values[i] - filtered[1].values[i],
    filtered[2].values[i] - filtered[1].values[i] };
  const double slope = MAX (rises[0], rises[1]);

  if (MIN (rises[0], rises[1]) > 2)
    g_assert_cmpfloat_with_epsilon (filtered[0].values[i] - slope * found,
        filtered[2].values[i] - slope * (2 - found), 0.2 + slope / GF_SUBSTEPS);
}

static int
word_at (const GfPlane *plane, int i)
{
  return ((guint16 *) gf_plane_row (plane, i / plane->width))[i % plane->width];
}

/* The label chosen is the cheapest of those allowed, to within a tenth of a
 * cost. If none is allowed it is 0. */
static void
check_labels (
    const GfPlane *labels, const Volume filtered[N_LABELS], const Clip *allowed)
{
  for (int i = 0; i < labels->width * labels->height; i++) {
    const int chosen = word_at (labels, i);
    gboolean any = FALSE;

    g_assert_cmpint (chosen, <, N_LABELS);
    for (int label = 0; label < N_LABELS; label++) {
      if (allowed->planes[label].values[i] == 0)
        continue;
      any = TRUE;
      g_assert_cmpfloat (
          filtered[chosen].values[i], <=, filtered[label].values[i] + 0.1);
    }
    g_assert_true (any ? allowed->planes[chosen].values[i] == 1 : chosen == 0);
  }
}

static void
check_problem (Problem *problem, GRand *random)
{
  GfArena arena = { .limit = G_MAXUINT64 };
  const GfPlane labels =
      label_with_volume (problem, ALL_LABELS, random, &arena);
  g_autoptr (Clip) allowed = clip_new (&problem->guide->layout, 1);
  Volume filtered[N_LABELS];

  for (int label = 0; label < N_LABELS; label++)
    filtered[label] = reference_filter (problem, problem->costs->planes[label]);
  clip_fill (allowed, 1);
  check_labels (&labels, filtered, allowed);
  if (problem->side == 2) {
    const GfPlane steps = label_with_volume (problem, SUBPIXEL, random, &arena);

    for (int i = 0; i < labels.width * labels.height; i++) {
      g_assert_cmpint (
          ABS (word_at (&steps, i) - word_at (&labels, i) * GF_SUBSTEPS), <=,
          GF_SUBSTEPS / 2);
      check_fraction (filtered, i, (double) word_at (&steps, i) / GF_SUBSTEPS);
    }
    problem->allowed = allowed;

    const GfPlane sparse = label_with_volume (problem, SPARSE, random, &arena);
    check_labels (&sparse, filtered, allowed);
  }
  for (int label = 0; label < N_LABELS; label++)
    g_free (filtered[label].values);
  gf_arena_clear (&arena);
}

static void
test_reference (gconstpointer data)
{
  const int side = GPOINTER_TO_INT (data);
  g_autoptr (GRand) random = test_random (1);

  for (int i = 0; i < 40 / side; i++) {
    const int radius =
        (int) PICK (random, 0, 1, 2, 4, 4, 9, GF_VOLUME_MAX_RADIUS) / side;
    const int max_side = (radius > 4 ? 24 : 70) / side;
    const int width = side * g_rand_int_range (random, 1, side * max_side);
    const GfLayout layout = layout_new (GF_COLOR_RGB, width,
        side * g_rand_int_range (random, 1, max_side / 2), 8, 0, 0);
    const int length = (int) PICK (random, 1, 1, 2, 3);
    g_autoptr (Clip) guide = clip_new (&layout, length);
    g_autoptr (Clip) costs = clip_new (&layout, length);
    Problem problem = { guide, costs, radius, i % 3 ? radius : radius / 2,
      g_rand_int_range (random, 0, length), .side = side };

    problem.epsilon = PICK (random, 1e-6, 1e-4, 1e-2);
    /* With fewer pixels in a window than the model has terms, only epsilon
     * keeps the covariance invertible. */
    if (i % 3 == 2) {
      problem.radius_x = 2 - side;
      problem.radius_y = 0;
      problem.epsilon = 1e-6;
    }
    clip_paint (guide, i % N_PATTERNS, random);
    clip_paint (costs, i % 2 ? PATTERN_NOISE : PATTERN_EXTREMES, random);
    for (gsize j = 0; i % 5 == 0 && j < volume_size (guide->planes[0]); j++)
      guide->planes[1].values[j] = guide->planes[2].values[j] =
          guide->planes[0].values[j];
    check_problem (&problem, random);
  }
}

#define LINE_LENGTH 40

/* Returns the weight of row @other in the fit for row @y. */
static double
line_weight (const GfLines *lines, int x, int y, int other)
{
  const GfLineWeights *weights = lines->weights;
  double weight =
      lines->invalid[other * GF_LINES + x] ? weights->invalid_weight : 1;

  for (int row = MIN (y, other); row < MAX (y, other); row++) {
    const int a = row * GF_LINES + x, b = a + GF_LINES;
    const double jump = abs (lines->values[a] - lines->values[b]);
    double distance = weights->per_step +
        weights->per_jump * MAX (jump - weights->free_jump, 0);

    for (int c = 0; c < 3; c++)
      distance += (double) weights->per_color *
          abs (lines->guide[c][a] - lines->guide[c][b]);
    weight *= pow (MAX (1 - distance / 4, 0), 4);
  }
  return weight;
}

static double
reference_line_fit (const GfLines *lines, int x, int y)
{
  double weights[LINE_LENGTH], total = 0, mean_row = 0, mean = 0;
  double covariance = 0, variance = lines->weights->ridge;

  for (int row = 0; row < LINE_LENGTH; row++)
    total += weights[row] = line_weight (lines, x, y, row);
  for (int row = 0; row < LINE_LENGTH; row++) {
    mean_row += weights[row] / total * row;
    mean += weights[row] / total * lines->values[row * GF_LINES + x];
  }
  for (int row = 0; row < LINE_LENGTH; row++) {
    const double factor = weights[row] / total * (row - mean_row);

    variance += factor * (row - mean_row);
    covariance += factor * lines->values[row * GF_LINES + x];
  }
  return CLAMP (mean + covariance / variance * (y - mean_row), 0, lines->max);
}

/* The columns are noisy ramps with a jump, at both ends of the range. */
static void
test_lines (void)
{
  static const GfLineWeights weights = { 0.05f, 0.01f, 0.25f, 20, 0.02f, 3 };
  g_autoptr (GRand) random = test_random (3);
  GfArena arena = { .limit = G_MAXUINT64 };
  guint8 bytes[4][LINE_LENGTH * GF_LINES];
  guint16 values[LINE_LENGTH * GF_LINES];
  double expected[LINE_LENGTH * GF_LINES];
  const GfLines lines = { values, { bytes[0], bytes[1], bytes[2] }, bytes[3],
    GF_LINES, LINE_LENGTH, 16000, &weights,
    gf_arena_alloc (&arena, LINE_LENGTH * GF_LINE_SCRATCH) };

  for (int i = 0; i < LINE_LENGTH * GF_LINES; i++) {
    const int x = i % GF_LINES, y = i / GF_LINES;

    values[i] = x % 2 * 15700 + x * y + 100 * (y > 2 * x) +
        g_rand_int_range (random, 0, 20);
    for (int c = 0; c < 3; c++)
      bytes[c][i] = g_rand_int_range (random, 0, 1 + 4 * x);
    bytes[3][i] = g_rand_boolean (random) ? 255 : 0;
  }
  for (int i = 0; i < LINE_LENGTH * GF_LINES; i++)
    expected[i] = reference_line_fit (&lines, i % GF_LINES, i / GF_LINES);
  gf_dsp ()->stereo.fit_lines (&lines);
  for (int i = 0; i < LINE_LENGTH * GF_LINES; i++)
    g_assert_cmpfloat_with_epsilon (values[i], expected[i], 0.6);
  gf_arena_clear (&arena);
}

/* Lets every @from that touches a @to become one, until none is left. */
static void
reference_flood (Volume labels, int from, int to)
{
  for (gboolean changed = TRUE; changed;) {
    changed = FALSE;
    FOR_EACH_SAMPLE (labels) {
      FOR_EACH_NEAR (
          &((Problem){ .radius_x = 1, .radius_y = 1, .side = 1 }), labels, x, y)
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
    GfGeodesic paths;

    FOR_EACH_SAMPLE (expected->planes[0])
      AT (expected->planes[0], x, y, n) = g_rand_double (random) < 0.55;
    AT (expected->planes[0], width / 2, height / 2, 0) = 2;
    clip_store (expected, 0, &picture);
    reference_flood (expected->planes[0], 0, 2);

    gf_geodesic_init (&paths, width, height, &arena);
    gf_flood_fill (&paths, picture.planes, width / 2, height / 2, 0, 2);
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
  g_test_add_data_func (
      "/volume/reference", GINT_TO_POINTER (1), test_reference);
  g_test_add_data_func ("/volume/blocks", GINT_TO_POINTER (2), test_reference);
  g_test_add_func ("/volume/lines", test_lines);
  g_test_add_func ("/volume/flood", test_flood);
  return run_tests_on_tier ();
}
