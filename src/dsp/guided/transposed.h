/* The guided filter's kernels for a self-guided plane of up to 12 bits, at any
 * radius. guided/stages_transposed.c calls them.
 *
 * They work on transposed rows. A row is cut into one segment for each 16-bit
 * lane, and vector k holds the sample at position k of every segment.
 * Neighbours in the frame are then in neighbouring vectors, so a prefix sum
 * along the row takes one addition a vector, and a window's sum is the
 * difference of two.
 *
 * Transposed samples are signed, with mid-grey as 0, and are 0 beyond the
 * frame. Bytes are transposed in pairs: a lane has positions 2k and 2k + 1.
 * Where lanes need 32 bits, a vector of the even lanes precedes one of the odd
 * lanes.
 *
 * Under its own guide, a sample x becomes x + w (mean - x). The weight w is
 * epsilon / (variance + epsilon), or 1 - a in He's notation. The two terms of a
 * model are that weight and the offset w mean, and offset - w x is called the
 * correction. A row of models has a vector of each term for each position.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "general.h"

/* The most that a 16-bit sum of weights is meant to reach. The rest of the
 * range is headroom for a variance that is rounded to below 0. */
#define GF_MAX_WEIGHT_SUM 32000

/* The bytes for each column in a row of column sums (of moments or of models),
 * of temporal sums of moments, and of models. */
#define GF_TRANSPOSED_COLUMN_SIZE 8
#define GF_TRANSPOSED_TEMPORAL_SIZE 6
#define GF_TRANSPOSED_MODEL_SIZE 4

/* Column sums are read this many bytes beyond both ends. */
#define GF_TRANSPOSED_MARGIN 64

/* A segment has at least one block of the transposition. */
#define GF_TRANSPOSED_MIN_POSITIONS 16
#define GF_TRANSPOSED_MAX_SPANS 12

/* Where a prefix sum is read, for the window at a span's first position. */
typedef struct {
  int position;
  int segment_offset; /* how many segments to the right */
} GfTransposedEnd;

/* A range of positions whose windows end in the same segments. */
typedef struct {
  int start, end;
  /* The window's last column, and the one before its first. */
  GfTransposedEnd last, before;
  int n_lanes;    /* the lanes that lie within the frame */
  gboolean inner; /* every window is whole, and within its own segment */
  /* These two are the same in all spans of a row. */
  int last_position;
  const float *inverse_columns; /* 1 / each window's columns, as 32-bit lanes */
} GfTransposedSpan;

struct GfTransposedLayout {
  int positions; /* the length of a segment, which is even */
  int n_spans;
  GfTransposedSpan spans[GF_TRANSPOSED_MAX_SPANS];
};

/* The types of the terms' column sums, from the fastest to the most precise. */
typedef enum {
  /* Each position has the plain sums, and then the prefix sums of those times
   * @column_gain, in 16 bits. This suits small windows. */
  GF_SUMS_U16,
  /* Each position has 32-bit prefix sums. A second row gets them again, shifted
   * right and truncated, where GF_SUMS_U16 has its prefix sums. A window's sum
   * then has the errors of a few truncations, whatever its size. */
  GF_SUMS_MIXED,
  /* Each position has 32-bit prefix sums. */
  GF_SUMS_I32,
} GfTransposedSums;

typedef struct {
  const GfTransposedLayout *layout;
  const void *moments; /* prefix sums of the samples, and of their squares */
  GfTransposedSums type;
  GfTermRows terms;
  void *models;               /* scratch for a row of models */
  float inverse_column_count; /* 1 / the samples in a column of the window */
  float offset_scale;         /* an offset is weight * mean / this power of 2 */
  float epsilon;              /* in squared code values */
  float unit;                 /* stands for a weight of 1; 0 below the frame */
  int column_gain; /* an even Q15 factor for weights; offsets get half */
  void *truncated; /* the second row of GF_SUMS_MIXED, */
  int shift;       /* and the bits that it drops */
  /* The sum of squares can reach 2^31. Only GF_SUMS_I32 allows that. */
  gboolean squares_need_sign_bit;
  const GfPrefetch *prefetch;
} GfTransposedFit;

typedef struct {
  const GfTransposedLayout *layout;
  const void *columns;   /* the terms' column sums */
  gboolean has_u16_sums; /* as with GF_SUMS_U16, or in a truncated row */
  float gain; /* takes the mean of some column sums to a 16-bit mean model */
  /* One of these takes the mean over time. The unused have NULLs. */
  GfPending pending;
  GfTermRows temporal;
  const void *in;
  int depth; /* the bits of a sample */
  /* A correction goes to code values through these two Q15 factors, which are
   * more precise than one. */
  int fine_gain, coarse_gain;
  gint16 *out; /* gets a word for each sample, not yet clamped */
  const GfPrefetch *prefetch;
} GfTransposedApply;

typedef struct {
  int lanes; /* the 16-bit lanes of a vector, and so the segments of a row */

  /* These convert exactly @lanes times @positions samples from the frame's
   * order and back. Both clamp, and untranspose() takes words at any depth. In
   * the frame's order, words have @shift unused low bits. */
  void (*transpose) (
      void *transposed, const void *row, int depth, int shift, int positions);
  void (*untranspose) (
      void *row, const gint16 *transposed, int depth, int shift, int positions);

  /* Adds the samples that enter, and their squares, to the prefix sums in the
   * first row of moments, and subtracts those that leave. Here and below, the
   * width is @lanes times the positions. */
  void (*slide) (const GfMomentSlide *row);
  /* These do the same in two steps. The first slides one frame into temporal
   * sums, which have 16 bits for samples and 32 for squares. The second slides
   * rows of those into the prefix sums. */
  void (*slide_temporal) (const GfMomentSlide *row);
  void (*slide_sums) (
      void *moments, const void *enter, const void *leave, int width);

  /* Fits a row of models, and slides their terms' column sums down. */
  void (*fit) (const GfTransposedFit *row);
  /* Averages the models over each window, and applies the mean. */
  void (*apply) (const GfTransposedApply *row);
} GfTransposedKernels;
