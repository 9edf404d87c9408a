/* Selects a vector for each pixel by cost-volume filtering, for flow.c. In each
 * tile, label 0 is the current field, and the others are the most frequent
 * vectors among the block matches around it. Only searched cells change.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "steps.h"

/* These are in pixels. COARSE_RADIUS is the guided filter's on all levels but
 * the finest, whose radius the user sets. */
#define TILE_SIDE 32
#define COARSE_RADIUS 3

/* Costs are filtered in blocks of this many pixels. */
#define BLOCK_WIDTH 2
#define BLOCK_HEIGHT 2

/* A tile has this many candidates at most on the finest level, where only
 * outlines are left to correct, twice as many on the next, and then three
 * times. That bounds the time for a frame. */
#define MAX_CANDIDATES 6

/* Cells vote from this far outside the tile, where they count half. */
#define VOTE_MARGIN 8
#define VOTING_CELLS ((TILE_SIDE + 2 * VOTE_MARGIN) / GF_CELL + 1)
#define MARGIN_VOTES 2

/* A match may cost this many times its cell's contrast, and still vote. */
#define MAX_COST_RATIO 1.2

/* The cost of a vector that leaves the frame. */
#define OUTSIDE_COST (GF_MAX_COST / 2)

typedef struct {
  int u, v, votes;
} Candidate;

typedef struct {
  const GfDirection *direction;
  Candidate candidates[VOTING_CELLS * VOTING_CELLS];
  int count;
} Candidates;

void
gf_select_init (GfLevel *level, int radius, GfFilter *filter, GfArena *arena)
{
  const int level_radius = level->rank > 0 ? COARSE_RADIUS : radius;

  /* A last row or column that fills no block keeps its vectors. */
  if (level->width < BLOCK_WIDTH || level->height < BLOCK_HEIGHT)
    return;
  gf_volume_init_blocks (&level->volume,
      &(GfVolumeShape){ level->width / BLOCK_WIDTH,
          level->height / BLOCK_HEIGHT, gf_div_up (level_radius, BLOCK_WIDTH),
          gf_div_up (level_radius, BLOCK_HEIGHT), 1, TILE_SIDE / BLOCK_WIDTH,
          TILE_SIDE / BLOCK_HEIGHT },
      2, filter, arena);
  level->labels = gf_plane_new (arena, level->width, level->height, G_MAXINT16);
}

/* Returns whether the match of the cell around @x, @y costs little for its
 * contrast, and passes the forward-backward check. The finest level skips that
 * check, since the cells along an outline often fail it. */
static gboolean
is_reliable (const GfDirection *direction, int x, int y)
{
  const int cell = gf_cell_at (direction->level, x, y);
  const GfCellMatch match = direction->matches[cell];
  const GfCellMatch back =
      direction->reverse
          ->matches[gf_cell_at (direction->level, x + match.u, y + match.v)];

  return match.cost <= MAX_COST_RATIO * direction->from->contrasts[cell] &&
      (direction->level->rank == 0 ||
          MAX (ABS (match.u + back.u), ABS (match.v + back.v)) <= 1);
}

static void
vote (Candidates *list, GfCellMatch match, int votes)
{
  Candidate *candidate = list->candidates, *end = candidate + list->count;

  while (
      candidate < end && (candidate->u != match.u || candidate->v != match.v))
    candidate++;
  if (candidate == end)
    list->candidates[list->count++] = (Candidate){ match.u, match.v, 0 };
  candidate->votes += votes;
}

/* A match votes only if it is over a pixel from the field's vector at the
 * tile's nearest pixel. */
static void
count_votes (Candidates *list, GfRect tile)
{
  const GfDirection *direction = list->direction;
  const GfLevel *level = direction->level;
  const GfRect area = gf_rect_expand (
      tile, VOTE_MARGIN, VOTE_MARGIN, level->width, level->height);

  for (int row = area.top / GF_CELL; row * GF_CELL < area.bottom; row++) {
    for (int column = area.left / GF_CELL; column * GF_CELL < area.right;
         column++) {
      const GfCellMatch match =
          direction->matches[row * level->columns + column];
      if (match.cost == GF_NOT_SEARCHED)
        continue;

      const int x = gf_cell_center (column), y = gf_cell_center (row);
      const int in_x = CLAMP (x, tile.left, tile.right - 1);
      const int in_y = CLAMP (y, tile.top, tile.bottom - 1);
      const GfFlowVector known = gf_field_at (&direction->field, in_x, in_y);

      if ((fabsf (known.u - (float) match.u) > 1 ||
              fabsf (known.v - (float) match.v) > 1) &&
          is_reliable (direction, x, y))
        vote (list, match,
            x == in_x && y == in_y ? 2 * MARGIN_VOTES : MARGIN_VOTES);
    }
  }
}

