/* Cost-volume filtering for segmentation, stereo and flow. The guide's means
 * and covariance are computed once. Then, for each tile and label, rows
 * go through three kernels: one slides the column sums of the costs down, one
 * fits the linear models, and one applies their means and updates the winners.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "volume.h"

#include <math.h>
#include <string.h>

#include "dsp/dsp.h"

/* Below this epsilon, the rounding of floats would show in the slopes. */
#define MIN_EPSILON 1e-6

/* This stands for a row outside the frame or the tile, which counts as zeros.
 */
#define NONE (-1)

/* Returns the floats from one row of statistics to the next. */
static gsize
stats_stride (const GfVolume *volume)
{
  return volume->stats.row_bytes / GF_GUIDE_STATS / sizeof (float);
}

/* Allocates a row of column sums, with the margins that a box filter reads. */
static guint32 *
allocate_columns (GfSuballocator *allocator, int width, int radius)
{
  const gsize margin = (radius + 1 + GF_COLUMN_MARGIN) * sizeof (guint32);

  gf_suballocate (allocator, margin);
  return gf_suballocate (
      allocator, gf_row_bytes (width, sizeof (guint32)) + margin);
}

/* Returns row @i of the pixels in row @y of the volume, or NONE if @y is not
 * among @rows. */
static int
pixel_row (const GfVolume *volume, GfRows rows, int y, int i)
{
  return y >= rows.start && y < rows.end ? volume->block_size * y + i : NONE;
}

typedef struct {
  guint32 *columns[GF_GUIDE_MOMENTS], *sums[GF_GUIDE_MOMENTS];
  guint32 *block_columns;
  guint8 *zeros;
} GuideScratch;

/* Divides the memory at @base, which may be NULL, and returns its size. */
static gsize
allocate_guide (const GfVolume *volume, GuideScratch *scratch, guint8 *base)
{
  const int width = volume->shape.width, radius = volume->shape.radius_x;
  const int pixels = volume->block_size * width;
  GfSuballocator allocator = { base, 0 };

  for (int i = 0; i < GF_GUIDE_MOMENTS; i++) {
    scratch->columns[i] = allocate_columns (&allocator, pixels, radius);
    scratch->sums[i] = gf_suballocate (&allocator, gf_row_bytes (width, 4));
  }
  scratch->block_columns = allocate_columns (&allocator, width, radius);
  scratch->zeros = gf_suballocate (&allocator, gf_row_bytes (pixels, 1));
  return allocator.used;
}

static void
slide_guide (
    const GfRgb *frame, const GuideScratch *scratch, int enter, int leave)
{
  GfGeneralSlide row = { .width = frame->planes[0].width,
    .n_frames = 1,
    .n_guides = 3,
    .n_channels = 3 };

  for (int c = 0; c < 3; c++) {
    const GfPlane *plane = &frame->planes[c];

    row.channels[c] = (GfSlide){
      { enter == NONE ? scratch->zeros : gf_plane_row (plane, enter) },
      { leave == NONE ? scratch->zeros : gf_plane_row (plane, leave) }, 1
    };
  }
  for (int i = 0; i < GF_GUIDE_MOMENTS; i++)
    row.moments[i] = scratch->columns[i];
  gf_dsp ()->general_i32.slide_bytes (&row);
}

/* Returns the window sums of one moment of the guide. */
static const guint32 *
sum_windows (const GfVolume *volume, const GuideScratch *scratch, int moment)
{
  const guint32 *columns = scratch->columns[moment];
  const int width = volume->shape.width;

  for (int x = 0; volume->block_size == 2 && x < width; x++, columns += 2)
    scratch->block_columns[x] = columns[0] + columns[1];
  gf_dsp ()->volume.box (scratch->sums[moment],
      volume->block_size == 2 ? scratch->block_columns : columns, width,
      volume->shape.radius_x);
  return scratch->sums[moment];
}

