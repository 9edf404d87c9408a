/* Fits the camera's affine motion for backflow.c, by iteratively reweighted
 * least squares under a Cauchy loss.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "backflow.h"

#include <math.h>

#include "core/solver.h"
#include "scribbles.h"

/* The loss's scale, in 1 / GF_SUBPIXELS of a pixel, shrinks by a factor in each
 * round, from the first value down to the last. */
#define ROUNDS 10
#define FIRST_SCALE (16.0 * GF_SUBPIXELS)
#define LAST_SCALE (0.5 * GF_SUBPIXELS)
#define SHRINK 0.6

/* The vector of a block without texture is unreliable. A block has half the
 * weight at this energy, which is a standard deviation of two 8-bit code
 * values. */
#define HALF_WEIGHT_ENERGY 4096

/* These ridge penalties pull the shift and the slopes to zero, which keeps the
 * fit defined for a frame of a few blocks. */
#define SHIFT_RIDGE 1e-6
#define SLOPE_RIDGE 10

static int
block_center (int block)
{
  return block * GF_BLOCK + GF_BLOCK / 2;
}

/* Runs one round. The normal equations have a right-hand side for each of u and
 * v. */
static void
refit (GfCamera *camera, const GfMotion *motion, const GfPlane *labels,
    double scale)
{
  double sums[3][5] = { { SHIFT_RIDGE }, { 0, SLOPE_RIDGE },
    { 0, 0, SLOPE_RIDGE } };

  for (int i = 0; i < motion->columns * motion->rows; i++) {
    const GfMatch *match = &motion->matches[i];
    const int x = block_center (i % motion->columns),
              y = block_center (i / motion->columns);
    const double terms[5] = { 1, x, y, match->vector.x, match->vector.y };
    const double du = (terms[3] - gf_camera_at (camera->u, x, y)) / scale;
    const double dv = (terms[4] - gf_camera_at (camera->v, x, y)) / scale;
    const double weight = match->energy / (match->energy + HALF_WEIGHT_ENERGY) /
        (1 + du * du + dv * dv);

    if (labels &&
        gf_byte_at (labels, MIN (x, labels->width - 1),
            MIN (y, labels->height - 1)) == GF_FOREGROUND)
      continue;
    for (int row = 0; row < 3; row++) {
      for (int column = 0; column < 5; column++)
        sums[row][column] += weight * terms[row] * terms[column];
    }
  }
  gf_gauss_jordan ((double *) sums, 3, 5, 3);
  for (int i = 0; i < 3; i++) {
    camera->u[i] = (float) (sums[i][3] / sums[i][i]);
    camera->v[i] = (float) (sums[i][4] / sums[i][i]);
  }
}

GfCamera
gf_camera_fit (const GfMotion *motion, const GfPlane *labels)
{
  GfCamera camera = { 0 };

  for (int i = 0; i < ROUNDS; i++)
    refit (&camera, motion, labels,
        fmax (FIRST_SCALE * pow (SHRINK, i), LAST_SCALE));
  return camera;
}

void
gf_camera_fill (const GfCamera *camera, const GfMotion *motion)
{
  for (int row = 0; row < motion->rows; row++) {
    for (int column = 0; column < motion->columns; column++) {
      const int x = block_center (column), y = block_center (row);

      motion->matches[row * motion->columns + column].vector =
          (GfVector){ (int) lrintf (gf_camera_at (camera->u, x, y)),
            (int) lrintf (gf_camera_at (camera->v, x, y)) };
    }
  }
}
