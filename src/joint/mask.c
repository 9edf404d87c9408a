/* content=mask: reads the mask onto a grid, steadies it along the motion, has
 * matting.c fit a model, and applies that to the full guide.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>
#include <string.h>

#include "content.h"
#include "core/color.h"
#include "cutout.h"
#include "result.h"

/* A network's output comes near 0 and 1 without reaching them, and a mask that
 * has passed through a codec is within 16 to 235. */
#define INPUT_CONTRAST 1.2f

/* Half the mean width of the outline's ramp, in samples of the grid. A hard
 * mask at the guide's size has 0.13, and one of half the grid's size 0.37. */
#define EXACT_BELOW 0.2f
#define ROUGH_ABOVE 0.35f

/* The past counts only within this many samples of the present outline, and
 * may pull the mask's mean there up to so many times as far from 0 or 1. */
#define PAST_REACH 4
#define PAST_PULL 8

/* The share of the snapped mask in what the next frame is steadied by. */
#define FEEDBACK 0.55f

typedef struct {
  int factor, radius;
  gboolean has_motion;
  GfJointOutput output;
} Shape;

/* How much of a mask is grey, and the length of its outline. */
typedef struct {
  float area, length;
} Ramp;

typedef struct {
  GfFilter parent;
  Shape shape;
  GfGrid grid;
  GfMatting matting;
  GfResult result;
  GfCutout cutout;

  GfSource source; /* no larger than the grid */
  GfPaddedPlane input;
  GfBilinearAxis columns, rows; /* of the grid, on the input */
  GfPaddedPlane history;
  Ramp *ramps; /* of each tile */
  int age;     /* masks since the scene began */

  const GfStep *step;
  gboolean is_fresh; /* the step's own mask is used */
} Mask;

/* The last window is GF_MATTING_MAX_RADIUS samples, so the radius sets the
 * grid. It grows with the mask's own pixels once those are over 4 wide. */
static Shape
shape_for (const GfFilter *filter, const GfJointSettings *settings)
{
  const double ratio = sqrt ((double) filter->layout.planes[0].width *
      filter->layout.planes[0].height / filter->second.planes[0].width /
      MAX (filter->second.planes[0].height, 1));
  const double radius = settings->radius * MAX (ratio / 4, 1);
  const double wanted = radius / GF_MATTING_MAX_RADIUS;
  const int factor =
      wanted < 1.5 ? 1 : 2 * (int) lrint (MIN (wanted, GF_MAX_SIDE) / 2);

  return (Shape){ factor,
    CLAMP ((int) lrint (radius / factor), 1, GF_MATTING_MAX_RADIUS),
    settings->temporal_radius > 0, settings->output };
}

typedef struct {
  guint8 *guides[3], *matte, *source;
  gsize stride, size;
} Rows;

static Rows
allocate_rows (const Mask *self, guint8 *base)
{
  GfSuballocator allocator = { base, 0 };
  Rows rows = { .stride = gf_row_bytes (self->grid.full[0].width, 2) };

  for (int i = 0; i < 3; i++)
    rows.guides[i] =
        gf_suballocate (&allocator, GF_UPSAMPLE_ROWS * rows.stride);
  rows.matte = gf_suballocate (&allocator, GF_UPSAMPLE_ROWS * rows.stride);
  rows.source =
      gf_suballocate (&allocator, gf_source_scratch_size (&self->grid.full[0]));
  rows.size = allocator.used;
  return rows;
}

