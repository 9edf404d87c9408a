/* Block motion estimation: a vector for each 16x16 block against the last
 * frame, the global illumination change, and scene cut detection. The denoiser
 * and estimator.h call it.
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
  /* These are taken over the block's 8x8 cells, in 10 bits. */
  float mean, reference_mean;
  float energy;          /* sum of squared deviations from the mean */
  float residual_energy; /* the same of the difference from the match */
} GfMatch;

typedef struct {
  int columns, rows;
  guint age; /* frames searched since the last reset */
  GfMatch *matches, *previous;
  GfPaddedPlane
      cells; /* the reference at half resolution; the caller fills it */
  GfIlluminationSamples *illumination_samples;
  gsize scratch_size;
} GfMotion;

typedef struct {
  const GfPlane *plane;
  const GfPaddedPlane *reference;
  float noise;                 /* variance of a sample, in 14 bits */
  float cell_noise;            /* and of a cell's mean */
  const float *noise_factors;  /* multiply both, for each block; or NULL */
  GfIllumination illumination; /* the predicted change, which is compensated */
  /* The size of the grid of blocks that are searched. If it is coarser than
   * that of all blocks, each result is copied to the blocks around it. */
  int columns, rows;
  /* Only about GF_ILLUMINATION_SAMPLES matches get more than a vector, which is
   * enough for illumination and cuts. All blocks must be searched. */
  gboolean sparse_statistics;
} GfMotionSearch;

/* Allocates the vectors for a plane of this size. */
void gf_motion_init (GfMotion *motion, GfArena *arena, int width, int height);

/* Returns the size of an array with a match for each block, in bytes. */
static inline gsize
gf_motion_matches_size (const GfMotion *motion)
{
  return sizeof (GfMatch) * motion->columns * motion->rows;
}

/* Searches a new frame by the four steps below, on the @workers. It sets the
 * @search's illumination, and returns the change of illumination that remains.
 */
GfIllumination gf_motion_run (
    GfMotion *motion, GfMotionSearch *search, GfWorkers *workers);

/* Makes the current vectors the previous ones. Call it once for each frame,
 * before the search. */
void gf_motion_advance (GfMotion *motion);

/* Predicts the illumination change from the last frame's vectors. Without it
 * the search would follow gradients to where the brightness fits. */
GfIllumination gf_motion_predict_illumination (
    const GfMotion *motion, const GfPlane *plane);

/* Finds the matches of a band's rows of blocks. The band needs scratch_size
 * bytes of scratch. */
void gf_motion_search (
    const GfMotion *motion, const GfMotionSearch *search, const GfBand *band);

/* Returns the illumination change that remains after the search's own. */
GfIllumination gf_motion_residual_illumination (const GfMotion *motion);

/* Returns whether the searched frame starts a new scene. @residual is the
 * result of gf_motion_residual_illumination(). If @noise_is_guessed, the
 * search's noise may be far below the true one. */
gboolean gf_motion_is_cut (const GfMotion *motion, const GfMotionSearch *search,
    GfIllumination residual, gboolean noise_is_guessed);

/* Sets all vectors to zero, so that the next search does not rely on them. */
void gf_motion_reset (GfMotion *motion);
