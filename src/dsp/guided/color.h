/* Kernels for 8-bit planes under an 8-bit colour guide: the narrow arithmetic
 * of general.h, on the folded rows of folded.h.
 *
 * Samples are signed, and a model's offset is for those. Every row of moments
 * or of terms holds running sums in 32 bits, from the start of each stretch.
 *
 * Only vector tiers have these kernels: with one lane, folding gains nothing.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/guided/folded.h"
#include "dsp/guided/general.h"

/* Averages one input's models, and applies the mean. */
typedef struct {
  const void *columns[GF_MAX_TERMS];
  float column_share; /* 1 / the rows of the window */
  /* Plain sums of earlier frames' spatial means; all NULL for no mean over
   * time. */
  GfTermRows totals[GF_MAX_TERMS];
  float gain; /* from a sum over time to a term of 1.0 */
  const void *guides[GF_MAX_GUIDES], *in;
  float detail;
  gint16 *out; /* a word for each sample */
  const GfPrefetch *prefetch;
} GfColorApply;

typedef struct {
  void (*slide) (const GfFold *fold, const GfGeneralSlide *row);
  void (*fit) (const GfFold *fold, const GfGeneralFit *row);
  void (*apply) (const GfFold *fold, const GfColorApply *row);
} GfColorKernels;
