/* Row kernels of the denoiser. They work on the levels and cells of level.h.
 * docs/denoising.md explains the method.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/level/level.h"
#include "dsp/window.h"

/* Haar details of 1, 2, 4 and 8 samples. */
#define GF_NOISE_SCALES 4

/* Noise is piecewise linear in brightness, with this many pieces. */
#define GF_NOISE_PIECES 8

/* A cell's variance, as a share of the noise's; this stands for all of it. */
#define GF_VARIANCE_ONE 32767

/* Certainty is the noise's deviation over what is left of it, times this. */
#define GF_CERTAINTY_ONE 8192

/* The three tests' sums: of the residual's squares, of the squares of its sum
 * in a cell, and of the residual itself. */
#define GF_CHANGE_TESTS 3

/* Of a row of cells. The first two have room for one more on each side. */
typedef struct {
  float *sums, *squares;          /* of the residual's four samples */
  float *across[GF_CHANGE_TESTS]; /* over three cells; the ends repeat */
} GfResiduals;

/* How a residual is judged. Variances are in units of the noise's. */
typedef struct {
  float drift; /* the variance of a change too faint to see */
  float lag;   /* added to the variances of two means */
  float calm;  /* added for the tests, where a cell has long been still */
  float rest;  /* the share added to the margins, where a block has no motion */
  /* Three tests sum over 3x3 cells: squares, squared cell sums, and the squared
   * total. What passes a test's margin, for white noise, counts by its weight.
   */
  float margins[GF_CHANGE_TESTS], weights[GF_CHANGE_TESTS];
  float outliers; /* a factor on the squares, for a cell that stands out */
} GfChangeTests;

typedef struct {
  int n_cells;
  GfResiduals residuals[3]; /* above, here and below */
  const guint16 *predicted; /* one of the cells' two rows of levels */
  const guint16 *variance;  /* of the prediction */
  /* For each cell: the variance of the noise in a sample, each test's margin,
   * and the factor for outliers. */
  const float *noise, *margins[GF_CHANGE_TESTS], *outliers;
  /* The noise's factor in a piece: at level 0, and its slope on the sum of two
   * levels. */
  float profile[2][16];
  GfChangeTests tests;
  gboolean repeats; /* the frame has the last one's noise: no new evidence */
  float *gains;
  float *least_gains;         /* which no neighbour may lower */
  float *factors;             /* gets the profile's for each cell */
  const guint16 *in_variance; /* of the frame, if that is a mean; or NULL */
  GfPrefetch prefetch;
} GfDenoiseGain;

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
  float *renewal;     /* how far luma's mean has started afresh */
  float *texture;     /* a factor on the certainty */
} GfDenoiseGuide;

typedef struct {
  int n_cells;
  const float *gains[3]; /* above, here and below; one more on each side */
  const float *least_gains, *factors;
  const guint16 *current[2], *predicted[2];
  const guint16 *variance;
  gboolean repeats;
  guint16 *estimate[2];
  guint16 *new_variance;
  guint16 *certainty; /* once for each of the two columns */
  const guint16 *in_variance;
  const float *renewal, *texture; /* of a GfDenoiseGuide, or NULL */
  GfPrefetch prefetch;
} GfDenoiseBlend;

/* Shrinks the three Haar details of squares whose corners are @distance apart,
 * for two rows. Each column and direction gets one factor, from its activity:
 * the sum of magnitudes over four rows and five columns, scaled to eight terms.
 * It reads @distance + 2 samples beyond the rows' ends, and the first
 * @distance + 2 results mean nothing. */
typedef struct {
  int width, distance;     /* 1, 2, 4 or 8 */
  const guint16 *in[3];    /* the two rows, and the next */
  const guint16 *below[3]; /* @distance under those */
  guint16 *state; /* three words a column, that the two rows before have left */
  guint16 *columns[3]; /* scratch rows, with two more words on each side */
  const guint16 *certainty;
  /* Nothing is removed once activity * certainty * scale * direction / 2^48
   * reaches GF_SHRINK_END, nor at all where the scale is 65535. */
  const guint16 *scales;
  int directions[3];
  /* What the squares above take from each row. It is replaced for the row
   * @distance further down. */
  guint16 *carries[2];
  guint16 *out[2];
  const GfPrefetch *prefetch;
} GfDenoiseShrink;

#define GF_SHRINK_END 57

typedef struct {
  void (*residuals) (const GfResiduals *out, const guint16 *const current[2],
      const guint16 *const predicted[2], int n_cells);
  void (*gain) (const GfDenoiseGain *row);
  void (*guide) (const GfDenoiseGuide *row);
  void (*blend) (const GfDenoiseBlend *row);
  void (*shrink) (const GfDenoiseShrink *rows);
} GfDenoiseKernels;
