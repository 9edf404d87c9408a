/* Overlapped block motion compensation (OBMC), which warps a plane of floats
 * from the previous frame to the current one. guidedjoint and guidedsegment
 * call it.
 *
 * A block's vector is wrong for part of a block that an object's outline
 * crosses. So each sample mixes the predictions of the four nearest blocks'
 * vectors, weighted by how well each predicts the luma around it.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/floatplane.h"
#include "motion.h"

/* The mean absolute difference of luma, on the 0..1 scale, at which the
 * similarity is a half. It was chosen on clips of the DAVIS data set. */
#define GF_OBMC_HALF_ERROR 0.04f

/* A square at the frame's border is predicted from padded copies of this size.
 */
typedef float GfObmcCopy[(GF_OBMC_SIDE + 3) * GF_OBMC_READ_WIDTH];

/* The bytes of scratch memory that gf_obmc_run() needs. */
#define GF_OBMC_SCRATCH_SIZE (sizeof (GfObmcCopy[4][3]))

/* Returns whether the outputs may be left as they are in @square. */
typedef gboolean (*GfObmcSkipFunc) (gconstpointer data, GfRect square);

/* All planes have the size that was searched. Luma is from 0 to 1. The margins
 * of the outputs are overwritten. */
typedef struct {
  const GfMotion *motion;
  const GfPaddedPlane *luma, *previous_luma;
  /* This plane is warped to @warped. If it is NULL, @warped is two planes, and
   * gets each sample's mean vector in 1 / GF_SUBPIXELS of a sample. */
  const GfPaddedPlane *previous, *warped;
  /* This gets the similarity of the best prediction: 1 where it equals the
   * luma, and near 0 where something new appears. */
  const GfPaddedPlane *similarity;

  GfObmcSkipFunc can_skip; /* may be NULL */
  gconstpointer data;
} GfObmc;

/* Fills the outputs of @obmc. */
void gf_obmc_run (const GfObmc *obmc, GfWorkers *workers);
