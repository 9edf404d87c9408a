/* Block matching in whole pixels by PatchMatch (Barnes et al.), which proposes
 * vectors to select.c. Only textured cells that the field matches badly are
 * searched. The block around such a cell tries the field's prediction, and a
 * sparse grid over the whole range. Good vectors then propagate along rows and
 * columns; one thread takes each line.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "core/quantile.h"
#include "steps.h"

/* A vector's cost rises by VECTOR_COST for each pixel that it deviates from the
 * prediction, up to MAX_DEVIATION pixels, or flat areas would follow the noise.
 * Unrelated blocks have a SAD of about 12000. */
#define VECTOR_COST 30
#define MAX_DEVIATION 8

/* The search grid has at most this many points a side at full size, and twice
 * as many on each coarser level. Fewer would miss small, fast objects. */
#define GRID_POINTS 10

/* A cell is not searched if it has less than MIN_CONTRAST, or if the field
 * costs less than GOOD_COST plus a share of its contrast. In repeating texture
 * a distant match would be as good, but wrong. */
#define MIN_CONTRAST 1500
#define GOOD_COST 600
#define GOOD_SHARE 0.35

/* In most texture, a shift by two pixels costs about 1.6 times as much as one
 * by a pixel. Below these ratios, along an axis and along a diagonal, the
 * period is under 4 pixels, which is too fine to match. */
#define MIN_SHIFT_RATIO 1.3f
#define MIN_DIAGONAL_RATIO 0.5f

/* The cells this close to the frame's border do not search the grid. Their
 * blocks hold the mirrored margin, which matches only that of the other frame.
 */
#define BORDER_CELLS 2

/* The median motion is taken on a grid of MEDIAN_POINTS a side. A cell adopts
 * it if it costs less than MEDIAN_SHARE of the cell's contrast. */
#define MEDIAN_POINTS 16
#define MEDIAN_SHARE 0.9

/* The most steps of a diamond search. */
#define DIAMOND_STEPS 3

typedef struct {
  const GfDirection *direction;
  gboolean searches_range;
  GfFlowVector median;
} Job;

typedef struct {
  int (*sad) (const guint32 *a, const guint32 *b, gssize stride);
  const guint32 *from, *to;
  gssize stride;
  int left, top, right, bottom; /* the vectors allowed, all included */
  int predicted_u, predicted_v;
  GfCellMatch *best;
} Block;

static inline GfCellMatch
prediction (const GfDirection *direction, int column, int row)
{
  const GfFlowVector vector = gf_field_at (
      &direction->field, gf_cell_center (column), gf_cell_center (row));

  return (GfCellMatch){ (gint16) gf_round (vector.u),
    (gint16) gf_round (vector.v), GF_NOT_SEARCHED };
}

static inline Block
block_at (const GfDirection *direction, int column, int row)
{
  const GfLevel *level = direction->level;
  const int x = column * GF_CELL, y = row * GF_CELL;
  const GfCellMatch predicted = prediction (direction, column, row);

  return (Block){ gf_dsp ()->flow.block_sad,
    gf_cell_block (&direction->from->descriptors, column, row),
    gf_cell_block (&direction->to->descriptors, column, row),
    direction->to->descriptors.stride, -MIN (level->range, x),
    -MIN (level->range, y), MIN (level->range, level->width - 1 - x),
    MIN (level->range, level->height - 1 - y), predicted.u, predicted.v,
    &direction->matches[row * level->columns + column] };
}

static inline void
try_vector (const Block *block, GfCellMatch *best, int u, int v)
{
  if (u < block->left || u > block->right || v < block->top ||
      v > block->bottom)
    return;

  const int deviation =
      ABS (u - block->predicted_u) + ABS (v - block->predicted_v);
  const int cost = VECTOR_COST * MIN (deviation, MAX_DEVIATION) +
      block->sad (
          block->from, block->to + v * block->stride + u, block->stride);

  if (cost < best->cost)
    *best = (GfCellMatch){ (gint16) u, (gint16) v, cost };
}

