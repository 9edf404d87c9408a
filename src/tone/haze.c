/* Estimates the transmission for dehaze.c. The dark channel gives a first
 * estimate of the haze, and a blue cast adds to it. A fast guided filter then
 * fits the estimate to luma. That filter is written out here, as the grid's
 * size changes with the black bars and the size of src/guided's filter is
 * fixed.
 *
 * The constants were chosen by PSNR on half of the pairs that docs/quality.md
 * lists, and on its one pair with real haze.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "haze.h"

/* The side of a cell, in pixels of the thumbnail. */
#define CELL 4
#define MAX_CELLS (GF_AREA_THUMBNAIL_SIDE / CELL)

/* Dark channels, amounts of haze and tints are fractions of the airlight. This
 * much dark channel is found in real scenes without any haze. */
#define SCENE_BLACK 0.05f
/* The minimum haze of a frame counts up to this. */
#define MIN_HAZE_LIMIT 0.6f
/* This bends the curve of haze_of(). As it is over 1, the palest patches get
 * less than the minimum haze. */
#define SKY_FALLOFF 1.1f
/* Up to a minimum haze of CLEAR_BELOW the air is taken to be clear, and only
 * CLEAR_FRACTION of the estimate counts. From HAZY_ABOVE on, all of it does. */
#define CLEAR_BELOW 0.04f
#define HAZY_ABOVE 0.2f
#define CLEAR_FRACTION 0.2f

/* The tint is fitted under two box filters of this radius, in cells. */
#define TINT_RADIUS 3
/* The weight that pulls the tint to grey, where a cell's is up to 1. */
#define TINT_PRIOR 0.003f
/* The greatest tint, at which the whole dark channel counts as haze. */
#define MAX_TINT 0.15f

/* The guided filter's radius in cells, and its epsilon. */
#define FIT_RADIUS 6
#define FIT_EPSILON 0.003f

/* The grids: the terms of a GfHazeRow, and then means over each cell. */
enum {
  LUMA = GF_HAZE_TERMS,
  BRIGHTEST, /* the greatest of R, G and B */
  BLUENESS,  /* B - R */
  DARK,
  HAZE, /* 1 - t */
  WEIGHT,
  TEMP = GF_HAZE_GRIDS - 1
};

void
gf_haze_init (GfHaze *self, const GfActiveArea *area,
    const GfAtmosphere *atmosphere, GfArena *arena)
{
  const GfLayout *layout = &area->filter->layout;
  const int columns = gf_div_up (area->thumbnail.planes[0].width, CELL);
  const int rows = gf_div_up (area->thumbnail.planes[0].height, CELL);

  self->area = area;
  self->atmosphere = atmosphere;
  self->n_widths = layout->planes[1].sub_x > 0 ? 2 : 1;
  for (int i = 0; i < GF_HAZE_GRIDS; i++)
    self->grids[i] = gf_arena_alloc (
        arena, sizeof (float) * (columns * rows + GF_FLOAT_MARGIN));
  for (int p = 0; p < self->n_widths; p++) {
    gf_bilinear_axis_init (
        &self->axes[p], layout->planes[p].width, 1, 1, arena);
    for (int i = 0; i < GF_HAZE_TERMS; i++)
      self->upsampled[p][i] =
          gf_float_plane_new (arena, layout->planes[p].width, rows);
  }
}

/* Returns the haze, 1 - t, of a patch with the dark channel @dark. The frame's
 * @min_haze is certainly haze. Beyond it, the nearer a patch is to the
 * airlight, the more likely it is sky or a pale surface. So the curve falls
 * again, which also keeps the sky from banding. */
static float
haze_of (float dark, float min_haze)
{
  const float haziness =
      CLAMP ((min_haze - CLEAR_BELOW) / (HAZY_ABOVE - CLEAR_BELOW), 0, 1);

  dark = CLAMP (dark, SCENE_BLACK, 1) - SCENE_BLACK;
  min_haze = MIN (dark, CLAMP (min_haze - SCENE_BLACK, 0, MIN_HAZE_LIMIT));

  const float excess = (dark - min_haze) / (1 - SCENE_BLACK - min_haze);
  return (CLEAR_FRACTION + (1 - CLEAR_FRACTION) * haziness) *
      (min_haze + (1 - min_haze) * excess * (1 - SKY_FALLOFF * excess));
}

/* Writes a cell's means to the grids. @curve holds haze_of() for each code
 * value. */
