/* Kernels on depth maps, as rows of floats in code values, with 0 for unknown.
 * Rows are read up to 32 samples beyond both ends of their whole vectors.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* Depths that differ by more than this lie on different surfaces:
 * CLAMP (share * depth, least, most), with the least prevailing. */
typedef struct {
  float share, least, most;
} GfDepthTolerance;

static inline float
gf_depth_tolerance (GfDepthTolerance tolerance, float depth)
{
  return MAX (MIN (tolerance.share * depth, tolerance.most), tolerance.least);
}

typedef struct {
  const float *depth, *slope_x, *slope_y, *trust, *colors[3];
} GfDepthRow;

#define GF_VOTE_MAX_SIDE 5

/* For a row of outputs that lies @down below a row of the map. Each output is
 * a weighted median of side x side samples less the corners, each continued
 * along its slope. */
typedef struct {
  int width;
  const gint32 *left, *right_weight; /* as in GfGeneralUpsample, or NULL */
  float down;
  /* Outputs are left as they are where this is 0 at their left. */
  const float *wanted;
  const float *colors[3];

  int side, first, step; /* sample i is first + i * step away, on each axis */
  GfDepthRow rows[GF_VOTE_MAX_SIDE]; /* with no depth, outside the map */
  float color_scales[3];             /* on squared differences */
  float distance_scale;
  GfDepthTolerance tolerance;
  float *out;
} GfDepthVote;

typedef struct {
  /* Robust slopes from the rows 2 above to 2 below, which ignore one step and
   * any unknown depth. If @cleaned is not NULL it gets the depths, negated
   * where they may hang between two surfaces. */
  void (*slopes) (float *slope_x, float *slope_y, float *cleaned,
      const float *const depths[5], GfDepthTolerance tolerance, int width);
  /* 1 for a cell of 2x2 samples, from this row down, that is not one surface.
   */
  void (*edges) (float *edges, const GfDepthRow *row, const float *below,
      GfDepthTolerance tolerance, int width);
  void (*interpolate) (float *out, const float *above, const float *below,
      float down, const gint32 *left, const gint32 *right_weight, int width);
  void (*vote) (const GfDepthVote *vote);
} GfDepthKernels;
