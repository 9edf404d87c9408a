/* Cost-volume filtering for segmentation, stereo and flow. The guide's means
 * and covariance are computed once. Then, for each tile and label, rows go
 * through three kernels: one slides the column sums of the costs down, one fits
 * the linear models, and one applies their means and updates the winners.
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
  GfMomentSlide row = { .width = frame->planes[0].width,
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

/* These are slots of the ring of winners. */
#define COSTS 0
#define LABELS 1

/* The work on one tile. A label is filtered over one span of the tile's columns
 * at a time. That needs the models within one radius of the span, and those
 * need the costs within two. */
typedef struct {
  const GfVolume *volume;
  const GfCosts *costs;
  const GfPlane *labels;
  gboolean subpixel;
  GfCandidateFunc candidates;

  GfRect tile;
  GfRect fitted, read; /* the span with those two margins */
  gsize stride;        /* of GfWinners */
  int label;
  GfSlice slice;
  guint8 *zeros;
  GfRing models;      /* the rows of one window */
  gsize cleared_size; /* the buffers above are cleared for each label */
  GfRing recent;      /* the costs of one window, with a slot for each frame */
  GfRing winners;     /* the tile's costs and labels, or three labels' costs */
} Pass;

/* Divides the memory at @base, which may be NULL, among the buffers for a span
 * that reads @width columns, and returns their size. */
static gsize
allocate_span (Pass *pass, int width, guint8 *base)
{
  const GfVolumeShape *shape = &pass->volume->shape;
  const int size = pass->volume->block_size, radius = shape->radius_x;
  const int window_rows = 2 * shape->radius_y + 1;
  const gsize row_bytes = gf_row_bytes (width, sizeof (guint32));
  GfSuballocator allocator = { base, 0 };

  for (int i = 0; i < GF_MAX_TERMS; i++) {
    pass->slice.cost_columns[i] = allocate_columns (&allocator, width, radius);
    pass->slice.model_columns[i] = allocate_columns (&allocator, width, radius);
  }
  pass->zeros = gf_suballocate (&allocator, gf_row_bytes (size * width, 1));
  pass->models = gf_ring_suballocate (
      &allocator, GF_MAX_TERMS * row_bytes, window_rows, 1);
  pass->cleared_size = allocator.used;
  pass->recent = gf_ring_suballocate (&allocator,
      size * gf_row_bytes (size * width + 2 * GF_ROW_ALIGN, 1), window_rows + 1,
      shape->max_frames);
  return allocator.used;
}

/* Does the same for the winners, which come first. A span may start in the
 * middle of a vector, so their rows have one to spare. */
static gsize
allocate_winners (Pass *pass, guint8 *base)
{
  const GfVolume *volume = pass->volume;
  const int width = MIN (volume->shape.tile_width, volume->shape.width);
  GfSuballocator allocator = { base, 0 };

  pass->stride =
      (gsize) GF_COLUMN_MARGIN * (gf_div_up (width, GF_COLUMN_MARGIN) + 1);
  pass->winners = gf_ring_suballocate (&allocator,
      pass->stride * sizeof (float) * volume->block_size * volume->block_size,
      volume->shape.tile_height, 3);
  return allocator.used;
}

/* Finds the pixels of the volume's row @y from its column @x on. Outside the
 * rows that are read they are zeros. */
static inline void
find_rows (const Pass *pass, int frame, int x, int y, GfCostRow rows[2])
{
  const GfPlane *guide = pass->volume->guide.frames[frame]->planes;
  const int size = pass->volume->block_size;
  const guint8 *zeros = pass->zeros;

  if (y < pass->read.top || y >= pass->read.bottom) {
    rows[0] = rows[1] = (GfCostRow){ zeros, { zeros, zeros, zeros } };
    return;
  }
  rows[0].costs = gf_ring_row (&pass->recent, frame, y % pass->recent.height);
  rows[1].costs = rows[0].costs + pass->recent.row_bytes / 2;
  for (int c = 0; c < 3; c++) {
    rows[0].guide[c] =
        (guint8 *) gf_plane_row (&guide[c], size * y) + (gssize) size * x;
    rows[1].guide[c] = rows[0].guide[c] + guide[c].stride;
  }
}

