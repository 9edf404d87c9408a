/* Each unknown sample takes the depth of the known one that is nearest along a
 * path through the guide, where a change of colour counts as distance. Such
 * regions are connected, and meet at the guide's edges. They are flat, so then
 * each row and column whose ends lie on that surface is bridged.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "holes.h"

#include <math.h>

typedef struct {
  gboolean exists;
  float depth, slope; /* along the line */
  float steepness;    /* in any direction */
} End;

/* All rasters have one stride, so a sample is an offset from their first. */
static inline float *
at (const GfPaddedPlane *raster, gssize offset)
{
  return gf_float_row (raster, 0) + offset;
}

static gboolean
is_inside (const GfPaddedPlane *raster, int x, int y)
{
  return x >= 0 && x < raster->width && y >= 0 && y < raster->height;
}

/* One sweep of a chamfer distance transform, down or up as @sign is 1 or -1. */
static void
sweep (const GfHoles *self, int sign)
{
  static const int before[][2] = { { 1, 0 }, { 1, 1 }, { 0, 1 }, { -1, 1 } };
  const GfPaddedPlane *known = self->known;

  for (int row = 0; row < known->height; row++) {
    const int y = sign > 0 ? row : known->height - 1 - row;

    for (int column = 0; column < known->width; column++) {
      const int x = sign > 0 ? column : known->width - 1 - column;
      const gssize i = y * known->stride + x;

      if (*at (known, i) > 0)
        continue;

      float depth = *at (self->filled, i);
      float least = depth > 0 ? *at (self->costs, i) : G_MAXFLOAT;
      /* The margins are unknown, like any sample that is not yet reached. */
      for (int k = 0; k < (row > 0 ? 4 : 1); k++) {
        const gssize j =
            i - sign * (before[k][0] + before[k][1] * known->stride);
        float cost = k % 2 ? 2 : 1;

        for (int c = 0; c < 3; c++) {
          const float change =
              *at (&self->colors[c], i) - *at (&self->colors[c], j);

          cost += change * change * self->color_scales[c];
        }
        cost = *at (self->filled, j) > 0
            ? sqrtf (cost) + (*at (known, j) > 0 ? 0 : *at (self->costs, j))
            : G_MAXFLOAT;
        depth = cost < least ? *at (self->filled, j) : depth;
        least = MIN (cost, least);
      }
      *at (self->filled, i) = depth;
      *at (self->costs, i) = least;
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

/* The step must be near what the ends' slopes foretell. */
static gboolean
is_one_surface (const GfHoles *self, const End *a, const End *b, int steps)
{
  const float rise = (a->slope + b->slope) / 2 * (float) steps;

  return a->exists && b->exists &&
      fabsf (b->depth - a->depth - rise) <= fabsf (rise) / 2 +
          gf_depth_tolerance (self->tolerance, MIN (a->depth, b->depth));
}

/* Where a row and a column are both bridged, the shorter counts the more. A
 * negative cost marks a bridged sample, and holds that length. */
static void
bridge_run (const GfHoles *self, int x, int y, gboolean is_row)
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
  /* The flat fill is behind the slope by up to its distance from the rim. */
  const float slack = gf_depth_tolerance (self->tolerance, a.depth);
  for (int k = 1; k <= n; k++, i += step) {
    const float depth = a.depth + rise * (float) k,
                flat = *at (self->filled, i);
    const float other = -*at (self->costs, i);
    const float lag =
        (a.steepness + b.steepness) / 2 * (float) MIN (k, n + 1 - k);

    if (fabsf (depth - flat) > slack + 2 * lag)
      continue;
    *at (self->filled, i) =
        other > 0 ? flat + (depth - flat) * other / (other + (float) n) : depth;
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
    const float *row = gf_float_row_clamped (known, y);
    const float *above = gf_float_row_clamped (known, y - 1);

    for (int x = 0; x < known->width; x++) {
      if (row[x] == 0 && row[x - 1] > 0)
        bridge_run (self, x, y, TRUE);
      if (row[x] == 0 && above[x] > 0)
        bridge_run (self, x, y, FALSE);
    }
  }
}
