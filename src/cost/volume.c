/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "volume.h"

#include <math.h>
#include <string.h>

#include "dsp/dsp.h"

/* Below this, floats would show their rounding in the slopes. */
#define MIN_EPSILON 1e-6

/* Stands for a row outside the picture or the tile. */
#define NONE (-1)

static gsize
factor_spacing (const GfVolume *volume)
{
  return volume->factors.row_bytes / GF_FACTORS / sizeof (float);
}

static guint32 *
allocate_columns (GfSuballocator *allocator, int width, int radius)
{
  const gsize margin = (radius + 1 + GF_COLUMN_MARGIN) * sizeof (guint32);

  gf_suballocate (allocator, margin);
  return gf_suballocate (
      allocator, gf_row_bytes (width, sizeof (guint32)) + margin);
}

static int
row_within (int y, int top, int bottom)
{
  return y >= top && y < bottom ? y : NONE;
}

/* Row @i of the pixels in row @y of the volume. */
static int
pixel_row (const GfVolume *volume, int y, int i)
{
  return y == NONE ? NONE : volume->side * y + i;
}

typedef struct {
  guint32 *columns[GF_GUIDE_MOMENTS], *sums[GF_GUIDE_MOMENTS];
  guint32 *block_columns;
  guint8 *zeros;
  gsize size;
} GuideScratch;

static GuideScratch
allocate_guide (const GfVolume *volume, guint8 *base)
{
  const GfVolumeShape *shape = &volume->shape;
  const int pixels = volume->side * shape->width;
  GfSuballocator allocator = { base, 0 };
  GuideScratch scratch;

  for (int i = 0; i < GF_GUIDE_MOMENTS; i++) {
    scratch.columns[i] = allocate_columns (&allocator, pixels, shape->radius_x);
    scratch.sums[i] =
        gf_suballocate (&allocator, gf_row_bytes (shape->width, 4));
  }
  scratch.block_columns =
      allocate_columns (&allocator, shape->width, shape->radius_x);
  scratch.zeros = gf_suballocate (&allocator, gf_row_bytes (pixels, 1));
  scratch.size = allocator.used;
  return scratch;
}

static void
slide_guide (
    const GfRgb *frame, const GuideScratch *scratch, int enter, int leave)
{
  GfGeneralSlide row = { .width = frame->planes[0].width,
    .n_frames = 1,
    .n_guides = 3,
    .n_channels = 3 };

  for (int a = 0; a < 3; a++) {
    const GfPlane *plane = &frame->planes[a];

    row.channels[a] = (GfSlide){
      { enter == NONE ? scratch->zeros : gf_plane_row (plane, enter) },
      { leave == NONE ? scratch->zeros : gf_plane_row (plane, leave) }, 1
    };
  }
  for (int i = 0; i < GF_GUIDE_MOMENTS; i++)
    row.moments[i] = scratch->columns[i];
  gf_dsp ()->general_i32.slide_bytes (&row);
}

static const guint32 *
guide_columns (const GfVolume *volume, const GuideScratch *scratch, int moment)
{
  const guint32 *columns = scratch->columns[moment];
  const int width = volume->shape.width;

  if (volume->side == 1)
    return columns;
  for (int x = 0; x < width; x++, columns += 2)
    scratch->block_columns[x] = columns[0] + columns[1];
  return scratch->block_columns;
}

/* The sum that stands for a cost of 1. A slope is at most deviation (cost) /
 * (2 sqrt (epsilon)), and is kept per 128 codes; the offset adds up three. */
static double
term_unit (const GfVolumeShape *shape, double epsilon)
{
  const double bound = 255 + sqrt (3) * 128 * 64 / sqrt (epsilon);

  return 2.1e9 / bound / (2 * shape->radius_x + 1) / (2 * shape->radius_y + 1);
}

