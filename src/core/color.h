/* Conversion matrices between a layout's components and RGB, for the filters
 * that work in RGB or render colours.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/dsp.h"
#include "plane.h"

/* An affine map: out[i] = m[i][0] a + m[i][1] b + m[i][2] c + m[i][3]. */
typedef struct {
  float m[3][4];
} GfColorMatrix;

/* These return the matrix to or from RGB. Both sides are code values scaled to
 * 0..1. A grey layout uses only the first component. */
GfColorMatrix gf_color_to_rgb (const GfLayout *layout);
GfColorMatrix gf_color_from_rgb (const GfLayout *layout);

/* Returns the nominal range of a colour plane's codes. */
GfCodeRange gf_legal_range (const GfLayout *layout, int plane);

/* Converts a full-range row of luma, R, G or B to the range of @layout. */
void gf_color_compress_row (const GfLayout *layout, void *row);

/* Maps one colour through @matrix. */
static inline void
gf_color_apply (const GfColorMatrix *matrix, const float in[3], float out[3])
{
  for (int i = 0; i < 3; i++)
    out[i] = matrix->m[i][0] * in[0] + matrix->m[i][1] * in[1] +
        matrix->m[i][2] * in[2] + matrix->m[i][3];
}

/* Returns the luma of a colour, by the coefficients of @layout. */
static inline float
gf_color_luma (const GfLayout *layout, float red, float green, float blue)
{
  return layout->kr * red + (1 - layout->kr - layout->kb) * green +
      layout->kb * blue;
}
