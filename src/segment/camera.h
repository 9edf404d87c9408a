/* The camera's motion, as the affine model that fits most block vectors of a
 * frame. backflow.c fits it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "motion/motion.h"

/* The vector at x, y has the horizontal component u[0] + u[1] x + u[2] y, and
 * the vertical one likewise from v, in 1 / GF_SUBPIXELS of a pixel. */
typedef struct {
  float u[3], v[3];
} GfCamera;

/* Fits the model to the blocks of @motion. It leaves out those that are
 * foreground in @labels, unless that is NULL. */
GfCamera gf_camera_fit (const GfMotion *motion, const GfPlane *labels);

/* Gives each block of @motion the camera's vector. */
void gf_camera_fill (const GfCamera *camera, const GfMotion *motion);

/* Returns one component of the vector at @x, @y, for a camera's u or v. */
static inline float
gf_camera_at (const float coefficients[3], int x, int y)
{
  return coefficients[0] + coefficients[1] * (float) x +
      coefficients[2] * (float) y;
}
