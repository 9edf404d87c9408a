/* Kernels for the commonest case: an 8-bit plane that guides itself, with
 * radii up to 2 and at most three frames. Every sum but that of the squares
 * then fits in 16 bits, and adding neighbours is cheaper than folding rows.
 *
 * The model is that of folded.h, in units that make a whole window of ones add
 * up to at most GF_SMALL_TOTAL. A row of models is the pulls and then, @half
 * words on, the offsets.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "window.h"

#define GF_SMALL_MAX_RADIUS 2
#define GF_SMALL_TOTAL 32767

/* Column sums. Squares of even and odd columns are kept apart, as the
 * multiply-add instructions produce them. */
typedef struct {
  guint16 *sums;
  guint32 *squares[2];
} GfSmallMoments;

typedef struct {
  GfWindow window;
  GfSmallMoments moments;
  guint16 *pulls, *offsets; /* column sums of the model, updated */
  const guint16 *leave;     /* the model row that leaves them */
  guint16 *keep;            /* gets the row that enters; may be @leave */
  int half;
  int unit;
  float epsilon; /* in squared code values */
  const GfPrefetch *prefetch;
} GfSmallFit;

typedef struct {
  GfWindow window;
  const guint16 *pulls, *offsets;
  /* The window sums of two earlier frames, or NULL for none. */
  const guint16 *previous, *leave;
  guint16 *keep; /* gets this frame's; may be @leave */
  int half;
  const guint8 *in;
  guint8 *out;
  /* (1 - detail) / (unit * the frames averaged). No window may hold less than
   * a third of a whole one's samples, and |1 - detail| is at most 1. */
  float gain;
  const GfPrefetch *prefetch;
} GfSmallApply;

typedef struct {
  void (*slide) (const GfSmallMoments *moments, const GfSlide *rows,
      int n_frames, int width);
  void (*fit) (const GfSmallFit *row);
  void (*apply) (const GfSmallApply *row);
} GfSmallKernels;

/* The change is scaled to eighths of a code value by a Q15 multiplication.
 * Three frames' sums are divided by 4 first, to stay in 15 bits. */
static inline float
gf_small_gain (const GfSmallApply *row)
{
  return row->gain * 255 * 8 * 32768 * (row->previous ? 4.0f : 1.0f);
}
