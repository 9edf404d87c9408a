/* What luma tells of the chroma at the same place. Luma shows edges and changes
 * far more clearly, and those of colour seldom come without them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "history.h"

typedef struct {
  const GfHistory *luma;
  int sub_y;
  GfDenoiseGuide row; /* its results are for the row last found */
  guint16 *cells[4];  /* a ring of luma's rows, halved */
  int next_cells;     /* the first row that is not yet in it */
  int block_row;      /* of luma, that @noise is for */
  float *noise;
} GfGuide;

GfGuide gf_guide_carve (
    GfSuballocator *allocator, const GfHistory *luma, const GfHistory *chroma);

/* For a row of chroma's cells, from luma's next estimate. Rows go in order. */
void gf_guide_find (GfGuide *guide, int row);
