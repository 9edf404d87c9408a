/* The dark channel gives a first estimate, and blue haze adds to it. The fast
 * guided filter then fits the estimate to luma. The grid's size changes with
 * the black bars, so that fit is made here and not by an engine, whose size is
 * fixed. The constants were chosen by PSNR on half of the pairs that
 * docs/quality.md lists, and on its one pair with real haze.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "haze.h"

#define CELL 4 /* pixels of the thumbnail */
#define MOST_CELLS (GF_CONTENT_SIDE / CELL)

/* Dark channels and tints are shares of the airlight. */
#define SCENE_BLACK 0.05f /* the dark channel that real scenes have anyway */
#define MOST_VEIL 0.6f
/* Over 1, so the palest patches get less than the veil. */
#define SKY_FALL 1.1f
/* Up to a veil of CLEAR_VEIL the air is taken to be clear, and only CLEAR_SHARE
 * of the estimate counts. From HAZY_VEIL on all of it does. */
#define CLEAR_VEIL 0.04f
#define HAZY_VEIL 0.2f
#define CLEAR_SHARE 0.2f

#define TINT_RADIUS 3     /* cells; the window is applied twice */
#define TINT_PRIOR 0.003f /* the weight of grey, where a cell's is up to 1 */
#define MOST_TINT 0.15f   /* here the whole dark channel is haze */

#define FIT_RADIUS 6 /* cells */
#define FIT_EPSILON 0.003f

/* Means over the cells, and then what is made of them. */
enum {
  LUMA,
  BRIGHTEST,
  BLUENESS,
  DARK,
  HAZE,
  SLOPE,
  OFFSET,
  TINT,
  WEIGHT,
  SPARE,
  N_GRIDS
};
static const int terms[GF_HAZE_TERMS] = {
  [GF_HAZE_SLOPE] = SLOPE, [GF_HAZE_OFFSET] = OFFSET, [GF_HAZE_TINT] = TINT
};

struct GfHaze {
  const GfContent *content;
  const GfAtmosphere *air;
  int columns, rows;
  float aspect; /* a cell's width over its height; below 1 in a small field */
  float *grids[N_GRIDS];
  /* The terms' rows, widened to plane 0 and, if it is subsampled, plane 1. */
  GfPaddedPlane wide[2][GF_HAZE_TERMS];
  int n_wide;
};

GfHaze *
gf_haze_new (
    const GfContent *content, const GfAtmosphere *atmosphere, GfArena *arena)
{
  const GfLayout *layout = &content->filter->layout;
  const int columns = gf_div_up (content->thumbnail.planes[0].width, CELL);
  const int rows = gf_div_up (content->thumbnail.planes[0].height, CELL);
  GfHaze *haze = gf_arena_alloc_object (arena, sizeof *haze);

  if (!haze)
    return NULL;
  haze->content = content;
  haze->air = atmosphere;
  haze->n_wide = layout->planes[1].sub_x > 0 ? 2 : 1;
  for (int i = 0; i < N_GRIDS; i++)
    haze->grids[i] = gf_arena_alloc (arena, sizeof (float) * columns * rows);
  for (int p = 0; p < haze->n_wide; p++) {
    for (int i = 0; i < GF_HAZE_TERMS; i++)
      haze->wide[p][i] =
          gf_float_plane_new (arena, layout->planes[p].width, rows);
  }
  return haze;
}

/* The veil that even the darkest patches show is surely haze. Beyond it, the
 * nearer a patch is to the airlight, the likelier it is sky or a pale surface.
 * So the curve turns back, which also keeps the sky from banding. */
static float
haze_of (float dark, float veil)
{
  const float hazy =
      CLAMP ((veil - CLEAR_VEIL) / (HAZY_VEIL - CLEAR_VEIL), 0, 1);

  dark = CLAMP (dark, SCENE_BLACK, 1) - SCENE_BLACK;
  veil = MIN (dark, CLAMP (veil - SCENE_BLACK, 0, MOST_VEIL));

  const float rest = (dark - veil) / (1 - SCENE_BLACK - veil);
  return (CLEAR_SHARE + (1 - CLEAR_SHARE) * hazy) *
      (veil + (1 - veil) * rest * (1 - SKY_FALL * rest));
}