static void
mask_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Mask *self = (Mask *) filter;
  const GfGrid *grid = &self->grid;
  const GfSource luma = gf_source_luma (&filter->second, 0);

  self->shape = shape_for (filter, settings);
  gf_grid_init (
      &self->grid, filter, self->shape.factor, self->shape.has_motion, arena);
  gf_matting_init (&self->matting, filter, grid, arena);
  gf_result_init (&self->result, filter, self->shape.output, arena);
  if (self->shape.output == GF_JOINT_ALPHA)
    gf_cutout_init (&self->cutout, filter, &self->matting, arena);

  /* A mask at the guide's size is cut into the same squares. */
  const gboolean is_full =
      luma.width == grid->full[0].width && luma.height == grid->full[0].height;
  self->source = gf_source_of_second (is_full
          ? gf_source_shrink (&luma, self->shape.factor)
          : gf_source_resize (&luma, MIN (luma.width, grid->width),
                MIN (luma.height, grid->height)));

  const int width = self->source.width, height = self->source.height;
  self->input = gf_float_plane_new (arena, width, height);
  gf_bilinear_axis_init (&self->columns, grid->width, width,
      is_full ? 1 : grid->full[0].width / grid->columns.scale / width, arena);
  gf_bilinear_axis_init (&self->rows, grid->height, height,
      is_full ? 1 : grid->full[0].height / grid->rows.scale / height, arena);
  self->history = gf_float_plane_new (arena, grid->width, grid->height);
  self->ramps = gf_arena_alloc (
      arena, sizeof *self->ramps * self->matting.columns * self->matting.rows);
  gf_filter_need_scratch (filter, gf_source_float_scratch_size (&self->source));
  gf_filter_need_scratch (filter, allocate_rows (self, NULL).size);
}

static gboolean
mask_accepts (const GfFilter *filter, gconstpointer settings)
{
  const Shape shape = shape_for (filter, settings);

  return memcmp (&shape, &((const Mask *) filter)->shape, sizeof shape) == 0;
}

static void
read_band (gpointer data, const GfBand *band)
{
  const Mask *self = data;
  const int low = gf_layout_black (&self->parent.second, 0);
  const float span = (float) (gf_layout_white (&self->parent.second) - low);
  const float black = (float) low / span;
  const GfRows rows = gf_band_rows (band, self->input.height);

  for (int y = rows.start; y < rows.end; y++) {
    float *row = gf_float_row_clamped (&self->input, y);

    gf_source_read_floats (&self->source, self->step->in->planes, y,
        (float) self->parent.second.max / (float) self->source.max / span, row,
        band->scratch);
    for (int x = 0; x < self->input.width; x++)
      row[x] = gf_contrast (row[x] - black, INPUT_CONTRAST);
  }
}

/* The frame's mask on the grid: its own, or the last one moved. */
static void
place_band (gpointer data, const GfBand *band)
{
  const Mask *self = data;
  const GfRows rows = gf_band_rows (band, self->grid.height);
  const int width = self->grid.width;
  float *between = (float *) band->scratch;

  for (int y = rows.start; y < rows.end; y++) {
    const float *above =
        gf_float_row_clamped (&self->input, self->rows.left[y]);
    const float *below =
        gf_float_row_clamped (&self->input, self->rows.left[y] + 1);
    const float down = gf_bilinear_axis_fraction (&self->rows, y);
    float *row = gf_float_row_clamped (&self->matting.spare, y);

    if (!self->is_fresh) {
      const float *carried = gf_float_row_clamped (&self->grid.carried, y);

      for (int x = 0; x < width; x++)
        row[x] = gf_settle (carried[x]);
      continue;
    }
    for (int x = 0; x <= self->input.width; x++)
      between[x] = above[x] + (below[x] - above[x]) * down;
    for (int x = 0; x < width; x++) {
      const float *pair = between + self->columns.left[x];

      row[x] = pair[0] +
          (pair[1] - pair[0]) * gf_bilinear_axis_fraction (&self->columns, x);
    }
  }
}

static Ramp *
ramp_of (const Mask *self, GfOldRect tile)
{
  return &self->ramps[gf_matting_level (&self->matting, tile.x, tile.y) -
      self->matting.levels];
}

static Ramp
measure_tile (GfOldRect tile, const GfPatch *mask)
{
  Ramp ramp = { 0 };

  for (int y = 0; y < tile.height; y++) {
    const float *row = mask->at + (gssize) (y + PAST_REACH) * GF_PATCH_WIDTH +
        GF_MATTING_BORDER;

    for (int x = 0; x < tile.width; x++) {
      ramp.area += row[x] * (1 - row[x]);
      ramp.length += fabsf (row[x + 1] - row[x]) +
          fabsf (row[x + GF_PATCH_WIDTH] - row[x]);
    }
  }
  return ramp;
}

