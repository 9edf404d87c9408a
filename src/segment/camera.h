/* The affine motion that most blocks of a picture share.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "motion/motion.h"

/* The vector at x, y is u[0] + u[1] x + u[2] y across, and likewise down, in
 * 1 / GF_SUBPIXELS. */
typedef struct {
  float u[3], v[3];
} GfCamera;

/* Leaves out the blocks that are foreground in @labels, which may be NULL. */
GfCamera gf_camera_fit (const GfMotion *motion, const GfPlane *labels);

/* Gives each block the camera's vector. */
void gf_camera_fill (const GfCamera *camera, const GfMotion *motion);

static inline float
gf_camera_at (const float terms[3], int x, int y)
{
  return terms[0] + terms[1] * (float) x + terms[2] * (float) y;
}
