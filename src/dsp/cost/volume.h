/* Kernels that run the colour guided filter on one slice of a cost volume, and
 * keep each pixel's cheapest label (winner-take-all). src/cost calls them.
 * Costs and guides are bytes, and 128 is subtracted from the guide.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/guided/general.h"

/* The sums over a window are in the order of gf_moment(): R, RR, G, GR, GG, B,
 * BR, BG and BB. */
#define GF_GUIDE_MOMENTS 9

/* All slices share these statistics of the guide's window: its three means, the
 * LDL decomposition of its covariance (three entries of L and three of 1 / D),
 * and the reciprocal of its count. The last four are scaled to give models in
 * fixed point. An explicit inverse would lose too much to the rounding of
 * floats where the window's colours lie on a line and epsilon is small. */
#define GF_GUIDE_STATS 10

typedef struct {
  GfWindow window;
  const guint32 *moments[GF_GUIDE_MOMENTS]; /* 128 is not subtracted here */
  double epsilon;                           /* in code values squared */
  double unit;  /* a cost of 1 in the coefficients' fixed point */
  float *stats; /* the result, in GF_GUIDE_STATS rows */
  gsize stride; /* of those rows, in floats */
} GfGuideRow;

/* One row of pixels. */
typedef struct {
  const guint8 *costs;
  const guint8 *guide[3];
} GfCostRow;

/* The column sums of the filter's two box filters. The first four are of the
 * cost times each guide channel and of the cost. The second four are of the
 * linear model's coefficients: three slopes and an offset. */
typedef struct {
  int radius;
  int read_width, fit_width,
      width; /* of the costs, the models and the result */
  /* The models start this many columns right of the costs, and the result this
   * many right of the models. Neither is over @radius. */
  int fit_skip, skip;
  void *cost_columns[GF_MAX_TERMS];
  void *model_columns[GF_MAX_TERMS];
} GfSlice;

/* The state of winner-take-all in one row of a slice. For 2x2 blocks, both
 * members have a row for each of a block's pixels, in reading order. */
typedef struct {
  float *costs;  /* the lowest filtered cost so far */
  float *labels; /* the label that has it; with NULL, @costs is overwritten */
  gsize stride;  /* between the rows of a block's pixels, in floats */
} GfWinners;

/* Of the pairs of kernels, the first is for a slice whose columns are pixels.
 * The second is for 2x2 blocks, and takes two rows of pixels at once. */
typedef struct {
  /* Adds up column sums along the row, which gives window sums. */
  void (*box) (void *sums, const void *columns, int width, int radius);
  /* Computes a row of the guide's statistics from its window sums. */
  void (*guide_stats) (const GfGuideRow *row);
  /* Moves the cost columns down by adding one row and subtracting another. */
  void (*slide[2]) (
      const GfSlice *slice, const GfCostRow *enter, const GfCostRow *leave);
  /* Fits a row of models and adds it to the model columns. It replaces the row
   * in @models, which is subtracted. That row has four 32-bit words a column,
   * in the tier's own order. @stats and @stride are as in GfGuideRow. */
  void (*fit) (
      const GfSlice *slice, const float *stats, gsize stride, guint32 *models);
  /* Applies the mean model to the guide in @rows, and makes @label the winner
   * where the result is the lowest so far. The block kernel masks the lanes
   * beyond the slice's width. */
  void (*select[2]) (const GfSlice *slice, const GfCostRow *rows,
      const GfWinners *winners, int label);
} GfVolumeKernels;
