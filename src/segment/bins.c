/* Computes the colour, texture and motion features that tracker.c keeps
 * histograms of.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "bins.h"

#include <math.h>
#include <string.h>

/* Texture is measured within this many pixels. */
#define TEXTURE_RADIUS 2
#define TEXTURE_SIDE (2 * TEXTURE_RADIUS + 1)
#define TEXTURE_AREA (TEXTURE_SIDE * TEXTURE_SIDE)

/* A matching error below this, in the units of GfBackflow, is noise. */
#define ERROR_FLOOR 6

typedef struct {
  const GfPlane *bins, *luma;
  const GfRgb *frame;
  const GfBackflow *flow;
  const float *object;
} Job;

static gsize
sums_size (int width)
{
  return gf_row_bytes (width + 2 * TEXTURE_RADIUS, sizeof (guint16));
}

void
gf_bins_need_scratch (GfFilter *filter, int width)
{
  gf_filter_need_scratch (filter, 3 * sums_size (width));
}

/* Returns the floor of 2 log2 (@value), within 0 and @max, from the exponent of
 * its square. */
static inline int
half_octaves (float value, int max)
{
  const union {
    float real;
    gint32 bits;
  } square = { value * value };
  const int steps = (square.bits >> 23) - 127;

  return CLAMP (steps, 0, max);
}

/* Most things are nearly grey, so the bins are narrowest there. */
static inline gint16
chroma_bin (gint16 difference)
{
  static const gint16 starts[] = { 3, 9, 16, 27, 43, 67, 103 };
  gint16 bin = 8;

  for (gsize i = 0; i < G_N_ELEMENTS (starts); i++)
    bin =
        (gint16) (bin + (difference >= starts[i]) - (difference <= -starts[i]));
  return bin;
}

static void
color_row (gconstpointer data, int y, guint8 *scratch)
{
  const Job *job = data;
  const guint8 *r = gf_plane_row (&job->frame->planes[0], y);
  const guint8 *g = gf_plane_row (&job->frame->planes[1], y);
  const guint8 *b = gf_plane_row (&job->frame->planes[2], y);
  guint8 *luma = gf_plane_row (job->luma, y);
  guint16 *bins = gf_plane_row (job->bins, y);

  for (int x = 0, width = job->bins->width; x < width; x++) {
    const int grey = (r[x] + 2 * g[x] + b[x]) / 4;

    bins[x] = grey / 16 << 8 | chroma_bin ((gint16) (r[x] - g[x])) << 4 |
        chroma_bin ((gint16) (b[x] - (r[x] + g[x]) / 2));
    luma[x] = grey;
  }
}

void
gf_bin_colors (const GfPlane *bins, const GfPlane *luma, const GfRgb *frame,
    GfWorkers *workers)
{
  gf_workers_run_rows (workers, bins->height, color_row,
      &(Job){ .bins = bins, luma, .frame = frame });
}

/* Sums the absolute horizontal and vertical gradients, and luma, down the
 * window around row @y. The borders repeat. */
static void
sum_columns (const GfPlane *luma, int y, guint16 *const sums[3])
{
  const int width = luma->width, last = luma->height - 1;
  guint16 *restrict horizontal = sums[0], *restrict vertical = sums[1];
  guint16 *restrict total = sums[2];

  for (int i = 0; i < 3; i++)
    memset (sums[i], 0, width * sizeof (guint16));
  for (int row = y - TEXTURE_RADIUS; row <= y + TEXTURE_RADIUS; row++) {
    const guint8 *here = gf_plane_row (luma, CLAMP (row, 0, last));
    const guint8 *below = gf_plane_row (luma, CLAMP (row + 1, 0, last));

    for (int x = 0; x < width - 1; x++)
      horizontal[x] += abs (here[x + 1] - here[x]);
    for (int x = 0; x < width; x++) {
      vertical[x] += abs (below[x] - here[x]);
      total[x] += here[x];
    }
  }
  for (int i = 0; i < 3; i++) {
    for (int x = 1; x <= TEXTURE_RADIUS; x++) {
      sums[i][-x] = sums[i][0];
      sums[i][width - 1 + x] = sums[i][width - 1];
    }
  }
}

static inline float
window_mean (const guint16 *columns)
{
  guint16 sum = 0;

  for (int x = -TEXTURE_RADIUS; x <= TEXTURE_RADIUS; x++)
    sum += columns[x];
  return (float) sum * (1.0f / TEXTURE_AREA);
}

static void
texture_row (gconstpointer data, int y, guint8 *scratch)
{
  const Job *job = data;
  const int width = job->bins->width;
  guint16 *sums[3];

  for (int i = 0; i < 3; i++)
    sums[i] = (guint16 *) (scratch + i * sums_size (width)) + TEXTURE_RADIUS;
  guint16 *restrict bins = gf_plane_row (job->bins, y);

  sum_columns (job->luma, y, sums);
  for (int x = 0; x < width; x++)
    bins[x] = half_octaves (1 + window_mean (sums[0] + x), 15) << 8 |
        half_octaves (1 + window_mean (sums[1] + x), 15) << 4 |
        (int) window_mean (sums[2] + x) >> 5;
}

void
gf_bin_textures (const GfPlane *bins, const GfPlane *luma, GfWorkers *workers)
{
  gf_workers_run_rows (
      workers, bins->height, texture_row, &(Job){ .bins = bins, luma });
}

/* Quantises the length of a vector in half octaves, from half a pixel on. */
static inline int
speed_bin (float u, float v)
{
  return half_octaves (1 + sqrtf (u * u + v * v) * (2.0f / GF_SUBPIXELS), 15);
}

static void
motion_row (gconstpointer data, int y, guint8 *scratch)
{
  const Job *job = data;
  const GfBackflow *flow = job->flow;
  const GfCamera camera = flow->camera;
  const float object_u = job->object[0], object_v = job->object[1];
  const gint16 *us = gf_plane_row (&flow->u, y);
  const gint16 *vs = gf_plane_row (&flow->v, y);
  const guint8 *error = gf_plane_row (&flow->error, y);
  const guint8 *camera_error = gf_plane_row (&flow->camera_error, y);
  guint16 *restrict bins = gf_plane_row (job->bins, y);

  for (int x = 0, width = job->bins->width; x < width; x++) {
    const float u = us[x], v = vs[x];
    const float gain = (float) (camera_error[x] + ERROR_FLOOR) /
        (float) (error[x] + ERROR_FLOOR);
    const int off_camera = speed_bin (
        u - gf_camera_at (camera.u, x, y), v - gf_camera_at (camera.v, x, y));

    /* The factor 1.68 puts a gain of 1 in the middle of the second bin. */
    bins[x] = speed_bin (u - object_u, v - object_v) / 2 << 8 |
        off_camera << 4 | half_octaves (1.68f * gain, 7);
  }
}

void
gf_bin_motions (const GfPlane *bins, const GfBackflow *flow,
    const float object[2], GfWorkers *workers)
{
  gf_workers_run_rows (workers, bins->height, motion_row,
      &(Job){ .bins = bins, .flow = flow, object });
}
