/* A geodesic distance transform by raster sweeps, and a scanline flood fill,
 * for the tracker of guidedsegment.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "geodesic.h"

/* The distance where no seed is in reach. One more step still fits in 16
 * bits. */
#define FAR 30000

void
gf_geodesic_init (GfGeodesic *self, int width, int height, GfArena *arena)
{
  self->right = gf_plane_new (arena, width, height, G_MAXINT16);
  self->down = gf_plane_new (arena, width, height, G_MAXINT16);
  self->stack = gf_arena_alloc (arena, sizeof (guint32) * width * height);
}

static void
find_step_lengths (const GfGeodesic *self, const GfRgb *frame, GfMetric metric)
{
  const int width = self->right.width, height = self->right.height;

  for (int y = 0; y < height; y++) {
    const guint8 *here[3], *right[3], *below[3];

    for (int c = 0; c < 3; c++) {
      here[c] = gf_plane_row (&frame->planes[c], y);
      right[c] = here[c] + 1;
      below[c] = gf_plane_row (&frame->planes[c], MIN (y + 1, height - 1));
    }
    gf_dsp ()->segment.step_lengths (gf_plane_row (&self->right, y), here,
        right, metric.noise, metric.step, width);
    gf_dsp ()->segment.step_lengths (gf_plane_row (&self->down, y), here, below,
        metric.noise, metric.step, width);
  }
}

/* Propagates distances along a row. Each step depends on the one before, so
 * both directions share a loop, in which the processor can overlap them. */
static void
propagate_row (gint16 *row, const gint16 *steps, int width)
{
  int rightward = row[0], leftward = row[width - 1];

  for (int x = 1, back = width - 2; x < width; x++, back--) {
    rightward = MIN (rightward + steps[x - 1], row[x]);
    row[x] = (gint16) rightward;
    leftward = MIN (leftward + steps[back], row[back]);
    row[back] = (gint16) leftward;
  }
}

typedef struct {
  const GfGeodesic *self;
  const GfPlane *seeds, *distances;
} Job;

/* Sweeps down, up and down again, for one label. */
static void
transform_label (gconstpointer data, int label, guint8 *scratch)
{
  const Job *job = data;
  const GfGeodesic *self = job->self;
  const GfPlane *distances = &job->distances[label];
  const int width = distances->width, last = distances->height - 1;
  int before = 0;

  for (int i = 0; i <= 3 * last; i++) {
    const int y = i <= last ? i : ABS (i - 2 * last);
    gint16 *row = gf_plane_row (distances, y);

    if (i <= last)
      gf_dsp ()->segment.seed (
          row, gf_plane_row (job->seeds, y), label, FAR, width);
    gf_dsp ()->segment.relax (row, gf_plane_row (distances, before),
        gf_plane_row (&self->down, MIN (y, before)), width);
    if (i <= 2 * last)
      propagate_row (row, gf_plane_row (&self->right, y), width);
    before = y;
  }
}

void
gf_geodesic_distances (const GfGeodesic *self, const GfRgb *frame,
    GfMetric metric, const GfPlane *seeds, const GfPlane distances[],
    int n_labels, GfWorkers *workers)
{
  find_step_lengths (self, frame, metric);
  gf_workers_run_rows (
      workers, n_labels, transform_label, &(Job){ self, seeds, distances });
}

/* A pixel changes as it goes on the stack, so none goes there twice. */
void
gf_flood_fill (const GfGeodesic *self, const GfPlane *labels, int x, int y,
    int from, int to)
{
  guint32 *top = self->stack;

  ((guint8 *) gf_plane_row (labels, y))[x] = to;
  *top++ = y << 16 | x;
  while (top > self->stack) {
    const guint32 position = *--top;
    const int row = (int) (position >> 16);
    guint8 *pixels = gf_plane_row (labels, row);
    int left = (int) (position & 0xffff), right = left;

    while (left > 0 && pixels[--left] == from)
      pixels[left] = to;
    while (right < labels->width - 1 && pixels[++right] == from)
      pixels[right] = to;

    for (int next = row - 1; next <= row + 1; next += 2) {
      if (next < 0 || next >= labels->height)
        continue;
      pixels = gf_plane_row (labels, next);
      for (int i = left; i <= right; i++) {
        if (pixels[i] != from)
          continue;
        pixels[i] = to;
        *top++ = next << 16 | i;
        while (i < right && pixels[i + 1] == from)
          i++;
      }
    }
  }
}