/* Improves @match by a diamond search. */
static GfCellMatch
search_diamond (const Block *block, GfCellMatch match)
{
  for (int i = 0; i < DIAMOND_STEPS; i++) {
    const GfCellMatch center = match;

    try_vector (block, &match, center.u - 1, center.v);
    try_vector (block, &match, center.u + 1, center.v);
    try_vector (block, &match, match.u, center.v - 1);
    try_vector (block, &match, match.u, center.v + 1);
    if (match.cost == center.cost)
      break;
  }
  return match;
}

/* Runs a diamond search from a vector that costs under 1.5 times the best. */
static void
try_and_improve (const Block *block, int u, int v)
{
  GfCellMatch match = { .cost = G_MAXINT };

  try_vector (block, &match, u, v);
  if (match.cost == G_MAXINT || match.cost / 3 * 2 >= block->best->cost)
    return;
  match = search_diamond (block, match);
  if (match.cost < block->best->cost)
    *block->best = match;
}

static inline int
distance (GfCellMatch a, GfCellMatch b)
{
  return ABS (a.u - b.u) + ABS (a.v - b.v);
}

/* Keeps the two best points that lie apart, and runs a diamond search from
 * both. Each cell offsets the grid by a hash of its position, so neighbours
 * cover its gaps. */
static void
search_grid (const Block *block, int contrast, int spacing, int column, int row)
{
  const guint hash =
      ((guint) column * 73856093 ^ (guint) row * 19349663) * 2654435761u;
  GfCellMatch first = { .cost = G_MAXINT }, second = first;

  for (int v = block->top + (int) (hash >> 20) % spacing; v <= block->bottom;
       v += spacing) {
    for (int u = block->left + (int) (hash >> 8 & 4095) % spacing;
         u <= block->right; u += spacing) {
      GfCellMatch match = second;

      try_vector (block, &match, u, v);
      if (match.cost < second.cost && distance (match, first) > 2)
        second = match.cost < first.cost ? first : match;
      if (match.cost < first.cost)
        first = match;
    }
  }
  first = search_diamond (block, first);
  second = search_diamond (block, second);

  const GfCellMatch winner = first.cost <= second.cost ? first : second;

  /* If two places match, the texture repeats. */
  if (distance (first, second) > 1 && MAX (first.cost, second.cost) < contrast)
    return;
  if (winner.cost < block->best->cost)
    *block->best = winner;
}

static gboolean
is_too_fine (const Block *block)
{
  const gssize stride = block->stride,
               steps[] = { 1, stride, stride - 1, stride + 1 };

  for (int i = 0; i < 4; i++) {
    const int by_one = block->sad (block->from, block->from + steps[i], stride);
    const int by_two =
        block->sad (block->from - steps[i], block->from + steps[i], stride);

    if ((float) by_two <
        (i < 2 ? MIN_SHIFT_RATIO : MIN_DIAGONAL_RATIO) * (float) by_one)
      return TRUE;
  }
  return FALSE;
}

static void
search_row (gconstpointer data, int row, guint8 *scratch)
{
  const Job *job = data;
  const GfDirection *direction = job->direction;
  const GfLevel *level = direction->level;
  const int spacing =
      gf_div_up (2 * level->range + 1, GRID_POINTS << level->index);

  for (int column = 0; column < level->columns; column++) {
    const int cell = row * level->columns + column;
    const int contrast = direction->from->contrasts[cell];
    GfCellMatch *match = &direction->matches[cell];

    *match = prediction (direction, column, row);
    if (contrast < MIN_CONTRAST ||
        direction->cell_costs[cell] < GOOD_COST + GOOD_SHARE * contrast)
      continue;
    match->cost = direction->cell_costs[cell];
    if (!job->searches_range)
      continue;

    const Block block = block_at (direction, column, row);
    if (is_too_fine (&block)) {
      match->cost = GF_NOT_SEARCHED;
      continue;
    }
    match->cost = G_MAXINT;
    try_and_improve (&block, CLAMP (match->u, block.left, block.right),
        CLAMP (match->v, block.top, block.bottom));
    if (match->cost > contrast && MIN (column, row) >= BORDER_CELLS &&
        MIN (level->columns - column, level->rows - row) > BORDER_CELLS)
      search_grid (&block, contrast, spacing, column, row);
  }
}