/* Returns the largest fixed-point unit at which a window's sum of coefficients
 * fits in 31 bits. A slope is at most deviation (cost) / (2 sqrt (epsilon)),
 * and is kept per 128 code values. The offset includes three slopes. */
static double
model_unit (const GfVolumeShape *shape, double epsilon)
{
  const double bound = 255 + sqrt (3) * 128 * 64 / sqrt (epsilon);

  return 2.1e9 / bound / (2 * shape->radius_x + 1) / (2 * shape->radius_y + 1);
}

static void
guide_band (gpointer data, const GfBand *band)
{
  const GfVolume *volume = data;
  const GfVolumeShape *shape = &volume->shape;
  const GfRows rows = gf_band_rows (band, shape->height);
  const int radius = shape->radius_y, size = volume->block_size;
  const GfRows read = { MAX (rows.start - radius, 0), shape->height };
  GfGuideRow row = { .window = { shape->width, shape->radius_x, 0 },
    .epsilon = MAX (volume->guide.epsilon, MIN_EPSILON) * 255 * 255,
    .stride = stats_stride (volume) };
  GuideScratch scratch;

  row.unit = model_unit (shape, row.epsilon);
  memset (band->scratch, 0, allocate_guide (volume, &scratch, band->scratch));
  for (int y = read.start - radius; y < rows.end; y++) {
    for (int n = 0; n < volume->guide.n_frames; n++) {
      for (int i = 0; i < size; i++)
        slide_guide (volume->guide.frames[n], &scratch,
            pixel_row (volume, read, y + radius, i),
            pixel_row (volume, read, y - radius - 1, i));
    }
    if (y < rows.start)
      continue;

    for (int i = 0; i < GF_GUIDE_MOMENTS; i++)
      row.moments[i] = sum_windows (volume, &scratch, i);
    row.stats = gf_ring_row (&volume->stats, 0, y);
    row.window.column_count = volume->guide.n_frames * size * size *
        (MIN (y + radius + 1, shape->height) - MAX (y - radius, 0));
    gf_dsp ()->volume.guide_stats (&row);
  }
}

void
gf_volume_set_guide (
    GfVolume *volume, const GfVolumeGuide *guide, GfWorkers *workers)
{
  volume->guide = *guide;
  gf_workers_run (workers, guide_band, volume);
}

/* The work on one tile. Its result needs the models within one radius of it,
 * and those need the costs within two. */
typedef struct {
  const GfVolume *volume;
  const GfCosts *costs;
  const GfPlane *labels;
  gboolean subpixel;

  GfRect tile, fitted, read; /* the tile, and it with those two margins */
  int label;
  GfSlice slice;
  guint8 *zeros;
  GfRing models;      /* the rows of one window */
  gsize cleared_size; /* the buffers above are cleared for each label */
  GfRing recent;      /* the costs of one window, with a slot for each frame */
  GfRing winners;     /* has a slot for each GF_WINNER value */
} Pass;

/* Divides the memory at @base, which may be NULL, and returns its size. */
static gsize
allocate_pass (Pass *pass, int width, guint8 *base)
{
  const GfVolumeShape *shape = &pass->volume->shape;
  const int size = pass->volume->block_size, radius = shape->radius_x;
  const int window_rows = 2 * shape->radius_y + 1;
  const gsize row_bytes = gf_row_bytes (width, sizeof (guint32));
  GfSuballocator allocator = { base, 0 };

  pass->slice = (GfSlice){ .width = width, .radius = radius };
  for (int i = 0; i < GF_MAX_TERMS; i++) {
    pass->slice.cost_columns[i] = allocate_columns (&allocator, width, radius);
    pass->slice.model_columns[i] = allocate_columns (&allocator, width, radius);
  }
  pass->zeros = gf_suballocate (&allocator, gf_row_bytes (size * width, 1));
  pass->models = gf_ring_suballocate (
      &allocator, GF_MAX_TERMS * row_bytes, window_rows, 1);
  pass->cleared_size = allocator.used;
  pass->recent = gf_ring_suballocate (&allocator,
      gf_row_bytes (size * width + 2 * GF_ROW_ALIGN, 1),
      size * (window_rows + 1), shape->max_frames);
  pass->winners = gf_ring_suballocate (&allocator, row_bytes * size * size,
      shape->tile_height, size == 1 ? GF_WINNER_LABEL + 1 : GF_WINNER_VALUES);
  return allocator.used;
}