static void
factor_band (gpointer data, const GfBand *band)
{
  const GfVolume *volume = data;
  const GfVolumeShape *shape = &volume->shape;
  const GuideScratch scratch = allocate_guide (volume, band->scratch);
  const GfRows rows = gf_band_rows (band, shape->height);
  const int radius = shape->radius_y, top = MAX (rows.start - radius, 0);
  GfVolumeFactor row = { .window = { shape->width, shape->radius_x, 0 },
    .epsilon = MAX (volume->guide.epsilon, MIN_EPSILON) * 255 * 255 };

  row.unit = term_unit (shape, row.epsilon);
  memset (band->scratch, 0, scratch.size);
  for (int y = top - radius; y < rows.end; y++) {
    const int enter = row_within (y + radius, top, shape->height);
    const int leave = row_within (y - radius - 1, top, shape->height);

    for (int n = 0; n < volume->guide.n_frames; n++) {
      for (int i = 0; i < volume->side; i++)
        slide_guide (volume->guide.frames[n], &scratch,
            pixel_row (volume, enter, i), pixel_row (volume, leave, i));
    }
    if (y < rows.start)
      continue;

    for (int i = 0; i < GF_GUIDE_MOMENTS; i++) {
      gf_dsp ()->volume.box (scratch.sums[i],
          guide_columns (volume, &scratch, i), shape->width, shape->radius_x);
      row.moments[i] = scratch.sums[i];
    }
    for (int i = 0; i < GF_FACTORS; i++)
      row.factors[i] = (float *) gf_ring_row (&volume->factors, 0, y) +
          i * factor_spacing (volume);
    row.window.column_count = volume->guide.n_frames * volume->side *
        volume->side *
        (MIN (y + radius + 1, shape->height) - MAX (y - radius, 0));
    gf_dsp ()->volume.factor (&row);
  }
}

void
gf_volume_set_guide (
    GfVolume *volume, const GfVolumeGuide *guide, GfWorkers *workers)
{
  volume->guide = *guide;
  gf_workers_run (workers, factor_band, volume);
}

/* A tile is filtered as a picture of its own with a rim of two radii. What
 * comes out in the rim is wrong, and is not used. */
typedef struct {
  const GfVolume *volume;
  const GfCosts *costs;
  GfRect tile, fitted, read;
  gboolean fine; /* finds fractions of a label */
  int label;

  GfSlice slice;
  guint8 *zeros;
  GfRing models;
  gsize cleared_size; /* all of the above starts each label cleared */
  GfRing recent;      /* costs, with a slot for each frame */
  GfRing ranks;       /* a slot for each GF_RANK; pixels need the first two */
} Pass;

static gsize
allocate_pass (Pass *pass, int width, guint8 *base)
{
  const GfVolumeShape *shape = &pass->volume->shape;
  const int side = pass->volume->side;
  const int window_rows = 2 * shape->radius_y + 1;
  const gsize words = gf_row_bytes (width, sizeof (guint32));
  GfSuballocator allocator = { base, 0 };

  pass->slice = (GfSlice){ .width = width, .radius = shape->radius_x };
  for (int i = 0; i < GF_MAX_TERMS; i++) {
    pass->slice.cost_columns[i] =
        allocate_columns (&allocator, width, shape->radius_x);
    pass->slice.term_columns[i] =
        allocate_columns (&allocator, width, shape->radius_x);
  }
  pass->zeros = gf_suballocate (&allocator, gf_row_bytes (side * width, 1));
  pass->models =
      gf_ring_suballocate (&allocator, GF_MAX_TERMS * words, window_rows, 1);
  pass->cleared_size = allocator.used;
  pass->recent = gf_ring_suballocate (&allocator,
      gf_row_bytes (side * width + 2 * GF_ROW_ALIGN, 1),
      side * (window_rows + 1), shape->max_frames);
  pass->ranks = gf_ring_suballocate (&allocator, words * side * side,
      shape->tile_height, side == 1 ? GF_RANK_LABEL + 1 : GF_RANKS);
  return allocator.used;
}

/* Of row @y of pixels. */
static GfCostRow
cost_row (const Pass *pass, int frame, int y)
{
  const GfRgb *guide = pass->volume->guide.frames[frame];
  GfCostRow row = { pass->zeros, { pass->zeros, pass->zeros, pass->zeros } };

  if (y == NONE)
    return row;
  row.costs = gf_ring_row (&pass->recent, frame, y % pass->recent.height);
  for (int i = 0; i < 3; i++)
    row.guide[i] = (guint8 *) gf_plane_row (&guide->planes[i], y) +
        (gssize) pass->volume->side * pass->read.left;
  return row;
}

