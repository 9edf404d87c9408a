/* Row kernels of the denoiser's mean over time. They work on the levels and
 * cells of level.h, and on quads, which are 2x2 cells. Change is judged in
 * floats, at each corner between four quads; the rest is done in words.
 * docs/denoising.md explains the method.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/motion/u14.h"

/* Haar details of 1, 2, 4 and 8 samples. */
#define GF_NOISE_SCALES 4

/* A cell's variance, as a share of the noise's; this stands for all of it.
 * Other shares in words have the same unit. */
#define GF_VARIANCE_ONE 32767

/* Three tests see changes of three sizes, in the 8x8 samples around a corner.
 * They sum the residual's squares, the squares of its sum in each cell, and the
 * residual itself, which is then squared. */
#define GF_CHANGE_TESTS 3

/* How a residual is judged. Variances are in units of the noise's. */
typedef struct {
  float drift; /* the variance of a change too faint to see */
  float lag;   /* added to the variances of two means */
  float calm;  /* the share added to the margins, where a mean is old */
  /* What passes a test's margin counts by its weight. */
  float margins[GF_CHANGE_TESTS], weights[GF_CHANGE_TESTS];
  float outliers; /* a factor on the squares, for a cell that stands out */
} GfChangeTests;

/* What a row of quads shows. Sums are in units of their expected variance. */
typedef struct {
  /* For each quad, with room for one more on each side: the first two tests'
   * sums less their part of the margin, the third's sum, and its margin. */
  float *sums[GF_CHANGE_TESTS + 1];
  /* For each cell. */
  guint16 *squares[2]; /* of the two rows' residuals, for outliers */
  guint16 *kept;       /* the share of the prediction, if nothing has changed */
} GfQuads;

typedef struct {
  int n_quads;
  const guint16 *current[4], *predicted[4];
  const guint16 *variance[2];    /* of the prediction */
  const guint16 *in_variance[2]; /* of the frame, if that is a mean; or NULL */
  /* For each quad: 1 / the deviation of the noise for each test and then for
   * outliers, and the frame's weight. */
  const float *controls[GF_CHANGE_TESTS + 2];
  GfChangeTests tests;
  gboolean repeats; /* the frame has the last one's noise: no new evidence */
  GfQuads out;
  /* To prefetch: four rows of levels, two of variances and four of bytes. */
  const void *upcoming[3];
} GfDenoiseCompare;

/* For a row of chroma's cells, from luma's. */
typedef struct {
  int n_cells, sub_x;
  /* Luma, halved: above the row, its top and bottom, and below. Two more cells
   * are read on each side. */
  const guint16 *cells[4];
  const guint16 *variance;
  const float *noise; /* the variance of luma's, at the scale of cells */
  float trust;        /* from 0 to 1, a factor on the renewal */
  guint16 *gradients; /* scratch, for each of luma's cells and three more */
  guint16 *renewal;   /* how far luma's mean has started afresh */
  guint16 *texture;   /* a factor on the certainty, up to 2 */
} GfDenoiseGuide;

/* For a row of cells. */
typedef struct {
  int n_cells;
  const guint16
      *unchanged[2];         /* on the nearer line of corners, and the other */
  const guint16 *squares[3]; /* above, here and below; one more on each side */
  const guint16 *kept;
  const guint16 *current[2], *predicted[2];
  const guint16 *variance;
  const guint16 *in_variance;       /* three more are read on each side */
  const guint16 *renewal, *texture; /* of a GfDenoiseGuide, or NULL */
  gboolean repeats;
  guint16 *estimate[2];
  guint16 *new_variance;
  guint16 *certainty; /* as in shrink.h */
  guint16 *gains;     /* scratch */
} GfDenoiseBlend;

typedef struct {
  void (*compare) (const GfDenoiseCompare *row);
  /* How far the picture is unchanged, for each cell along the line between two
   * rows of quads. @scratch holds two words for each corner. */
  void (*judge) (guint16 *unchanged, const GfQuads *above, const GfQuads *below,
      const GfChangeTests *tests, guint16 *scratch, int n_quads);
  void (*guide) (const GfDenoiseGuide *row);
  void (*blend) (const GfDenoiseBlend *row);
} GfDenoiseKernels;
