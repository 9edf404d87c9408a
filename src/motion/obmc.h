/* Moves a raster from the last frame to this one. A block's vector is wrong for
 * part of a block that an outline crosses, so each sample chooses among the
 * four nearest blocks' vectors, by how well they predict the luma around it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/floatplane.h"
#include "motion.h"

#define GF_OBMC_SCRATCH_SIZE sizeof (GfPatchCarry)

/* All rasters have the size that was searched. Luma is from 0 to 1. */
typedef struct {
  const GfMotion *motion;
  const GfPaddedPlane *luma, *old_luma, *old_value;
  const GfPaddedPlane *value;
  const GfPaddedPlane *match; /* 1 for equal luma, and near 0 for what is new */
} GfObmc;

void gf_obmc_run (const GfObmc *carry, GfWorkers *workers);