/* Returns the costs and the guide in row @y of the pixels. */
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
        (gssize) pass->volume->block_size * pass->read.left;
  return row;
}

/* Computes the costs of row @enter, and moves the column sums down to it. */
static void
slide_costs (const Pass *pass, int enter)
{
  const GfVolume *volume = pass->volume;
  const int size = volume->block_size, width = size * pass->slice.width;
  const int leave = enter - pass->models.height;
  const GfRows read = { pass->read.top, pass->read.bottom };

  for (int n = 0; n < volume->guide.n_frames; n++) {
    GfCostRow in[2], out[2];

    for (int i = 0; i < size; i++) {
      const int y = pixel_row (volume, read, enter, i);

      in[i] = cost_row (pass, n, y);
      out[i] = cost_row (pass, n, pixel_row (volume, read, leave, i));
      if (y == NONE)
        continue;
      pass->costs->func (pass->costs->data, pass->label, n,
          size * pass->read.left, y, width, (guint8 *) in[i].costs);
      memset ((guint8 *) in[i].costs + width, 0, GF_ROW_ALIGN);
    }
    gf_dsp ()->volume.slide[size - 1](&pass->slice, in, out);
  }
}

/* Below the frame, the extra row of zero statistics gives zero models. */
static void
fit_models (const Pass *pass, int y)
{
  const GfVolume *volume = pass->volume;
  const float *stats =
      gf_ring_row (&volume->stats, 0, MIN (y, volume->shape.height));

  gf_dsp ()->volume.fit (&pass->slice, stats + pass->read.left,
      stats_stride (volume),
      gf_ring_row (&pass->models, 0, y % pass->models.height));
}

static GfWinners
winners_row (const Pass *pass, int y)
{
  GfWinners winners = { .stride = pass->winners.row_bytes / 4 / sizeof (float),
    .subpixel = pass->subpixel };

  for (int i = 0; i < pass->winners.slots; i++)
    winners.rows[i] = gf_ring_row (&pass->winners, i, y - pass->tile.top);
  return winners;
}

static void
select_labels (const Pass *pass, int y)
{
  const int size = pass->volume->block_size;
  const GfWinners winners = winners_row (pass, y);
  GfCostRow rows[2];

  for (int i = 0; i < size; i++)
    rows[i] = cost_row (pass, pass->volume->guide.current, size * y + i);
  gf_dsp ()->volume.select[size - 1](&pass->slice, rows, &winners, pass->label);
}

static void
filter_slice (const Pass *pass)
{
  const int radius = pass->volume->shape.radius_y;

  for (int y = pass->read.top; y < pass->tile.bottom + 2 * radius; y++) {
    const int model_y = y - radius;

    if (model_y < pass->fitted.bottom)
      slide_costs (pass, y);
    if (model_y >= pass->fitted.top)
      fit_models (pass, model_y);
    if (model_y - radius >= pass->tile.top)
      select_labels (pass, model_y - radius);
  }
}

/* Equiangular line fitting: sums of absolute differences form a V around their
 * minimum. This returns the tip of the symmetric V through three costs. */
static int
subpixel_label (const GfWinners *winners, gsize i, int n_labels)
{
  const int label = (int) winners->rows[GF_WINNER_LABEL][i];

  if (label == 0 || label == n_labels - 1)
    return label * GF_SUBSTEPS;

  const float before = winners->rows[GF_WINNER_BEFORE][i],
              after = winners->rows[GF_WINNER_AFTER][i];
  const float slope = MAX (before, after) - winners->rows[GF_WINNER_COST][i];

  return (int) (GF_SUBSTEPS * ((float) label + (before - after) / (2 * slope)) +
      0.5f);
}

