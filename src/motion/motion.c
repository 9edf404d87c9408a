/* Whole cells are searched first, starting from the neighbours' vectors. Two
 * least-squares steps on the gradients then find the fraction, one on cells and
 * one on samples. A row of blocks looks only at itself and at the last frame,
 * so rows can be searched in any order.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "motion.h"

#include <math.h>
#include <string.h>

enum {
  CELLS = GF_BLOCK / 2,
  CELL_AREA = CELLS * CELLS
};
#define PER_CELL (2 * GF_SUBPIXELS)

/* From squared 14-bit levels to the kernels' 10 bits. */
#define TO_TEN_BITS (1.0f / 256)
/* Rounding to 10 bits is noise too. */
#define LEAST_NOISE 0.5f

/* These are all in units of the noise's variance. */
#define STRAY_PRICE 3.4f       /* per cell away from the neighbours' vector */
#define MOVE_PRICE 16          /* for leaving the zero vector */
#define NEAR_SEARCH_ABOVE 1.6f /* mismatch per cell that is worth a search */
#define WIDE_SEARCH_ABOVE 6.8f
#define CELL_STIFFNESS 30
#define SAMPLE_STIFFNESS 15
#define CUT_MARGIN 6

/* A smooth reference is rounded to 10 bits, and can be out by half a step in
 * every cell at once. This is twice what that adds to a block's mismatch. */
#define LEAST_CUT_MARGIN (CELL_AREA * 0.5f)

/* Gradients are doubled. Central differences also understate fine detail,
 * which would overshoot, so this is a little under a half. */
#define HALF_STEP 0.46f

#define TO_LEVELS 16

/* Blocks sampled for the first guess at the light. */
#define GUESS_SPOTS 192

