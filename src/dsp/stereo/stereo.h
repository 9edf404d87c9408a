/* Kernels of stereo matching, called by src/stereo.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* Colours and slopes are kept in this many parts of a code value. */
#define GF_FEATURE_UNIT 16

/* The planes that two pictures are compared by, in 16-bit words. A slope is
 * half the difference of a pixel's two neighbours, in grey. The census has a
 * bit for each other pixel of the 5x3 around, set if that is darker. */
enum {
  GF_FEATURE_RED,
  GF_FEATURE_GREEN,
  GF_FEATURE_BLUE,
  GF_FEATURE_SLOPE_X,
  GF_FEATURE_SLOPE_Y,
  GF_FEATURE_CENSUS,
  GF_FEATURES,
};

/* A cost is the sum of weight * min (difference, limit) / 256, and must fit in
 * a byte. The colour difference is summed over the channels. */
typedef struct {
  struct {
    int limit, weight;
  } color, slope_x, slope_y;
  int census_weight; /* for each bit that differs */
} GfCostWeights;

typedef struct {
  const gint16 *from, *to; /* the first feature; the rest follow by @spacing */
  gssize spacing;          /* in words */
  const GfCostWeights *weights;
} GfComparison;

#define GF_LINES 16
#define GF_LINE_SCRATCH sizeof (float[6][GF_LINES]) /* for each row */

/* A value's weight in the fit for another falls by about 1 / e for each unit of
 * distance between them. These say what a step to the next row adds to that. */
typedef struct {
  float per_step;
  float per_color;           /* for each code value, summed over channels */
  float per_jump, free_jump; /* for the change of value beyond the latter */
  float doubted_weight;      /* the others have 1 */
  float ridge; /* in rows squared: a shorter stretch gets less of its slope */
} GfLineWeights;

/* GF_LINES columns of @length rows. */
typedef struct {
  guint16 *values;
  const guint8 *guide[3];
  const guint8 *doubted; /* 0 or 255 */
  gssize stride;         /* of all these, in samples */
  int length;
  int max; /* of the results */
  const GfLineWeights *weights;
  float *scratch;
} GfLines;

typedef struct {
  /* Rows of grey, here and for the median, are read two words to each side. */
  void (*grey) (gint16 *out, const guint8 *const rgb[3], int width);
  void (*describe) (gint16 *const features[GF_FEATURES],
      const guint8 *const rgb[3], const gint16 *const grey[3], int width);
  void (*match) (guint8 *costs, const GfComparison *match, int width);
  void (*median) (gint16 *out, const gint16 *const rows[3], int width);
  /* Replaces each value by that of a straight line, fitted by weighted least
   * squares to the values of its column. */
  void (*fit_lines) (const GfLines *lines);
} GfStereoKernels;