static void
slide_costs (const Pass *pass, int enter, int leave)
{
  const GfVolume *volume = pass->volume;
  const int side = volume->side, width = side * pass->slice.width;

  for (int n = 0; n < volume->guide.n_frames; n++) {
    GfCostRow in[2], out[2];

    for (int i = 0; i < side; i++) {
      const int y = pixel_row (volume, enter, i);

      in[i] = cost_row (pass, n, y);
      out[i] = cost_row (pass, n, pixel_row (volume, leave, i));
      if (y == NONE)
        continue;
      pass->costs->func (pass->costs->data, pass->label, n,
          side * pass->read.left, y, width, (guint8 *) in[i].costs);
      memset ((guint8 *) in[i].costs + width, 0, GF_ROW_ALIGN);
    }
    if (side == 1)
      gf_dsp ()->volume.slide (&pass->slice, in, out);
    else
      gf_dsp ()->volume.slide_blocks (&pass->slice, in, out);
  }
}

static void
fit_models (const Pass *pass, int y)
{
  const GfVolume *volume = pass->volume;
  const float *factors = y < pass->fitted.bottom
      ? (float *) gf_ring_row (&volume->factors, 0, y) + pass->read.left
      : NULL;

  gf_dsp ()->volume.fit (&pass->slice, factors, factor_spacing (volume),
      gf_ring_row (&pass->models, 0, y % pass->models.height));
}

static gpointer
rank_row (const Pass *pass, int rank, int y)
{
  return gf_ring_row (&pass->ranks, rank, y - pass->tile.top);
}

static GfRanking
block_ranking (const Pass *pass, int y)
{
  GfRanking ranking = { .spacing = pass->ranks.row_bytes / 4 / sizeof (float) };

  for (int i = 0; i < (pass->fine ? GF_RANKS : GF_RANK_LABEL + 1); i++)
    ranking.rows[i] = rank_row (pass, i, y);
  return ranking;
}

static void
select_labels (const Pass *pass, int y)
{
  const GfVolume *volume = pass->volume;
  GfCostRow rows[2];

  for (int i = 0; i < volume->side; i++)
    rows[i] = cost_row (pass, volume->guide.current, pixel_row (volume, y, i));
  if (volume->side == 1) {
    gf_dsp ()->volume.select (&pass->slice, rows[0].guide,
        rank_row (pass, GF_RANK_LEAST, y), rank_row (pass, GF_RANK_LABEL, y),
        pass->label);
  } else {
    const GfRanking ranking = block_ranking (pass, y);

    gf_dsp ()->volume.select_blocks (&pass->slice, rows, &ranking, pass->label);
  }
}

static void
filter_slice (const Pass *pass)
{
  const int radius = pass->volume->shape.radius_y;
  const GfRect *read = &pass->read;

  for (int y = read->top; y < pass->tile.bottom + 2 * radius; y++) {
    const int model_y = y - radius;

    if (model_y < pass->fitted.bottom)
      slide_costs (pass, row_within (y, read->top, read->bottom),
          row_within (y - 2 * radius - 1, read->top, read->bottom));
    if (model_y >= pass->fitted.top)
      fit_models (pass, model_y);
    if (model_y - radius >= pass->tile.top)
      select_labels (pass, model_y - radius);
  }
}

static void
write_labels (const Pass *pass, const GfPlane *labels, int y)
{
  const gint32 *found = rank_row (pass, GF_RANK_LABEL, y);
  guint16 *out = gf_plane_row (labels, y);

  for (int x = pass->tile.left; x < pass->tile.right; x++)
    out[x] = found[x - pass->read.left];
}

/* Costs that add up absolute differences have a V around their minimum. This
 * is the tip of the V with equal slopes that passes through three of them. */
static int
fine_label (const GfRanking *ranking, gsize i, int n_labels)
{
  const int label = (int) ranking->rows[GF_RANK_LABEL][i];

  if (label == 0 || label == n_labels - 1)
    return label * GF_LABEL_SUBSTEPS;

  const float before = ranking->rows[GF_RANK_BEFORE][i],
              after = ranking->rows[GF_RANK_AFTER][i];
  const float slope = MAX (before, after) - ranking->rows[GF_RANK_LEAST][i];

  return (int) (GF_LABEL_SUBSTEPS *
          ((float) label + (before - after) / (2 * slope)) +
      0.5f);
}

