/* Where each pixel was in the last frame, from the block vectors of src/motion,
 * and how the camera moved.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "camera.h"
#include "core/filter.h"

typedef struct GfOriginsWork GfOriginsWork;

typedef struct {
  gboolean follows; /* if not, the rest means nothing */
  GfPlane u, v;     /* signed words: to the last frame, in 1 / GF_SUBPIXELS */
  GfCamera camera;
  /* Bytes: the mean difference of luma in the 3x3 pixels around, in thirds of a
   * code, along the pixel's own vector and along the camera's. */
  GfPlane error, camera_error;
  GfOriginsWork *work;
} GfOrigins;

void gf_origins_init (
    GfOrigins *self, int width, int height, GfFilter *filter, GfArena *arena);

/* Finds the vectors and their errors, if @luma @follows the last frame. */
void gf_origins_find (
    GfOrigins *self, const GfPlane *luma, gboolean follows, GfWorkers *workers);

/* Fits the camera's motion. @labels is as for gf_camera_fit(). */
void gf_origins_find_camera (
    GfOrigins *self, const GfPlane *labels, GfWorkers *workers);

/* So that the past has no effect on the next frame's search. */
void gf_origins_forget (GfOrigins *self);

/* After a break in the video: forgets the vectors, unless they lead back to
 * most of each of the last frame's @labels. */
void gf_origins_verify (GfOrigins *self, const GfPlane *labels);

/* Moves a plane of bytes from the last frame to this one. */
void gf_origins_carry (
    const GfOrigins *self, const GfPlane *last, const GfPlane *out);