static void
write_labels (const Pass *pass, int y)
{
  const GfWinners winners = winners_row (pass, y);
  const int size = pass->volume->block_size;

  for (int corner = 0; corner < size * size; corner++) {
    guint16 *out = gf_plane_row (pass->labels, size * y + corner / 2);
    gsize i = corner * winners.stride + pass->tile.left - pass->read.left;

    for (int x = pass->tile.left; x < pass->tile.right; x++, i++)
      out[size * x + corner % 2] = pass->subpixel
          ? subpixel_label (&winners, i, pass->costs->n_labels)
          : (int) winners.rows[GF_WINNER_LABEL][i];
  }
}

/* @data is a Pass with its first four members set. */
static void
label_tile (gconstpointer data, GfRect tile, guint8 *scratch)
{
  Pass pass = *(const Pass *) data;
  const GfVolumeShape *shape = &pass.volume->shape;

  pass.tile = tile;
  pass.fitted = gf_rect_expand (
      tile, shape->radius_x, shape->radius_y, shape->width, shape->height);
  pass.read = gf_rect_expand (pass.fitted, shape->radius_x, shape->radius_y,
      shape->width, shape->height);
  allocate_pass (&pass, pass.read.right - pass.read.left, scratch);

  /* These bytes make a float of 3.4e38. */
  memset (winners_row (&pass, tile.top).rows[GF_WINNER_COST], 0x7f,
      pass.winners.row_bytes * (tile.bottom - tile.top));
  for (; pass.label < pass.costs->n_labels; pass.label++) {
    memset (scratch, 0, pass.cleared_size);
    filter_slice (&pass);
  }
  for (int y = tile.top; y < tile.bottom; y++)
    write_labels (&pass, y);
}

void
gf_volume_label_tile (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfRect tile, guint8 *scratch)
{
  label_tile (
      &(Pass){ volume, costs, labels, .subpixel = FALSE }, tile, scratch);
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

/* With the same labels everywhere the tiling changes no result, so the number
 * of tiles is made a multiple of the thread count. */
static void
label_all (const Pass *pass, GfWorkers *workers)
{
  GfTiling tiling = make_tiling (&pass->volume->shape);

  while (tiling.columns * tiling.rows % gf_workers_count (workers) &&
      tiling.rows < tiling.height)
    tiling.rows++;
  gf_workers_run_tiles (workers, tiling, label_tile, pass);
}

void
gf_volume_label (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfWorkers *workers)
{
  label_all (&(Pass){ volume, costs, labels, .subpixel = FALSE }, workers);
}

void
gf_volume_label_subpixel (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfWorkers *workers)
{
  label_all (&(Pass){ volume, costs, labels, .subpixel = TRUE }, workers);
}

void
gf_volume_init_blocks (GfVolume *volume, const GfVolumeShape *shape,
    int block_size, GfFilter *filter, GfArena *arena)
{
  const int read_width =
      MIN (shape->tile_width + 4 * shape->radius_x, shape->width);

  volume->shape = *shape;
  volume->shape.tile_height = MIN (shape->tile_height, shape->height);
  volume->block_size = block_size;
  /* The statistics right of the frame and in an extra row below it stay zero,
   * and so do the models there. */
  gf_ring_init (&volume->stats, arena,
      GF_GUIDE_STATS *
          gf_row_bytes (shape->width + GF_COLUMN_MARGIN, sizeof (float)),
      shape->height + 1, 1);
  gf_filter_need_scratch (
      filter, allocate_pass (&(Pass){ .volume = volume }, read_width, NULL));
  gf_filter_need_scratch (
      filter, allocate_guide (volume, &(GuideScratch){ 0 }, NULL));
}
