/* The guided filter's kernels for 8-bit planes under an 8-bit colour guide.
 * They have the arithmetic of general_i32, on the rows of transposed.h, and
 * guided/stages_general.c calls them.
 *
 * Samples are signed, and a model's offset is for those. Each row of column
 * sums holds 32-bit prefix sums, from the start of each segment.
 *
 * Only vector tiers have them: with one lane, transposition gains nothing.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "transposed.h"

typedef struct {
  const GfTransposedLayout *layout;
  const void *columns[GF_MAX_TERMS];
  float inverse_rows; /* 1 / the rows of the window */
  /* The sums of earlier frames' means, or NULLs for no mean over time. */
  GfTermRows temporal[GF_MAX_TERMS];
  float gain; /* takes a sum over time to the 0..1 scale */
  const void *guides[GF_MAX_GUIDES], *in;
  float detail;
  gint16 *out; /* gets a word for each sample */
  const GfPrefetch *prefetch;
} GfColorApply;

typedef struct {
  /* These two do what those of general.h do, for three guides. */
  void (*slide) (const GfMomentSlide *row);
  void (*fit) (const GfGeneralFit *row);
  /* Averages one input's models over each window, and applies the mean. */
  void (*apply) (const GfColorApply *row);
} GfColorKernels;
