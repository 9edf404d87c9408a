/* Quantises each pixel's colour, texture and motion to the bins of the
 * histograms of tracker.c. A bin is a 16-bit index made of three axes of 4
 * bits.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tracker.h"

#include <math.h>
#include <string.h>

/* Texture is measured within this many pixels. */
#define TEXTURE_RADIUS 2
#define TEXTURE_SIDE (2 * TEXTURE_RADIUS + 1)
#define TEXTURE_AREA (TEXTURE_SIDE * TEXTURE_SIDE)

/* A matching error below this, in the units of GfBackflow, is noise. */
#define ERROR_FLOOR 6

G_STATIC_ASSERT (TEXTURE_RADIUS <= GF_TRACKER_MARGIN);

/* Returns the floor of 2 log2 (@value), within 0 and @max. */
static inline int
half_octaves (float value, int max)
{
  const int steps = gf_fixed_log2 (value * value) >> GF_LOG2_BITS;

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

/* The axes are brightness, red minus green, and blue minus yellow. This also
 * fills the luma. */
static void
color_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfTracker *self = data;
  const guint8 *r = gf_plane_row (&self->frame.planes[0], y);
  const guint8 *g = gf_plane_row (&self->frame.planes[1], y);
  const guint8 *b = gf_plane_row (&self->frame.planes[2], y);
  guint8 *luma = gf_plane_row (&self->luma, y);
  guint16 *bins = gf_plane_row (&self->cues[GF_CUE_COLOR].bins, y);

  for (int x = 0, width = self->luma.width; x < width; x++) {
    const int grey = (r[x] + 2 * g[x] + b[x]) / 4;

    bins[x] = grey / 16 << 8 | chroma_bin ((gint16) (r[x] - g[x])) << 4 |
        chroma_bin ((gint16) (b[x] - (r[x] + g[x]) / 2));
    luma[x] = grey;
  }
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

/* The axes are the window's means of the absolute horizontal and vertical
 * gradients, and of luma. */
static void
texture_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfTracker *self = data;
  const int width = self->luma.width;
  guint16 *sums[3];

  for (int i = 0; i < 3; i++)
    sums[i] = (guint16 *) (scratch + gf_tracker_row_offset (self, i)) +
        TEXTURE_RADIUS;
  guint16 *restrict bins = gf_plane_row (&self->cues[GF_CUE_TEXTURE].bins, y);

  sum_columns (&self->luma, y, sums);
  for (int x = 0; x < width; x++)
    bins[x] = half_octaves (1 + window_mean (sums[0] + x), 15) << 8 |
        half_octaves (1 + window_mean (sums[1] + x), 15) << 4 |
        (int) window_mean (sums[2] + x) >> 5;
}

/* Quantises the length of a vector in half octaves, from half a pixel on. */
static inline int
speed_bin (float u, float v)
{
  return half_octaves (1 + sqrtf (u * u + v * v) * (2.0f / GF_SUBPIXELS), 15);
}

/* The axes are the distance of the pixel's vector from the object's and from
 * the camera's, and how much better it matches than the camera's. */
static void
motion_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfTracker *self = data;
  const GfBackflow *flow = &self->flow;
  const GfCamera camera = flow->camera;
  const float object_u = self->keyframes.vector[0],
              object_v = self->keyframes.vector[1];
  const gint16 *us = gf_plane_row (&flow->u, y);
  const gint16 *vs = gf_plane_row (&flow->v, y);
  const guint8 *error = gf_plane_row (&flow->error, y);
  const guint8 *camera_error = gf_plane_row (&flow->camera_error, y);
  guint16 *restrict bins = gf_plane_row (&self->cues[GF_CUE_MOTION].bins, y);

  for (int x = 0, width = self->luma.width; x < width; x++) {
    const float u = us[x], v = vs[x];
    const float error_ratio = (float) (camera_error[x] + ERROR_FLOOR) /
        (float) (error[x] + ERROR_FLOOR);
    const int off_camera = speed_bin (
        u - gf_camera_at (camera.u, x, y), v - gf_camera_at (camera.v, x, y));

    /* The factor 1.68 puts a ratio of 1 in the middle of the second bin. */
    bins[x] = speed_bin (u - object_u, v - object_v) / 2 << 8 |
        off_camera << 4 | half_octaves (1.68f * error_ratio, 7);
  }
}

void
gf_bins_compute (const GfTracker *self, int cue, GfWorkers *workers)
{
  static const GfRowFunc rows[GF_CUES] = { color_row, texture_row, motion_row };

  gf_workers_run_rows (workers, self->luma.height, rows[cue], self);
}
