/* Smoothing is local linear regression, along the rows and then down the
 * columns. Weights fall with distance as in Gastal and Oliveira's domain
 * transform, so the sums are recursive and any reach costs the same.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "surface.h"

#include "cubic.h"
#include "dsp/dsp.h"

/* Chosen by the pixels off by over 0.5 and over 1, on Middlebury's pairs and a
 * KITTI street, with and without added slant. The search leaves steps of about
 * a pixel on a slope, so those are free. A short ramp along a row is more often
 * a blurred edge than a surface, hence the ridge. */
#define PER_COLOR (1.0f / 120)
#define PER_JUMP (2.0f / GF_PIXEL)
#define FREE_JUMP (1.25f * GF_PIXEL)
#define DOUBTED_WEIGHT 0.02f
static const GfLineWeights along_rows = { 1.0f / 40, PER_COLOR, PER_JUMP,
  FREE_JUMP, DOUBTED_WEIGHT, .ridge = 20 };
static const GfLineWeights down_columns = { 1.0f / 16, PER_COLOR, PER_JUMP,
  FREE_JUMP, DOUBTED_WEIGHT, .ridge = 1 };

/* GF_LINES rows, turned into columns. */
typedef struct {
  guint16 *values;
  guint8 *bytes[4]; /* the view, and what is doubted */
  float *sums;
  gsize size;
} Turned;

static Turned
allocate_turned (int length, guint8 *base)
{
  const gsize count = (gsize) GF_LINES * length;
  GfSuballocator allocator = { base, 0 };
  Turned turned;

  turned.values = gf_suballocate (&allocator, count * sizeof (guint16));
  for (int i = 0; i < 4; i++)
    turned.bytes[i] = gf_suballocate (&allocator, count);
  turned.sums = gf_suballocate (&allocator, GF_LINE_SCRATCH * length);
  turned.size = allocator.used;
  return turned;
}

void
gf_surface_need_scratch (GfFilter *filter, int width, int height)
{
  gf_filter_need_scratch (filter, allocate_turned (width, NULL).size);
  gf_filter_need_scratch (filter, GF_LINE_SCRATCH * height);
}

static void
turn_row (const GfSurface *surface, int y, const Turned *turned, int line)
{
  const gsize width = surface->disparities->width;
  const guint16 *values = gf_plane_row (surface->disparities, y);

  for (gsize x = 0; x < width; x++)
    turned->values[x * GF_LINES + line] = values[x];
  for (int i = 0; i < 4; i++) {
    const guint8 *in =
        gf_plane_row (i < 3 ? &surface->view->planes[i] : surface->doubted, y);
    guint8 *out = turned->bytes[i] + line;

    for (gsize x = 0; x < width; x++)
      out[x * GF_LINES] = in[x];
  }
}

static void
smooth_rows (gpointer data, const GfBand *band)
{
  const GfSurface *surface = data;
  const int width = surface->disparities->width;
  const GfRows rows = gf_band_rows (band, surface->disparities->height);
  const Turned turned = allocate_turned (width, band->scratch);
  const GfLines lines = { turned.values,
    { turned.bytes[0], turned.bytes[1], turned.bytes[2] }, turned.bytes[3],
    GF_LINES, width, surface->max, &along_rows, turned.sums };

  for (int top = rows.start; top < rows.end; top += GF_LINES) {
    const int count = MIN (GF_LINES, rows.end - top);

    for (int line = 0; line < count; line++)
      turn_row (surface, top + line, &turned, line);
    gf_dsp ()->stereo.fit_lines (&lines);
    for (int line = 0; line < count; line++) {
      guint16 *out = gf_plane_row (surface->disparities, top + line);

      for (int x = 0; x < width; x++)
        out[x] = turned.values[x * GF_LINES + line];
    }
  }
}

/* The planes' rows are whole vectors, and as many samples long in each. */
static void
smooth_columns (gpointer data, const GfBand *band)
{
  const GfSurface *surface = data;
  const GfPlane *plane = surface->disparities, *view = surface->view->planes;
  const GfRows strips = gf_band_rows (band, gf_div_up (plane->width, GF_LINES));

  for (int x = strips.start * GF_LINES; x < strips.end * GF_LINES;
       x += GF_LINES)
    gf_dsp ()->stereo.fit_lines (&(GfLines){ (guint16 *) plane->data + x,
        { view[0].data + x, view[1].data + x, view[2].data + x },
        surface->doubted->data + x, view->stride, plane->height, surface->max,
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

static void
warp_band (gpointer data, const GfBand *band)
{
  const Warp *warp = data;
  const GfCubic cubic = gf_cubic_new ();
  const int width = warp->disparities->width;
  const GfRows rows = gf_band_rows (band, warp->disparities->height);

  for (int y = rows.start; y < rows.end; y++) {
    const guint16 *disparities = gf_plane_row (warp->disparities, y);

    for (int c = 0; c < 3; c++) {
      const guint8 *in = gf_plane_row (&warp->in->planes[c], y);
      guint8 *out = gf_plane_row (&warp->out->planes[c], y);

      for (int x = 0; x < width; x++)
        out[x] =
            gf_cubic_at (&cubic, in, 1, width, GF_PIXEL * x - disparities[x]);
    }
  }
}

void
gf_surface_warp (const GfSurface *surface, const GfRgb *right, const GfRgb *out,
    GfWorkers *workers)
{
  gf_workers_run (
      workers, warp_band, &(Warp){ surface->disparities, right, out });
}
