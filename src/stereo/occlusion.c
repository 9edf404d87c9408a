/* The left-right consistency check and occlusion filling, for stereo.c. A pixel
 * that fails is most often hidden from the right camera, so it takes the
 * farther of its valid neighbours in the row. Weighted medians then move the
 * depth edges onto colour edges. All this works on whole disparities.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "occlusion.h"

#include <math.h>
#include <string.h>

#include "dsp/dsp.h"

/* A weighted median takes @steps samples to each side, @spacing pixels apart.
 * Their weights are those of a bilateral filter under the left view. */
typedef struct {
  int steps, spacing;
} Window;

/* One median is for the filled pixels and one for depth edges. They were chosen
 * on Middlebury's pairs, and reach no further than MARGIN. */
static const Window fill_window = { 3, 6 }, edge_window = { 2, 2 };
#define MARGIN GF_FEATURE_MARGIN

/* This is the weight of a window's centre. */
#define FULL_WEIGHT 1024

/* A sample has no weight if its colours differ by this many code values, summed
 * over the channels. */
#define COLOR_LIMIT 150

/* A depth edge is a jump between the pixels this far to each side. */
#define EDGE_RADIUS 2

/* Returns a 16-bit plane with MARGIN columns on each side of whole vectors. */
static GfPlane
padded_plane (GfArena *arena, int width, int height)
{
  GfPlane plane = gf_plane_new (arena, width + 4 * MARGIN, height, G_MAXINT16);

  plane.data = plane.data ? plane.data + MARGIN * sizeof (guint16) : NULL;
  plane.width = width;
  return plane;
}

void
gf_occlusion_init (GfOcclusion *occlusion, int width, int height,
    GfFilter *filter, GfArena *arena)
{
  occlusion->left = padded_plane (arena, width, height);
  occlusion->right = padded_plane (arena, width, height);
  occlusion->inside = padded_plane (arena, width, 1);
  if (occlusion->inside.data)
    memset (occlusion->inside.data, 0xff, width * sizeof (guint16));
  gf_filter_need_scratch (filter, gf_row_bytes (width, 1));
}

/* On a floor, the two views may step to the next disparity a row apart, so a
 * difference of 1 is checked against the rows above and below. */
static gboolean
is_consistent (const GfPlane *right, int x, int y, int disparity)
{
  if (disparity > x)
    return FALSE;

  const guint16 *seen = (guint16 *) gf_plane_row (right, y) + x - disparity;
  const gssize row = right->stride / 2;

  if (G_LIKELY (*seen == disparity) || ABS (*seen - disparity) > 1)
    return *seen == disparity;
  return (y > 0 && seen[-row] == disparity) ||
      (y + 1 < right->height && seen[row] == disparity);
}

static void
check_and_fill (gpointer data, const GfBand *band)
{
  const GfOcclusion *self = data;
  const GfRows rows = gf_band_rows (band, self->left.height);
  const int width = self->left.width;

  for (int y = rows.start; y < rows.end; y++) {
    guint16 *left = gf_plane_row (&self->left, y);
    guint8 *restrict invalid = gf_plane_row (&self->surface->invalid, y);

    for (int x = 0; x < width; x++)
      invalid[x] = is_consistent (&self->right, x, y, left[x]) ? 0 : 255;
    for (const guint8 *next = invalid;
         (next = memchr (next, 255, invalid + width - next));) {
      const int start = (int) (next - invalid);

      while (next < invalid + width && *next)
        next++;

      const int end = (int) (next - invalid);
      const int farther = MIN (start > 0 ? left[start - 1] : G_MAXINT,
          end < width ? left[end] : G_MAXINT);
      for (int x = start; x < end && farther < G_MAXINT; x++)
        left[x] = farther;
    }
  }
}

static GfMedianSample
median_sample (
    const GfOcclusion *self, const GfPlane *in, int dx, int y, int weight)
{
  return (GfMedianSample){ (guint16 *) gf_plane_row (in, y) + dx,
    gf_view_row (self->surface->view, GF_FEATURE_RED, y) + dx,
    (guint16 *) self->inside.data + dx, weight };
}

