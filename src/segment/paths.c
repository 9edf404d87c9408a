/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "paths.h"

#include "dsp/dsp.h"

/* With room for one more step in a word. */
#define FAR 30000

void
gf_paths_init (GfPaths *paths, int width, int height, GfArena *arena)
{
  paths->right = gf_plane_new (arena, width, height, G_MAXINT16);
  paths->down = gf_plane_new (arena, width, height, G_MAXINT16);
  paths->stack = gf_arena_alloc (arena, sizeof (guint32) * width * height);
}

void
gf_paths_set_frame (const GfPaths *paths, const GfRgb *frame, GfMetric metric)
{
  const int width = paths->right.width, height = paths->right.height;

  for (int y = 0; y < height; y++) {
    const guint8 *here[3], *right[3], *below[3];

    for (int c = 0; c < 3; c++) {
      here[c] = gf_plane_row (&frame->planes[c], y);
      right[c] = here[c] + 1;
      below[c] = gf_plane_row (&frame->planes[c], MIN (y + 1, height - 1));
    }
    gf_dsp ()->segment.step_lengths (gf_plane_row (&paths->right, y), here,
        right, metric.noise, metric.step, width);
    gf_dsp ()->segment.step_lengths (gf_plane_row (&paths->down, y), here,
        below, metric.noise, metric.step, width);
  }
}

/* Both ways in one loop, as each step has to wait for the one before. */
static void
spread_along (gint16 *row, const gint16 *steps, int width)
{
  int rightward = row[0], leftward = row[width - 1];

  for (int x = 1, back = width - 2; x < width; x++, back--) {
    rightward = MIN (rightward + steps[x - 1], row[x]);
    row[x] = (gint16) rightward;
    leftward = MIN (leftward + steps[back], row[back]);
    row[back] = (gint16) leftward;
  }
}

static void
measure_label (const GfPaths *paths, const GfPlane *seeds, int label,
    const GfPlane *distances)
{
  const int width = distances->width, last = distances->height - 1;
  int before = 0;

  for (int i = 0; i <= 3 * last; i++) {
    const int y = i <= last ? i : ABS (i - 2 * last);
    gint16 *row = gf_plane_row (distances, y);

    if (i <= last)
      gf_dsp ()->segment.seed (row, gf_plane_row (seeds, y), label, FAR, width);
    gf_dsp ()->segment.shorten (row, gf_plane_row (distances, before),
        gf_plane_row (&paths->down, MIN (y, before)), width);
    if (i <= 2 * last)
      spread_along (row, gf_plane_row (&paths->right, y), width);
    before = y;
  }
}

typedef struct {
  const GfPaths *paths;
  const GfPlane *seeds, *distances;
  int n_labels;
} Job;

static void
measure_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfRows labels = gf_band_rows (band, job->n_labels);

  for (int label = labels.start; label < labels.end; label++)
    measure_label (job->paths, job->seeds, label, &job->distances[label]);
}

void
gf_paths_measure (const GfPaths *paths, const GfPlane *seeds,
    const GfPlane distances[], int n_labels, GfWorkers *workers)
{
  gf_workers_run (
      workers, measure_band, &(Job){ paths, seeds, distances, n_labels });
}

/* A pixel changes as it goes on the stack, so none goes there twice. */
void
gf_paths_flood (
    const GfPaths *paths, const GfPlane *labels, int x, int y, int from, int to)
{
  guint32 *top = paths->stack;

  ((guint8 *) gf_plane_row (labels, y))[x] = to;
  *top++ = y << 16 | x;
  while (top > paths->stack) {
    const guint32 place = *--top;
    const int row = (int) (place >> 16);
    guint8 *pixels = gf_plane_row (labels, row);
    int left = (int) (place & 0xffff), right = left;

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
