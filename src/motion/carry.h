/* Moves a raster from the last frame to this one. A block's vector is wrong for
 * part of a block that an outline crosses, so each sample chooses among the
 * four nearest blocks' vectors, by how well they predict the luma around it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/raster.h"
#include "motion.h"

#define GF_CARRY_SCRATCH_SIZE sizeof (GfPatchCarry)

/* All rasters have the size that was searched. Luma is from 0 to 1. */
typedef struct {
  const GfMotion *motion;
  const GfRaster *luma, *old_luma, *old_value;
  const GfRaster *value;
  const GfRaster *match; /* 1 for equal luma, and near 0 for what is new */
} GfCarry;

void gf_carry_run (const GfCarry *carry, GfWorkers *workers);
