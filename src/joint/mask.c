/* Turns a coarse mask into a temporally stable alpha matte, for guidedjoint's
 * content=mask. Each frame takes these steps:
 *
 * 1. The guide and the mask are resampled to the grid of grid.h. If no new mask
 *    has come, the previous one is warped along the guide's motion instead.
 * 2. A recursive temporal filter mixes the mask with the warped previous one.
 * 3. matting.c fits a linear model of the matte in the guide's colours.
 * 4. The model is upsampled and applied to the full-size guide, as in the fast
 *    guided filter.
 * 5. For output=alpha, cutout.c corrects the colours of semi-transparent
 *    pixels.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>
#include <string.h>

#include "content.h"
#include "core/color.h"
#include "matting.h"

/* The input's contrast is raised by this, as a network's output comes near 0
 * and 1 without reaching them, and a codec leaves a mask within 16 to 235. */
#define INPUT_CONTRAST 1.2f

/* A mask counts as exact or as coarse by half the mean width of the transition
 * at its outline, in samples of the grid. A binary mask of the guide's size has
 * 0.13, and one of half the grid's size 0.37. */
#define EXACT_BELOW 0.2f
#define COARSE_ABOVE 0.35f

/* The history is clamped, so that it leaves no trail. With m the mean of the
 * new mask within HISTORY_RADIUS samples, it stays below HISTORY_LIMIT m and
 * above 1 - HISTORY_LIMIT (1 - m). */
#define HISTORY_RADIUS 4
#define HISTORY_LIMIT 8

/* The weight of the refined mask, against the unrefined, in the history. */
#define FEEDBACK 0.55f

/* What the settings fix for the life of a filter. */
typedef struct {
  int factor; /* the guide's pixels for each sample of the grid */
  int radius; /* in samples of the grid */
  gboolean has_motion;
  GfJointOutput output;
} Config;

/* The sum of m (1 - m) over a mask m, which is the area of its transition from
 * 0 to 1, and its total variation, which is the length of its outline. */
typedef struct {
  float area, length;
} Outline;

typedef struct {
  GfFilter parent;
  Config config;
  GfGrid grid;
  GfMatting matting;
  GfResult result;
  GfCutout cutout;

  GfSource source; /* the mask, no larger than the grid */
  GfPaddedPlane input;
  GfBilinearAxis columns, rows; /* locate the grid on the input */
  GfPaddedPlane history;
  Outline *outlines; /* of each tile */
  int age;           /* the masks since the scene began */

  gboolean has_new_mask; /* the step's mask is used, not a warped one */
} Mask;

/* The matting radius is at most GF_MATTING_MAX_RADIUS samples, so the radius
 * setting decides the grid's size. It is scaled up for a mask whose pixels are
 * over 4 of the guide's wide. A factor above 1 is even, so that a sample of the
 * grid covers whole samples of subsampled chroma. */
static Config
config_for (const GfFilter *filter, const GfJointSettings *settings)
{
  const double ratio = sqrt ((double) filter->layout.planes[0].width *
      filter->layout.planes[0].height / filter->second.planes[0].width /
      MAX (filter->second.planes[0].height, 1));
  const double radius = settings->radius * MAX (ratio / 4, 1);
  const double ideal_factor = radius / GF_MATTING_MAX_RADIUS;
  const int factor = ideal_factor < 1.5
      ? 1
      : 2 * (int) lrint (MIN (ideal_factor, GF_MAX_SIDE) / 2);

  return (Config){ factor,
    CLAMP ((int) lrint (radius / factor), 1, GF_MATTING_MAX_RADIUS),
    settings->temporal_radius > 0, settings->output };
}

/* A band's scratch memory holds GF_UPSAMPLE_ROWS rows of the matte, as many of
 * each of the guide's channels, and then what the guide's sources need. */
#define GUIDE_ROWS GF_UPSAMPLE_ROWS
#define SOURCE_SCRATCH (GUIDE_ROWS + 3 * GF_UPSAMPLE_ROWS)

