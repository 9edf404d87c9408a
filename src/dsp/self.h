/* Fused kernels for a plane of up to 12 bits that guides itself.
 *
 * With k = epsilon / (variance + epsilon), the model is a = 1 - k and
 * b = k mean. Both k ("pull") and b ("offset") lie in 0..1, so they are kept
 * as the low and high halves of one word, in units of 1 / GF_SELF_ONE.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "window.h"

/* The sum of 257 x 257 of these fits in 31 bits, and of two in 16. */
#define GF_SELF_ONE 32000

typedef struct {
  GfWindow window;
  const guint32 *sums, *squares; /* column sums of the samples */
  guint32 *pulls, *offsets;      /* column sums of the model, updated */
  const guint32 *leave;          /* the model row that leaves them */
  guint32 *keep;                 /* gets the row that enters; may be @leave */
  int max;
  float epsilon; /* in squared code values */
  const GfPrefetch *prefetch;
} GfSelfFit;

typedef enum {
  GF_SELF_SPACE,   /* no mean over time */
  GF_SELF_THREE,   /* add the rows @previous and @leave */
  GF_SELF_RUNNING, /* add the totals, then update them */
} GfSelfTime;

typedef struct {
  GfWindow window;
  const guint32 *pulls, *offsets;
  GfSelfTime time;
  const guint32 *previous, *leave; /* spatial means of earlier frames */
  guint32 *keep;                   /* gets this frame's; may be @leave */
  guint32 *total_pulls, *total_offsets;
  const void *in;
  void *out;
  int max;
  float gain; /* (1 - detail) / the frames averaged */
  const GfPrefetch *prefetch;
} GfSelfApply;

typedef struct {
  /* Adds the samples that enter, and their squares; subtracts those that
   * leave. */
  void (*slide) (guint32 *sums, guint32 *squares, const GfSlide *rows,
      int n_frames, int width);
  /* Needs count * max^2 / 4 < 2^31 for the whole window. */
  void (*fit) (const GfSelfFit *row);
  /* Takes a model row out of the column sums, with none entering. */
  void (*retire) (
      guint32 *pulls, guint32 *offsets, const guint32 *leave, int width);
  void (*apply) (const GfSelfApply *row);
} GfSelfKernels;
