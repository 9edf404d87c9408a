/* Kernels on depth maps, called by src/joint/depth.c. A row holds floats in
 * code values, with 0 for an unknown depth. Rows are read up to 32 samples
 * beyond both ends of their whole vectors.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* Two depths lie on different surfaces if they differ by more than @relative
 * times the depth, limited to @min and @max. If those conflict, @min holds. */
typedef struct {
  float relative, min, max;
} GfDepthTolerance;

/* Returns that difference at @depth. */
static inline float
gf_depth_tolerance (GfDepthTolerance tolerance, float depth)
{
  return MAX (MIN (tolerance.relative * depth, tolerance.max), tolerance.min);
}

/* One row of the depth map, and of the guide at the map's size. */
typedef struct {
  const float *depth, *slope_x, *slope_y, *confidence, *colors[3];
} GfDepthRow;

#define GF_MEDIAN_MAX_SIDE 5

/* One row of a joint weighted median filter, which may also upsample. Its
 * window has side x side samples of the map, without the corners. Each is
 * extrapolated along its slope to the output's position, and weighted by its
 * confidence, its distance and its difference in colour. */
typedef struct {
  int width;
  /* The tables of a GfBilinearAxis, or NULL if the output has the map's size.
   */
  const gint32 *left, *right_weight;
  float fraction_y; /* of a row, by which the outputs lie below the map's row */
  /* An output is left as it is if this row of the map is 0 at its position. */
  const float *enabled;
  const float *colors[3]; /* the guide at the outputs */

  int side, first, step; /* sample i is first + i * step away, on each axis */
  GfDepthRow rows[GF_MEDIAN_MAX_SIDE]; /* NULL pointers outside the map */
  float color_scales[3];               /* multiply squared differences */
  float distance_scale;                /* multiplies squared distances */
  GfDepthTolerance tolerance;
  float *out;
} GfDepthMedian;

typedef struct {
  /* Estimates the middle row's slopes from five rows, which are NULL outside
   * the map. A discontinuity or a hole on one side is ignored. If @marked is
   * not NULL, it gets the depths, negated where they may be flying pixels. */
  void (*slopes) (float *slope_x, float *slope_y, float *marked,
      const float *const depths[5], GfDepthTolerance tolerance, int width);
  /* Writes 1 for each cell of 2x2 samples, in @row and @below, that spans a
   * discontinuity, and 0 for the others. */
  void (*edges) (float *edges, const GfDepthRow *row, const float *below,
      GfDepthTolerance tolerance, int width);
  /* Finds the surface on which the weighted median lies, and writes the mean of
   * that surface's samples. */
  void (*weighted_median) (const GfDepthMedian *median);
} GfDepthKernels;
