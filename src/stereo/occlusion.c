/* Where the views disagree, one cannot see what the other does, and the left
 * takes the farther of its neighbours in the row. Weighted medians then move
 * the edges to those of the picture. All this is done in whole pixels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "occlusion.h"

#include "match.h"
#include "median.h"

/* In pixels, and code values. Chosen by the bad pixels on Middlebury's pairs.
 */
#define FILL_RADIUS 20
#define FILL_SPACING 5
#define EDGE_RADIUS 4
#define EDGE_SPACING 2
#define COLOR_SIGMA 25

/* A disparity that mending moves by less than this keeps its fraction. */
#define SMALL_CHANGE (GF_PIXEL * 3 / 4)

typedef struct {
  const GfOcclusion *planes;
  const GfPlane *disparities;
} Job;

void
gf_occlusion_init (GfOcclusion *occlusion, int width, int height,
    GfFilter *filter, GfArena *arena)
{
  occlusion->right = gf_plane_new (arena, width, height, G_MAXINT16);
  occlusion->left = gf_plane_new (arena, width, height, G_MAXINT16);
  occlusion->doubted = gf_plane_new (arena, width, height, 255);
  occlusion->edges = gf_plane_new (arena, width, height, 255);
  gf_median_need_scratch (filter);
}

/* On a floor, the two views may step to the next disparity a row apart. */
static gboolean
is_confirmed (const GfPlane *right, int x, int y, int disparity)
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
  const Job *job = data;
  const GfRows rows = gf_band_rows (band, job->disparities->height);
  const int width = job->disparities->width;

  for (int y = rows.start; y < rows.end; y++) {
    const guint16 *fine = gf_plane_row (job->disparities, y);
    guint16 *left = gf_plane_row (&job->planes->left, y);
    guint8 *doubted = gf_plane_row (&job->planes->doubted, y);

    for (int x = 0; x < width; x++) {
      left[x] = (fine[x] + GF_PIXEL / 2) / GF_PIXEL;
      doubted[x] = is_confirmed (&job->planes->right, x, y, left[x]) ? 0 : 255;
    }
    for (int start = 0, end; start < width; start = end + 1) {
      for (end = start; end < width && doubted[end];)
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
  const GfOcclusion *planes = ((const Job *) data)->planes;
  const GfPlane *plane = &planes->right;
  const GfRows rows = gf_band_rows (band, plane->height);
  const int width = plane->width;
  const int reach = EDGE_RADIUS / 2;

  for (int y = rows.start; y < rows.end; y++) {
    const guint16 *row = gf_plane_row (plane, y);
    const guint16 *above = gf_plane_row (plane, MAX (y - reach, 0));
    const guint16 *below =
        gf_plane_row (plane, MIN (y + reach, plane->height - 1));
    guint8 *edges = gf_plane_row (&planes->edges, y);

    for (int x = 0; x < width; x++)
      edges[x] = ABS (above[x] - below[x]) > 1 ||
          ABS (row[MAX (x - reach, 0)] - row[MIN (x + reach, width - 1)]) > 1;
  }
}

static void
take_changes (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfRows rows = gf_band_rows (band, job->disparities->height);

  for (int y = rows.start; y < rows.end; y++) {
    const guint16 *mended = gf_plane_row (&job->planes->right, y);
    guint16 *fine = gf_plane_row (job->disparities, y);

    for (int x = 0; x < job->disparities->width; x++) {
      if (ABS (GF_PIXEL * mended[x] - fine[x]) >= SMALL_CHANGE)
        fine[x] = GF_PIXEL * mended[x];
    }
  }
}

void
gf_occlusion_mend (const GfOcclusion *occlusion, const GfRgb *left_view,
    const GfPlane *disparities, GfWorkers *workers)
{
  const GfPlane *a = &occlusion->left, *b = &occlusion->right;
  Job job = { occlusion, disparities };

  gf_workers_run (workers, check_and_fill, &job);
  gf_median_weighted (&(GfMedian){ left_view, FILL_RADIUS, FILL_SPACING,
                          COLOR_SIGMA, &occlusion->doubted },
      a, b, workers);
  gf_workers_run (workers, find_edges, &job);
  gf_median_weighted (&(GfMedian){ left_view, EDGE_RADIUS, EDGE_SPACING,
                          COLOR_SIGMA, &occlusion->edges },
      b, a, workers);
  gf_median_plain (a, b, workers);
  gf_workers_run (workers, take_changes, &job);
}
