/* Fused kernels for a plane of up to 12 bits that guides itself.
 *
 * They work on folded rows. A row is cut into one stretch for each 16-bit lane,
 * and vector k holds the sample at position k of every stretch. Neighbours in
 * the picture are then in neighbouring vectors, so a running sum along the row
 * takes one addition, and a window of any radius is the difference of two.
 *
 * Folded samples are signed, with mid-grey as 0, and are 0 beyond the picture.
 * Bytes are folded in twos: a lane has positions 2k and 2k + 1 side by side.
 * Where lanes need 32 bits, a vector of the even ones precedes one of the odd.
 *
 * With k = epsilon / (variance + epsilon), the model is a = 1 - k and
 * b = k mean. A row of models has a vector of k ("pull") and one of b
 * ("offset") for each position.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/window.h"

/* The most that a sum of pulls in 16 bits is meant to reach. The rest of the
 * range is room for a variance that is rounded to below 0. */
#define GF_FOLDED_ONE 32000

/* Bytes for each column in rows of... */
#define GF_FOLDED_COLUMN_SIZE 8 /* column sums, of moments or of models */
#define GF_FOLDED_TOTAL_SIZE 6  /* moments added over time */
#define GF_FOLDED_MODEL_SIZE 4

/* Column sums are read this far beyond both ends. */
#define GF_FOLDED_MARGIN 64

#define GF_FOLDED_MIN_POSITIONS 16
#define GF_FOLDED_MAX_SPANS 12

/* Where a running sum is read, for a window at a span's first position. */
typedef struct {
  int position;
  int lanes; /* how many stretches to the right */
} GfFoldEnd;

/* Positions whose windows end in the same stretches. */
typedef struct {
  int start, end;
  GfFoldEnd last, before; /* the window's last column, and the one before it */
  int n_lanes;            /* that lie within the picture */
  gboolean inner;         /* every window is whole, and within its stretch */
} GfFoldSpan;

typedef struct {
  int positions; /* even */
  int n_spans;
  GfFoldSpan spans[GF_FOLDED_MAX_SPANS];
  float *shares; /* 1 / the columns of each window, as 32-bit lanes */
} GfFold;

/* The model's column sums take one of two forms. Long: the running sums of pull
 * and offset, in 32 bits. Short, for small windows: their plain sums, and then
 * the running sums of those times @shrink, all in 16 bits. */
typedef struct {
  const GfFold *fold;
  const void *moments; /* running sums of the samples, and of their squares */
  void *columns;       /* the model's, updated */
  const gint16 *leave; /* the model row that leaves them */
  gint16 *keep;        /* gets the row that enters; may be @leave */
  float column_share;  /* 1 / the samples in a column of the window */
  float offset_scale;  /* an offset is pull * mean / this power of 2 */
  float epsilon;       /* in squared code values */
  float unit;          /* a pull of 1; 0 for a row beyond the picture */
  int shrink;          /* Q15 and even, for pulls; offsets get half. 0: long */
  gboolean
      is_huge; /* long, and a window's squares may add up to 2^31 or more */
  const GfPrefetch *prefetch;
} GfFoldedFit;

typedef enum {
  GF_FOLDED_SPACE,   /* no mean over time */
  GF_FOLDED_THREE,   /* through @pending */
  GF_FOLDED_RUNNING, /* add @totals, then update them */
} GfFoldedTime;

typedef struct {
  const GfFold *fold;
  const void *columns;
  gboolean is_short;
  float gain; /* from a mean of column sums to the unit of @keep */
  GfFoldedTime time;
  GfPending pending;
  gint16 *totals; /* of earlier frames' mean models */
  const gint16 *leave;
  gint16 *keep; /* gets this frame's mean models; may be @leave */
  const void *in;
  int depth;
  /* The mean model's change of a sample goes to code values through these two
   * Q15 factors, which are more precise than one. */
  int fine, coarse;
  gint16 *out; /* a word for each sample, not yet clamped */
  const GfPrefetch *prefetch;
} GfFoldedApply;

typedef struct {
  int lanes;

  /* Between the picture's order and the folded one, on @lanes times @positions
   * samples exactly. Both clamp, and unfold() takes words at any depth. In the
   * picture's order, words have @shift unused bits below them. */
  void (*fold) (
      void *folded, const void *row, int depth, int shift, int positions);
  void (*unfold) (
      void *row, const gint16 *folded, int depth, int shift, int positions);

  /* Adds the samples that enter to the running sums, and subtracts those that
   * leave; likewise their squares. */
  void (*slide) (
      void *moments, const GfSlide *rows, int n_frames, int positions);
  /* The same in two steps: one frame into plain sums, which have 16 bits for
   * samples and 32 for squares; and rows of those into the running sums. */
  void (*tally) (void *totals, const GfSlide *rows, int positions);
  void (*slide_totals) (
      void *moments, const void *enter, const void *leave, int positions);

  void (*fit) (const GfFoldedFit *row);
  void (*apply) (const GfFoldedApply *row);
} GfFoldedKernels;
