/* The left-right consistency check and occlusion filling, for stereo.c. A pixel
 * that fails is most often hidden from the right camera, so it takes the
 * farther of its valid neighbours in the row. Weighted medians then move the
 * depth edges onto colour edges. All this works on whole disparities.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "occlusion.h"

#include "median.h"

/* These are the windows of the weighted medians, in pixels: one for the filled
 * pixels and one for depth edges. They were chosen on Middlebury's pairs. */
#define FILL_RADIUS 20
#define FILL_SPACING 5
#define EDGE_RADIUS 4
#define EDGE_SPACING 2

/* A disparity that these steps move by less than this keeps its fraction. */
#define SMALL_CHANGE (GF_SUBSTEPS * 3 / 4)

void
gf_occlusion_init (GfOcclusion *occlusion, int width, int height,
    GfFilter *filter, GfArena *arena)
{
  occlusion->right = gf_plane_new (arena, width, height, G_MAXINT16);
  occlusion->left = gf_plane_new (arena, width, height, G_MAXINT16);
  occlusion->edges = gf_plane_new (arena, width, height, 255);
  gf_median_need_scratch (filter, width);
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

  if (ABS (*seen - disparity) != 1)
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
    const guint16 *subpixel = gf_plane_row (&self->surface->disparities, y);
    guint16 *left = gf_plane_row (&self->left, y);
    guint8 *invalid = gf_plane_row (&self->surface->invalid, y);

    for (int x = 0; x < width; x++) {
      left[x] = (subpixel[x] + GF_SUBSTEPS / 2) / GF_SUBSTEPS;
      invalid[x] = is_consistent (&self->right, x, y, left[x]) ? 0 : 255;
    }
    for (int start = 0, end; start < width; start = end + 1) {
      for (end = start; end < width && invalid[end];)
        end++;

      const int farther = MIN (start > 0 ? left[start - 1] : G_MAXINT,
          end < width ? left[end] : G_MAXINT);
      for (int x = start; x < end && farther < G_MAXINT; x++)
        left[x] = farther;
    }
  }
}

/* Marks the pixels near a jump in the right plane, which by now holds the left
 * view's disparities. */
static void
find_edges (gpointer data, const GfBand *band)
{
  const GfOcclusion *self = data;
  const GfPlane *plane = &self->right;
  const GfRows rows = gf_band_rows (band, plane->height);
  const int width = plane->width;
  const int radius = EDGE_RADIUS / 2;

  for (int y = rows.start; y < rows.end; y++) {
    const guint16 *row = gf_plane_row (plane, y);
    const guint16 *above = gf_plane_row (plane, MAX (y - radius, 0));
    const guint16 *below =
        gf_plane_row (plane, MIN (y + radius, plane->height - 1));
    guint8 *edges = gf_plane_row (&self->edges, y);

    for (int x = 0; x < width; x++)
      edges[x] = ABS (above[x] - below[x]) > 1 ||
          ABS (row[MAX (x - radius, 0)] - row[MIN (x + radius, width - 1)]) > 1;
  }
}

static void
apply_changes (gpointer data, const GfBand *band)
{
  const GfOcclusion *self = data;
  const GfRows rows = gf_band_rows (band, self->left.height);

  for (int y = rows.start; y < rows.end; y++) {
    const guint16 *filtered = gf_plane_row (&self->right, y);
    guint16 *subpixel = gf_plane_row (&self->surface->disparities, y);

    for (int x = 0; x < self->left.width; x++) {
      if (ABS (GF_SUBSTEPS * filtered[x] - subpixel[x]) >= SMALL_CHANGE)
        subpixel[x] = GF_SUBSTEPS * filtered[x];
    }
  }
}

void
gf_occlusion_fill (
    GfOcclusion *occlusion, const GfSurface *surface, GfWorkers *workers)
{
  const GfPlane *a = &occlusion->left, *b = &occlusion->right;

  occlusion->surface = surface;
  gf_workers_run (workers, check_and_fill, occlusion);
  gf_median_weighted (&(GfMedian){ a, b, surface->view, FILL_RADIUS,
                          FILL_SPACING, &surface->invalid },
      workers);
  gf_workers_run (workers, find_edges, occlusion);
  gf_median_weighted (&(GfMedian){ b, a, surface->view, EDGE_RADIUS,
                          EDGE_SPACING, &occlusion->edges },
      workers);
  gf_median_plain (a, b, workers);
  gf_workers_run (workers, apply_changes, occlusion);
}