/* Computes the costs of row @y, and moves the column sums down to it. */
static void
slide_costs (const Pass *pass, int y)
{
  const int size = pass->volume->block_size, left = pass->read.left;
  const int width = size * pass->slice.read_width;

  for (int n = 0; n < pass->volume->guide.n_frames; n++) {
    GfCostRow enter[2], leave[2];

    find_rows (pass, n, left, y, enter);
    find_rows (pass, n, left, y - pass->models.height, leave);
    for (int i = 0; y < pass->read.bottom && i < size; i++) {
      guint8 *costs = (guint8 *) enter[i].costs;

      pass->costs->func (pass->costs->data, pass->label, n, size * left,
          size * y + i, width, costs);
      memset (costs + width, 0, GF_ROW_ALIGN);
    }
    gf_dsp ()->volume.slide[size - 1](&pass->slice, enter, leave);
  }
}

/* Below the frame, the extra row of zero statistics gives zero models. */
static void
fit_models (const Pass *pass, int y)
{
  const GfVolume *volume = pass->volume;
  const float *stats =
      gf_ring_row (&volume->stats, 0, MIN (y, volume->shape.height));

  gf_dsp ()->volume.fit (&pass->slice, stats + pass->fitted.left,
      stats_stride (volume),
      gf_ring_row (&pass->models, 0, y % pass->models.height));
}

static float *
winners_row (const Pass *pass, int slot, int x, int y)
{
  return (float *) gf_ring_row (&pass->winners, slot, y - pass->tile.top) + x -
      pass->tile.left;
}

static void
select_labels (const Pass *pass, int x, int y)
{
  const GfVolume *volume = pass->volume;
  const int slot = pass->subpixel ? pass->label : COSTS;
  const GfWinners winners = { winners_row (pass, slot, x, y),
    pass->subpixel ? NULL : winners_row (pass, LABELS, x, y), pass->stride };
  GfCostRow rows[2];

  find_rows (pass, volume->guide.current, x, y, rows);
  gf_dsp ()->volume.select[volume->block_size - 1](
      &pass->slice, rows, &winners, pass->label);
}

/* Filters the current label's costs from column @left up to @right. */
static void
filter_span (Pass *pass, int left, int right, guint8 *scratch)
{
  const GfVolumeShape *shape = &pass->volume->shape;
  const int radius = shape->radius_y;
  const GfRect span = { left, pass->tile.top, right, pass->tile.bottom };
  const GfRect fitted = gf_rect_expand (
      span, shape->radius_x, radius, shape->width, shape->height);
  const GfRect read = gf_rect_expand (
      fitted, shape->radius_x, radius, shape->width, shape->height);

  pass->fitted = fitted;
  pass->read = read;
  pass->slice = (GfSlice){ shape->radius_x, read.right - read.left,
    fitted.right - fitted.left, right - left, fitted.left - read.left,
    .skip = left - fitted.left };
  allocate_span (pass, pass->slice.read_width, scratch);
  memset (scratch, 0, pass->cleared_size);
  for (int y = read.top; y < span.bottom + 2 * radius; y++) {
    const int model_y = y - radius;

    if (model_y < fitted.bottom)
      slide_costs (pass, y);
    if (model_y >= fitted.top)
      fit_models (pass, model_y);
    if (model_y - radius >= span.top)
      select_labels (pass, left, model_y - radius);
  }
}

/* Equiangular line fitting: sums of absolute differences form a V around their
 * minimum. This returns the tip of the symmetric V through three costs, or the
 * cheaper end. */
static float
subpixel_label (float first, float middle, float last)
{
  const float tip = 1 + (first - last) / (2 * (MAX (first, last) - middle));
  const float end = first <= last ? 0 : 2;

  return GF_SUBSTEPS * (middle < first && middle <= last ? tip : end) + 0.5f;
}

