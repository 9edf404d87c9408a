/* The guided cost volume. In each tile, label 0 is the field as it stands, and
 * the others are the few vectors that most block matches around it agree on.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "steps.h"

#define TILE_SIDE 32
#define COARSE_RADIUS 3

/* The most vectors in a tile, which bounds the time for a frame. At the full
 * size they only have outlines left to correct. */
#define FINE_VECTORS 4
#define COARSE_VECTORS 12

/* Cells vote from this far outside the tile, where they count half. */
#define VOTE_RIM 8
#define VOTERS_ACROSS ((TILE_SIDE + 2 * VOTE_RIM) / GF_CELL + 1)
#define RIM_VOTES 2

/* For a pixel. Unrelated ones differ by about the first. */
#define MOST_COST 200
#define OUTSIDE_COST 100

typedef struct {
  int u, v, votes;
} Candidate;

typedef struct {
  const GfDirection *direction;
  Candidate candidates[VOTERS_ACROSS * VOTERS_ACROSS];
  int count;
} Ballot;

void
gf_choice_init (GfLevel *level, int radius, GfFilter *filter, GfArena *arena)
{
  const int r = level->index ? COARSE_RADIUS : radius;

  gf_volume_init (&level->volume,
      &(GfVolumeShape){
          level->width, level->height, r, r, 1, TILE_SIDE, TILE_SIDE },
      filter, arena);
  level->labels = gf_plane_new (arena, level->width, level->height, G_MAXINT16);
}

/* Whether the match of the cell around @x, @y is distinct, and the cell that it
 * leads to points back. */
static gboolean
is_credible (const GfDirection *direction, int x, int y)
{
  const int cell = gf_cell_at (direction->level, x, y);
  const GfCellMatch match = direction->matches[cell];
  const GfCellMatch back =
      direction->reverse
          ->matches[gf_cell_at (direction->level, x + match.u, y + match.v)];

  return match.cost <= direction->from->contrasts[cell] &&
      MAX (ABS (match.u + back.u), ABS (match.v + back.v)) <= 1;
}

static void
vote (Ballot *ballot, GfCellMatch match, int votes)
{
  Candidate *candidate = ballot->candidates, *end = candidate + ballot->count;

  while (
      candidate < end && (candidate->u != match.u || candidate->v != match.v))
    candidate++;
  if (candidate == end)
    ballot->candidates[ballot->count++] = (Candidate){ match.u, match.v, 0 };
  candidate->votes += votes;
}

/* A match counts only if the field, at the tile's nearest pixel, lacks it. */
static void
count_votes (Ballot *ballot, GfRect tile)
{
  const GfDirection *direction = ballot->direction;
  const GfLevel *level = direction->level;
  const GfRect area =
      gf_rect_expand (tile, VOTE_RIM, VOTE_RIM, level->width, level->height);

  for (int row = area.top / GF_CELL; row * GF_CELL < area.bottom; row++) {
    for (int column = area.left / GF_CELL; column * GF_CELL < area.right;
         column++) {
      const GfCellMatch match =
          direction->matches[row * level->columns + column];
      const int x = gf_cell_middle (column), y = gf_cell_middle (row);
      const int in_x = CLAMP (x, tile.left, tile.right - 1);
      const int in_y = CLAMP (y, tile.top, tile.bottom - 1);
      const GfShift known = gf_field_at (&direction->field, in_x, in_y);

      if ((fabsf (known.u - (float) match.u) > 1 ||
              fabsf (known.v - (float) match.v) > 1) &&
          is_credible (direction, x, y))
        vote (
            ballot, match, x == in_x && y == in_y ? 2 * RIM_VOTES : RIM_VOTES);
    }
  }
}

/* Leaves the winners at the front. Each halves the votes of the vectors beside
 * it, which would add little. */
static int
elect (Ballot *ballot, int seats)
{
  Candidate *list = ballot->candidates;
  int elected = 0;

  for (; elected < MIN (seats, ballot->count); elected++) {
    int best = elected;

    for (int i = elected + 1; i < ballot->count; i++) {
      if (list[i].votes > list[best].votes)
        best = i;
    }
    if (list[best].votes < RIM_VOTES)
      break;

    const Candidate winner = list[best];
    list[best] = list[elected];
    list[elected] = winner;
    for (int i = elected + 1; i < ballot->count; i++) {
      if (ABS (list[i].u - winner.u) <= 1 && ABS (list[i].v - winner.v) <= 1)
        list[i].votes /= 2;
    }
  }
  return elected;
}

static void
find_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  const Ballot *ballot = data;
  const GfDirection *direction = ballot->direction;
  const GfLevel *level = direction->level;

  if (label == 0) {
    memcpy (costs, (guint8 *) gf_plane_row (&level->costs, y) + x, width);
    return;
  }

  const Candidate *vector = &ballot->candidates[label - 1];
  const int to_x = x + vector->u, to_y = y + vector->v;
  const int first = CLAMP (-to_x, 0, width);
  const int end = to_y < 0 || to_y >= level->height
      ? first
      : CLAMP (level->width - to_x, first, width);

  if (first > 0)
    memset (costs, OUTSIDE_COST, first);
  if (first < end)
    gf_dsp ()->flow.compare (costs + first,
        gf_u32_row (&direction->from->descriptors, y) + x + first,
        gf_u32_row (&direction->to->descriptors, to_y) + to_x + first,
        MOST_COST, end - first);
  if (end < width)
    memset (costs + end, OUTSIDE_COST, width - end);
}

static void
choose_in_tile (gconstpointer data, GfRect tile, guint8 *scratch)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;
  Ballot ballot = { .direction = direction };

  count_votes (&ballot, tile);

  const int count =
      elect (&ballot, level->index ? COARSE_VECTORS : FINE_VECTORS);
  if (count == 0)
    return;
  gf_volume_label_tile (&level->volume,
      &(GfCosts){ find_costs, &ballot, 1 + count }, &level->labels, tile,
      scratch);
  for (int y = tile.top; y < tile.bottom; y++) {
    const guint16 *labels = gf_plane_row (&level->labels, y);

    for (int x = tile.left; x < tile.right; x++) {
      if (labels[x] == 0)
        continue;

      const Candidate *vector = &ballot.candidates[labels[x] - 1];
      gf_float_row (&direction->field.u, y)[x] = (float) vector->u;
      gf_float_row (&direction->field.v, y)[x] = (float) vector->v;
    }
  }
}

static void
price_field (gpointer data, const GfBand *band)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;
  const GfRows rows = gf_band_rows (band, level->height);

  for (int y = rows.start; y < rows.end; y++) {
    const float *u = gf_float_row (&direction->field.u, y);
    const float *v = gf_float_row (&direction->field.v, y);
    guint8 *costs = gf_plane_row (&level->costs, y);

    gf_dsp ()->flow.compare (costs,
        gf_u32_row (&direction->from->descriptors, y),
        gf_u32_row (&level->warped, y), MOST_COST, level->width);
    for (int x = 0; x < level->width; x++) {
      if (!gf_level_contains (
              level, x + gf_nearest (u[x]), y + gf_nearest (v[x])))
        costs[x] = OUTSIDE_COST;
    }
  }
}

void
gf_choice_run (GfDirection *direction, double epsilon, GfWorkers *workers)
{
  GfVolume *volume = &direction->level->volume;

  gf_direction_warp (direction, workers);
  gf_workers_run (workers, price_field, direction);
  gf_volume_set_guide (volume,
      &(GfVolumeGuide){ { &direction->from->rgb }, 1, 0, epsilon }, workers);
  gf_volume_each_tile (volume, choose_in_tile, direction, workers);
}
