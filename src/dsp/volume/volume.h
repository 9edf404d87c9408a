/* Kernels that filter slices of a cost volume under one colour guide. Costs
 * and guides are bytes, and the guide is counted from 128.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/general/general.h"

/* What a fit needs to know about the guide's window: its three means, the six
 * distinct entries of its inverse covariance, and the inverse of its count.
 * The last seven are scaled to give terms in the units of their sums. */
#define GF_FACTORS 10

/* In the order of gf_moment(): R, RR, G, GR, GG, B, BR, BG and BB. */
#define GF_GUIDE_MOMENTS 9

typedef struct {
  GfWindow window;
  const guint32 *moments[GF_GUIDE_MOMENTS]; /* of the bytes as they are */
  double epsilon;                           /* in code values squared */
  double unit;
  float *factors[GF_FACTORS];
} GfVolumeFactor;

typedef struct {
  const guint8 *costs;
  const guint8 *guide[3];
} GfCostRow;

/* The four sums are of the cost times each guide channel, and of the cost. */
typedef struct {
  int width, radius;
  void *cost_columns[GF_MAX_TERMS];
  void *term_columns[GF_MAX_TERMS];
} GfSlice;

/* What is known of the labels tried so far, for a row of 2x2 blocks. Each is a
 * row of floats for each of a block's four pixels, in reading order. */
enum {
  GF_RANK_LEAST,    /* the lowest filtered cost */
  GF_RANK_LABEL,    /* the label that has it */
  GF_RANK_BEFORE,   /* the cost of the label before that one */
  GF_RANK_AFTER,    /* and of the one after it */
  GF_RANK_PREVIOUS, /* the cost of the last label tried */
  GF_RANKS,
};

typedef struct {
  float *rows[GF_RANKS]; /* without the last three, those are not kept */
  gsize spacing;         /* from one pixel's row to the next */
} GfRanking;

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
  /* From column sums to window sums. */
  void (*box) (void *sums, const void *columns, int width, int radius);
  void (*factor) (const GfVolumeFactor *row);
  void (*slide) (
      const GfSlice *slice, const GfCostRow *enter, const GfCostRow *leave);
  /* A row of models has four words a pixel. @models leaves the term columns,
   * and is replaced by the row that enters. Without @factors none enters. */
  void (*fit) (const GfSlice *slice, const float *factors, gsize spacing,
      guint32 *models);
  /* Where the filtered cost is below @least, lowers that and notes @label. */
  void (*select) (const GfSlice *slice, const guint8 *const guide[3],
      float *least, gint32 *labels, int label);

  /* As slide() and select(), for a slice whose columns are 2x2 blocks. Each
   * takes two rows of pixels. Labels must come in order. */
  void (*slide_blocks) (
      const GfSlice *slice, const GfCostRow *enter, const GfCostRow *leave);
  void (*select_blocks) (const GfSlice *slice, const GfCostRow *rows,
      const GfRanking *ranking, int label);

  /* Rows of grey, here and for the median, are read two words to each side. */
  void (*grey) (gint16 *out, const guint8 *const rgb[3], int width);
  void (*describe) (gint16 *const features[GF_FEATURES],
      const guint8 *const rgb[3], const gint16 *const grey[3], int width);
  void (*match) (guint8 *costs, const GfComparison *match, int width);
  void (*median) (gint16 *out, const gint16 *const rows[3], int width);
  /* Replaces each value by that of a straight line, fitted by weighted least
   * squares to the values of its column. */
  void (*fit_lines) (const GfLines *lines);

  /* @base plus how much the summed differences pass @noise. */
  void (*step_lengths) (gint16 *out, const guint8 *const from[3],
      const guint8 *const to[3], int noise, int base, int width);
  /* 0 where @labels is @label, and @far elsewhere. */
  void (*seed) (
      gint16 *out, const guint8 *labels, int label, int far, int width);
  /* Lowers @distances to @others plus @steps. */
  void (*shorten) (
      gint16 *distances, const gint16 *others, const gint16 *steps, int width);
} GfVolumeKernels;
