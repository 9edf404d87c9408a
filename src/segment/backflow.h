/* The backward optical flow of tracker.c: where each pixel was in the previous
 * frame. It comes from the block vectors of src/motion, and includes the
 * camera's motion.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "motion/estimator.h"

/* The affine motion that camera.c fits to most block vectors of a frame. The
 * vector at x, y has the horizontal component u[0] + u[1] x + u[2] y, and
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

typedef struct {
  gboolean is_valid; /* if not, the vectors and errors are undefined */
  GfPlane u, v;      /* signed 16-bit vectors, in 1 / GF_SUBPIXELS of a pixel */
  GfCamera camera;
  /* These bytes hold the mean absolute luma error of the 3x3 pixels around, in
   * thirds of a code value: along the pixel's own vector, and along the
   * camera's. */
  GfPlane error, camera_error;

  GfMotionEstimator estimator;
  GfMatch *camera_matches;
  GfPaddedPlane luma, previous_luma;
  GfPaddedPlane vectors[2], similarity; /* the outputs of GfObmc */
} GfBackflow;

/* Prepares for frames of this size. */
void gf_backflow_init (
    GfBackflow *self, int width, int height, GfFilter *filter, GfArena *arena);

/* Takes the next frame's @luma, a plane of bytes. If it @has_previous, this
 * finds the vectors and their errors. */
void gf_backflow_find (GfBackflow *self, const GfPlane *luma,
    gboolean has_previous, GfWorkers *workers);

/* Fits the camera's motion, and finds its errors. @labels is as for
 * gf_camera_fit(). */
void gf_backflow_find_camera (
    GfBackflow *self, const GfPlane *labels, GfWorkers *workers);

/* Makes the flow invalid, and keeps it from steering the next search. */
void gf_backflow_reset (GfBackflow *self);

/* Resets the flow, unless it leads back to most of each of the previous frame's
 * @labels. Call it after a discontinuity. */
void gf_backflow_verify (GfBackflow *self, const GfPlane *labels);

/* Warps @previous, a plane of bytes, to the current frame by the nearest
 * sample. It is only copied if the flow is invalid. */
void gf_backflow_warp (
    const GfBackflow *self, const GfPlane *previous, const GfPlane *out);
