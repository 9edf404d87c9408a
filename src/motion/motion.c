/* Whole cells are searched first, starting from the neighbours' vectors. Two
 * least-squares steps on the gradients then find the fraction, one on cells and
 * one on samples. Where the motion is steady, the second alone is needed. A row
 * of blocks looks only at itself and at the last frame, so rows can be searched
 * in any order.
 *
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
#define MOVE_PRICE 15          /* for leaving the zero vector */
#define NEAR_SEARCH_ABOVE 1.6f /* mismatch per cell that is worth a search */
#define WIDE_SEARCH_ABOVE 6.8f
#define CELL_STIFFNESS 22
#define SAMPLE_STIFFNESS 8.3f
#define CUT_MARGIN 6

/* Vectors that differ by no more than this agree. */
#define STEADY 2

/* Frames between the checks of a vector that all its neighbours have. */
#define TURNS 4

/* A smooth reference is rounded to 10 bits, and can be out by half a step in
 * every cell at once. This is twice what that adds to a block's mismatch. */
#define LEAST_CUT_MARGIN (CELL_AREA * 0.5f)

/* Gradients are doubled. Central differences also understate fine detail,
 * which would overshoot, so this is a little under a half. */
#define HALF_STEP 0.48f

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
  motion->spots = gf_arena_alloc (arena, sizeof (GfIlluminationSamples));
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
  memset (
      motion->matches, 0, sizeof (GfMatch) * motion->columns * motion->rows);
}

