/* Predictive block matching with subpixel refinement, for motion.h.
 *
 * The integer search runs on cells, at half resolution: it tries the spatial
 * and temporal neighbours' vectors, and then a diamond search. Two Lucas-Kanade
 * steps find the fraction, one on cells and one on samples. Where the motion is
 * uniform, only the second is needed. A row of blocks depends only on itself
 * and on the last frame, so rows can be searched in any order.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>
#include <string.h>

#include "cells.h"

/* These costs and thresholds are in units of the noise variance. */
#define VECTOR_LAMBDA 3.4f     /* per cell of distance from the predictor */
#define NONZERO_VECTOR_COST 15 /* for leaving the zero vector */
#define LOCAL_SEARCH_THRESHOLD 1.6f /* of the squared error per cell */
#define WIDE_SEARCH_THRESHOLD 6.8f
#define CELL_REGULARISATION 22
#define SAMPLE_REGULARISATION 8.3f

/* Neighbours' vectors within this distance of the predictor count as uniform
 * motion. */
#define MAX_UNIFORM_DEVIATION 2

/* A vector that all its neighbours share is refined once in so many frames. */
#define REFINE_PERIOD 4

/* Gradients are doubled. Central differences also understate fine detail,
 * which would overshoot, so this is a little under a half. */
#define GRADIENT_SCALE 0.48f

void
gf_motion_init (GfMotion *motion, GfArena *arena, int width, int height)
{
  motion->columns = gf_div_up (width, GF_BLOCK);
  motion->rows = gf_div_up (height, GF_BLOCK);

  const gsize bytes = gf_motion_matches_size (motion);
  motion->matches = gf_arena_alloc (arena, bytes);
  motion->previous = gf_arena_alloc (arena, bytes);
  motion->illumination_samples =
      gf_arena_alloc (arena, sizeof (GfIlluminationSamples));
  gf_mirrored_init (
      &motion->cells, arena, gf_div_up (width, 2), gf_div_up (height, 2));
  motion->scratch_size =
      (GF_BLOCK + CELLS + 1) * gf_row_bytes (width, sizeof (guint16));
}

void
gf_motion_advance (GfMotion *motion)
{
  GfMatch *older = motion->previous;

  motion->previous = motion->matches;
  motion->matches = older;
  motion->age++;
}

void
gf_motion_reset (GfMotion *motion)
{
  motion->age = 0;
  memset (motion->matches, 0, gf_motion_matches_size (motion));
}

typedef struct {
  const GfMotionKernels *kernels;
  const GfPaddedPlane *reference;
  GfBlock cells, samples;
  int x, y;                  /* in cells */
  float noise, sample_noise; /* of a cell and of a sample, in 10 bits */
  GfVector left;             /* of the block searched before, in this row */
  GfVector predictor;        /* the median of three neighbours */
  GfVector best;             /* in cells */
  float cost;
  gint32 distance;
  guint64 tried; /* hashed offsets; a collision skips a candidate */
} Search;

static GfBlock
reference_cells (const Search *search, GfVector offset)
{
  return gf_u16_block (
      search->reference, search->x + offset.x, search->y + offset.y);
}

/* Keeps the offset if its rate-distortion cost is the lowest so far. Without
 * the vector's cost, flat areas would follow the noise. No block starts more
 * than its own size outside the frame. */
static inline void
try_offset (Search *search, int x, int y)
{
  const guint64 bit = G_GUINT64_CONSTANT (1) << ((x + 11 * y) & 63);

  if (search->x + x < -CELLS || search->x + x > search->reference->width ||
      search->y + y < -CELLS || search->y + y > search->reference->height ||
      search->tried & bit)
    return;
  search->tried |= bit;

  const int deviation = ABS (x * PER_CELL - search->predictor.x) +
      ABS (y * PER_CELL - search->predictor.y);
  const gint32 distance = search->kernels->distance (
      search->cells, reference_cells (search, (GfVector){ x, y }));
  const float cost = (float) distance +
      search->noise * VECTOR_LAMBDA / PER_CELL *
          (float) MIN (deviation, 4 * PER_CELL);

  if (cost >= search->cost)
    return;
  search->best = (GfVector){ x, y };
  search->cost = cost;
  search->distance = distance;
}

static gboolean
try_around (Search *search, int step)
{
  const GfVector center = search->best;

  if (step > 1)
    search->tried = 0;

  try_offset (search, center.x - step, center.y);
  try_offset (search, center.x + step, center.y);
  try_offset (search, center.x, center.y - step);
  try_offset (search, center.x, center.y + step);
  return search->best.x != center.x || search->best.y != center.y;
}