void
gf_motion_init (GfMotion *motion, GfArena *arena, int width, int height)
{
  motion->columns = gf_div_up (width, GF_BLOCK);
  motion->rows = gf_div_up (height, GF_BLOCK);

  const gsize bytes = sizeof (GfMatch) * motion->columns * motion->rows;
  motion->matches = gf_arena_alloc (arena, bytes);
  motion->previous = gf_arena_alloc (arena, bytes);
  motion->spots = gf_arena_alloc (arena, sizeof (GfLightSpots));
  gf_canvas_init (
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
}

void
gf_motion_forget (GfMotion *motion)
{
  memset (
      motion->matches, 0, sizeof (GfMatch) * motion->columns * motion->rows);
}

typedef struct {
  const GfMotionKernels *kernels;
  const GfCanvas *canvas;
  GfBlock cells, samples;
  int x, y;                  /* in cells */
  float noise, sample_noise; /* of a cell and of a sample, in 10 bits */
  GfVector left;             /* of the block searched before, in this row */
  GfVector likely;           /* from the neighbours */
  GfVector best;             /* in cells */
  float cost;
  gint32 distance;
  guint64 tried; /* hashed offsets; a clash only skips a candidate */
} Search;

static int
nearest (int value, int unit)
{
  return (value + (value < 0 ? -unit / 2 : unit / 2)) / unit;
}

static GfBlock
reference_cells (const Search *search, GfVector offset)
{
  return gf_canvas_block (
      search->canvas, search->x + offset.x, search->y + offset.y);
}

/* Straying from the neighbours has a price, or flat areas would follow the
 * noise. No block starts more than its own size outside the picture. */
static inline void
try_offset (Search *search, int x, int y)
{
  const guint64 bit = G_GUINT64_CONSTANT (1) << ((x + 11 * y) & 63);

  if (search->x + x < -CELLS || search->x + x > search->canvas->width ||
      search->y + y < -CELLS || search->y + y > search->canvas->height ||
      search->tried & bit)
    return;
  search->tried |= bit;

  const int stray = ABS (x * PER_CELL - search->likely.x) +
      ABS (y * PER_CELL - search->likely.y);
  const gint32 distance = search->kernels->distance (
      search->cells, reference_cells (search, (GfVector){ x, y }));
  const float cost = (float) distance +
      search->noise * STRAY_PRICE / PER_CELL *
          (float) MIN (stray, 4 * PER_CELL);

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

static GfVector
previous_vector (const GfMotion *motion, int column, int row)
{
  return motion
      ->previous[CLAMP (row, 0, motion->rows - 1) * motion->columns +
          CLAMP (column, 0, motion->columns - 1)]
      .vector;
}

static void
search_cells (Search *search, const GfMotion *motion, int column, int row)
{
  const GfVector starts[] = {
    search->left,
    previous_vector (motion, column + 1, row - 1),
    previous_vector (motion, column + 1, row + 1),
    previous_vector (motion, column, row),
    previous_vector (motion, column - 1, row + 3),
  };

  search->likely.x = median (starts[0].x, starts[1].x, starts[2].x);
  search->likely.y = median (starts[0].y, starts[1].y, starts[2].y);
  try_offset (search, 0, 0);
  for (gsize i = 0; i < G_N_ELEMENTS (starts); i++)
    try_offset (search, nearest (starts[i].x, PER_CELL),
        nearest (starts[i].y, PER_CELL));

  const float unexplained =
      (float) search->distance / (CELL_AREA * search->noise);
  for (int step = 8; unexplained > WIDE_SEARCH_ABOVE && step > 1; step /= 2)
    try_around (search, step);
  for (int i = 0;
       unexplained > NEAR_SEARCH_ABOVE && i < 4 && try_around (search, 1); i++)
    continue;
}

/* The shift from @base, of at most one @unit, that best explains the residual
 * while staying near @prior. The stiffness is the noise's variance over that
 * of the prior, in the units of the sums. */
static GfVector
refine (GfGradients g, GfVector base, int unit, GfVector prior, float stiffness)
{
  const float near_x = CLAMP ((float) (prior.x - base.x) / (float) unit, -1, 1);
  const float near_y = CLAMP ((float) (prior.y - base.y) / (float) unit, -1, 1);
  const float xx = (float) g.xx * 0.25f + stiffness,
              yy = (float) g.yy * 0.25f + stiffness;
  const float xy = (float) g.xy * 0.25f;
  const float xr = (float) g.xr * HALF_STEP + stiffness * near_x;
  const float yr = (float) g.yr * HALF_STEP + stiffness * near_y;
  const float scale = 1 / MAX (xx * yy - xy * xy, stiffness * stiffness);
  const float x = (yy * xr - xy * yr) * scale, y = (xx * yr - xy * xr) * scale;

  return (GfVector){ base.x + (int) lrintf (CLAMP (x, -1, 1) * (float) unit),
    base.y + (int) lrintf (CLAMP (y, -1, 1) * (float) unit) };
}

static GfVector
find_fraction (const Search *search, const GfMotionSearch *frame)
{
  const float noise = search->sample_noise;
  const GfVector coarse =
      refine (search->kernels->cell_gradients (
                  search->cells, reference_cells (search, search->best)),
          (GfVector){ search->best.x * PER_CELL, search->best.y * PER_CELL },
          PER_CELL, search->likely, search->noise * CELL_STIFFNESS);
  const GfVector whole = { nearest (coarse.x, GF_SUBPIXELS),
    nearest (coarse.y, GF_SUBPIXELS) };
  const GfGradients g = search->kernels->gradients (search->samples,
      gf_canvas_block (
          frame->reference, 2 * search->x + whole.x, 2 * search->y + whole.y));
  const GfVector v =
      refine (g, (GfVector){ whole.x * GF_SUBPIXELS, whole.y * GF_SUBPIXELS },
          GF_SUBPIXELS, coarse, noise * SAMPLE_STIFFNESS);

  /* Interpolation blurs a little in each frame, so a small move must earn it.
   */
  const float explained = ((float) g.xx * (float) (v.x * v.x) +
                              2 * (float) g.xy * (float) (v.x * v.y) +
                              (float) g.yy * (float) (v.y * v.y)) /
      (4 * GF_SUBPIXELS * GF_SUBPIXELS);
  return whole.x == 0 && whole.y == 0 && explained < noise * MOVE_PRICE ? whole
                                                                        : v;
}

/* What the reference's @sum gains from a shift along one axis, of @x or @y. */
static float
shifted_gain (const Search *search, gint32 sum, int x, int y)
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
match_block (Search *search, const GfMotion *motion,
    const GfMotionSearch *frame, int column, int row)
{
  search_cells (search, motion, column, row);

  GfMatch match = { .vector = find_fraction (search, frame) };
  const GfBlockMoments own = search->kernels->moments (search->cells);
  const gint32 reference_sum =
      search->kernels->moments (reference_cells (search, search->best)).sum;
  const gint64 change = own.sum - reference_sum;
  match.mean = (float) own.sum / CELL_AREA;
  /* Means that are out of register would read as a loss of contrast. */
  match.reference_mean =
      ((float) reference_sum +
          shifted_gain (search, reference_sum,
              match.vector.x - search->best.x * PER_CELL, 0) +
          shifted_gain (search, reference_sum, 0,
              match.vector.y - search->best.y * PER_CELL)) /
      CELL_AREA;
  match.spread =
      (float) ((gint64) own.squares * CELL_AREA - (gint64) own.sum * own.sum) /
      CELL_AREA;
  match.mismatch =
      (float) ((gint64) search->distance * CELL_AREA - change * change) /
      CELL_AREA;
  return match;
}

static float
in_ten_bits (float noise)
{
  return MAX (noise * TO_TEN_BITS, LEAST_NOISE);
}

/* The blocks, of @total along an axis, for which one of @count stands. */
static GfRows
share_of (int index, int count, int total)
{
  return (GfRows){ index * total / count, (index + 1) * total / count };
}

/* A vector found for one block may lead another off the canvas. No search goes
 * as far out as this limit. */
static int
keep_near (int shift, int block, int cells)
{
  const int start = block * GF_BLOCK, slack = 4;

  return CLAMP (shift, (-GF_BLOCK - slack - start) * GF_SUBPIXELS,
      (2 * cells + slack - start) * GF_SUBPIXELS);
}

static void
set_matches (const GfMotion *motion, GfRows columns, GfRows rows, GfMatch match)
{
  const GfVector found = match.vector;

  for (int row = rows.start; row < rows.end; row++) {
    for (int column = columns.start; column < columns.end; column++) {
      match.vector =
          (GfVector){ keep_near (found.x, column, motion->cells.width),
            keep_near (found.y, row, motion->cells.height) };
      motion->matches[row * motion->columns + column] = match;
    }
  }
}

void
gf_motion_search (
    const GfMotion *motion, const GfMotionSearch *frame, const GfBand *band)
{
  const GfDsp *dsp = gf_dsp ();
  const GfPlane *plane = frame->plane;
  const GfRows rows = gf_band_rows (band, frame->rows);
  const gssize stride = (gssize) gf_row_bytes (plane->width, 1);
  guint16 *samples = (void *) band->scratch,
          *cells = samples + GF_BLOCK * stride;
  const GfLight undo = gf_light_inverse (frame->light);

  for (int j = rows.start; j < rows.end; j++) {
    const GfRows down = share_of (j, frame->rows, motion->rows);
    const int row = (down.start + down.end) / 2;
    const int below = (row + 1) * GF_BLOCK;

    for (int y = 0; y < GF_BLOCK; y++) {
      gf_read_levels (plane, row * GF_BLOCK + y, samples + y * stride,
          (guint8 *) (cells + CELLS * stride));
      gf_light_apply (undo, samples + y * stride, motion->columns * GF_BLOCK);
      if (y % 2)
        dsp->level.halve (cells + y / 2 * stride, samples + (y - 1) * stride,
            samples + y * stride, motion->columns * CELLS);
    }
    for (int i = 0; i < frame->columns; i++) {
      const GfRows across = share_of (i, frame->columns, motion->columns);
      const int column = (across.start + across.end) / 2;
      const float factor = frame->noise_factors
          ? frame->noise_factors[row * motion->columns + column]
          : 1;
      Search search = {
        .kernels = &dsp->motion,
        .canvas = &motion->cells,
        .cells = { cells + (gssize) column * CELLS, stride },
        .samples = { samples + (gssize) column * GF_BLOCK, stride },
        .x = column * CELLS,
        .y = row * CELLS,
        .noise = in_ten_bits (factor * frame->cell_noise),
        .sample_noise = in_ten_bits (factor * frame->noise),
        .left = i > 0
            ? motion->matches[row * motion->columns + across.start - 1].vector
            : previous_vector (motion, column, row),
        .cost = G_MAXFLOAT,
      };

      gf_canvas_prefetch (
          frame->reference, below + 4, GF_BLOCK, column, motion->columns);
      gf_canvas_prefetch (
          &motion->cells, below / 2 + 4, CELLS, column, motion->columns);
      if (below + GF_BLOCK <= plane->height && plane->stride > 0)
        gf_prefetch_rows (plane->data + below * plane->stride,
            GF_BLOCK * plane->stride, column, motion->columns);
      set_matches (motion, across, down,
          match_block (&search, motion, frame, column, row));
    }
  }
}

/* Compares the first row of a block's cells. */
static void
add_guess_spot (const GfMotion *motion, const GfPlane *plane, int index)
{
  const int x = index % motion->columns * CELLS,
            y = index / motion->columns * CELLS;
  const GfVector v = motion->previous[index].vector;
  const GfBlock cells = gf_canvas_block (
      &motion->cells, x + nearest (v.x, PER_CELL), y + nearest (v.y, PER_CELL));
  const GfPlane part = gf_crop_columns (plane, 2 * x, GF_BLOCK);
  GfLightSpots *spots = motion->spots;
  guint16 levels[GF_ROW_ALIGN], samples[GF_ROW_ALIGN] = { 0 };
  int now = 0, before = 0;

  for (int row = 0; row < 2; row++) {
    gf_read_levels (&part, 2 * y + row, levels, (guint8 *) samples);
    for (int i = 0; i < GF_BLOCK; i++)
      now += levels[i];
  }
  for (int i = 0; i < CELLS; i++)
    before += cells.data[i];
  spots->now[spots->count] = (float) now / (2 * GF_BLOCK);
  spots->before[spots->count++] = (float) before * TO_LEVELS / CELLS;
}

GfLight
gf_motion_guess_light (const GfMotion *motion, const GfPlane *plane)
{
  const int total = motion->columns * motion->rows;
  const int step = gf_div_up (total, GUESS_SPOTS) | 1;

  motion->spots->count = 0;
  for (int i = 0; i < total; i += step)
    add_guess_spot (motion, plane, i);

  const GfLight light = gf_light_fit (motion->spots);
  return gf_light_is_evident (light, motion->spots) ? light : (GfLight){ 0 };
}

GfLight
gf_motion_light (const GfMotion *motion)
{
  const int total = motion->columns * motion->rows;
  const int step = gf_div_up (total, GF_LIGHT_SPOTS) | 1;
  GfLightSpots *spots = motion->spots;

  spots->count = 0;
  for (int i = 0; i < total; i += step) {
    spots->now[spots->count] = motion->matches[i].mean * TO_LEVELS;
    spots->before[spots->count++] =
        motion->matches[i].reference_mean * TO_LEVELS;
  }
  return gf_light_fit (spots);
}

/* Rows are searched apart, so matches found by chance seldom agree. */
static gboolean
agrees_across_rows (const GfMotion *motion, int index)
{
  const GfVector v = motion->matches[index].vector;

  for (int other = index - motion->columns; other <= index + motion->columns;
       other += 2 * motion->columns) {
    if (other >= 0 && other < motion->columns * motion->rows &&
        ABS (motion->matches[other].vector.x - v.x) <= PER_CELL &&
        ABS (motion->matches[other].vector.y - v.y) <= PER_CELL)
      return TRUE;
  }
  return motion->rows == 1;
}

/* A block votes for a cut if its own mean predicts it better than its match
 * does, by more than noise explains; and against, the other way round. A match
 * that is unlikely to be chance has two votes. */
gboolean
gf_motion_is_cut (const GfMotion *motion, const GfMotionSearch *search,
    GfLight light, gboolean noise_is_guessed)
{
  const int total = motion->columns * motion->rows;
  const float margin =
      MAX (CUT_MARGIN * in_ten_bits (search->cell_noise), LEAST_CUT_MARGIN);
  int worse = 0, better = 0;

  for (int i = 0; i < total; i++) {
    const GfMatch *match = &motion->matches[i];
    const float error = match->mean -
        gf_light_level (light, match->reference_mean * TO_LEVELS) / TO_LEVELS;
    const float mismatch = match->mismatch + CELL_AREA * error * error;

    /* Unknown noise could be all of the spread, in both frames. */
    worse +=
        mismatch > (noise_is_guessed ? 3.0f : 1.0f) * match->spread + margin;
    if (mismatch < 0.8f * match->spread - margin)
      better += agrees_across_rows (motion, i) ? 2 : 1;
  }
  return worse > better && worse > total / 4;
}
