/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "search.h"

#include <string.h>

#include "median.h"

#define TILE_SIDE 80
#define COARSE_RADIUS 4

/* The coarsest level is the first at which motion is within this. */
#define FULL_RANGE 8
#define MAX_LABELS ((2 * FULL_RANGE + 1) * (2 * FULL_RANGE + 1))

/* Later stages try at most this many vectors in a tile, which bounds the time
 * for a frame. They are those around the commonest of the stage before, from a
 * little beyond the tile too. */
#define MAX_CANDIDATES 96
#define SEED_RIM 8
#define LEAST_VOTES 32

/* Room for every pixel that votes to have a vector of its own. */
#define TABLE_SIZE 8192

/* Wider limits than in stereo, where no label is half a pixel off. */
static const GfCostWeights weights = {
  .color = { 3 * 20 * GF_FEATURE_UNIT, 16 },
  .slope_x = { 8 * GF_FEATURE_UNIT, 190 },
  .slope_y = { 8 * GF_FEATURE_UNIT, 190 },
};
#define OUTSIDE_COST 140

typedef struct {
  gint16 u, v;
} Vector;

/* The vectors of a tile, with a hash table to count and find them. */
typedef struct {
  struct {
    Vector vector;
    guint16 votes;
    guint8 used, listed;
  } table[TABLE_SIZE];
  guint16 seeds[TABLE_SIZE];
  int n_seeds;
  Vector vectors[MAX_LABELS];
  int n_vectors;
  const GfMatcher *matcher;
} Candidates;

typedef struct {
  const GfVolume *volume;
  const GfPlane *labels;
  GfMatcher matcher;
  const GfField *before; /* NULL at first */
  int growth;            /* 2 if @before is of the coarser level, or 1 */
  int step, range;       /* in the units of a field */
  const GfField *found;
} Stage;

GfField
gf_field_new (GfArena *arena, int width, int height)
{
  return (GfField){ gf_plane_new (arena, width, height, G_MAXINT16),
    gf_plane_new (arena, width, height, G_MAXINT16) };
}

void
gf_search_init (GfSearch *search, int width, int height, int max_motion,
    int radius, GfFilter *filter, GfArena *arena)
{
  search->max_motion = MIN (max_motion, MAX (width, height) - 1);
  do {
    const int i = search->n_levels++;
    const int r = i ? COARSE_RADIUS : radius;

    gf_volume_init (&search->levels[i].volume,
        &(GfVolumeShape){ width, height, r, r, 1, TILE_SIDE, TILE_SIDE },
        filter, arena);
    gf_filter_need_scratch (
        filter, search->levels[i].volume.scratch_size + sizeof (Candidates));
    for (int j = 0; j < 2; j++)
      search->levels[i].fields[j] = gf_field_new (arena, width, height);
    search->levels[i].labels = gf_plane_new (arena, width, height, G_MAXINT16);
    width = gf_div_up (width, 2);
    height = gf_div_up (height, 2);
  } while (search->max_motion > FULL_RANGE << (search->n_levels - 1));
  gf_median_need_scratch (filter);
}

void
gf_pyramid_init (GfPyramid *pyramid, const GfSearch *search, GfFilter *filter,
    GfArena *arena)
{
  for (int i = 0; i < search->n_levels; i++) {
    const GfPlane *size = &search->levels[i].labels;

    gf_view_init (
        &pyramid->levels[i], size->width, size->height, filter, arena);
    gf_rgb_need_halving (filter, size->width, size->height);
  }
}

void
gf_pyramid_build (const GfPyramid *pyramid, GfWorkers *workers)
{
  for (int i = 0; i < GF_SEARCH_MAX_LEVELS && pyramid->levels[i].features.data;
       i++) {
    if (i > 0)
      gf_rgb_halve (
          &pyramid->levels[i - 1].rgb, &pyramid->levels[i].rgb, workers);
    gf_view_describe (&pyramid->levels[i], workers);
  }
}

static int
find_entry (Candidates *list, int u, int v)
{
  guint i = ((guint) u * 40503 + (guint) v * 9973) / 4 % TABLE_SIZE;

  while (list->table[i].used &&
      (list->table[i].vector.u != u || list->table[i].vector.v != v))
    i = (i + 1) % TABLE_SIZE;
  list->table[i].used = TRUE;
  list->table[i].vector = (Vector){ (gint16) u, (gint16) v };
  return (int) i;
}

static void
add_vector (Candidates *list, const Stage *stage, int u, int v)
{
  const int i = find_entry (list, CLAMP (u, -stage->range, stage->range),
      CLAMP (v, -stage->range, stage->range));

  if (!list->table[i].listed)
    list->vectors[list->n_vectors++] = list->table[i].vector;
  list->table[i].listed = TRUE;
}