static int
median (int a, int b, int c)
{
  return MAX (MIN (a, b), MIN (MAX (a, b), c));
}

static const GfMatch *
previous_row (const GfMotion *motion, int row)
{
  return motion->previous +
      (gssize) CLAMP (row, 0, motion->rows - 1) * motion->columns;
}

static inline void
try_vector (Search *search, GfVector v)
{
  try_offset (
      search, divide_rounded (v.x, PER_CELL), divide_rounded (v.y, PER_CELL));
}

/* @limit is a squared error per cell, in units of the noise variance. */
static gboolean
error_is_above (const Search *search, float limit)
{
  return (float) search->distance > limit * CELL_AREA * search->noise;
}

#define N_CANDIDATES 5

/* Collects the spatial and temporal neighbours' vectors, sets the predictor,
 * and returns the largest distance of the nearest four from it. */
static int
find_candidates (Search *search, const GfMotion *motion, int column, int row,
    GfVector candidates[N_CANDIDATES])
{
  const int right = MIN (column + 1, motion->columns - 1);
  int max_deviation = 0;

  candidates[0] = search->left;
  candidates[1] = previous_row (motion, row - 1)[right].vector;
  candidates[2] = previous_row (motion, row + 1)[right].vector;
  candidates[3] = previous_row (motion, row)[column].vector;
  candidates[4] = previous_row (motion, row + 3)[MAX (column - 1, 0)].vector;
  search->predictor.x =
      median (candidates[0].x, candidates[1].x, candidates[2].x);
  search->predictor.y =
      median (candidates[0].y, candidates[1].y, candidates[2].y);
  for (int i = 0; i < 4; i++) {
    max_deviation =
        MAX (max_deviation, ABS (candidates[i].x - search->predictor.x));
    max_deviation =
        MAX (max_deviation, ABS (candidates[i].y - search->predictor.y));
  }
  return max_deviation;
}

static gboolean
predictor_fits (Search *search)
{
  try_vector (search, search->predictor);
  return search->tried && !error_is_above (search, LOCAL_SEARCH_THRESHOLD);
}

static void
search_cells (Search *search, const GfVector candidates[N_CANDIDATES])
{
  try_offset (search, 0, 0);
  for (int i = 0; i < N_CANDIDATES; i++)
    try_vector (search, candidates[i]);

  const gboolean needs_wide_search =
      error_is_above (search, WIDE_SEARCH_THRESHOLD);
  const gboolean needs_local_search =
      error_is_above (search, LOCAL_SEARCH_THRESHOLD);
  for (int step = 8; needs_wide_search && step > 1; step /= 2)
    try_around (search, step);
  for (int i = 0; needs_local_search && i < 4 && try_around (search, 1); i++)
    continue;
}

static inline int
clamp_magnitude (int value, int limit)
{
  return MAX (MIN (value, limit), -limit);
}

/* A regularised Lucas-Kanade step: returns @base plus the shift, of at most one
 * @unit, that best explains the residual while staying near @prior.
 * @regularisation is the noise variance over that of the prior, in the units of
 * the sums. */
static inline GfVector
refine (const GfGradients *g, GfVector base, int unit, GfVector prior,
    float regularisation)
{
  const float prior_weight = regularisation / (float) unit;
  const float xx = (float) g->xx * 0.25f + regularisation,
              yy = (float) g->yy * 0.25f + regularisation;
  const float xy = (float) g->xy * 0.25f;
  const float xr = (float) g->xr * GRADIENT_SCALE +
      prior_weight * (float) clamp_magnitude (prior.x - base.x, unit);
  const float yr = (float) g->yr * GRADIENT_SCALE +
      prior_weight * (float) clamp_magnitude (prior.y - base.y, unit);
  const float scale =
      (float) unit / MAX (xx * yy - xy * xy, regularisation * regularisation);

  return (GfVector){
    base.x + clamp_magnitude ((int) lrintf ((yy * xr - xy * yr) * scale), unit),
    base.y + clamp_magnitude ((int) lrintf ((xx * yr - xy * xr) * scale), unit)
  };
}

static GfVector
refine_on_cells (const Search *search)
{
  GfGradients g;

  search->kernels->cell_gradients (
      &g, search->cells, reference_cells (search, search->best));
  return refine (&g,
      (GfVector){ search->best.x * PER_CELL, search->best.y * PER_CELL },
      PER_CELL, search->predictor, search->noise * CELL_REGULARISATION);
}

