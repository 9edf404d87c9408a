/* Kernels for a plane of 9 to 16 bits that guides itself, in 32-bit lanes.
 *
 * Each square loses as many low bits as it takes for a window's variance to
 * fit. What leaves a sum is still exactly what entered it. Rows of sums and of
 * models are those of the narrow kernels of general.h.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/guided/general.h"

typedef struct {
  GfWindow window;
  const void *sums, *squares; /* column sums */
  int shift;                  /* of the squares */
  int max;
  float epsilon; /* in squared code values */
  float unit;    /* the sum that stands for a term of 1.0 */
  GfTermRows slopes, offsets;
  const GfPrefetch *prefetch;
} GfDeepFit;

typedef struct {
  GfWindow window;
  const void *slopes, *offsets; /* column sums */
  const void *in;
  void *out;
  int max;
  /* All NULL for no mean over time. Its rows hold results, as floats. */
  GfPending pending;
  float unit;
  float gain, detail; /* the factors of the added results, and of @in */
  const GfPrefetch *prefetch;
} GfDeepApply;

typedef struct {
  void (*slide) (void *sums, void *squares, const GfSlide *rows, int n_frames,
      int shift, int width);
  void (*fit) (const GfDeepFit *row);
  void (*apply) (const GfDeepApply *row);
} GfDeepKernels;
