/* Kernels that compute the input features of the denoiser's network for 16x16
 * blocks. Most are energies of Haar wavelet bands, of the frame and of its
 * residual (the frame minus the prediction). denoise/controller.c calls them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/motion/motion.h"

/* The frequency bands in which noise is estimated. Each is scaled so that white
 * noise has the same variance in all. */
enum {
  /* Horizontal and vertical Haar details of 1, 2, 4 and 8 samples. */
  GF_BAND_DETAILS = 0,
  GF_BAND_DIAGONAL = 8, /* of 1 sample */
  /* Single samples, and sums of 2x2 and of 8x8 samples. */
  GF_BAND_SAMPLE,
  GF_BAND_CELL,
  GF_BAND_WINDOW,
  GF_N_BANDS
};

/* A block's features. Those before GF_FEATURE_BASE are energies, given as their
 * binary logarithm minus that feature, so that they do not depend on contrast.
 */
enum {
  GF_FEATURE_FRAME = 0,             /* for each band */
  GF_FEATURE_RESIDUAL = GF_N_BANDS, /* for each band */
  /* Eighteen statistics that tell noise from texture; see measure_texture(). */
  GF_FEATURE_TEXTURE = 2 * GF_N_BANDS,
  /* The caller supplies these two, in squared 14-bit units: the mean squared
   * difference from the last input frame, and for chroma the variance of luma's
   * noise. */
  GF_FEATURE_CHANGE = GF_FEATURE_TEXTURE + 18,
  GF_FEATURE_LUMA_NOISE,
  /* The logarithm of the fine detail in the frame or in the residual, whichever
   * is less, in squared 8-bit code values. */
  GF_FEATURE_BASE,
  GF_FEATURE_BRIGHTNESS,
  GF_FEATURE_FLATNESS, /* the fraction of cells with no diagonal detail */
  /* The caller supplies the rest as positive numbers, and the kernel takes
   * their logarithms. */
  GF_FEATURE_PREDICTED_VARIANCE, /* relative to the noise's */
  GF_FEATURE_FRAME_VARIANCE,
  GF_FEATURE_SPEED,
  GF_FEATURE_IS_INTERPOLATED, /* below 1 without motion compensation */
  GF_FEATURE_IS_FIRST,
  GF_FEATURE_IS_CHROMA,
  GF_FEATURE_IS_LARGE, /* the blocks have a side of 32 */
  /* For chroma, two of luma's controls: the input's weight, and the variance of
   * the noise over that which the first change test assumes. */
  GF_FEATURE_LUMA_WEIGHT,
  GF_FEATURE_LUMA_SENSITIVITY,
  GF_N_FEATURES
};

/* A variance of one 8-bit code value squared, in squared 14-bit units. */
#define GF_CODE_VARIANCE ((float) (1 << 2 * (GF_U14_BITS - 8)))

/* Both kernels read their rows up to a multiple of this many results. */
#define GF_BLOCK_ALIGN 16

typedef struct {
  /* Completes the features of a row of blocks, which are @stride apart. If
   * @predicted has no data, the frame itself counts as the residual. With a
   * @shift of 1, each result is the mean of two blocks side by side. */
  void (*measure) (float *features, gssize stride, GfBlock frame,
      GfBlock predicted, int n_results, int shift);
  /* Adds the squared differences between two rows to @sums, which has one entry
   * for every 16 << @shift samples. */
  void (*add_change) (float *sums, const guint16 *now, const guint16 *before,
      int n_sums, int shift);
  /* Returns whether a block of 16 rows looks like text or line art: it has at
   * most four distinct values, which span at least 24 8-bit code values. @width
   * is 16 or 32. */
  gboolean (*is_graphics) (GfBlock block, int width);
} GfFeatureKernels;