static GfVector
refine_on_samples (
    const Search *search, const GfPaddedPlane *reference, GfVector coarse)
{
  const float noise = search->sample_noise;
  const GfVector whole = { divide_rounded (coarse.x, GF_SUBPIXELS),
    divide_rounded (coarse.y, GF_SUBPIXELS) };
  GfGradients g;

  search->kernels->gradients (&g, search->samples,
      gf_u16_block (
          reference, 2 * search->x + whole.x, 2 * search->y + whole.y));

  const GfVector v =
      refine (&g, (GfVector){ whole.x * GF_SUBPIXELS, whole.y * GF_SUBPIXELS },
          GF_SUBPIXELS, coarse, noise * SAMPLE_REGULARISATION);

  /* Interpolation blurs a little in each frame, so a vector below one sample
   * must reduce the error by more than noise could. */
  const float explained = ((float) g.xx * (float) (v.x * v.x) +
                              2 * (float) g.xy * (float) (v.x * v.y) +
                              (float) g.yy * (float) (v.y * v.y)) /
      (4 * GF_SUBPIXELS * GF_SUBPIXELS);
  return whole.x == 0 && whole.y == 0 && explained < noise * NONZERO_VECTOR_COST
      ? whole
      : v;
}

/* Where the neighbours agree exactly, only one block in REFINE_PERIOD refines
 * its vector. If that finds another, its neighbour to the right refines too. */
static GfVector
find_vector (Search *search, const GfMotion *motion,
    const GfPaddedPlane *reference, int column, int row)
{
  GfVector candidates[N_CANDIDATES];
  const int max_deviation =
      find_candidates (search, motion, column, row, candidates);

  if (max_deviation <= MAX_UNIFORM_DEVIATION && motion->age > 1 &&
      predictor_fits (search))
    return max_deviation == 0 && (column + row + motion->age) % REFINE_PERIOD
        ? search->predictor
        : refine_on_samples (search, reference, search->predictor);
  search_cells (search, candidates);
  return refine_on_samples (search, reference, refine_on_cells (search));
}

/* Returns how the reference's @sum changes under a fractional shift of @x or
 * @y. */
static float
sum_change_for_shift (const Search *search, gint32 sum, int x, int y)
{
  const GfVector next = { search->best.x + CLAMP (x, -1, 1),
    search->best.y + CLAMP (y, -1, 1) };

  if (x == 0 && y == 0)
    return 0;
  return (float) ((search->kernels->moments (reference_cells (search, next))
                          .sum -
                      sum) *
             ABS (x + y)) /
      PER_CELL;
}

static GfMatch
measure_match (const Search *search, GfVector vector)
{
  GfMatch match = { .vector = vector };
  const GfBlockMoments own = search->kernels->moments (search->cells);
  const gint32 reference_sum =
      search->kernels->moments (reference_cells (search, search->best)).sum;
  const gint64 change = own.sum - reference_sum;
  match.mean = (float) own.sum / CELL_AREA;
  /* Without the fractional shift, the means would suggest a loss of contrast.
   */
  match.reference_mean =
      ((float) reference_sum +
          sum_change_for_shift (search, reference_sum,
              match.vector.x - search->best.x * PER_CELL, 0) +
          sum_change_for_shift (search, reference_sum, 0,
              match.vector.y - search->best.y * PER_CELL)) /
      CELL_AREA;
  match.energy =
      (float) ((gint64) own.squares * CELL_AREA - (gint64) own.sum * own.sum) /
      CELL_AREA;
  match.residual_energy =
      (float) ((gint64) search->distance * CELL_AREA - change * change) /
      CELL_AREA;
  return match;
}

/* Returns the blocks, out of @total along an axis, that take the result of
 * point @index of the @count in the search grid. */
static GfRows
blocks_of_grid_point (int index, int count, int total)
{
  if (count == total)
    return (GfRows){ index, index + 1 };
  return (GfRows){ index * total / count, (index + 1) * total / count };
}

/* A vector that is copied to another block may point beyond the reference's
 * margin, and is clamped. No search goes as far out as this limit. */
static int
clamp_to_margin (int shift, int block, int cells)
{
  const int start = block * GF_BLOCK, slack = 4;

  return CLAMP (shift, (-GF_BLOCK - slack - start) * GF_SUBPIXELS,
      (2 * cells + slack - start) * GF_SUBPIXELS);
}

static void
set_matches (const GfMotion *motion, GfRows columns, GfRows rows, GfMatch match)
{
  for (int row = rows.start; row < rows.end; row++) {
    for (int column = columns.start; column < columns.end; column++) {
      GfMatch *own = &motion->matches[row * motion->columns + column];

      *own = match;
      own->vector = (GfVector){ clamp_to_margin (match.vector.x, column,
                                    motion->cells.width),
        clamp_to_margin (match.vector.y, row, motion->cells.height) };
    }
  }
}