static void
steady_tile (gpointer data, GfOldRect tile, GfPatchFit *work)
{
  const Mask *self = data;
  const GfJointSettings *settings = self->step->settings;
  const float weight = self->is_fresh
      ? gf_history_weight (settings->temporal_radius, self->age)
      : 0;
  const int rows = tile.height + 2 * PAST_REACH;
  GfPatch *mask = &work->target, *mean = &work->weight;
  GfPatch *past = &work->guide[0], *match = &work->guide[1];

  if (gf_tile_is_flat (&self->matting.spare, tile, PAST_REACH)) {
    const float level =
        gf_float_row_clamped (&self->matting.spare, tile.y)[tile.x];

    gf_float_plane_fill (&self->matting.mask, tile, level);
    *ramp_of (self, tile) =
        (Ramp){ level * (1 - level) * (float) (tile.width * tile.height), 0 };
    return;
  }
  gf_tile_read (&self->matting.spare, tile, PAST_REACH, mask);
  *ramp_of (self, tile) = measure_tile (tile, mask);
  if (weight > 0) {
    gf_tile_read (&self->grid.carried, tile, PAST_REACH, past);
    gf_tile_read (&self->grid.match, tile, PAST_REACH, match);
    gf_dsp ()->patch.mean (mean, mask, &work->spare, PAST_REACH, rows);
    for (int i = 0; i < rows * GF_PATCH_WIDTH; i++) {
      const float low = 1 - PAST_PULL * (1 - mean->at[i]);
      const float allowed =
          MIN (MAX (past->at[i], low), PAST_PULL * mean->at[i]);

      mask->at[i] = gf_settle (
          mask->at[i] + weight * match->at[i] * (allowed - mask->at[i]));
    }
  }
  gf_tile_write (&self->matting.mask, tile, PAST_REACH, mask);
}

static float
measure_roughness (const Mask *self)
{
  float area = 0, length = 0;

  for (int i = 0; i < self->matting.columns * self->matting.rows; i++) {
    area += self->ramps[i].area;
    length += self->ramps[i].length;
  }
  return gf_clamp_unit (
      (area / MAX (length, 1) - EXACT_BELOW) / (ROUGH_ABOVE - EXACT_BELOW));
}

/* Mixes the mask as it stands into the history, with this @share. */
static void
remember (const Mask *self, float share)
{
  for (int y = 0; y < self->grid.height; y++) {
    const float *mask = gf_float_row_clamped (&self->matting.mask, y);
    float *history = gf_float_row_clamped (&self->history, y);

    for (int x = 0; x < self->grid.width; x++)
      history[x] = share * mask[x] + (1 - share) * history[x];
  }
}

/* The level of the matte on 64 columns from @x, between two rows of the grid.
 */
static float
span_level (const Mask *self, int x, int above, int below)
{
  const GfGrid *grid = &self->grid;
  const int first = grid->columns.left[x];
  const int last =
      MIN (grid->columns.left[x + GF_ROW_ALIGN - 1] + 1, grid->width - 1);
  const float level = *gf_matting_level (&self->matting, first, above);

  for (int column = first / GF_MATTING_TILE * GF_MATTING_TILE; column <= last;
       column += GF_MATTING_TILE) {
    if (*gf_matting_level (&self->matting, column, above) != level ||
        *gf_matting_level (&self->matting, column, below) != level)
      return GF_MATTING_MIXED;
  }
  return level;
}

static void
apply_model (const Mask *self, const Rows *rows, int x, int y, int n_rows)
{
  const GfGrid *grid = &self->grid;
  const int above = grid->rows.left[y], max = self->parent.output.max;
  GfGeneralUpsample span = {
    .first = { .width = GF_ROW_ALIGN,
        .n_guides = grid->n_colors,
        .n_inputs = 1,
        .inputs = { { NULL, max } },
        .outputs = { rows->matte + (gssize) x * gf_sample_size (max) } },
    .n_rows = n_rows,
    .stride = (gssize) rows->stride,
    .left = grid->columns.left + x,
    .right_weight = grid->columns.right + x,
  };

  for (int i = 0; i <= grid->n_colors; i++) {
    const GfPaddedPlane *term =
        &self->matting.model[i < grid->n_colors ? i : 3];

    span.first.terms[0][i] = gf_float_row_clamped (term, above);
    span.below[0][i] = gf_float_row_clamped (term, above + 1);
  }
  for (int i = 0; i < grid->n_colors; i++)
    span.first.guides[i] = (GfSampleRow){ rows->guides[i] +
          (gssize) x * gf_sample_size (grid->full[i].max),
      grid->full[i].max };
  for (int i = 0; i < n_rows; i++)
    span.below_weight[i] = gf_bilinear_axis_fraction (&grid->rows, y + i);
  gf_dsp ()->general_i32.upsample (&span);
}