/* Tries the vector of the cell that is @from cells away in memory, unless it
 * lies beside the cell's own. */
static inline void
propagate (const GfDirection *direction, int column, int row, int from)
{
  const GfCellMatch *own =
      &direction->matches[row * direction->level->columns + column];

  if (own->cost != GF_NOT_SEARCHED && distance (own[from], *own) > 1) {
    const Block block = block_at (direction, column, row);

    try_and_improve (&block, own[from].u, own[from].v);
  }
}

static void
propagate_along_row (gconstpointer data, int row, guint8 *scratch)
{
  const GfDirection *direction = data;
  const int columns = direction->level->columns;

  for (int column = 1; column < columns; column++)
    propagate (direction, column, row, -1);
  for (int column = columns - 2; column >= 0; column--)
    propagate (direction, column, row, 1);
}

static void
propagate_along_columns (gpointer data, const GfBand *band)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;
  const GfRows columns = gf_band_rows (band, level->columns);

  for (int row = 1; row < level->rows; row++) {
    for (int column = columns.start; column < columns.end; column++)
      propagate (direction, column, row, -level->columns);
  }
  for (int row = level->rows - 2; row >= 0; row--) {
    for (int column = columns.start; column < columns.end; column++)
      propagate (direction, column, row, level->columns);
  }
}

void
gf_match_blocks (
    GfDirection *direction, gboolean searches_range, GfWorkers *workers)
{
  const GfLevel *level = direction->level;

  gf_workers_run_rows (workers, level->rows, search_row,
      &(Job){ direction, searches_range, { 0, 0 } });
  gf_workers_run_rows (workers, level->rows, propagate_along_row, direction);
  gf_workers_run (workers, propagate_along_columns, direction);
}

static void
try_median (gconstpointer data, int row, guint8 *scratch)
{
  const Job *job = data;
  const GfDirection *direction = job->direction;
  const GfCellMatch median = { (gint16) gf_round (job->median.u),
    (gint16) gf_round (job->median.v), G_MAXINT };

  for (int column = 0; column < direction->level->columns; column++) {
    const int contrast =
        direction->from->contrasts[row * direction->level->columns + column];
    const Block block = block_at (direction, column, row);
    GfCellMatch match = median;

    if (contrast < MIN_CONTRAST ||
        distance (median, prediction (direction, column, row)) <= 2)
      continue;
    try_vector (&block, &match, median.u, median.v);
    for (int i = 0;
         match.cost < MEDIAN_SHARE * contrast && i < GF_CELL * GF_CELL; i++) {
      const int x = column * GF_CELL + i % GF_CELL,
                y = row * GF_CELL + i / GF_CELL;

      gf_float_row (&direction->field.u, y)[x] = job->median.u;
      gf_float_row (&direction->field.v, y)[x] = job->median.v;
    }
  }
}

void
gf_match_median (GfDirection *direction, GfWorkers *workers)
{
  const GfLevel *level = direction->level;
  float u[MEDIAN_POINTS * MEDIAN_POINTS], v[G_N_ELEMENTS (u)];
  const int count = G_N_ELEMENTS (u);

  for (int i = 0; i < count; i++) {
    const GfFlowVector vector = gf_field_at (&direction->field,
        (2 * (i % MEDIAN_POINTS) + 1) * level->width / (2 * MEDIAN_POINTS),
        (2 * (i / MEDIAN_POINTS) + 1) * level->height / (2 * MEDIAN_POINTS));

    u[i] = vector.u;
    v[i] = vector.v;
  }
  gf_workers_run_rows (workers, level->rows, try_median,
      &(Job){ direction, FALSE,
          { gf_quantile (u, count, 0.5f), gf_quantile (v, count, 0.5f) } });
}