static void
mask_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Mask *self = (Mask *) filter;
  const GfGrid *grid = &self->grid;
  const GfSource luma = gf_source_luma (&filter->second, 0);

  self->config = config_for (filter, settings);
  gf_grid_init (
      &self->grid, filter, self->config.factor, self->config.has_motion, arena);
  gf_matting_init (&self->matting, filter, grid, arena);
  gf_result_init (&self->result, filter, self->config.output, arena);
  if (self->config.output == GF_JOINT_ALPHA)
    gf_cutout_init (&self->cutout, filter, &self->matting, arena);

  /* A mask of the guide's size is averaged over the same squares. */
  const gboolean is_full =
      luma.width == grid->full[0].width && luma.height == grid->full[0].height;
  self->source = gf_source_of_second (is_full
          ? gf_source_shrink (&luma, self->config.factor)
          : gf_source_resize (&luma, MIN (luma.width, grid->width),
                MIN (luma.height, grid->height)));

  const int width = self->source.width, height = self->source.height;
  self->input = gf_float_plane_new (arena, width, height);
  gf_bilinear_axis_init (&self->columns, grid->width, width,
      is_full ? 1 : grid->full[0].width / grid->columns.scale / width, arena);
  gf_bilinear_axis_init (&self->rows, grid->height, height,
      is_full ? 1 : grid->full[0].height / grid->rows.scale / height, arena);
  self->history = gf_float_plane_new (arena, grid->width, grid->height);
  self->outlines = gf_arena_alloc (arena,
      sizeof *self->outlines * self->matting.tiling.columns *
          self->matting.tiling.rows);
  gf_filter_need_scratch (filter, gf_source_float_scratch_size (&self->source));
  gf_filter_need_scratch (filter,
      gf_scratch_offset (grid->full[0].width, SOURCE_SCRATCH) +
          gf_source_scratch_size (&grid->full[0]));
}

static gboolean
mask_accepts (const GfFilter *filter, gconstpointer settings)
{
  const Config config = config_for (filter, settings);

  return memcmp (&config, &((const Mask *) filter)->config, sizeof config) == 0;
}

/* Reads the mask to the input plane, on the 0..1 scale. */
static void
read_row (gconstpointer data, int y, guint8 *scratch)
{
  const Mask *self = data;
  const int low = gf_layout_black (&self->parent.second, 0);
  const float span = (float) (gf_layout_white (&self->parent.second) - low);
  const float black = (float) low / span;
  float *row = gf_float_row (&self->input, y);

  gf_source_read_floats (&self->source, self->grid.step->in->planes, y,
      (float) self->parent.second.max / (float) self->source.max / span, row,
      scratch);
  for (int x = 0; x < self->input.width; x++)
    row[x] = gf_contrast (row[x] - black, INPUT_CONTRAST);
}

/* Rounds what is nearly 0 or 1, so that tiles stay exactly flat. */
static inline float
round_extremes (float value)
{
  return value < 0.002f ? 0 : value > 0.998f ? 1 : value;
}

/* Step 1 writes the mask to the matting's temporary plane. */
static void
resample_row (gconstpointer data, int y, guint8 *scratch)
{
  const Mask *self = data;
  const int width = self->grid.width;
  float *between = (float *) scratch;
  const float *above = gf_float_row (&self->input, self->rows.left[y]);
  const float *below =
      gf_float_row_clamped (&self->input, self->rows.left[y] + 1);
  const float fraction_y = gf_bilinear_axis_fraction (&self->rows, y);
  float *row = gf_float_row (&self->matting.temp, y);

  for (int x = 0; x <= self->input.width; x++)
    between[x] = above[x] + (below[x] - above[x]) * fraction_y;
  for (int x = 0; x < width; x++) {
    const float *pair = between + self->columns.left[x];

    row[x] = pair[0] +
        (pair[1] - pair[0]) * gf_bilinear_axis_fraction (&self->columns, x);
  }
}

/* Without a new mask, step 1 writes the warped history there instead. */
static void
repeat_row (gconstpointer data, int y, guint8 *scratch)
{
  const Mask *self = data;
  const float *warped = gf_float_row (&self->grid.warped, y);
  float *row = gf_float_row (&self->matting.temp, y);

  for (int x = 0; x < self->grid.width; x++)
    row[x] = round_extremes (warped[x]);
}

/* Returns whether the new mask is all 0 or all 1 around @square, where step 2
 * clamps the history to that value. Most of a frame thus needs no warping. */
static gboolean
ignores_history (gconstpointer data, GfRect square)
{
  const Mask *self = data;
  const float value =
      gf_tile_value (&self->matting.temp, square, HISTORY_RADIUS);

  return value == 0 || value == 1;
}

static Outline
measure_outline (int width, int height, const GfPatch *mask)
{
  Outline outline = { 0 };

  for (int y = 0; y < height; y++) {
    const float *row = mask->at +
        (gssize) (y + HISTORY_RADIUS) * GF_PATCH_WIDTH + HISTORY_RADIUS;

    for (int x = 0; x < width; x++) {
      outline.area += row[x] * (1 - row[x]);
      outline.length += fabsf (row[x + 1] - row[x]) +
          fabsf (row[x + GF_PATCH_WIDTH] - row[x]);
    }
  }
  return outline;
}

/* Step 2 filters the temporary plane into the matting's mask. It also measures
 * the outline. */
