/* Kernels that filter slices of a cost volume under one colour guide. Costs
 * and guides are bytes, and the guide is counted from 128.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/guided/general.h"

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
} GfVolumeKernels;
