/* Block matching in whole pixels, which proposes vectors to choice.c. The block
 * around each cell tries the field so far, the motion estimator's vector, and a
 * lattice over the whole range. Good vectors then spread along rows and
 * columns, as in PatchMatch; each line is one thread's.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "steps.h"

#define BLOCK_AREA (GF_FLOW_BLOCK * GF_FLOW_BLOCK)

/* A vector pays this for each pixel that it lies from the field, up to a limit,
 * or flat areas would follow the noise. Unrelated blocks cost about 12000. */
#define STRAY_PRICE 30
#define MOST_STRAY 8

/* Points along a side of the lattice, which double with each halving so that
 * all levels take the same time. The full size has no lattice. With 10, objects
 * of about 30 pixels are found at 100 pixels a frame. */
#define LATTICE_POINTS 10

/* Only a block that costs more than this, plus a share of its contrast, is
 * worth the lattice. */
#define GOOD_COST (10 * BLOCK_AREA)
#define GOOD_SHARE 0.8f

#define DESCENT_STEPS 3

typedef struct {
  const GfDirection *direction;
  const GfMotion *hints; /* or NULL for the last matches */
  int hint_level;
  int spacing; /* of the lattice, or 0 for none */
} Job;

typedef struct {
  int (*distance) (const guint32 *a, const guint32 *b, gssize stride);
  const guint32 *from, *to;
  gssize stride;
  int left, top, right, bottom; /* the vectors allowed, all included */
  int likely_u, likely_v;
  GfCellMatch *best;
} Block;

static Block
block_at (const GfDirection *direction, int column, int row)
{
  const GfLevel *level = direction->level;
  const int x = column * GF_CELL, y = row * GF_CELL;
  const GfShift likely = gf_field_at (
      &direction->field, gf_cell_middle (column), gf_cell_middle (row));

  return (Block){ gf_dsp ()->flow.distance,
    gf_cell_block (&direction->from->descriptors, column, row),
    gf_cell_block (&direction->to->descriptors, column, row),
    direction->to->descriptors.stride, -MIN (level->range, x),
    -MIN (level->range, y), MIN (level->range, level->width - 1 - x),
    MIN (level->range, level->height - 1 - y), gf_nearest (likely.u),
    gf_nearest (likely.v), &direction->matches[row * level->columns + column] };
}

static inline void
try_vector (const Block *block, GfCellMatch *best, int u, int v)
{
  if (u < block->left || u > block->right || v < block->top ||
      v > block->bottom)
    return;

  const int stray = ABS (u - block->likely_u) + ABS (v - block->likely_v);
  const int cost = STRAY_PRICE * MIN (stray, MOST_STRAY) +
      block->distance (
          block->from, block->to + v * block->stride + u, block->stride);

  if (cost < best->cost)
    *best = (GfCellMatch){ (gint16) u, (gint16) v, cost };
}

/* Moves @match downhill, and keeps it if it is then the block's best. */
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
try_near (const Block *block, int u, int v)
{
  GfCellMatch match = { .cost = G_MAXINT };

  if (u == block->best->u && v == block->best->v)
    return;
  try_vector (block, &match, u, v);
  if (match.cost / 3 * 2 < block->best->cost)
    descend (block, match);
}

/* The estimator looks from the later frame back, so forward its vector is
 * turned round. */
static void
try_hint (const Job *job, const Block *block, int column, int row)
{
  const GfLevel *level = job->direction->level;
  const GfMotion *hints = job->hints;
  const int side = GF_BLOCK << job->hint_level;
  const int x = (column * GF_CELL << level->index) / side;
  const int y = (row * GF_CELL << level->index) / side;
  const GfVector hint = hints->matches[y * hints->columns + x].vector;
  const float scale = ldexpf (job->direction == &level->forward ? -1 : 1,
                          job->hint_level - level->index) /
      GF_SUBPIXELS;

  try_near (block, gf_nearest (scale * (float) hint.x),
      gf_nearest (scale * (float) hint.y));
}

/* Neighbours shift the lattice differently, and so cover its gaps. */
static void
try_lattice (const Block *block, int spacing, int column, int row)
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
start_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfLevel *level = job->direction->level;
  const GfRows rows = gf_band_rows (band, level->rows);

  for (int row = rows.start; row < rows.end; row++) {
    for (int column = 0; column < level->columns; column++) {
      const Block block = block_at (job->direction, column, row);
      const int contrast =
          job->direction->from->contrasts[row * level->columns + column];
      const GfCellMatch last = *block.best;

      block.best->cost = G_MAXINT;
      try_vector (&block, block.best,
          CLAMP (block.likely_u, block.left, block.right),
          CLAMP (block.likely_v, block.top, block.bottom));
      descend (&block, *block.best);
      if (job->hints)
        try_hint (job, &block, column, row);
      else
        try_near (&block, last.u, last.v);
      if (job->spacing &&
          block.best->cost > GOOD_COST + (int) (GOOD_SHARE * (float) contrast))
        try_lattice (&block, job->spacing, column, row);
    }
  }
}

/* Tries the vector of the cell that is @from cells away in memory. */
static inline void
adopt (const GfDirection *direction, int column, int row, int from)
{
  const GfCellMatch *own =
      &direction->matches[row * direction->level->columns + column];

  if (own[from].u != own->u || own[from].v != own->v) {
    const Block block = block_at (direction, column, row);

    try_near (&block, own[from].u, own[from].v);
  }
}

static void
spread_across (gpointer data, const GfBand *band)
{
  const GfDirection *direction = data;
  const GfRows rows = gf_band_rows (band, direction->level->rows);
  const int columns = direction->level->columns;

  for (int row = rows.start; row < rows.end; row++) {
    for (int column = 1; column < columns; column++)
      adopt (direction, column, row, -1);
    for (int column = columns - 2; column >= 0; column--)
      adopt (direction, column, row, 1);
  }
}

static void
spread_down (gpointer data, const GfBand *band)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;
  const GfRows columns = gf_band_rows (band, level->columns);

  for (int row = 1; row < level->rows; row++) {
    for (int column = columns.start; column < columns.end; column++)
      adopt (direction, column, row, -level->columns);
  }
  for (int row = level->rows - 2; row >= 0; row--) {
    for (int column = columns.start; column < columns.end; column++)
      adopt (direction, column, row, level->columns);
  }
}

void
gf_blocks_search (GfDirection *direction, const GfMotion *hints, int hint_level,
    GfWorkers *workers)
{
  const GfLevel *level = direction->level;
  const Job job = { direction, hints, hint_level,
    level->index && hints
        ? gf_div_up (2 * level->range + 1, LATTICE_POINTS << level->index)
        : 0 };

  gf_workers_run (workers, start_band, (gpointer) &job);
  for (int i = 0; i < (level->index ? 2 : 1); i++) {
    gf_workers_run (workers, spread_across, direction);
    gf_workers_run (workers, spread_down, direction);
  }
}
