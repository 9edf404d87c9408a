/* Writes the rows of a denoised plane for spatial.c: blends them with the input
 * at a strength below 1, dithers them, and rounds them to the output's depth.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "kalman.h"

typedef struct {
  const GfKalmanPlane *kalman;
  const GfPlane *in, *out;
  guint16 *row;
  guint16 *limits; /* the greatest slope at which each column is dithered */
  guint8 *raw;     /* a row in the output's depth */
  int block_row;   /* the row of blocks that @limits is for */
  guint16 patterns[4][GF_DITHER_WIDTH];
} GfQuantiser;

/* Returns a quantiser whose buffers come from @allocator. @in is read only at a
 * strength below 1, and may be the same plane as @out. */
GfQuantiser gf_quantiser_new (GfSuballocator *allocator,
    const GfKalmanPlane *kalman, const GfPlane *in, const GfPlane *out);

/* Writes row @y. It reads two more samples on each side of @result. */
void gf_quantiser_write (GfQuantiser *quantiser, int y, const guint16 *result);