/* The middle goes first, and so wins where nothing tells vectors apart. */
static void
add_around (Candidates *list, const Stage *stage, Vector middle, int reach)
{
  for (int ring = 0; ring <= reach; ring += stage->step) {
    for (int v = -ring; v <= ring; v += stage->step) {
      for (int u = -ring; u <= ring;
           u += ABS (v) == ring ? stage->step : 2 * ring)
        add_vector (list, stage, middle.u + u, middle.v + v);
    }
  }
}

static void
count_seeds (Candidates *list, const Stage *stage, GfRect tile)
{
  const GfRect area = gf_rect_widen (
      tile, SEED_RIM, SEED_RIM, stage->labels->width, stage->labels->height);

  for (int y = area.top; y < area.bottom; y += 2) {
    const guint16 *u = gf_plane_row (&stage->before->u, y / stage->growth);
    const guint16 *v = gf_plane_row (&stage->before->v, y / stage->growth);

    for (int x = area.left; x < area.right; x += 2) {
      const int i = find_entry (list,
          (u[x / stage->growth] - GF_NO_MOTION) * stage->growth,
          (v[x / stage->growth] - GF_NO_MOTION) * stage->growth);

      if (list->table[i].votes++ == 0)
        list->seeds[list->n_seeds++] = i;
    }
  }
}

static void
list_candidates (Candidates *list, const Stage *stage, GfRect tile)
{
  memset (list, 0, sizeof *list);
  list->matcher = &stage->matcher;
  if (!stage->before) {
    add_around (list, stage, (Vector){ 0, 0 }, stage->range);
    return;
  }

  count_seeds (list, stage, tile);
  for (int least = TABLE_SIZE; least >= LEAST_VOTES || !list->n_vectors;
       least /= 2) {
    for (int i = 0; i < list->n_seeds && list->n_vectors + 9 <= MAX_CANDIDATES;
         i++) {
      if (list->table[list->seeds[i]].votes >= least)
        add_around (
            list, stage, list->table[list->seeds[i]].vector, stage->step);
    }
  }
}

static void
find_costs (gconstpointer data, int label, int frame, int x, int y, int width,
    guint8 *costs)
{
  const Candidates *list = data;

  gf_matcher_row (list->matcher, list->vectors[label].u, list->vectors[label].v,
      x, y, width, costs);
}

static void
search_tile (gconstpointer data, GfRect tile, guint8 *scratch)
{
  const Stage *stage = data;
  Candidates *list = (void *) (scratch + stage->volume->scratch_size);

  list_candidates (list, stage, tile);
  gf_volume_label_tile (stage->volume,
      &(GfCosts){ find_costs, list, list->n_vectors }, stage->labels, tile,
      scratch);
  for (int y = tile.top; y < tile.bottom; y++) {
    const guint16 *labels = gf_plane_row (stage->labels, y);
    guint16 *u = gf_plane_row (&stage->found->u, y);
    guint16 *v = gf_plane_row (&stage->found->v, y);

    for (int x = tile.left; x < tile.right; x++) {
      u[x] = list->vectors[labels[x]].u + GF_NO_MOTION;
      v[x] = list->vectors[labels[x]].v + GF_NO_MOTION;
    }
  }
}

const GfField *
gf_search_run (GfSearch *search, const GfPyramid *from, const GfPyramid *to,
    int step, double epsilon, GfWorkers *workers)
{
  const GfField *before = NULL;

  for (int i = search->n_levels - 1; i >= 0; i--) {
    GfVolume *volume = &search->levels[i].volume;
    const GfField *fields = search->levels[i].fields;
    Stage stage = {
      .volume = volume,
      .labels = &search->levels[i].labels,
      .matcher = { &from->levels[i], &to->levels[i], &weights, OUTSIDE_COST },
      .growth = 2,
      .range = gf_div_up (search->max_motion, 1 << i) * GF_PIXEL,
      .found = &fields[0],
    };

    gf_volume_set_guide (volume,
        &(GfVolumeGuide){ { &from->levels[i].rgb }, 1, 0, epsilon }, workers);
    for (stage.step = GF_PIXEL; stage.step >= (i ? GF_PIXEL : step);
         stage.step /= 2) {
      stage.before = before;
      gf_volume_each_tile (volume, search_tile, &stage, workers);
      gf_median_plain (&fields[0].u, &fields[1].u, workers);
      gf_median_plain (&fields[0].v, &fields[1].v, workers);
      before = &fields[1];
      stage.growth = 1;
    }
  }
  return before;
}
