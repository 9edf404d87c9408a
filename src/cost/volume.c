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
carve_columns (GfCarver *carver, int width, int radius)
{
  const gsize margin = (radius + 1 + GF_COLUMN_MARGIN) * sizeof (guint32);

  gf_carve (carver, margin);
  return gf_carve (carver, gf_row_bytes (width, sizeof (guint32)) + margin);
}

static int
row_within (int y, int top, int bottom)
{
  return y >= top && y < bottom ? y : NONE;
}

typedef struct {
  guint32 *columns[GF_GUIDE_MOMENTS], *sums[GF_GUIDE_MOMENTS];
  guint8 *zeros;
  gsize size;
} GuideScratch;

static GuideScratch
carve_guide (const GfVolumeShape *shape, guint8 *base)
{
  GfCarver carver = { base, 0 };
  GuideScratch scratch;

  for (int i = 0; i < GF_GUIDE_MOMENTS; i++) {
    scratch.columns[i] = carve_columns (&carver, shape->width, shape->radius_x);
    scratch.sums[i] = gf_carve (&carver, gf_row_bytes (shape->width, 4));
  }
  scratch.zeros = gf_carve (&carver, gf_row_bytes (shape->width, 1));
  scratch.size = carver.used;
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
  gf_dsp ()->narrow.slide_bytes (&row);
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
  const GuideScratch scratch = carve_guide (shape, band->scratch);
  const GfRows rows = gf_band_rows (band, shape->height);
  const int radius = shape->radius_y, top = MAX (rows.start - radius, 0);
  GfVolumeFactor row = { .window = { shape->width, shape->radius_x, 0 },
    .epsilon = MAX (volume->guide.epsilon, MIN_EPSILON) * 255 * 255 };

  row.unit = term_unit (shape, row.epsilon);
  memset (band->scratch, 0, scratch.size);
  for (int y = top - radius; y < rows.end; y++) {
    for (int n = 0; n < volume->guide.n_frames; n++)
      slide_guide (volume->guide.frames[n], &scratch,
          row_within (y + radius, top, shape->height),
          row_within (y - radius - 1, top, shape->height));
    if (y < rows.start)
      continue;

    for (int i = 0; i < GF_GUIDE_MOMENTS; i++) {
      gf_dsp ()->volume.box (
          scratch.sums[i], scratch.columns[i], shape->width, shape->radius_x);
      row.moments[i] = scratch.sums[i];
    }
    for (int i = 0; i < GF_FACTORS; i++)
      row.factors[i] = (float *) gf_ring_row (&volume->factors, 0, y) +
          i * factor_spacing (volume);
    row.window.column_count = volume->guide.n_frames *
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
  int label;

  GfSlice slice;
  guint8 *zeros;
  GfRing models;
  gsize cleared_size; /* all of the above starts each label cleared */
  GfRing recent;      /* costs, with a slot for each frame */
  GfRing least, labels;
} Pass;

static GfRing
carve_ring (GfCarver *carver, gsize row_bytes, int height, int slots)
{
  return (GfRing){ gf_carve (carver, row_bytes * height * slots), row_bytes,
    height, slots };
}

static gsize
carve_pass (Pass *pass, const GfVolumeShape *shape, int width, guint8 *base)
{
  const int window_rows = 2 * shape->radius_y + 1;
  const gsize words = gf_row_bytes (width, sizeof (guint32));
  GfCarver carver = { base, 0 };

  pass->slice = (GfSlice){ .width = width, .radius = shape->radius_x };
  for (int i = 0; i < GF_MAX_TERMS; i++) {
    pass->slice.cost_columns[i] =
        carve_columns (&carver, width, shape->radius_x);
    pass->slice.term_columns[i] =
        carve_columns (&carver, width, shape->radius_x);
  }
  pass->zeros = gf_carve (&carver, gf_row_bytes (width, 1));
  pass->models = carve_ring (&carver, GF_MAX_TERMS * words, window_rows, 1);
  pass->cleared_size = carver.used;
  pass->recent =
      carve_ring (&carver, gf_row_bytes (width + 2 * GF_ROW_ALIGN, 1),
          window_rows + 1, shape->max_frames);
  pass->least = carve_ring (&carver, words, shape->tile_height, 1);
  pass->labels = carve_ring (&carver, words, shape->tile_height, 1);
  return carver.used;
}

static GfCostRow
cost_row (const Pass *pass, int frame, int y)
{
  const GfRgb *guide = pass->volume->guide.frames[frame];
  GfCostRow row = { pass->zeros, { pass->zeros, pass->zeros, pass->zeros } };

  if (y == NONE)
    return row;
  row.costs = gf_ring_row (&pass->recent, frame, y % pass->recent.height);
  for (int i = 0; i < 3; i++)
    row.guide[i] =
        (guint8 *) gf_plane_row (&guide->planes[i], y) + pass->read.left;
  return row;
}

static void
slide_costs (const Pass *pass, int enter, int leave)
{
  const int width = pass->slice.width;

  for (int n = 0; n < pass->volume->guide.n_frames; n++) {
    const GfCostRow in = cost_row (pass, n, enter),
                    out = cost_row (pass, n, leave);

    if (enter != NONE) {
      pass->costs->func (pass->costs->data, pass->label, n, pass->read.left,
          enter, width, (guint8 *) in.costs);
      memset ((guint8 *) in.costs + width, 0, GF_ROW_ALIGN);
    }
    gf_dsp ()->volume.slide (&pass->slice, &in, &out);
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

static void
filter_slice (const Pass *pass)
{
  const int radius = pass->volume->shape.radius_y;
  const GfRect *read = &pass->read;

  for (int y = read->top; y < pass->tile.bottom + 2 * radius; y++) {
    const int model_y = y - radius, row = y - 2 * radius - pass->tile.top;

    if (model_y < pass->fitted.bottom)
      slide_costs (pass, row_within (y, read->top, read->bottom),
          row_within (y - 2 * radius - 1, read->top, read->bottom));
    if (model_y >= pass->fitted.top)
      fit_models (pass, model_y);
    if (row >= 0) {
      const GfCostRow current =
          cost_row (pass, pass->volume->guide.current, y - 2 * radius);

      gf_dsp ()->volume.select (&pass->slice, current.guide,
          gf_ring_row (&pass->least, 0, row),
          gf_ring_row (&pass->labels, 0, row), pass->label);
    }
  }
}

void
gf_volume_label_tile (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfRect tile, guint8 *scratch)
{
  const GfVolumeShape *shape = &volume->shape;
  Pass pass = { .volume = volume, .costs = costs, .tile = tile };

  pass.fitted = gf_rect_widen (
      tile, shape->radius_x, shape->radius_y, shape->width, shape->height);
  pass.read = gf_rect_widen (pass.fitted, shape->radius_x, shape->radius_y,
      shape->width, shape->height);
  carve_pass (&pass, shape, pass.read.right - pass.read.left, scratch);

  /* These bytes make a float of 3.4e38. */
  memset (
      pass.least.data, 0x7f, pass.least.row_bytes * (tile.bottom - tile.top));
  for (; pass.label < costs->n_labels; pass.label++) {
    memset (scratch, 0, pass.cleared_size);
    filter_slice (&pass);
  }

  for (int y = tile.top; y < tile.bottom; y++) {
    const gint32 *found = gf_ring_row (&pass.labels, 0, y - tile.top);
    guint16 *out = gf_plane_row (labels, y);

    for (int x = tile.left; x < tile.right; x++)
      out[x] = found[x - pass.read.left];
  }
}

typedef struct {
  const GfVolumeShape *shape;
  int columns, rows;
  GfTileFunc func;
  gconstpointer data;
  gint next; /* atomic */
} Tiling;

static void
take_tiles (gpointer data, const GfBand *band)
{
  Tiling *tiling = data;

  for (int i; (i = g_atomic_int_add (&tiling->next, 1)) <
       tiling->columns * tiling->rows;) {
    const GfRows across =
        gf_band_rows (&(GfBand){ i % tiling->columns, tiling->columns, NULL },
            tiling->shape->width);
    const GfRows down =
        gf_band_rows (&(GfBand){ i / tiling->columns, tiling->rows, NULL },
            tiling->shape->height);

    tiling->func (tiling->data,
        (GfRect){ across.start, down.start, across.end, down.end },
        band->scratch);
  }
}

static Tiling
make_tiling (const GfVolumeShape *shape, GfTileFunc func, gconstpointer data)
{
  return (Tiling){ shape, gf_div_up (shape->width, shape->tile_width),
    gf_div_up (shape->height, shape->tile_height), func, data, 0 };
}

void
gf_volume_each_tile (const GfVolume *volume, GfTileFunc func,
    gconstpointer data, GfWorkers *workers)
{
  Tiling tiling = make_tiling (&volume->shape, func, data);

  gf_workers_run (workers, take_tiles, &tiling);
}

typedef struct {
  const GfVolume *volume;
  const GfCosts *costs;
  const GfPlane *labels;
} Job;

static void
label_tile (gconstpointer data, GfRect tile, guint8 *scratch)
{
  const Job *job = data;

  gf_volume_label_tile (job->volume, job->costs, job->labels, tile, scratch);
}

/* With the same labels everywhere the tiling changes no result, so it is made
 * to come out even among the threads. */
void
gf_volume_label (const GfVolume *volume, const GfCosts *costs,
    const GfPlane *labels, GfWorkers *workers)
{
  const Job job = { volume, costs, labels };
  Tiling tiling = make_tiling (&volume->shape, label_tile, &job);

  while (tiling.columns * tiling.rows % gf_workers_count (workers) &&
      tiling.rows < volume->shape.height)
    tiling.rows++;
  gf_workers_run (workers, take_tiles, &tiling);
}

void
gf_volume_init (GfVolume *volume, const GfVolumeShape *shape, GfFilter *filter,
    GfArena *arena)
{
  Pass pass;

  volume->shape = *shape;
  volume->shape.tile_height = MIN (shape->tile_height, shape->height);
  /* Factors beyond the picture stay zero, and so do the models there. */
  gf_ring_init (&volume->factors, arena,
      GF_FACTORS *
          gf_row_bytes (shape->width + GF_COLUMN_MARGIN, sizeof (float)),
      shape->height, 1);
  volume->scratch_size = carve_pass (&pass, &volume->shape,
      MIN (shape->tile_width + 4 * shape->radius_x, shape->width), NULL);
  gf_filter_need_scratch (filter, volume->scratch_size);
  gf_filter_need_scratch (filter, carve_guide (shape, NULL).size);
}
