/* Fills the holes of a depth map, for depth.c. Each unknown sample takes the
 * depth of the nearest known one by geodesic distance, in which a change of the
 * guide's colour counts as length. The filled regions thus meet at the guide's
 * edges. They are flat, so each row and column of a hole whose two ends lie on
 * one surface is then interpolated linearly.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "holes.h"

#include <math.h>

/* The known sample at one end of a run of unknown ones. */
typedef struct {
  gboolean exists;
  float depth, slope; /* along the run */
  float steepness;    /* in any direction */
} End;

/* All planes have one stride, so one offset locates a sample in each. */
static inline float *
at (const GfPaddedPlane *plane, gssize offset)
{
  return gf_float_row (plane, 0) + offset;
}

static gboolean
is_inside (const GfPaddedPlane *plane, int x, int y)
{
  return x >= 0 && x < plane->width && y >= 0 && y < plane->height;
}

/* Makes one pass of a chamfer distance transform: forward if @sign is 1, and
 * backward if it is -1. */
static void
sweep (const GfHoles *self, int sign)
{
  static const int neighbors[][2] = { { 1, 0 }, { 1, 1 }, { 0, 1 }, { -1, 1 } };
  const GfPaddedPlane *known = self->known;

  for (int row = 0; row < known->height; row++) {
    const int y = sign > 0 ? row : known->height - 1 - row;

    for (int column = 0; column < known->width; column++) {
      const int x = sign > 0 ? column : known->width - 1 - column;
      const gssize i = y * known->stride + x;

      if (*at (known, i) > 0)
        continue;

      float depth = *at (self->filled, i);
      float best = depth > 0 ? *at (self->costs, i) : G_MAXFLOAT;
      /* The margins are unknown, like any sample that is not yet reached. */
      for (int k = 0; k < (row > 0 ? 4 : 1); k++) {
        const gssize j =
            i - sign * (neighbors[k][0] + neighbors[k][1] * known->stride);
        float cost = k % 2 ? 2 : 1;

        for (int c = 0; c < 3; c++) {
          const float change =
              *at (&self->colors[c], i) - *at (&self->colors[c], j);

          cost += change * change * self->color_scales[c];
        }
        cost = *at (self->filled, j) > 0
            ? sqrtf (cost) + (*at (known, j) > 0 ? 0 : *at (self->costs, j))
            : G_MAXFLOAT;
        depth = cost < best ? *at (self->filled, j) : depth;
        best = MIN (cost, best);
      }
      *at (self->filled, i) = depth;
      *at (self->costs, i) = best;
    }
  }
}

static End
end_at (const GfHoles *self, int x, int y, gboolean is_row)
{
  const gssize i = y * self->known->stride + x;

  if (!is_inside (self->known, x, y))
    return (End){ .exists = FALSE };
  return (End){ TRUE, *at (self->known, i),
    *at (is_row ? self->slope_x : self->slope_y, i),
    fabsf (*at (self->slope_x, i)) + fabsf (*at (self->slope_y, i)) };
}

/* Returns whether the difference between the ends, which are @steps apart, is
 * near what their slopes predict. */
static gboolean
is_one_surface (const GfHoles *self, const End *a, const End *b, int steps)
{
  const float rise = (a->slope + b->slope) / 2 * (float) steps;

  return a->exists && b->exists &&
      fabsf (b->depth - a->depth - rise) <= fabsf (rise) / 2 +
          gf_depth_tolerance (self->tolerance, MIN (a->depth, b->depth));
}

/* Interpolates the run of unknown samples that starts at @x, @y. Where a row
 * and a column are both interpolated, the shorter has the greater weight. A
 * negative cost marks an interpolated sample, and holds its run's length. */
static void
interpolate_run (const GfHoles *self, int x, int y, gboolean is_row)
{
  const int dx = is_row, dy = !is_row;
  const gssize step = is_row ? 1 : self->known->stride;
  gssize i = y * self->known->stride + x;
  int n = 1;

  while (is_inside (self->known, x + n * dx, y + n * dy) &&
      *at (self->known, i + n * step) == 0)
    n++;

  const End a = end_at (self, x - dx, y - dy, is_row);
  const End b = end_at (self, x + n * dx, y + n * dy, is_row);
  if (!is_one_surface (self, &a, &b, n + 1))
    return;

  const float rise = (b.depth - a.depth) / (float) (n + 1);
  /* A sample is replaced only if its flat fill came from this surface. That
   * fill may be off by the slope times the distance from the hole's border. */
  const float tolerance = gf_depth_tolerance (self->tolerance, a.depth);
  for (int k = 1; k <= n; k++, i += step) {
    const float depth = a.depth + rise * (float) k,
                flat = *at (self->filled, i);
    const float other_length = -*at (self->costs, i);
    const float drift =
        (a.steepness + b.steepness) / 2 * (float) MIN (k, n + 1 - k);

    if (fabsf (depth - flat) > tolerance + 2 * drift)
      continue;
    *at (self->filled, i) = other_length > 0
        ? flat + (depth - flat) * other_length / (other_length + (float) n)
        : depth;
    *at (self->costs, i) = (float) -n;
  }
}

void
gf_holes_fill (const GfHoles *self)
{
  const GfPaddedPlane *known = self->known;

  sweep (self, 1);
  sweep (self, -1);
  for (int y = 0; y < known->height; y++) {
    const float *row = gf_float_row (known, y);
    const float *above = gf_float_row_clamped (known, y - 1);

    for (int x = 0; x < known->width; x++) {
      if (row[x] == 0 && row[x - 1] > 0)
        interpolate_run (self, x, y, TRUE);
      if (row[x] == 0 && above[x] > 0)
        interpolate_run (self, x, y, FALSE);
    }
  }
}
