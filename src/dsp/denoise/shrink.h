/* The row kernels of the denoiser's spatial filter, which denoise/spatial.c
 * calls. Each is one scale of an undecimated wavelet shrinkage: it removes a
 * fraction of every detail coefficient, and that fraction falls as the local
 * activity rises above the noise. The input has 14 bits. The results are
 * signed, and can overshoot that range a little.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* A cell's inverse sigma is the standard deviation of the input's noise over
 * that of the noise left by the Kalman filter. This value stands for 1.0. */
#define GF_INVERSE_SIGMA_ONE 8192

/* The arguments for shrinking the details of two rows. Each column and
 * direction gets one attenuation, from its activity: twice the mean, over a few
 * columns, of the sum of the details' magnitudes down four rows. A kernel reads
 * up to @distance + 4 samples beyond the rows' ends, and as many results at
 * each end are undefined. */
typedef struct {
  int width, distance;     /* between the samples that make a detail */
  const guint16 *in[3];    /* the two rows, and the next */
  const guint16 *below[3]; /* @distance under those */
  /* Only diffuse_coarse() reads these: the next row of the half-size input, and
   * the one @distance samples under it. */
  const guint16 *cells[2];
  guint16 *state;      /* three words a column, kept between calls */
  guint16 *columns[3]; /* scratch rows, with two more words on each side */
  const guint16 *inverse_sigma; /* for each cell */
  /* For horizontal, vertical and diagonal details. Nothing is removed once
   * activity * inverse sigma * scale / 2^32 reaches GF_SHRINK_CUTOFF, nor at
   * all where the scale is 65535. */
  const guint16 *scales[3];
  /* The corrections that the details of the rows above make to these rows. The
   * kernel replaces them by those for the rows below. */
  guint16 *pending[2];
  guint16 *out[2];
  const guint16 *prefetch; /* two rows of words */
} GfShrink;

#define GF_SHRINK_CUTOFF 57

typedef struct {
  /* Shrinks the three Haar details of all overlapping squares of 2x2 samples.
   */
  void (*haar) (const GfShrink *rows);
  /* Shrinks the differences of samples that are 2 apart, vertically and then
   * horizontally. This is one step of anisotropic diffusion. */
  void (*diffuse_fine) (const GfShrink *rows);
  /* Does the same for samples that are 4 or 8 apart, with one scale and one
   * attenuation for each 2x2 cell. The activity is 4 times that of the
   * half-size input, down three of its rows. */
  void (*diffuse_coarse) (const GfShrink *rows);
} GfShrinkKernels;
