/* The guided filter's kernels for a self-guided plane of 9 to 16 bits, with
 * 32-bit sums. guided/stages_general.c calls them.
 *
 * Squares are shifted right by as many bits as it takes for a window's variance
 * to fit. In a large window most of those come off the column sums, which loses
 * less than taking them off each sample. What leaves a sum is still exactly
 * what entered it. Rows of sums and of models are those of general_i32, whose
 * other kernels serve here.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "general.h"

typedef struct {
  GfWindow window;
  const void *slopes, *offsets; /* column sums */
  const void *in;
  void *out;
  int max;
  GfPending pending;  /* NULLs for no mean over time; its sums are floats */
  float unit;         /* the integer that stands for a term of 1.0 */
  float gain, detail; /* the factors of the summed results, and of @in */
  const GfPrefetch *prefetch;
} GfHighDepthApply;

typedef struct {
  /* These two do what those of general.h do, for one channel. */
  void (*slide) (const GfMomentSlide *row);
  void (*fit) (const GfGeneralFit *row);
  /* Averages the models over each window, and applies the mean. */
  void (*apply) (const GfHighDepthApply *row);
} GfHighDepthKernels;
