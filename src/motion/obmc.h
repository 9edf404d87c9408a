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

/* The bytes of scratch memory that gf_obmc_run() needs. */
#define GF_OBMC_SCRATCH_SIZE sizeof (GfObmcBlock)

/* All planes have the size that was searched. Luma is from 0 to 1. */
typedef struct {
  const GfMotion *motion;
  const GfPaddedPlane *luma, *previous_luma;
  const GfPaddedPlane *previous; /* the plane to warp */

  /* These are the outputs. The similarity is that of the best prediction: 1
   * where it equals the luma, and near 0 where something new appears. */
  const GfPaddedPlane *warped, *similarity;
} GfObmc;

/* Fills the outputs of @obmc. */
void gf_obmc_run (const GfObmc *obmc, GfWorkers *workers);
