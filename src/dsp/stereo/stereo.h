/* The kernels that src/stereo calls: matching costs from colour, gradients and
 * a census transform, a 3x3 median, and local linear regression.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* Colours and gradients are kept in this many parts of a code value. */
#define GF_FEATURE_UNIT 16

/* Two views are compared by these 16-bit planes. A gradient is half the
 * difference of a pixel's two neighbours in luma. The census has a bit for each
 * other pixel of the 5x3 window, which is set if that pixel is darker. */
enum {
  GF_FEATURE_RED,
  GF_FEATURE_GREEN,
  GF_FEATURE_BLUE,
  GF_FEATURE_GRADIENT_X,
  GF_FEATURE_GRADIENT_Y,
  GF_FEATURE_CENSUS,
  GF_FEATURES,
};

/* A cost is the sum of weight * min (difference, limit) / 256, and must fit in
 * a byte. The colour difference is summed over the channels. */
typedef struct {
  struct {
    int limit, weight;
  } color, gradient_x, gradient_y;
  int census_weight; /* for each bit that differs */
} GfCostWeights;

typedef struct {
  const gint16 *from, *to; /* the two views' rows of the first feature */
  gssize stride;           /* from one feature to the next, in samples */
  const GfCostWeights *weights;
} GfComparison;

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
  /* Writes 3x3 medians, and reads one sample beyond each end of @rows. */
  void (*median) (gint16 *out, const gint16 *const rows[3], int width);
  /* Replaces each value by that of a straight line, fitted by weighted least
   * squares to the values of its column. */
  void (*fit_lines) (const GfLines *lines);
} GfStereoKernels;
