/* The denoiser's spatial kernels, on rows of the levels of level.h. Their
 * results are signed, and can overshoot the range of levels a little.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* Certainty is the noise's deviation over what is left of it, times this. */
#define GF_CERTAINTY_ONE 8192

/* Shrinks the details of two rows. Each column and direction gets one factor,
 * from its activity: twice a mean, over a few columns, of the sum of magnitudes
 * down four rows. A kernel reads up to @distance + 4 samples beyond the rows'
 * ends, and as many results at each end mean nothing. */
typedef struct {
  int width, distance;     /* between the samples that make a detail */
  const guint16 *in[3];    /* the two rows, and the next */
  const guint16 *below[3]; /* @distance under those */
  /* For the coarse kernel, the next row of cells and the one @distance under.
   */
  const guint16 *cells[2];
  guint16 *state; /* three words a column, that the two rows before have left */
  guint16 *columns[3];      /* scratch rows, with two more words on each side */
  const guint16 *certainty; /* for each cell */
  /* Across, down and diagonal. Nothing is removed once activity * certainty *
   * scale / 2^32 reaches GF_SHRINK_END, nor at all where the scale is 65535. */
  const guint16 *scales[3];
  /* What the details above take from these rows. It is replaced for the rows
   * further down. */
  guint16 *carries[2];
  guint16 *out[2];
  const guint16
      *upcoming; /* two rows' worth of words that will be needed next */
} GfShrink;

#define GF_SHRINK_END 57

typedef struct {
  /* The three Haar details of all squares of 2x2 samples. */
  void (*squares) (const GfShrink *rows);
  /* The differences of samples that are 2 apart: down, and then across. */
  void (*fine) (const GfShrink *rows);
  /* The same, 4 or 8 apart. Each cell has one scale and one factor. Activity is
   * of the differences of cells, down three rows of them, and counts 4 times.
   */
  void (*coarse) (const GfShrink *rows);
} GfShrinkKernels;