static void
measure_cell (const GfHaze *self, int column, int row, const float curve[256])
{
  const GfLayout *layout = &self->area->filter->layout;
  const GfPlane *rgb = self->area->thumbnail.planes,
                *dark = &self->atmosphere->dark;
  const int cell = row * self->columns + column;
  int red = 0, green = 0, blue = 0, darkness = 0, count = 0;
  float haze = 0;

  for (int y = row * CELL; y < MIN ((row + 1) * CELL, dark->height); y++) {
    for (int x = column * CELL; x < MIN ((column + 1) * CELL, dark->width);
         x++) {
      const gssize i = y * dark->stride + x;

      red += rgb[0].data[i];
      green += rgb[1].data[i];
      blue += rgb[2].data[i];
      darkness += dark->data[i];
      haze += curve[dark->data[i]];
      count++;
    }
  }

  const float unit = 1 / (255 * (float) count);
  self->grids[LUMA][cell] =
      unit * gf_color_luma (layout, (float) red, (float) green, (float) blue);
  self->grids[BRIGHTEST][cell] = unit * (float) MAX (MAX (red, green), blue);
  self->grids[BLUENESS][cell] = unit * (float) (blue - red);
  self->grids[DARK][cell] = unit * (float) darkness;
  self->grids[HAZE][cell] = unit * 255 * haze;
}

/* Box-filters the @height rows of @in, and writes them as the columns of
 * @out. */
static void
box_filter_transposed (
    float *out, const float *in, int width, int height, int radius)
{
  for (int y = 0; y < height; y++, in += width) {
    float sums[MAX_CELLS + 1] = { 0 };

    for (int x = 0; x < width; x++)
      sums[x + 1] = sums[x] + in[x];
    for (int x = 0; x < width; x++) {
      const int start = MAX (x - radius, 0), end = MIN (x + radius + 1, width);

      out[x * height + y] = (sums[end] - sums[start]) / (float) (end - start);
    }
  }
}

static void
box_filter (const GfHaze *self, int grid, int radius)
{
  float *values = self->grids[grid], *temp = self->grids[TEMP];

  box_filter_transposed (temp, values, self->columns, self->rows, radius);
  box_filter_transposed (values, temp, self->rows, self->columns,
      (int) lrintf ((float) radius * self->aspect));
}

/* Fine haze scatters more blue than red. Where nearly all of the light is
 * airlight, the blue cast thus belongs to the haze and not to the scene, and a
 * weighted least-squares fit finds it. The cast also tells haze from a pale
 * surface, which the dark channel cannot.
 *
 * A cell is modelled as blueness - haze airlight_cast = visible tint, where
 * "visible" is its haze times the fade of the tint that tone.h describes. Its
 * weight is w = airlight_fraction^8, which leaves out cells that show much of
 * the scene. So tint = sum (w visible (blueness - haze airlight_cast)) / sum (w
 * visible^2), over a window. */
static void
find_tint (const GfHaze *self)
{
  const GfSlewLimiter *airlight = self->atmosphere->airlight;
  const float bright = gf_atmosphere_brightness (self->atmosphere);
  const float airlight_cast = airlight[2].value - airlight[0].value;
  const int count = self->columns * self->rows;
  float *const *g = self->grids;

  for (int i = 0; i < count; i++) {
    const float haze = g[HAZE][i];
    const float airlight_fraction =
        MIN (haze * bright / (g[BRIGHTEST][i] + 0.001f), 1);
    const float fourth = airlight_fraction * airlight_fraction *
        airlight_fraction * airlight_fraction;
    const float fade = (GF_HAZE_NO_TINT - g[LUMA][i] / bright) /
        (GF_HAZE_NO_TINT - GF_HAZE_FULL_TINT);
    const float visible = haze * CLAMP (fade, 0, 1);

    g[GF_HAZE_TINT][i] =
        fourth * fourth * visible * (g[BLUENESS][i] - haze * airlight_cast);
    g[WEIGHT][i] = fourth * fourth * visible * visible;
  }
  for (int pass = 0; pass < 2; pass++) {
    box_filter (self, GF_HAZE_TINT, TINT_RADIUS);
    box_filter (self, WEIGHT, TINT_RADIUS);
  }
  for (int i = 0; i < count; i++) {
    const float tint =
        g[GF_HAZE_TINT][i] / (g[WEIGHT][i] + TINT_PRIOR) / bright;
    const float confidence = CLAMP (tint / MAX_TINT, 0, 1);

    g[GF_HAZE_TINT][i] = bright * MAX_TINT * confidence;
    g[HAZE][i] += confidence * (MIN (g[DARK][i] / bright, 1) - g[HAZE][i]);
  }
}