/* The block's size is constant at each call, so that the loops vectorise. */
static inline void
write_labels (const Pass *pass, int y, gsize size)
{
  const int left = pass->tile.left;
  const gsize width = pass->tile.right - left;
  const float *first = winners_row (pass, 0, left, y);
  /* This row has the labels, or with subpixel the middle label's costs. */
  const float *second = winners_row (pass, LABELS, left, y);
  const float *last = winners_row (pass, 2, left, y);

  for (gsize row = 0; row < size; row++) {
    guint16 *out = gf_plane_row (pass->labels, (int) (size * y + row));

    for (gsize x = 0; x < width; x++) {
      for (gsize column = 0; column < size; column++) {
        const gsize i = (row * size + column) * pass->stride + x;

        out[size * (left + x) + column] = (int) (pass->subpixel
                ? subpixel_label (first[i], second[i], last[i])
                : second[i]);
      }
    }
  }
}

/* Filters the current label over each run of set bits in @strips. */
static void
filter_strips (Pass *pass, guint64 strips, guint8 *scratch)
{
  const GfRect tile = pass->tile;

  for (int x = tile.left; x < tile.right; x += GF_STRIP_WIDTH, strips >>= 1) {
    const int left = x;

    /* Closing a gap of one or two strips is cheaper than two more margins. */
    for (; strips & (x > left ? 7 : 1); strips >>= 1)
      x += GF_STRIP_WIDTH;
    if (x > left)
      filter_span (pass, left, MIN (x, tile.right), scratch);
  }
}

/* @data is a Pass with its first five members set. */
static void
label_tile (gconstpointer data, GfRect tile, guint8 *scratch)
{
  Pass pass = *(const Pass *) data;
  guint64 strips[GF_MAX_CANDIDATES];

  pass.tile = tile;
  scratch += allocate_winners (&pass, scratch);

  /* Bytes of 0x7f make a cost of 3.4e38. */
  const gsize bytes = pass.winners.row_bytes * (tile.bottom - tile.top);
  memset (gf_ring_row (&pass.winners, COSTS, 0), 0x7f, bytes);
  if (pass.candidates) {
    memset (gf_ring_row (&pass.winners, LABELS, 0), 0, bytes);
    memset (strips, 0, pass.costs->n_labels * sizeof *strips);
    pass.candidates (pass.costs->data, tile, strips);
  }
  for (; pass.label < pass.costs->n_labels; pass.label++) {
    if (pass.candidates)
      filter_strips (&pass, strips[pass.label], scratch);
    else
      filter_span (&pass, tile.left, tile.right, scratch);
  }
  for (int y = tile.top; y < tile.bottom; y++) {
    if (pass.volume->block_size == 2)
      write_labels (&pass, y, 2);
    else
      write_labels (&pass, y, 1);
  }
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
gf_volume_label_sparse (const GfVolume *volume, const GfCosts *costs,
    GfCandidateFunc candidates, const GfPlane *labels, GfWorkers *workers)
{
  gf_volume_each_tile (volume, label_tile,
      &(Pass){ volume, costs, labels, .candidates = candidates }, workers);
}

void
gf_volume_init_blocks (GfVolume *volume, const GfVolumeShape *shape,
    int block_size, GfFilter *filter, GfArena *arena)
{
  const int read_width =
      MIN (shape->tile_width + 4 * shape->radius_x, shape->width);
  Pass pass = { .volume = volume };

  volume->shape = *shape;
  volume->shape.tile_height = MIN (shape->tile_height, shape->height);
  volume->block_size = block_size;
  /* The statistics right of the frame and in an extra row below it stay zero,
   * and so do the models there. */
  gf_ring_init (&volume->stats, arena,
      GF_GUIDE_STATS *
          gf_row_bytes (shape->width + GF_COLUMN_MARGIN, sizeof (float)),
      shape->height + 1, 1);
  gf_filter_need_scratch (filter,
      allocate_winners (&pass, NULL) + allocate_span (&pass, read_width, NULL));
  gf_filter_need_scratch (
      filter, allocate_guide (volume, &(GuideScratch){ 0 }, NULL));
}