/* A row of blocks of the frame, with the illumination change compensated. */
typedef struct {
  guint16 *samples, *cells;
  gssize stride;
} Strip;

static Strip
read_strip (const GfMotion *motion, const GfMotionSearch *frame, int row,
    guint8 *scratch)
{
  const gssize stride = (gssize) gf_row_bytes (frame->plane->width, 1);
  guint16 *samples = (void *) scratch, *cells = samples + GF_BLOCK * stride;
  const GfIllumination inverse = gf_illumination_inverse (frame->illumination);

  for (int y = 0; y < GF_BLOCK; y++) {
    gf_read_u14_row (frame->plane, row * GF_BLOCK + y, samples + y * stride,
        (guint8 *) (cells + CELLS * stride));
    gf_illumination_apply (
        inverse, samples + y * stride, motion->columns * GF_BLOCK);
    if (y % 2)
      gf_dsp ()->u14.halve (cells + y / 2 * stride, samples + (y - 1) * stride,
          samples + y * stride, GF_CELL_BITS, motion->columns * CELLS);
  }
  return (Strip){ samples, cells, stride };
}

/* Each block prefetches its part of the rows that the next row of blocks reads.
 */
static inline void
prefetch_strip (const GfPaddedPlane *reference, int top, int side, int column)
{
  gf_prefetch (
      gf_u16_row (reference, top) + (gssize) column * side * (side + 1),
      side * side / GF_LINE_WORDS, GF_LINE_WORDS);
}

static void
search_row (const GfMotion *motion, const GfMotionSearch *frame,
    GfRows block_rows, guint8 *scratch)
{
  const int row = (block_rows.start + block_rows.end) / 2;
  const int step = statistics_step (motion, frame);
  const Strip strip = read_strip (motion, frame, row, scratch);
  /* The input of the next row of blocks, if it has bytes and no padding. */
  const guint8 *upcoming = gf_plane_row (
      frame->plane, MIN ((row + 1) * GF_BLOCK, frame->plane->height - 1));

  Search search = {
    .kernels = &gf_dsp ()->motion, .reference = &motion->cells, .y = row * CELLS
  };

  for (int i = 0; i < frame->columns; i++) {
    const GfRows columns =
        blocks_of_grid_point (i, frame->columns, motion->columns);
    const int column = (columns.start + columns.end) / 2;
    const int index = row * motion->columns + column;
    const float factor = frame->noise_factors ? frame->noise_factors[index] : 1;

    search.cells =
        (GfBlock){ strip.cells + (gssize) column * CELLS, strip.stride };
    search.samples =
        (GfBlock){ strip.samples + (gssize) column * GF_BLOCK, strip.stride };
    search.x = column * CELLS;
    search.noise = in_ten_bits (factor * frame->cell_noise);
    search.sample_noise = in_ten_bits (factor * frame->noise);
    search.left = (i > 0 ? motion->matches[index - column + columns.start - 1]
                         : motion->previous[index])
                      .vector;
    search.cost = G_MAXFLOAT;
    search.tried = 0;
    prefetch_strip (frame->reference, (row + 1) * GF_BLOCK, GF_BLOCK, column);
    prefetch_strip (&motion->cells, (row + 1) * CELLS, CELLS, column);
    gf_prefetch (
        (const guint16 *) (upcoming + (gssize) column * GF_BLOCK * GF_BLOCK),
        GF_BLOCK * GF_BLOCK / (int) GF_CACHE_LINE, GF_LINE_WORDS);

    const GfVector vector =
        find_vector (&search, motion, frame->reference, column, row);
    set_matches (motion, columns, block_rows,
        index % step == 0 ? measure_match (&search, vector)
                          : (GfMatch){ .vector = vector });
  }
}

void
gf_motion_search (
    const GfMotion *motion, const GfMotionSearch *frame, const GfBand *band)
{
  const GfRows rows = gf_band_rows (band, frame->rows);

  for (int i = rows.start; i < rows.end; i++)
    search_row (motion, frame,
        blocks_of_grid_point (i, frame->rows, motion->rows), band->scratch);
}

typedef struct {
  const GfMotion *motion;
  const GfMotionSearch *search;
} Job;

static void
search_band (gpointer data, const GfBand *band)
{
  const Job *job = data;

  gf_motion_search (job->motion, job->search, band);
}

GfIllumination
gf_motion_run (GfMotion *motion, GfMotionSearch *search, GfWorkers *workers)
{
  gf_motion_advance (motion);
  search->illumination = gf_motion_predict_illumination (motion, search->plane);
  gf_workers_run_balanced (
      workers, search->rows, search_band, &(Job){ motion, search });
  return gf_motion_residual_illumination (motion);
}