static void
fill_span (guint8 *row, int x, int max, float level)
{
  const int code = (int) lrintf (level * (float) max);

  if (max == 255)
    memset (row + x, code, GF_ROW_ALIGN);
  for (int i = 0; max > 255 && i < GF_ROW_ALIGN; i++)
    ((guint16 *) row)[x + i] = code;
}

/* For rows that lie between the same two of the grid. */
static void
write_rows (const Mask *self, const Rows *rows, int y, int n_rows)
{
  const GfGrid *grid = &self->grid;
  const GfLayout *out = &self->parent.output;
  const int above = grid->rows.left[y], width = grid->full[0].width;
  gboolean has_guide = FALSE;

  for (int x = 0; x < width; x += GF_ROW_ALIGN) {
    const float level =
        span_level (self, x, above, MIN (above + 1, grid->height - 1));

    for (int i = 0; level != GF_MATTING_MIXED && i < n_rows; i++)
      fill_span (rows->matte + i * rows->stride, x, out->max, level);
    if (level != GF_MATTING_MIXED)
      continue;
    for (int i = 0; !has_guide && i < grid->n_colors * n_rows; i++)
      gf_source_read_row (&grid->full[i / n_rows], self->step->in->planes,
          y + i % n_rows, rows->guides[i / n_rows] + i % n_rows * rows->stride,
          rows->source);
    has_guide = TRUE;
    apply_model (self, rows, x, y, n_rows);
  }
  for (int i = 0; i < n_rows; i++) {
    guint8 *row = rows->matte + i * rows->stride;

    if (self->shape.output == GF_JOINT_FILTERED)
      gf_color_compress_row (out, row);
    gf_result_write_row (&self->result, self->step->out, y + i, row);
  }
}

static void
write_band (gpointer data, const GfBand *band)
{
  const Mask *self = data;
  const Rows rows = allocate_rows (self, band->scratch);
  const gint32 *above = self->grid.rows.left;
  const GfRows own = gf_band_rows (band, self->grid.full[0].height);

  gf_result_begin (&self->result, self->step, band);
  for (int y = own.start, count; y < own.end; y += count) {
    for (count = 1; count < GF_UPSAMPLE_ROWS && y + count < own.end &&
         above[y + count] == above[y];)
      count++;
    write_rows (self, &rows, y, count);
  }
}

static void
mask_step (GfFilter *filter, const GfStep *step)
{
  Mask *self = (Mask *) filter;
  const GfJointSettings *settings = step->settings;

  self->step = step;
  gf_grid_advance (&self->grid, step, &self->history);
  self->is_fresh = step->in->second_is_new || !self->grid.follows;
  if (!self->grid.follows)
    self->age = 0;
  if (self->is_fresh)
    gf_workers_run (step->workers, read_band, self);
  gf_workers_run (step->workers, place_band, self);
  gf_matting_each_tile (&self->matting, step->workers, steady_tile, self);
  /* A mask that is held across a cut is no history of the new scene. */
  self->age = MIN (self->age + step->in->second_is_new, GF_MAX_DELAY);
  remember (self, 1);

  self->matting.roughness = measure_roughness (self);
  self->matting.radius = self->shape.radius;
  self->matting.epsilon = (float) settings->epsilon;
  gf_matting_run (&self->matting, step->workers);
  /* Snapping a held mask again and again would wear its corners away. */
  if (self->is_fresh)
    remember (self, FEEDBACK);

  if (step->out)
    gf_workers_run (step->workers, write_band, self);
  if (step->out && self->shape.output == GF_JOINT_ALPHA)
    gf_cutout_run (&self->cutout, step);
}

const GfFilterClass gf_mask_class = {
  .size = sizeof (Mask),
  .init = mask_init,
  .accepts = mask_accepts,
  .step = mask_step,
};
