/* Smooths a disparity map and warps a view by it, for stereo.c. Smoothing is
 * local linear regression, along the rows and then down the columns. Weights
 * fall with distance as in Gastal and Oliveira's domain transform, so the sums
 * are recursive and the time does not depend on the radius.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "surface.h"

#include <string.h>

#include "dsp/dsp.h"

/* GfLineWeights explains these. They were chosen on Middlebury's pairs and a
 * KITTI street, with and without added slant. The search leaves steps of about
 * a pixel on a slope, so those add no distance. A short ramp along a row is
 * more often a blurred edge than a surface, so rows have the larger ridge. */
#define PER_COLOR (1.0f / 120)
#define PER_JUMP (2.0f / GF_SUBSTEPS)
#define FREE_JUMP (1.25f * GF_SUBSTEPS)
#define INVALID_WEIGHT 0.02f
static const GfLineWeights along_rows = { 1.0f / 40, PER_COLOR, PER_JUMP,
  FREE_JUMP, INVALID_WEIGHT, .ridge = 20 };
static const GfLineWeights down_columns = { 1.0f / 16, PER_COLOR, PER_JUMP,
  FREE_JUMP, INVALID_WEIGHT, .ridge = 1 };

/* The scratch memory for a row of GfLines also holds its samples: a disparity,
 * three colours and a validity for each line. */
#define TRANSPOSED_BYTES (GF_LINES * (sizeof (guint16) + 4))

void
gf_surface_init (
    GfSurface *surface, int width, int height, GfFilter *filter, GfArena *arena)
{
  surface->disparities = gf_plane_new (arena, width, height, G_MAXINT16);
  surface->invalid = gf_plane_new (arena, width, height, 255);
  gf_filter_need_scratch (
      filter, (GF_LINE_SCRATCH + TRANSPOSED_BYTES) * MAX (width, height));
}

/* Copies GF_LINES rows of @plane from @top on to the columns of @out. The last
 * row of the plane repeats. @size is that of a sample. */
static inline void
transpose (guint8 *restrict out, const GfPlane *plane, int top, gsize size)
{
  const gsize width = plane->width;
  const guint8 *rows[GF_LINES];

  for (int i = 0; i < GF_LINES; i++)
    rows[i] = gf_plane_row (plane, MIN (top + i, plane->height - 1));
  for (gsize x = 0; x < width; x++) {
    for (int i = 0; i < GF_LINES; i++)
      memcpy (out + (x * GF_LINES + i) * size, rows[i] + x * size, size);
  }
}

/* The kernel works on columns, so GF_LINES rows at a time are transposed. */
static void
smooth_rows (gpointer data, const GfBand *band)
{
  const GfSurface *surface = data;
  const int width = surface->disparities.width;
  const int height = surface->disparities.height;
  const GfRows strips = gf_band_rows (band, gf_div_up (height, GF_LINES));
  const gsize count = (gsize) GF_LINES * width;
  guint8 *bytes = band->scratch + GF_LINE_SCRATCH * width;
  const GfLines lines = { (guint16 *) (bytes + 4 * count),
    { bytes, bytes + count, bytes + 2 * count }, bytes + 3 * count, GF_LINES,
    width, surface->max, &along_rows, (void *) band->scratch };

  for (int top = strips.start * GF_LINES; top < strips.end * GF_LINES;
       top += GF_LINES) {
    const int n_lines = MIN (GF_LINES, height - top);

    for (int i = 0; i < 4; i++)
      transpose (bytes + i * count,
          i < 3 ? &surface->view->rgb.planes[i] : &surface->invalid, top, 1);
    transpose (bytes + 4 * count, &surface->disparities, top, 2);
    gf_dsp ()->stereo.fit_lines (&lines);
    for (int line = 0; line < n_lines; line++) {
      guint16 *out = gf_plane_row (&surface->disparities, top + line);

      for (int x = 0; x < width; x++)
        out[x] = lines.values[x * GF_LINES + line];
    }
  }
}

/* All the planes have the same stride in samples, a multiple of GF_LINES. */
static void
smooth_columns (gpointer data, const GfBand *band)
{
  const GfSurface *surface = data;
  const GfPlane *plane = &surface->disparities,
                *view = surface->view->rgb.planes;
  const GfRows strips = gf_band_rows (band, gf_div_up (plane->width, GF_LINES));

  for (int x = strips.start * GF_LINES; x < strips.end * GF_LINES;
       x += GF_LINES)
    gf_dsp ()->stereo.fit_lines (&(GfLines){ (guint16 *) plane->data + x,
        { view[0].data + x, view[1].data + x, view[2].data + x },
        surface->invalid.data + x, view->stride, plane->height, surface->max,
        &down_columns, (void *) band->scratch });
}

void
gf_surface_smooth (const GfSurface *surface, GfWorkers *workers)
{
  gf_workers_run (workers, smooth_rows, (gpointer) surface);
  gf_workers_run (workers, smooth_columns, (gpointer) surface);
}

typedef struct {
  const GfPlane *disparities;
  const GfRgb *in, *out;
} Warp;

/* Positions are clamped so that all four samples lie in the row. */
static void
warp_band (gpointer data, const GfBand *band)
{
  const Warp *warp = data;
  const int width = warp->disparities->width;
  const GfRows rows = gf_band_rows (band, warp->disparities->height);
  GfCubicRow run = { 0 };

  for (int y = rows.start; y < rows.end; y++) {
    const guint16 *disparities = gf_plane_row (warp->disparities, y);
    const guint8 *in[3];

    for (int c = 0; c < 3; c++)
      in[c] = gf_plane_row (&warp->in->planes[c], y);
    for (int left = 0; left < width; left += GF_CUBIC_RUN) {
      const int count = MIN (GF_CUBIC_RUN, width - left);
      guint8 *out[3];

      for (int i = 0; i < count; i++) {
        const guint position =
            CLAMP (GF_SUBSTEPS * (left + i - 1) - disparities[left + i], 0,
                GF_SUBSTEPS * (width - 3) - 1);

        run.phases[i] = position % GF_SUBSTEPS;
        for (int c = 0; c < 3; c++)
          memcpy (run.samples[c][i], in[c] + position / GF_SUBSTEPS, 4);
      }
      for (int c = 0; c < 3; c++)
        out[c] = (guint8 *) gf_plane_row (&warp->out->planes[c], y) + left;
      gf_dsp ()->stereo.cubic (out, &run, count);
    }
  }
}

void
gf_surface_warp (const GfSurface *surface, const GfRgb *right, const GfRgb *out,
    GfWorkers *workers)
{
  gf_workers_run (
      workers, warp_band, &(Warp){ &surface->disparities, right, out });
}
