/* Guides the denoising of chroma by luma, for temporal.c. Luma shows edges and
 * changes far more clearly, and those of colour seldom come without them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "kalman.h"

typedef struct {
  const GfKalmanPlane *luma;
  int sub_y;
  GfChromaGuideRow row; /* holds the results for the last row */
  int block_row;        /* the luma row that @noise is for */
  float *noise;
} GfChromaGuide;

/* Returns a guide whose buffers come from @allocator. */
GfChromaGuide gf_chroma_guide_new (GfSuballocator *allocator,
    const GfKalmanPlane *luma, const GfKalmanPlane *chroma);

/* Computes the guidance for a row of chroma cells, from luma's updated state.
 * Rows must come in order. */
void gf_chroma_guide_compute_row (GfChromaGuide *guide, int row);