/* Finds the guided filter's slope and offset. Their grids first hold the
 * products of luma with the haze and with itself. */
static void
fit_to_luma (const GfHaze *self)
{
  const int count = self->columns * self->rows;
  float *const *g = self->grids;

  for (int i = 0; i < count; i++) {
    g[GF_HAZE_SLOPE][i] = g[LUMA][i] * g[HAZE][i];
    g[GF_HAZE_OFFSET][i] = g[LUMA][i] * g[LUMA][i];
  }
  box_filter (self, LUMA, FIT_RADIUS);
  box_filter (self, HAZE, FIT_RADIUS);
  box_filter (self, GF_HAZE_SLOPE, FIT_RADIUS);
  box_filter (self, GF_HAZE_OFFSET, FIT_RADIUS);
  for (int i = 0; i < count; i++) {
    const float covariance = g[GF_HAZE_SLOPE][i] - g[LUMA][i] * g[HAZE][i];
    const float variance = g[GF_HAZE_OFFSET][i] - g[LUMA][i] * g[LUMA][i];

    g[GF_HAZE_SLOPE][i] = covariance / (variance + FIT_EPSILON);
    g[GF_HAZE_OFFSET][i] = g[HAZE][i] - g[GF_HAZE_SLOPE][i] * g[LUMA][i];
  }
  box_filter (self, GF_HAZE_SLOPE, FIT_RADIUS);
  box_filter (self, GF_HAZE_OFFSET, FIT_RADIUS);
}

/* Returns the samples of a plane for each cell, along an axis on which the
 * active area has @length luma samples. */
static double
cell_size (int length, int thumbnail_length, int subsampling)
{
  return (double) CELL * length / (thumbnail_length << subsampling);
}

static void
upsample_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfHaze *self = data;

  for (int p = 0; p < self->n_widths; p++) {
    for (int i = 0; i < GF_HAZE_TERMS; i++) {
      const float *cells = self->grids[i] + (gssize) y * self->columns;
      const GfPaddedPlane *out = &self->upsampled[p][i];

      gf_dsp ()->rows.bilinear (gf_float_row (out, y), cells, cells, 0,
          self->axes[p].left, self->axes[p].right_weight, out->width);
    }
  }
}

void
gf_haze_update (GfHaze *self, GfWorkers *workers)
{
  const GfLayout *layout = &self->area->filter->layout;
  const GfPlane *dark = &self->atmosphere->dark;
  const GfRect rect = self->area->rect;
  const int width = rect.right - rect.left, height = rect.bottom - rect.top;
  const float bright = gf_atmosphere_brightness (self->atmosphere);
  float curve[256];

  for (int code = 0; code < 256; code++)
    curve[code] =
        haze_of ((float) code / 255 / bright, self->atmosphere->min_haze.value);
  self->columns = gf_div_up (dark->width, CELL);
  self->rows = gf_div_up (dark->height, CELL);
  self->aspect = (float) (width * dark->height) /
      (float) (height * dark->width * (layout->is_field ? 2 : 1));
  for (int row = 0; row < self->rows; row++) {
    for (int column = 0; column < self->columns; column++)
      measure_cell (self, column, row, curve);
  }
  find_tint (self);
  fit_to_luma (self);
  for (int p = 0; p < self->n_widths; p++) {
    const int sub_x = layout->planes[p].sub_x;

    self->axes[p].scale = cell_size (width, dark->width, sub_x);
    self->axes[p].length = self->columns;
    gf_bilinear_axis_update (
        &self->axes[p], layout->planes[p].width, rect.left >> sub_x);
  }
  gf_workers_run_rows (workers, self->rows, upsample_row, self);
}

GfHazeRow
gf_haze_row (const GfHaze *self, int plane, int y)
{
  const GfRect rect = self->area->rect;
  const int sub_y = self->area->filter->layout.planes[plane].sub_y;
  const double position = gf_bilinear_position (y - (rect.top >> sub_y),
      cell_size (rect.bottom - rect.top, self->atmosphere->dark.height, sub_y),
      self->rows);
  const int above = (int) position, below = MIN (above + 1, self->rows - 1);
  GfHazeRow row = { .below_weight = (float) (position - above) };

  for (int i = 0; i < GF_HAZE_TERMS; i++) {
    row.above[i] = gf_float_row (&self->upsampled[plane][i], above);
    row.below[i] = gf_float_row (&self->upsampled[plane][i], below);
  }
  return row;
}
