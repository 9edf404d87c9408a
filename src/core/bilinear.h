/* The coordinates of bilinear upsampling along one axis, with the centres of
 * the samples aligned. The subsampled guided filter, guidedjoint and
 * guideddehaze use them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/dsp.h"
#include "plane.h"

/* Full-size sample x lies between samples left[x] and left[x] + 1 of a row that
 * has @scale times fewer. */
typedef struct {
  double scale;
  int length; /* of the shorter row */
  gint32 *left;
  gint32 *right_weight; /* of the second sample, out of GF_WEIGHT_ONE */
} GfBilinearAxis;

/* Returns the position in the shorter row of full-size sample @x. */
static inline double
gf_bilinear_position (int x, double scale, int length)
{
  return CLAMP ((x + 0.5) / scale - 0.5, 0, length - 1);
}

/* Tabulates the positions of @full_length samples, rounded up to whole vectors.
 */
void gf_bilinear_axis_init (GfBilinearAxis *axis, int full_length, int length,
    double scale, GfArena *arena);

/* Tabulates them again, after the scale or the length has changed, for a
 * shorter row that starts at full-size sample @origin. */
void gf_bilinear_axis_update (
    const GfBilinearAxis *axis, int full_length, int origin);

/* Returns the second sample's weight at @x, from 0 to 1. */
static inline float
gf_bilinear_axis_fraction (const GfBilinearAxis *axis, int x)
{
  return (float) axis->right_weight[x] / GF_WEIGHT_ONE;
}