static void
measure_cell (const GfHaze *self, int column, int row, const float curve[256])
{
  const GfLayout *layout = &self->content->filter->layout;
  const GfPlane *rgb = self->content->thumbnail.planes,
                *dark = &self->air->dark;
  const float kr = layout->model == GF_COLOR_YUV ? layout->kr : 0.2126f;
  const float kb = layout->model == GF_COLOR_YUV ? layout->kb : 0.0722f;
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
  self->grids[LUMA][cell] = unit *
      (kr * (float) red + (1 - kr - kb) * (float) green + kb * (float) blue);
  self->grids[BRIGHTEST][cell] = unit * (float) MAX (MAX (red, green), blue);
  self->grids[BLUENESS][cell] = unit * (float) (blue - red);
  self->grids[DARK][cell] = unit * (float) darkness;
  self->grids[HAZE][cell] = unit * 255 * haze;
}

/* Means along the @height rows of @in, which become the columns of @out. */
static void
blur_and_turn (float *out, const float *in, int width, int height, int radius)
{
  for (int y = 0; y < height; y++, in += width) {
    float sums[MOST_CELLS + 1] = { 0 };

    for (int x = 0; x < width; x++)
      sums[x + 1] = sums[x] + in[x];
    for (int x = 0; x < width; x++) {
      const int start = MAX (x - radius, 0), end = MIN (x + radius + 1, width);

      out[x * height + y] = (sums[end] - sums[start]) / (float) (end - start);
    }
  }
}

static void
blur (const GfHaze *self, int grid, int radius)
{
  float *values = self->grids[grid], *spare = self->grids[SPARE];

  blur_and_turn (spare, values, self->columns, self->rows, radius);
  blur_and_turn (values, spare, self->rows, self->columns,
      (int) lrintf ((float) radius * self->aspect));
}

/* Fine haze scatters more blue than red. Where nearly all of the light is
 * airlight, the blue is thus the haze's and not the scene's, and a weighted
 * least-squares fit finds it. It also tells haze from a pale surface, which the
 * dark channel cannot. */
static void
find_tint (const GfHaze *self)
{
  const GfFollower *airlight = self->air->airlight;
  const float bright = gf_atmosphere_brightness (self->air);
  const float own = airlight[2].value - airlight[0].value;
  const int count = self->columns * self->rows;
  float *const *g = self->grids;

  for (int i = 0; i < count; i++) {
    const float haze = g[HAZE][i];
    const float share = MIN (haze * bright / (g[BRIGHTEST][i] + 0.001f), 1);
    const float fourth = share * share * share * share;
    const float fade = (GF_HAZE_NO_TINT - g[LUMA][i] / bright) /
        (GF_HAZE_NO_TINT - GF_HAZE_FULL_TINT);
    const float shown = haze * CLAMP (fade, 0, 1);

    g[TINT][i] = fourth * fourth * shown * (g[BLUENESS][i] - haze * own);
    g[WEIGHT][i] = fourth * fourth * shown * shown;
  }
  for (int pass = 0; pass < 2; pass++) {
    blur (self, TINT, TINT_RADIUS);
    blur (self, WEIGHT, TINT_RADIUS);
  }
  for (int i = 0; i < count; i++) {
    const float tint = g[TINT][i] / (g[WEIGHT][i] + TINT_PRIOR) / bright;
    const float sureness = CLAMP (tint / MOST_TINT, 0, 1);

    g[TINT][i] = bright * MOST_TINT * sureness;
    g[HAZE][i] += sureness * (MIN (g[DARK][i] / bright, 1) - g[HAZE][i]);
  }
}

