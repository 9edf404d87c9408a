/* Block matching in whole pixels by PatchMatch (Barnes et al.), which proposes
 * vectors to select.c. The block around each cell tries the field's prediction,
 * the motion estimator's vector, and a sparse grid over the whole range. Good
 * vectors then propagate along rows and columns; one thread takes each line.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "steps.h"

#define BLOCK_AREA (GF_FLOW_BLOCK * GF_FLOW_BLOCK)

/* A vector's cost rises by VECTOR_COST for each pixel that it deviates from the
 * prediction, up to MAX_DEVIATION pixels, or flat areas would follow the noise.
 * Unrelated blocks have a SAD of about 12000. */
#define VECTOR_COST 30
#define MAX_DEVIATION 8

/* The points along a side of the search grid. They double with each halving, so
 * that all levels take the same time; the full size has no grid. With 10,
 * objects of about 30 pixels are found at 100 pixels a frame. */
#define GRID_POINTS 10

/* Only a block that costs more than this, plus a share of its contrast,
 * searches the grid. */
#define GOOD_COST (10 * BLOCK_AREA)
#define GOOD_SHARE 0.8f

#define DESCENT_STEPS 3

typedef struct {
  const GfDirection *direction;
  const GfMotion *seeds; /* or NULL for the last matches */
  int seed_level;
  int spacing; /* of the grid, or 0 for none */
} Job;

typedef struct {
  int (*distance) (const guint32 *a, const guint32 *b, gssize stride);
  const guint32 *from, *to;
  gssize stride;
  int left, top, right, bottom; /* the vectors allowed, all included */
  int predicted_u, predicted_v;
  GfCellMatch *best;
} Block;

static Block
block_at (const GfDirection *direction, int column, int row)
{
  const GfLevel *level = direction->level;
  const int x = column * GF_CELL, y = row * GF_CELL;
  const GfFlowVector predicted = gf_field_at (
      &direction->field, gf_cell_center (column), gf_cell_center (row));

  return (Block){ gf_dsp ()->flow.block_sad,
    gf_cell_block (&direction->from->descriptors, column, row),
    gf_cell_block (&direction->to->descriptors, column, row),
    direction->to->descriptors.stride, -MIN (level->range, x),
    -MIN (level->range, y), MIN (level->range, level->width - 1 - x),
    MIN (level->range, level->height - 1 - y), gf_round (predicted.u),
    gf_round (predicted.v),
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
      block->distance (
          block->from, block->to + v * block->stride + u, block->stride);

  if (cost < best->cost)
    *best = (GfCellMatch){ (gint16) u, (gint16) v, cost };
}

/* Improves @match by a diamond search, and keeps it if it is then the block's
 * best. */
static void
descend (const Block *block, GfCellMatch match)
{
  for (int i = 0; i < DESCENT_STEPS; i++) {
    const GfCellMatch center = match;

    try_vector (block, &match, center.u - 1, center.v);
    try_vector (block, &match, center.u + 1, center.v);
    try_vector (block, &match, match.u, center.v - 1);
    try_vector (block, &match, match.u, center.v + 1);
    if (match.cost == center.cost)
      break;
  }
  if (match.cost < block->best->cost)
    *block->best = match;
}

/* A vector that is nearly as good as the best may lie beside a better one. */
static void
try_and_descend (const Block *block, int u, int v)
{
  GfCellMatch match = { .cost = G_MAXINT };

  if (u == block->best->u && v == block->best->v)
    return;
  try_vector (block, &match, u, v);
  if (match.cost / 3 * 2 < block->best->cost)
    descend (block, match);
}

/* The estimator's vectors point backward in time, so the forward direction
 * negates them. */
static void
try_seed (const Job *job, const Block *block, int column, int row)
{
  const GfLevel *level = job->direction->level;
  const GfMotion *seeds = job->seeds;
  const int side = GF_BLOCK << job->seed_level;
  const int x = (column * GF_CELL << level->index) / side;
  const int y = (row * GF_CELL << level->index) / side;
  const GfVector seed = seeds->matches[y * seeds->columns + x].vector;
  const float scale = ldexpf (job->direction == &level->forward ? -1 : 1,
                          job->seed_level - level->index) /
      GF_SUBPIXELS;

  try_and_descend (block, gf_round (scale * (float) seed.x),
      gf_round (scale * (float) seed.y));
}

/* Neighbours shift the grid differently, and so cover its gaps. */
static void
search_grid (const Block *block, int spacing, int column, int row)
{
  const guint hash =
      ((guint) column * 73856093 ^ (guint) row * 19349663) * 2654435761u;
  GfCellMatch match = { .cost = G_MAXINT };

  for (int v = block->top + (int) (hash >> 20) % spacing; v <= block->bottom;
       v += spacing) {
    for (int u = block->left + (int) (hash >> 8 & 4095) % spacing;
         u <= block->right; u += spacing)
      try_vector (block, &match, u, v);
  }
  if (match.cost < G_MAXINT)
    descend (block, match);
}

static void
search_row (gconstpointer data, int row, guint8 *scratch)
{
  const Job *job = data;
  const GfLevel *level = job->direction->level;

  for (int column = 0; column < level->columns; column++) {
    const Block block = block_at (job->direction, column, row);
    const int contrast =
        job->direction->from->contrasts[row * level->columns + column];
    const GfCellMatch last = *block.best;

    block.best->cost = G_MAXINT;
    try_vector (&block, block.best,
        CLAMP (block.predicted_u, block.left, block.right),
        CLAMP (block.predicted_v, block.top, block.bottom));
    descend (&block, *block.best);
    if (job->seeds)
      try_seed (job, &block, column, row);
    else
      try_and_descend (&block, last.u, last.v);
    if (job->spacing &&
        block.best->cost > GOOD_COST + (int) (GOOD_SHARE * (float) contrast))
      search_grid (&block, job->spacing, column, row);
  }
}

/* Tries the vector of the cell that is @from cells away in memory. */
static inline void
propagate (const GfDirection *direction, int column, int row, int from)
{
  const GfCellMatch *own =
      &direction->matches[row * direction->level->columns + column];

  if (own[from].u != own->u || own[from].v != own->v) {
    const Block block = block_at (direction, column, row);

    try_and_descend (&block, own[from].u, own[from].v);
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
gf_match_blocks (GfDirection *direction, const GfMotion *seeds, int seed_level,
    GfWorkers *workers)
{
  const GfLevel *level = direction->level;
  const Job job = { direction, seeds, seed_level,
    level->index && seeds
        ? gf_div_up (2 * level->range + 1, GRID_POINTS << level->index)
        : 0 };

  gf_workers_run_rows (workers, level->rows, search_row, &job);
  for (int i = 0; i < (level->index ? 2 : 1); i++) {
    gf_workers_run_rows (workers, level->rows, propagate_along_row, direction);
    gf_workers_run (workers, propagate_along_columns, direction);
  }
}
