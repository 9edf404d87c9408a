/* The row kernels of the denoiser's Kalman filter, which denoise/temporal.c and
 * denoise/chroma_guide.c call. The residual is the input frame minus the
 * prediction. One kernel measures it, one tests it for a change in the scene,
 * and one derives the Kalman gain and updates the state.
 *
 * Samples have 14 bits. A cell is 2x2 samples and has one gain and one
 * variance. A quad is 2x2 cells. The change tests run at each corner where four
 * quads meet, in floats; the rest is done in 16-bit words.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/motion/u14.h"

/* The scales of the spatial filter: details of 1, 2, 4 and 8 samples. */
#define GF_NOISE_SCALES 4

/* The fixed-point value of 1.0 for gains, weights and variances. A variance is
 * relative to that of the input's noise. */
#define GF_VARIANCE_ONE 32767

/* Three tests look for a change in the 8x8 samples around a corner. Their
 * statistics are the residual's energy, the energy of its sums over cells, and
 * the square of its sum over the whole window. */
#define GF_CHANGE_TESTS 3

/* The constants of the change tests. Variances are relative to the noise's. */
typedef struct {
  float process_noise; /* the Kalman filter's Q */
  /* In the fusion of a forward and a backward estimate, this is added to both
   * variances, since both are biased towards other frames. */
  float bias_variance;
  /* The thresholds rise by up to this fraction where the state's variance is
   * low, which means that the area has long been static. */
  float static_threshold_rise;
  /* A statistic's excess over its threshold, times its weight, counts as
   * variance of the prediction. */
  float thresholds[GF_CHANGE_TESTS], weights[GF_CHANGE_TESTS];
  float outliers; /* multiplies the energies of the outlier test */
} GfChangeTests;

/* The residual's statistics in a row of quads, over their expected variance. */
typedef struct {
  /* For each quad, with room for one more on each side: the first two tests'
   * sums minus a quarter of their thresholds, the third's sum, and a quarter of
   * its threshold. */
  float *sums[GF_CHANGE_TESTS + 1];
  /* These have a value for each cell. */
  guint16 *energies[2];  /* in the two rows, for the outlier test */
  guint16 *prior_weight; /* 1 - the Kalman gain, if nothing has changed */
} GfResidualSums;

/* The arguments for measuring a row of quads. */
typedef struct {
  int n_quads;
  const guint16 *current[4], *predicted[4];
  const guint16 *variance[2];    /* of the prediction */
  const guint16 *in_variance[2]; /* of the input in a fusion, or NULL */
  /* For each quad: 1 / sigma of the noise for each change test and for the
   * outlier test, and then the input's weight. */
  const float *controls[GF_CHANGE_TESTS + 2];
  GfChangeTests tests;
  gboolean is_duplicate; /* the input has the same noise as the last one */
  GfResidualSums out;
  /* These are prefetched: four rows of words, two of variances, four of bytes
   * and four of words. */
  const void *prefetch[4];
} GfResidualRow;

/* The arguments for deriving, from luma, the guidance of a row of chroma cells.
 */
typedef struct {
  int n_cells, sub_x;
  /* Luma at half size: the rows above the chroma row, at its top, at its
   * bottom, and below it. Two more cells are read on each side. */
  const guint16 *cells[4];
  const guint16 *variance; /* of luma's state */
  const float *noise; /* the variance of luma's noise, at the scale of cells */
  float reset_weight; /* multiplies @luma_reset; from 0 to 1 */
  guint16 *gradients; /* scratch, for each luma cell and three more */
  /* The results: how much of its past the luma state has just discarded, and a
   * factor from 0.67 to 1.58 on chroma's inverse sigma, which is high at luma
   * edges. */
  guint16 *luma_reset, *edge_factor;
} GfChromaGuideRow;

/* The arguments for updating a row of cells. */
typedef struct {
  int n_cells;
  /* The results of detect_change() on the nearer line of corners, and on the
   * farther. */
  const guint16 *unchanged[2];
  /* The energies above, in and below the row; one more is read on each side. */
  const guint16 *energies[3];
  const guint16 *prior_weight;
  const guint16 *current[2], *predicted[2];
  const guint16 *variance;
  const guint16 *in_variance; /* three more are read on each side */
  const guint16 *luma_reset, *edge_factor; /* of a GfChromaGuideRow, or NULL */
  gboolean is_duplicate;
  guint16 *estimate[2];
  guint16 *new_variance;
  guint16 *inverse_sigma; /* see shrink.h */
  guint16 *gains;         /* scratch */
} GfUpdateRow;

typedef struct {
  /* Measures the residual, and fills the row's @out. */
  void (*measure_residual) (const GfResidualRow *row);
  /* Writes a factor on the prediction's weight for each cell along the line
   * between two rows of quads: 1.0 if no test finds a change, and 0 for a clear
   * one. @scratch holds two words for each corner. */
  void (*detect_change) (guint16 *unchanged, const GfResidualSums *above,
      const GfResidualSums *below, const GfChangeTests *tests, guint16 *scratch,
      int n_quads);
  /* Writes the row's @luma_reset and @edge_factor. */
  void (*guide_chroma) (const GfChromaGuideRow *row);
  /* Runs the Kalman update: writes the new estimate, its variance and its
   * inverse sigma. */
  void (*update) (const GfUpdateRow *row);
} GfDenoiseKernels;