static void
fit_to_luma (const GfHaze *self)
{
  const int count = self->columns * self->rows;
  float *const *g = self->grids;

  for (int i = 0; i < count; i++) {
    g[SLOPE][i] = g[LUMA][i] * g[HAZE][i];
    g[OFFSET][i] = g[LUMA][i] * g[LUMA][i];
  }
  blur (self, LUMA, FIT_RADIUS);
  blur (self, HAZE, FIT_RADIUS);
  blur (self, SLOPE, FIT_RADIUS);
  blur (self, OFFSET, FIT_RADIUS);
  for (int i = 0; i < count; i++) {
    const float covariance = g[SLOPE][i] - g[LUMA][i] * g[HAZE][i];
    const float variance = g[OFFSET][i] - g[LUMA][i] * g[LUMA][i];

    g[SLOPE][i] = covariance / (variance + FIT_EPSILON);
    g[OFFSET][i] = g[HAZE][i] - g[SLOPE][i] * g[LUMA][i];
  }
  blur (self, SLOPE, FIT_RADIUS);
  blur (self, OFFSET, FIT_RADIUS);
}

/* Along one axis of a plane, the centre of cell i is at sample first + i step.
 */
typedef struct {
  float first, step;
} Centres;

static Centres
find_centres (int start, int length, int thumbnail_length, int subsampling)
{
  const float scale = 1 / (float) (1 << subsampling);
  const float step = scale * CELL * (float) length / (float) thumbnail_length;

  return (Centres){ scale * (float) start + step / 2 - 0.5f, step };
}

static void
widen_row (
    float *out, int width, const float *cells, int columns, Centres centres)
{
  int x = 0;

  for (int i = 0; i < columns; i++) {
    const float centre = centres.first + (float) i * centres.step;
    const float value = cells[i];
    const float rise = (value - cells[MAX (i - 1, 0)]) / centres.step;

    for (const int end = MIN ((int) centre + 1, width); x < end; x++)
      out[x] = value + rise * ((float) x - centre);
  }
  for (; x < width; x++)
    out[x] = cells[columns - 1];
}

static void
widen_band (gpointer data, const GfBand *band)
{
  const GfHaze *self = data;
  const GfContent *content = self->content;
  const GfRows rows = gf_band_rows (band, self->rows);

  for (int p = 0; p < self->n_wide; p++) {
    const Centres centres = find_centres (content->area.x, content->area.width,
        content->thumbnail.planes[0].width,
        content->filter->layout.planes[p].sub_x);

    for (int i = 0; i < GF_HAZE_TERMS; i++) {
      for (int y = rows.start; y < rows.end; y++)
        widen_row (gf_float_row_clamped (&self->wide[p][i], y),
            self->wide[p][i].width,
            self->grids[terms[i]] + (gssize) y * self->columns, self->columns,
            centres);
    }
  }
}

void
gf_haze_update (GfHaze *self, GfWorkers *workers)
{
  const GfContent *content = self->content;
  const float bright = gf_atmosphere_brightness (self->air);
  float curve[256];

  for (int dark = 0; dark < 256; dark++)
    curve[dark] = haze_of ((float) dark / 255 / bright, self->air->veil.value);
  self->columns = gf_div_up (self->air->dark.width, CELL);
  self->rows = gf_div_up (self->air->dark.height, CELL);
  self->aspect = (float) (content->area.width * self->air->dark.height) /
      (float) (content->area.height * self->air->dark.width *
          (content->filter->layout.is_field ? 2 : 1));
  for (int row = 0; row < self->rows; row++) {
    for (int column = 0; column < self->columns; column++)
      measure_cell (self, column, row, curve);
  }
  find_tint (self);
  fit_to_luma (self);
  gf_workers_run (workers, widen_band, self);
}

GfHazeRow
gf_haze_row (const GfHaze *self, int plane, int y)
{
  const GfContent *content = self->content;
  const Centres centres = find_centres (content->area.y, content->area.height,
      content->thumbnail.planes[0].height,
      content->filter->layout.planes[plane].sub_y);
  const float place = CLAMP (
      ((float) y - centres.first) / centres.step, 0, (float) self->rows - 1);
  const int above = (int) place, below = MIN (above + 1, self->rows - 1);
  GfHazeRow row = { .below_weight = place - (float) above };

  for (int i = 0; i < GF_HAZE_TERMS; i++) {
    row.above[i] = gf_float_row_clamped (&self->wide[plane][i], above);
    row.below[i] = gf_float_row_clamped (&self->wide[plane][i], below);
  }
  return row;
}
