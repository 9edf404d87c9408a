/* Block motion estimation: a vector for each 16x16 block against the last
 * frame, the global change of brightness, and scene cut detection.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/workers.h"
#include "illumination.h"
#include "mirrored.h"

typedef struct {
  int x, y; /* in 1 / GF_SUBPIXELS of a sample */
} GfVector;

typedef struct {
  GfVector vector;
  /* Over the block's cells: */
  float mean, reference_mean;
  float energy;          /* summed squares around its own mean */
  float residual_energy; /* and of its difference from the reference, less the
                            mean */
} GfMatch;

typedef struct {
  int columns, rows;
  guint age; /* frames searched since the vectors were forgotten */
  GfMatch *matches, *previous;
  GfPaddedPlane cells; /* of the last output, which is the cleanest reference */
  GfIlluminationSamples *spots;
  gsize scratch_size;
} GfMotion;

typedef struct {
  const GfPlane *plane;
  const GfPaddedPlane *reference;
  float noise;                /* variance of a sample, in squared levels */
  float cell_noise;           /* and of a cell's mean */
  const float *noise_factors; /* on both, for each block; or NULL */
  GfIllumination light;       /* is undone before matching */
  /* So many blocks are searched, evenly spread. If that is not all of them,
   * each stands for those around it. */
  int columns, rows;
  /* Only about GF_ILLUMINATION_SAMPLES matches get more than a vector, which is
   * enough for the light and for cuts. All blocks must be searched. */
  gboolean sparse_statistics;
} GfMotionSearch;

void gf_motion_init (GfMotion *motion, GfArena *arena, int width, int height);

/* Call before the bands of each frame. */
void gf_motion_advance (GfMotion *motion);

/* A first guess at the change of light, from the last frame's vectors. Without
 * it the search would follow gradients to where the brightness fits. */
GfIllumination gf_motion_predict_illumination (
    const GfMotion *motion, const GfPlane *plane);

void gf_motion_search (
    const GfMotion *motion, const GfMotionSearch *search, const GfBand *band);

/* The change of light beyond the search's. */
GfIllumination gf_motion_residual_illumination (const GfMotion *motion);

/* @light is that change. A guessed noise may be far below the true one. */
gboolean gf_motion_is_cut (const GfMotion *motion, const GfMotionSearch *search,
    GfIllumination light, gboolean noise_is_guessed);

void gf_motion_reset (GfMotion *motion);
