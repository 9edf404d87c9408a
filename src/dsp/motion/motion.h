/* Block matching and motion compensation kernels, for src/motion and the
 * denoiser. Blocks hold 16-bit words, and strides count words.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

#include "dsp/motion/u14.h"

#define GF_BLOCK 16
#define GF_SUBPIXELS 8

typedef struct {
  const guint16 *data;
  gssize stride;
} GfBlock;

/* The Lucas-Kanade sums over a block, in 10-bit units. r is the current block
 * minus the reference, and x and y are twice the reference's gradients. */
typedef struct {
  gint32 xx, xy, yy, xr, yr;
} GfGradients;

typedef struct {
  gint32 sum, squares;
} GfBlockMoments;

typedef struct {
  /* These three take 8x8 cells of 10 bits. They compute the sum of squared
   * differences; the sum and the sum of squares; and the Lucas-Kanade sums. */
  gint32 (*distance) (GfBlock current, GfBlock reference);
  GfBlockMoments (*moments) (GfBlock block);
  void (*cell_gradients) (
      GfGradients *sums, GfBlock current, GfBlock reference);
  /* Computes the Lucas-Kanade sums of 16x16 samples of 14 bits. Both kernels
   * read one sample around the reference. */
  void (*gradients) (GfGradients *sums, GfBlock current, GfBlock reference);

  /* Writes a block that is 8 or 16 high and a multiple of 8 wide, interpolated
   * at the given fractions. Reads 2 samples before and 4 after on both axes. */
  void (*predict) (guint16 *out, gssize stride, GfBlock reference,
      int fraction_x, int fraction_y, int width, int height);
  /* Copies a block, with the width rounded up to a multiple of 8. The height is
   * a multiple of 4. */
  void (*copy) (guint16 *out, gssize stride, GfBlock in, int width, int height);
} GfMotionKernels;