/* Writes row @y of @out: the weighted median of @in where @mask is not 0. The
 * ends of the row are replicated for the next step. */
static void
median_row (const GfOcclusion *self, Window shape, const GfPlane *in,
    const GfPlane *out, int y, const guint8 *mask)
{
  GfMedianWindow window = { .center = median_sample (self, in, 0, y, 0),
    gf_view_stride (self->surface->view),
    COLOR_LIMIT * GF_FEATURE_UNIT };
  guint16 *row = gf_plane_row (out, y);

  for (int i = -shape.steps; i <= shape.steps; i++) {
    const int sample_y = y + i * shape.spacing;

    for (int j = -shape.steps;
         sample_y >= 0 && sample_y < in->height && j <= shape.steps; j++) {
      const float distance =
          (float) (i * i + j * j) / (float) (shape.steps * shape.steps);

      window.samples[window.n_samples++] = median_sample (self, in,
          j * shape.spacing, sample_y, (int) (FULL_WEIGHT * expf (-distance)));
    }
  }
  gf_dsp ()->stereo.weighted_median (row, mask, &window, in->width);
  for (int i = 1; i <= EDGE_RADIUS; i++) {
    row[-i] = row[0];
    row[in->width - 1 + i] = row[in->width - 1];
  }
}

/* Three medians follow. They go from the left plane to the right, back to the
 * left, and from there to the surface. */
static void
filter_filled (gpointer data, const GfBand *band)
{
  const GfOcclusion *self = data;
  const GfRows rows = gf_band_rows (band, self->left.height);

  for (int y = rows.start; y < rows.end; y++)
    median_row (self, fill_window, &self->left, &self->right, y,
        gf_plane_row (&self->surface->invalid, y));
}

static const gint16 *
clamped_row (const GfPlane *plane, int y)
{
  return gf_plane_row (plane, CLAMP (y, 0, plane->height - 1));
}

static void
filter_edges (gpointer data, const GfBand *band)
{
  const GfOcclusion *self = data;
  const GfPlane in = self->right;
  const GfRows rows = gf_band_rows (band, in.height);
  guint8 *edges = band->scratch;

  memset (edges, 0, gf_row_bytes (in.width, 1));
  for (int y = rows.start; y < rows.end; y++) {
    const gint16 *row = gf_plane_row (&in, y);
    const gint16 *above = clamped_row (&in, y - EDGE_RADIUS);
    const gint16 *below = clamped_row (&in, y + EDGE_RADIUS);

    for (int x = 0; x < in.width; x++)
      edges[x] = (ABS (above[x] - below[x]) > 1) |
          (ABS (row[x - EDGE_RADIUS] - row[x + EDGE_RADIUS]) > 1);
    median_row (self, edge_window, &in, &self->left, y, edges);
  }
}

static void
filter_all (gpointer data, const GfBand *band)
{
  const GfOcclusion *self = data;
  const GfPlane in = self->left;
  const GfRows rows = gf_band_rows (band, in.height);

  for (int y = rows.start; y < rows.end; y++) {
    const gint16 *around[] = { clamped_row (&in, y - 1), clamped_row (&in, y),
      clamped_row (&in, y + 1) };
    gint16 *out = gf_plane_row (&self->surface->disparities, y);

    gf_dsp ()->stereo.median (out, around, in.width);
    for (int x = 0; x < in.width; x++)
      out[x] *= GF_SUBSTEPS;
  }
}

void
gf_occlusion_fill (
    GfOcclusion *occlusion, const GfSurface *surface, GfWorkers *workers)
{
  occlusion->surface = surface;
  gf_workers_run (workers, check_and_fill, occlusion);
  gf_workers_run_balanced (
      workers, occlusion->left.height, filter_filled, occlusion);
  gf_workers_run_balanced (
      workers, occlusion->left.height, filter_edges, occlusion);
  gf_workers_run (workers, filter_all, occlusion);
}
