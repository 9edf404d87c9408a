/* The kernels that src/stereo calls: matching costs from colour, gradients and
 * a census transform, median filters, cubic convolution and linear regression.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* Colours and gradients are kept in this many parts of a code value. */
#define GF_FEATURE_UNIT 16

/* Two views are compared by these 16-bit planes. A gradient is half the
 * difference of a pixel's two neighbours in luma. The census has a bit for each
 * other pixel of the 5x3 window, which is set if that pixel is darker. */
enum {
  GF_FEATURE_CENSUS,
  GF_FEATURE_GRADIENT_X,
  GF_FEATURE_GRADIENT_Y,
  GF_FEATURE_RED,
  GF_FEATURE_GREEN,
  GF_FEATURE_BLUE,
  GF_FEATURES,
};

/* A term of a cost is weight * min (difference, limit) / 256. */
typedef struct {
  int limit, weight;
} GfCostTerm;

/* The sum of the terms must fit in a byte. */
typedef struct {
  GfCostTerm color; /* its difference is summed over the channels */
  GfCostTerm gradient_x, gradient_y;
  int census_weight; /* for each bit that differs */
} GfCostWeights;

typedef struct {
  const gint16 *from, *to; /* the two views' rows of the first feature */
  gssize stride;           /* from one feature to the next, in samples */
  GfCostWeights weights;
} GfComparison;

/* A cell is a rectangle of pixels that the coarse search matches as one. Of its
 * pixels (x, y), those count where x + y is even and @row_step divides y. */
typedef struct {
  int width, height, row_step; /* the width is even */
} GfCellShape;

/* This bit marks a disparity that has passed the uniqueness test. */
#define GF_UNIQUE 1024

/* The weighted median has at most this many samples. */
#define GF_MEDIAN_SAMPLES 49

/* A sample of the weighted median's window, for the first pixel of a row. */
typedef struct {
  const guint16 *values;
  const gint16 *colors;  /* the red feature; green and blue follow */
  const guint16 *inside; /* 65535 where the sample is in the frame, or 0 */
  int weight;            /* the window's weights sum to less than 65536 */
} GfMedianSample;

typedef struct {
  GfMedianSample samples[GF_MEDIAN_SAMPLES];
  int n_samples;
  GfMedianSample center;
  gssize stride;   /* from one colour to the next, in samples */
  int color_limit; /* the sum of differences at which the weight reaches 0 */
} GfMedianWindow;

/* The input of cubic convolution, for a run of up to GF_CUBIC_RUN RGB pixels.
 */
#define GF_CUBIC_RUN 64
typedef struct {
  guint8 samples[3][GF_CUBIC_RUN][4];
  guint8 phases[GF_CUBIC_RUN]; /* sixteenths beyond the second sample */
} GfCubicRow;

/* The regression takes this many columns at once, and this many bytes of
 * scratch memory for each row. */
#define GF_LINES 16
#define GF_LINE_SCRATCH sizeof (float[6][GF_LINES])

/* A value's weight in the fit for another is about exp (-distance). Each step
 * to the next row adds to the distance by the first four of these. */
typedef struct {
  float per_step;
  float per_color;           /* for each code value, summed over channels */
  float per_jump, free_jump; /* for the change of value beyond @free_jump */
  float invalid_weight;      /* valid values have a weight of 1 */
  float ridge;               /* regularises the slope; in rows squared */
} GfLineWeights;

/* This describes GF_LINES columns of @length rows. */
typedef struct {
  guint16 *values;
  const guint8 *guide[3];
  const guint8 *invalid; /* 255 for a value that is unreliable, and else 0 */
  gssize stride;         /* of all these, in samples */
  int length;
  int max; /* results are clamped to this */
  const GfLineWeights *weights;
  float *scratch;
} GfLines;

typedef struct {
  /* Converts a row to luma, in half feature units. */
  void (*luma) (gint16 *out, const guint8 *const rgb[3], int width);
  /* Computes a row's features from its colours and from the luma of the three
   * rows around it, which is read two samples beyond each end. */
  void (*features) (gint16 *const features[GF_FEATURES],
      const guint8 *const rgb[3], const gint16 *const luma[3], int width);
  /* Writes the cost of matching each pixel of one row with that of another. */
  void (*match) (guint8 *costs, const GfComparison *match, int width);
  /* Adds to @costs those of one cell at @count consecutive positions in the
   * other view. A row of all the features follows on from the last. */
  void (*match_cell) (
      guint32 *costs, const GfComparison *cell, GfCellShape shape, int count);
  /* Takes 22-bit costs from disparity @count - 1 (at most 1023) down to 0, and
   * returns the least disparity with the lowest cost. GF_UNIQUE is added if
   * that is clearly under @percent of every cost that is not next to it. */
  int (*find_minimum) (const guint32 *costs, int count, int percent);
  /* Writes the weighted median where @mask is not 0, and else the centre. */
  void (*weighted_median) (guint16 *out, const guint8 *mask,
      const GfMedianWindow *window, int width);
  /* Writes 3x3 medians, and reads one sample beyond each end of @rows. */
  void (*median) (gint16 *out, const gint16 *const rows[3], int width);
  /* Interpolates three channels, each between its four samples. */
  void (*cubic) (guint8 *const out[3], const GfCubicRow *row, int width);
  /* Replaces each value by that of a straight line, fitted by weighted least
   * squares to the values of its column. */
  void (*fit_lines) (const GfLines *lines);
} GfStereoKernels;