static void
temporal_filter_tile (gconstpointer data, GfRect tile, guint8 *scratch)
{
  const Mask *self = data;
  const GfJointSettings *settings = self->grid.step->settings;
  const float weight = self->has_new_mask
      ? gf_history_weight (settings->temporal_radius, self->age)
      : 0;
  const int width = tile.right - tile.left, height = tile.bottom - tile.top;
  const int rows = height + 2 * HISTORY_RADIUS;
  Outline *outline =
      &self->outlines[gf_matting_tile_at (&self->matting, tile.left, tile.top)];
  GfPatch *mask = (void *) scratch, *mean = mask + 1, *history = mask + 2;
  GfPatch *similarity = mask + 3, *temp = mask + 4;
  const float value = gf_tile_value (&self->matting.temp, tile, HISTORY_RADIUS);

  if (value != GF_MATTING_MIXED) {
    gf_float_plane_fill (&self->matting.mask, tile, value);
    *outline = (Outline){ value * (1 - value) * (float) (width * height), 0 };
    return;
  }
  gf_patch_read (mask, &self->matting.temp, tile, HISTORY_RADIUS);
  *outline = measure_outline (width, height, mask);
  if (weight > 0) {
    gf_patch_read (history, &self->grid.warped, tile, HISTORY_RADIUS);
    gf_patch_read (similarity, &self->grid.similarity, tile, HISTORY_RADIUS);
    gf_dsp ()->patch.mean (mean, mask, temp, HISTORY_RADIUS, rows);
    for (int i = 0; i < rows * GF_PATCH_WIDTH; i++) {
      const float low = 1 - HISTORY_LIMIT * (1 - mean->at[i]);
      const float clamped =
          MIN (MAX (history->at[i], low), HISTORY_LIMIT * mean->at[i]);

      mask->at[i] = round_extremes (
          mask->at[i] + weight * similarity->at[i] * (clamped - mask->at[i]));
    }
  }
  gf_patch_write (mask, &self->matting.mask, tile, HISTORY_RADIUS);
}

static float
measure_coarseness (const Mask *self)
{
  const GfTiling *tiling = &self->matting.tiling;
  float area = 0, length = 0;

  for (int i = 0; i < tiling->columns * tiling->rows; i++) {
    area += self->outlines[i].area;
    length += self->outlines[i].length;
  }
  return (CLAMP (area / MAX (length, 1), EXACT_BELOW, COARSE_ABOVE) -
             EXACT_BELOW) /
      (COARSE_ABOVE - EXACT_BELOW);
}

/* Mixes the matting's mask into the history, with @weight. */
static void
update_history (const Mask *self, float weight)
{
  for (int y = 0; y < self->grid.height; y++) {
    const float *mask = gf_float_row (&self->matting.mask, y);
    float *history = gf_float_row (&self->history, y);

    for (int x = 0; x < self->grid.width; x++)
      history[x] = weight * mask[x] + (1 - weight) * history[x];
  }
}

/* Returns the constant value of the matte on GF_ROW_ALIGN full-size columns
 * from @x, between rows @above and @below of the grid, or GF_MATTING_MIXED. */
static float
span_value (const Mask *self, int x, int above, int below)
{
  const GfGrid *grid = &self->grid;
  const int first = grid->columns.left[x];
  const int last =
      MIN (grid->columns.left[x + GF_ROW_ALIGN - 1] + 1, grid->width - 1);
  const float value = gf_matting_value_at (&self->matting, first, above);

  for (int column = first / GF_MATTING_TILE * GF_MATTING_TILE; column <= last;
       column += GF_MATTING_TILE) {
    if (gf_matting_value_at (&self->matting, column, above) != value ||
        gf_matting_value_at (&self->matting, column, below) != value)
      return GF_MATTING_MIXED;
  }
  return value;
}

/* Upsamples the model, and applies it to GF_ROW_ALIGN columns from @x. */
static void
apply_model (const Mask *self, guint8 *scratch, int x, int y, int n_rows)
{
  const GfGrid *grid = &self->grid;
  const int above = grid->rows.left[y], max = self->parent.output.max;
  const gsize stride = gf_scratch_offset (grid->full[0].width, 1);
  GfGeneralUpsample span = {
    .first = { .width = GF_ROW_ALIGN,
        .n_guides = grid->n_colors,
        .n_inputs = 1,
        .inputs = { { NULL, max } },
        .outputs = { scratch + (gssize) x * gf_sample_size (max) } },
    .n_rows = n_rows,
    .stride = (gssize) stride,
    .left = grid->columns.left + x,
    .right_weight = grid->columns.right_weight + x,
  };

  for (int i = 0; i <= grid->n_colors; i++) {
    const GfPaddedPlane *term =
        &self->matting.model[i < grid->n_colors ? i : 3];

    span.first.terms[0][i] = gf_float_row (term, above);
    span.below[0][i] = gf_float_row_clamped (term, above + 1);
  }
  for (int i = 0; i < grid->n_colors; i++)
    span.first.guides[i] =
        (GfSampleRow){ scratch + (GUIDE_ROWS + i * GF_UPSAMPLE_ROWS) * stride +
              (gssize) x * gf_sample_size (grid->full[i].max),
          grid->full[i].max };
  for (int i = 0; i < n_rows; i++)
    span.below_weight[i] = gf_bilinear_axis_fraction (&grid->rows, y + i);
  gf_dsp ()->general_i32.upsample (&span);
}