/* Moves up to @limit candidates with the most votes to the front, and returns
 * their number. Each halves the votes of the vectors beside it, which would add
 * little. */
static int
keep_most_voted (Candidates *list, int limit)
{
  Candidate *ranked = list->candidates;
  int kept = 0;

  for (; kept < MIN (limit, list->count); kept++) {
    int best = kept;

    for (int i = kept + 1; i < list->count; i++) {
      if (ranked[i].votes > ranked[best].votes)
        best = i;
    }
    if (ranked[best].votes < MARGIN_VOTES)
      break;

    const Candidate winner = ranked[best];
    ranked[best] = ranked[kept];
    ranked[kept] = winner;
    for (int i = kept + 1; i < list->count; i++) {
      if (ABS (ranked[i].u - winner.u) <= 1 &&
          ABS (ranked[i].v - winner.v) <= 1)
        ranked[i].votes /= 2;
    }
  }
  return kept;
}

/* Warping interpolates the descriptors, which lowers the field's costs. They
 * are raised by a sixteenth to compare with those of integer vectors. This
 * runs before any tile changes the field, since tiles read past their edges. */
static void
adjust_field_costs (gconstpointer data, int y, guint8 *scratch)
{
  const GfDirection *direction = data;
  const int width = direction->level->width;
  guint8 *restrict costs = gf_plane_row (&direction->costs, y);
  const float *u = gf_float_row (&direction->field.u, y);
  const float *v = gf_float_row (&direction->field.v, y);
  const float half_width = (float) width / 2;
  const float half_height = (float) direction->level->height / 2;

  for (int x = 0; x < width; x++) {
    const int raised = costs[x] + costs[x] / 16;
    const int outside =
        (fabsf ((float) x + 0.5f + u[x] - half_width) > half_width) |
        (fabsf ((float) y + 0.5f + v[x] - half_height) > half_height);

    costs[x] = outside ? OUTSIDE_COST : raised;
  }
}

static void
find_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  const Candidates *list = data;
  const GfDirection *direction = list->direction;
  const GfLevel *level = direction->level;

  if (label == 0) {
    memcpy (costs, (guint8 *) gf_plane_row (&direction->costs, y) + x, width);
    return;
  }

  const Candidate *vector = &list->candidates[label - 1];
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
        GF_MAX_COST, end - first);
  if (end < width)
    memset (costs + end, OUTSIDE_COST, width - end);
}

static void
select_in_tile (gconstpointer data, GfRect blocks, guint8 *scratch)
{
  const GfDirection *direction = data;
  const GfLevel *level = direction->level;
  const GfRect tile = { blocks.left * BLOCK_WIDTH, blocks.top * BLOCK_HEIGHT,
    blocks.right * BLOCK_WIDTH, blocks.bottom * BLOCK_HEIGHT };
  Candidates list = { .direction = direction };

  count_votes (&list, tile);

  const int count =
      keep_most_voted (&list, MAX_CANDIDATES * MIN (level->rank + 1, 3));
  if (count == 0)
    return;
  gf_volume_label_tile (&level->volume,
      &(GfCosts){ find_costs, &list, 1 + count }, &level->labels, blocks,
      scratch);
  for (int y = tile.top; y < tile.bottom; y++) {
    const guint16 *labels = gf_plane_row (&level->labels, y);
    const GfCellMatch *matches = direction->matches + gf_cell_at (level, 0, y);
    float *u = gf_float_row (&direction->field.u, y);
    float *v = gf_float_row (&direction->field.v, y);

    for (int x = tile.left; x < tile.right; x++) {
      if (labels[x] == 0 || matches[x / GF_CELL].cost == GF_NOT_SEARCHED)
        continue;
      u[x] = (float) list.candidates[labels[x] - 1].u;
      v[x] = (float) list.candidates[labels[x] - 1].v;
    }
  }
}

void
gf_select_run (GfDirection *direction, double epsilon, GfWorkers *workers)
{
  GfVolume *volume = &direction->level->volume;

  if (volume->shape.width == 0)
    return;
  gf_workers_run_rows (
      workers, direction->level->height, adjust_field_costs, direction);
  gf_volume_set_guide (volume,
      &(GfVolumeGuide){ { &direction->from->rgb }, 1, 0, epsilon }, workers);
  gf_volume_each_tile (volume, select_in_tile, direction, workers);
}