static void
write_block_labels (const Pass *pass, const GfPlane *labels, int y)
{
  const GfRanking ranking = block_ranking (pass, y);

  for (int corner = 0; corner < 4; corner++) {
    guint16 *out = gf_plane_row (labels, 2 * y + corner / 2);
    gsize i = corner * ranking.spacing + pass->tile.left - pass->read.left;

    for (int x = pass->tile.left; x < pass->tile.right; x++, i++)
      out[2 * x + corner % 2] = pass->fine
          ? fine_label (&ranking, i, pass->costs->n_labels)
          : (int) ranking.rows[GF_RANK_LABEL][i];
  }
}

typedef struct {
  const GfVolume *volume;
  const GfCosts *costs;
  const GfPlane *labels;
  gboolean fine;
} Job;

static void
label_tile (gconstpointer data, GfRect tile, guint8 *scratch)
{
  const Job *job = data;
  const GfVolumeShape *shape = &job->volume->shape;
  Pass pass = {
    .volume = job->volume, .costs = job->costs, .tile = tile, .fine = job->fine
  };

  pass.fitted = gf_rect_expand (
      tile, shape->radius_x, shape->radius_y, shape->width, shape->height);
  pass.read = gf_rect_expand (pass.fitted, shape->radius_x, shape->radius_y,
      shape->width, shape->height);
  allocate_pass (&pass, pass.read.right - pass.read.left, scratch);

  /* These bytes make a float of 3.4e38. */
  memset (rank_row (&pass, GF_RANK_LEAST, tile.top), 0x7f,
      pass.ranks.row_bytes * (tile.bottom - tile.top));
  for (; pass.label < job->costs->n_labels; pass.label++) {
    memset (scratch, 0, pass.cleared_size);
    filter_slice (&pass);
  }

  for (int y = tile.top; y < tile.bottom; y++) {
    if (job->volume->side == 1)
      write_labels (&pass, job->labels, y);
    else
      write_block_labels (&pass, job->labels, y);
  }
}

void
gf_volume_label_tile (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfRect tile, guint8 *scratch)
{
  label_tile (&(Job){ volume, costs, labels, FALSE }, tile, scratch);
}

static GfTiling
make_tiling (const GfVolumeShape *shape)
{
  return (GfTiling){ shape->width, shape->height,
    gf_div_up (shape->width, shape->tile_width),
    gf_div_up (shape->height, shape->tile_height), 0 };
}

void
gf_volume_each_tile (const GfVolume *volume, GfTileFunc func,
    gconstpointer data, GfWorkers *workers)
{
  gf_workers_run_tiles (workers, make_tiling (&volume->shape), func, data);
}

/* With the same labels everywhere the tiling changes no result, so it is made
 * to come out even among the threads. */
static void
label_all (const Job *job, GfWorkers *workers)
{
  GfTiling tiling = make_tiling (&job->volume->shape);

  while (tiling.columns * tiling.rows % gf_workers_count (workers) &&
      tiling.rows < job->volume->shape.height)
    tiling.rows++;
  gf_workers_run_tiles (workers, tiling, label_tile, job);
}

void
gf_volume_label (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfWorkers *workers)
{
  label_all (&(Job){ volume, costs, labels, FALSE }, workers);
}

void
gf_volume_label_subpixel (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfWorkers *workers)
{
  label_all (&(Job){ volume, costs, labels, TRUE }, workers);
}

static void
init_volume (GfVolume *volume, const GfVolumeShape *shape, int side,
    GfFilter *filter, GfArena *arena)
{
  Pass pass = { .volume = volume };

  volume->shape = *shape;
  volume->shape.tile_height = MIN (shape->tile_height, shape->height);
  volume->side = side;
  /* Factors beyond the picture stay zero, and so do the models there. */
  gf_ring_init (&volume->factors, arena,
      GF_FACTORS *
          gf_row_bytes (shape->width + GF_COLUMN_MARGIN, sizeof (float)),
      shape->height, 1);
  volume->scratch_size = allocate_pass (
      &pass, MIN (shape->tile_width + 4 * shape->radius_x, shape->width), NULL);
  gf_filter_need_scratch (filter, volume->scratch_size);
  gf_filter_need_scratch (filter, allocate_guide (volume, NULL).size);
}

void
gf_volume_init (GfVolume *volume, const GfVolumeShape *shape, GfFilter *filter,
    GfArena *arena)
{
  init_volume (volume, shape, 1, filter, arena);
}

void
gf_volume_init_blocks (GfVolume *volume, const GfVolumeShape *shape,
    GfFilter *filter, GfArena *arena)
{
  init_volume (volume, shape, 2, filter, arena);
}