/* Step 4 writes @n_rows from @y, which lie between the same two rows of the
 * grid. The guide is read only if the matte is not constant there. */
static void
write_rows (const Mask *self, guint8 *scratch, int y, int n_rows)
{
  const GfGrid *grid = &self->grid;
  const GfLayout *out = &self->parent.output;
  const int above = grid->rows.left[y], width = grid->full[0].width;
  const gsize stride = gf_scratch_offset (width, 1);
  gboolean has_guide = FALSE;

  for (int x = 0; x < width; x += GF_ROW_ALIGN) {
    const float value =
        span_value (self, x, above, MIN (above + 1, grid->height - 1));

    if (value != GF_MATTING_MIXED) {
      for (int i = 0; i < n_rows; i++)
        gf_samples_fill (
            scratch + i * stride + (gssize) x * gf_sample_size (out->max),
            GF_ROW_ALIGN, out->max, (int) lrintf (value * (float) out->max));
      continue;
    }
    for (int i = 0; !has_guide && i < grid->n_colors * n_rows; i++)
      gf_source_read_row (&grid->full[i / n_rows], self->grid.step->in->planes,
          y + i % n_rows,
          scratch +
              (GUIDE_ROWS + i / n_rows * GF_UPSAMPLE_ROWS + i % n_rows) *
                  stride,
          scratch + SOURCE_SCRATCH * stride);
    has_guide = TRUE;
    apply_model (self, scratch, x, y, n_rows);
  }
  for (int i = 0; i < n_rows; i++) {
    if (self->config.output == GF_JOINT_FILTERED)
      gf_color_compress_row (out, scratch + i * stride);
    gf_result_write_row (
        &self->result, self->grid.step->out, y + i, scratch + i * stride);
  }
}

static void
write_band (gpointer data, const GfBand *band)
{
  const Mask *self = data;
  const gint32 *above = self->grid.rows.left;
  const GfRows rows = gf_band_rows (band, self->grid.full[0].height);

  gf_bypass_run (&self->result.other_planes, self->grid.step, band);
  for (int y = rows.start, count; y < rows.end; y += count) {
    for (count = 1; count < GF_UPSAMPLE_ROWS && y + count < rows.end &&
         above[y + count] == above[y];)
      count++;
    write_rows (self, band->scratch, y, count);
  }
}

static void
mask_step (GfFilter *filter, const GfStep *step)
{
  Mask *self = (Mask *) filter;
  const GfJointSettings *settings = step->settings;

  gf_grid_advance (&self->grid, step);
  self->has_new_mask = step->in->second_is_new || !self->grid.has_history;
  if (!self->grid.has_history)
    self->age = 0;
  if (self->has_new_mask) {
    gf_workers_run_rows (step->workers, self->input.height, read_row, self);
    gf_workers_run_rows (step->workers, self->grid.height, resample_row, self);
    gf_grid_warp (&self->grid, &self->history, ignores_history, self);
  } else {
    gf_grid_warp (&self->grid, &self->history, NULL, NULL);
    gf_workers_run_rows (step->workers, self->grid.height, repeat_row, self);
  }
  gf_workers_run_tiles (
      step->workers, self->matting.tiling, temporal_filter_tile, self);
  /* A mask that is repeated across a scene cut belongs to the old scene, so
   * only new masks count. */
  self->age = MIN (self->age + step->in->second_is_new, GF_MAX_HISTORY_AGE);
  update_history (self, 1);

  self->matting.coarseness = measure_coarseness (self);
  self->matting.radius = self->config.radius;
  self->matting.epsilon = (float) settings->epsilon;
  gf_matting_run (&self->matting, step->workers);
  /* Refining a repeated mask again and again would round its corners. */
  if (self->has_new_mask)
    update_history (self, FEEDBACK);

  if (step->out)
    gf_workers_run (step->workers, write_band, self);
  if (step->out && self->config.output == GF_JOINT_ALPHA)
    gf_cutout_run (&self->cutout, step);
}

const GfFilterClass gf_mask_class = {
  .size = sizeof (Mask),
  .init = mask_init,
  .accepts = mask_accepts,
  .step = mask_step,
};
