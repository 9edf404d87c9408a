/* The guided filter's kernels for the commonest case: a self-guided 8-bit
 * plane, with radii up to 2 and at most three frames. Every sum but that of the
 * squares then fits in 16 bits, and adding neighbours is cheaper than
 * transposing rows. guided/stages_deinterleaved.c calls them.
 *
 * Column sums are deinterleaved into n rows, two of 16 bits or four of 32:
 * column x is element x / n of row x % n. Windows side by side then share most
 * of their loads and additions. All rows but those of samples start on a
 * multiple of 16 bytes.
 *
 * Weights, offsets and corrections are those of transposed.h, for unsigned
 * samples. The order within a row of models is up to each tier.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "general.h"

#define GF_DEINTERLEAVED_MAX_RADIUS 2

/* The rows of column sums: two for the samples and then four for their squares;
 * two for the weights and then two for the offsets. */
#define GF_DEINTERLEAVED_MOMENT_ROWS 6
#define GF_DEINTERLEAVED_TERM_ROWS 4

/* The number of columns in each window, deinterleaved, and 0 beyond the frame.
 */
typedef struct {
  float *rows[4];
} GfWindowColumns;

/* Sets the entries within the frame. */
static inline void
gf_window_columns_fill (const GfWindowColumns *table, int width, int radius)
{
  for (int x = 0; x < width; x++)
    table->rows[x % 4][x / 4] = (float) gf_window_size (x, width, radius);
}

typedef struct {
  int width, radius;
  const GfWindowColumns *columns;
  guint8 *moments[GF_DEINTERLEAVED_MOMENT_ROWS];
  guint8 *terms[GF_DEINTERLEAVED_TERM_ROWS]; /* the column sums to update */
  const guint16 *leave; /* the row of models that is subtracted */
  guint16 *save;        /* gets the row that is added; may be @leave */
  int column_count;     /* the samples in a column of the window */
  float epsilon;        /* in squared code values */
  float unit;           /* stands for a weight of 1; 0 below the frame */
  const GfPrefetch *prefetch;
} GfDeinterleavedFit;

typedef struct {
  int width, radius;
  const GfWindowColumns *columns;
  guint8 *terms[GF_DEINTERLEAVED_TERM_ROWS];
  const guint8 *in;
  guint8 *out;
  GfPending pending; /* NULLs for no mean over time */
  /* A correction is a window's offsets / 4 - its weights * sample / 1024, so
   * that three fit in a word. This, over the window's columns, is the Q15
   * factor that takes their sum to eighths of a code value. */
  float scale;
  const GfPrefetch *prefetch;
} GfDeinterleavedApply;

typedef struct {
  /* Adds to the moments the samples that enter, and subtracts those that leave.
   */
  void (*slide) (const GfMomentSlide *row);
  /* Fits a row of models, and slides their terms' column sums down. */
  void (*fit) (const GfDeinterleavedFit *row);
  /* Averages the models over each window, and applies the mean. */
  void (*apply) (const GfDeinterleavedApply *row);
} GfDeinterleavedKernels;

/* This, over a window's samples, is the Q15 factor that takes their sum to
 * their mean, in 128ths of a code value. */
#define GF_DEINTERLEAVED_MEAN_SCALE (128 * 32768.0f)