typedef struct {
  const GfMotionKernels *kernels;
  const GfPaddedPlane *canvas;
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
  return gf_u16_block (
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

static const GfMatch *
previous_row (const GfMotion *motion, int row)
{
  return motion->previous +
      (gssize) CLAMP (row, 0, motion->rows - 1) * motion->columns;
}

static inline void
try_vector (Search *search, GfVector v)
{
  try_offset (search, nearest (v.x, PER_CELL), nearest (v.y, PER_CELL));
}

/* In units of the noise. */
static gboolean
mismatch_is_above (const Search *search, float limit)
{
  return (float) search->distance > limit * CELL_AREA * search->noise;
}

#define N_STARTS 5

/* The neighbours' vectors, in space and time. Sets the likely one, and returns
 * how far the nearest four are from it. */
static int
find_starts (Search *search, const GfMotion *motion, int column, int row,
    GfVector starts[N_STARTS])
{
  const int right = MIN (column + 1, motion->columns - 1);
  int scatter = 0;

  starts[0] = search->left;
  starts[1] = previous_row (motion, row - 1)[right].vector;
  starts[2] = previous_row (motion, row + 1)[right].vector;
  starts[3] = previous_row (motion, row)[column].vector;
  starts[4] = previous_row (motion, row + 3)[MAX (column - 1, 0)].vector;
  search->likely.x = median (starts[0].x, starts[1].x, starts[2].x);
  search->likely.y = median (starts[0].y, starts[1].y, starts[2].y);
  for (int i = 0; i < 4; i++) {
    scatter = MAX (scatter, ABS (starts[i].x - search->likely.x));
    scatter = MAX (scatter, ABS (starts[i].y - search->likely.y));
  }
  return scatter;
}

static gboolean
likely_vector_fits (Search *search)
{
  try_vector (search, search->likely);
  return search->tried && !mismatch_is_above (search, NEAR_SEARCH_ABOVE);
}

static void
search_cells (Search *search, const GfVector starts[N_STARTS])
{
  try_offset (search, 0, 0);
  for (int i = 0; i < N_STARTS; i++)
    try_vector (search, starts[i]);

  const gboolean is_far = mismatch_is_above (search, WIDE_SEARCH_ABOVE);
  const gboolean is_off = mismatch_is_above (search, NEAR_SEARCH_ABOVE);
  for (int step = 8; is_far && step > 1; step /= 2)
    try_around (search, step);
  for (int i = 0; is_off && i < 4 && try_around (search, 1); i++)
    continue;
}

static inline int
limited (int value, int limit)
{
  return MAX (MIN (value, limit), -limit);
}

/* The shift from @base, of at most one @unit, that best explains the residual
 * while staying near @prior. The stiffness is the noise's variance over that
 * of the prior, in the units of the sums. */
static inline GfVector
refine (const GfGradients *g, GfVector base, int unit, GfVector prior,
    float stiffness)
{
  const float pull = stiffness / (float) unit;
  const float xx = (float) g->xx * 0.25f + stiffness,
              yy = (float) g->yy * 0.25f + stiffness;
  const float xy = (float) g->xy * 0.25f;
  const float xr = (float) g->xr * HALF_STEP +
      pull * (float) limited (prior.x - base.x, unit);
  const float yr = (float) g->yr * HALF_STEP +
      pull * (float) limited (prior.y - base.y, unit);
  const float scale =
      (float) unit / MAX (xx * yy - xy * xy, stiffness * stiffness);

  return (GfVector){ base.x +
        limited ((int) lrintf ((yy * xr - xy * yr) * scale), unit),
    base.y + limited ((int) lrintf ((xx * yr - xy * xr) * scale), unit) };
}

static GfVector
refine_on_cells (const Search *search)
{
  GfGradients g;

  search->kernels->cell_gradients (
      &g, search->cells, reference_cells (search, search->best));
  return refine (&g,
      (GfVector){ search->best.x * PER_CELL, search->best.y * PER_CELL },
      PER_CELL, search->likely, search->noise * CELL_STIFFNESS);
}

static GfVector
refine_on_samples (
    const Search *search, const GfPaddedPlane *reference, GfVector coarse)
{
  const float noise = search->sample_noise;
  const GfVector whole = { nearest (coarse.x, GF_SUBPIXELS),
    nearest (coarse.y, GF_SUBPIXELS) };
  GfGradients g;

  search->kernels->gradients (&g, search->samples,
      gf_u16_block (
          reference, 2 * search->x + whole.x, 2 * search->y + whole.y));

  const GfVector v =
      refine (&g, (GfVector){ whole.x * GF_SUBPIXELS, whole.y * GF_SUBPIXELS },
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

/* Where the neighbours agree exactly, blocks take turns to check their vector.
 * One that finds another makes its neighbour to the right check too. */
static GfVector
find_vector (Search *search, const GfMotion *motion,
    const GfPaddedPlane *reference, int column, int row)
{
  GfVector starts[N_STARTS];
  const int scatter = find_starts (search, motion, column, row, starts);

  if (scatter <= STEADY && motion->age > 1 && likely_vector_fits (search))
    return scatter == 0 && (column + row + motion->age) % TURNS
        ? search->likely
        : refine_on_samples (search, reference, search->likely);
  search_cells (search, starts);
  return refine_on_samples (search, reference, refine_on_cells (search));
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
describe_match (const Search *search, GfVector vector)
{
  GfMatch match = { .vector = vector };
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
  match.energy =
      (float) ((gint64) own.squares * CELL_AREA - (gint64) own.sum * own.sum) /
      CELL_AREA;
  match.residual_energy =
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
  if (count == total)
    return (GfRows){ index, index + 1 };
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
  for (int row = rows.start; row < rows.end; row++) {
    for (int column = columns.start; column < columns.end; column++) {
      GfMatch *own = &motion->matches[row * motion->columns + column];

      *own = match;
      own->vector =
          (GfVector){ keep_near (match.vector.x, column, motion->cells.width),
            keep_near (match.vector.y, row, motion->cells.height) };
    }
  }
}

/* Between the blocks that stand for the whole picture. It is odd, so that they
 * seldom line up. */
static int
spot_step (const GfMotion *motion, int most)
{
  return gf_div_up (motion->columns * motion->rows, most) | 1;
}

static int
described_step (const GfMotion *motion, const GfMotionSearch *search)
{
  return search->sparse_statistics ? spot_step (motion, GF_ILLUMINATION_SAMPLES)
                                   : 1;
}

/* A row of blocks of the frame, in the last one's light. */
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
  const GfIllumination undo = gf_illumination_inverse (frame->light);

  for (int y = 0; y < GF_BLOCK; y++) {
    gf_read_u14_row (frame->plane, row * GF_BLOCK + y, samples + y * stride,
        (guint8 *) (cells + CELLS * stride));
    gf_illumination_apply (
        undo, samples + y * stride, motion->columns * GF_BLOCK);
    if (y % 2)
      gf_dsp ()->u14.halve (cells + y / 2 * stride, samples + (y - 1) * stride,
          samples + y * stride, GF_CELL_BITS, motion->columns * CELLS);
  }
  return (Strip){ samples, cells, stride };
}

/* Each block asks for its share of the rows that the next row of blocks reads.
 */
static inline void
prefetch_strip (const GfPaddedPlane *canvas, int top, int side, int column)
{
  gf_prefetch (gf_u16_row (canvas, top) + (gssize) column * side * (side + 1),
      side * side / GF_LINE_WORDS, GF_LINE_WORDS);
}

static void
search_row (const GfMotion *motion, const GfMotionSearch *frame, GfRows down,
    guint8 *scratch)
{
  const int row = (down.start + down.end) / 2;
  const int step = described_step (motion, frame);
  const Strip strip = read_strip (motion, frame, row, scratch);
  Search search = {
    .kernels = &gf_dsp ()->motion, .canvas = &motion->cells, .y = row * CELLS
  };

  for (int i = 0; i < frame->columns; i++) {
    const GfRows across = share_of (i, frame->columns, motion->columns);
    const int column = (across.start + across.end) / 2;
    const int index = row * motion->columns + column;
    const float factor = frame->noise_factors ? frame->noise_factors[index] : 1;

    search.cells =
        (GfBlock){ strip.cells + (gssize) column * CELLS, strip.stride };
    search.samples =
        (GfBlock){ strip.samples + (gssize) column * GF_BLOCK, strip.stride };
    search.x = column * CELLS;
    search.noise = in_ten_bits (factor * frame->cell_noise);
    search.sample_noise = in_ten_bits (factor * frame->noise);
    search.left = (i > 0 ? motion->matches[index - column + across.start - 1]
                         : motion->previous[index])
                      .vector;
    search.cost = G_MAXFLOAT;
    search.tried = 0;
    prefetch_strip (frame->reference, (row + 1) * GF_BLOCK, GF_BLOCK, column);
    prefetch_strip (&motion->cells, (row + 1) * CELLS, CELLS, column);

    const GfVector vector =
        find_vector (&search, motion, frame->reference, column, row);
    set_matches (motion, across, down,
        index % step == 0 ? describe_match (&search, vector)
                          : (GfMatch){ .vector = vector });
  }
}

void
gf_motion_search (
    const GfMotion *motion, const GfMotionSearch *frame, const GfBand *band)
{
  const GfRows rows = gf_band_rows (band, frame->rows);

  for (int i = rows.start; i < rows.end; i++)
    search_row (
        motion, frame, share_of (i, frame->rows, motion->rows), band->scratch);
}

/* Compares the first row of a block's cells. */
static void
add_guess_spot (const GfMotion *motion, const GfPlane *plane, int index)
{
  const int x = index % motion->columns * CELLS,
            y = index / motion->columns * CELLS;
  const GfVector v = motion->previous[index].vector;
  const GfBlock cells = gf_u16_block (
      &motion->cells, x + nearest (v.x, PER_CELL), y + nearest (v.y, PER_CELL));
  const GfPlane part = gf_crop_columns (plane, 2 * x, GF_BLOCK);
  GfIlluminationSamples *spots = motion->spots;
  guint16 levels[GF_ROW_ALIGN], samples[GF_ROW_ALIGN] = { 0 };
  int now = 0, before = 0;

  for (int row = 0; row < 2; row++) {
    gf_read_u14_row (&part, 2 * y + row, levels, (guint8 *) samples);
    for (int i = 0; i < GF_BLOCK; i++)
      now += levels[i];
  }
  for (int i = 0; i < CELLS; i++)
    before += cells.data[i];
  spots->now[spots->count] = (float) now / (2 * GF_BLOCK);
  spots->before[spots->count++] = (float) before * TO_LEVELS / CELLS;
}

GfIllumination
gf_motion_predict_illumination (const GfMotion *motion, const GfPlane *plane)
{
  const int total = motion->columns * motion->rows;
  const int step = spot_step (motion, GUESS_SPOTS);

  motion->spots->count = 0;
  for (int i = 0; i < total; i += step)
    add_guess_spot (motion, plane, i);

  const GfIllumination light = gf_illumination_fit (motion->spots);
  return gf_illumination_is_significant (light, motion->spots)
      ? light
      : (GfIllumination){ 0 };
}

GfIllumination
gf_motion_residual_illumination (const GfMotion *motion)
{
  const int total = motion->columns * motion->rows;
  const int step = spot_step (motion, GF_ILLUMINATION_SAMPLES);
  GfIlluminationSamples *spots = motion->spots;

  spots->count = 0;
  for (int i = 0; i < total; i += step) {
    spots->now[spots->count] = motion->matches[i].mean * TO_LEVELS;
    spots->before[spots->count++] =
        motion->matches[i].reference_mean * TO_LEVELS;
  }
  return gf_illumination_fit (spots);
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
    GfIllumination light, gboolean noise_is_guessed)
{
  const int total = motion->columns * motion->rows;
  const float margin =
      MAX (CUT_MARGIN * in_ten_bits (search->cell_noise), LEAST_CUT_MARGIN);
  const int step = described_step (motion, search);
  int worse = 0, better = 0;

  for (int i = 0; i < total; i += step) {
    const GfMatch *match = &motion->matches[i];
    const float error = match->mean -
        gf_illumination_map (light, match->reference_mean * TO_LEVELS) /
            TO_LEVELS;
    const float mismatch = match->residual_energy + CELL_AREA * error * error;

    /* Unknown noise could be all of the spread, in both frames. */
    worse +=
        mismatch > (noise_is_guessed ? 3.0f : 1.0f) * match->energy + margin;
    if (mismatch < 0.8f * match->energy - margin)
      better += agrees_across_rows (motion, i) ? 2 : 1;
  }
  return worse > better && worse > total / step / 4;
}
