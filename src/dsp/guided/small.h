/* Kernels for the commonest case: an 8-bit plane that guides itself, with
 * radii up to 2 and at most three frames. Every sum but that of the squares
 * then fits in 16 bits, and adding neighbours is cheaper than folding rows.
 *
 * Column sums are dealt out to two rows of 16 bits, or four of 32: column x is
 * element x / n of row x % n. Windows side by side then share most of their
 * loads and additions. All rows but those of samples start on a multiple of 16
 * bytes.
 *
 * The model is that of folded.h, for unsigned samples. How its rows are ordered
 * is up to each tier.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/window.h"

#define GF_SMALL_MAX_RADIUS 2

/* Rows of column sums: the samples' two and then their squares' four; the
 * pulls' two and then the offsets' two. */
#define GF_SMALL_MOMENT_ROWS 6
#define GF_SMALL_TERM_ROWS 4

/* 1 / the columns of each window, dealt out; 0 beyond the picture. */
typedef struct {
  float *rows[4];
} GfSmallShares;

static inline int
gf_small_columns (int x, int width, int radius)
{
  return MIN (x + radius + 1, width) - MAX (x - radius, 0);
}

/* Sets those within the picture. */
static inline void
gf_small_set_shares (const GfSmallShares *shares, int width, int radius)
{
  for (int x = 0; x < width; x++)
    shares->rows[x % 4][x / 4] =
        1 / (float) gf_small_columns (x, width, radius);
}

typedef struct {
  int width, radius;
  const GfSmallShares *shares;
  guint8 *moments[GF_SMALL_MOMENT_ROWS];
  guint8 *terms[GF_SMALL_TERM_ROWS]; /* updated */
  const guint16 *leave;              /* the model row that leaves them */
  guint16 *keep;    /* gets the row that enters; may be @leave */
  int column_count; /* the samples in a column of the window */
  float epsilon;    /* in squared code values */
  float unit;       /* a pull of 1; 0 for a row beyond the picture */
  const GfPrefetch *prefetch;
} GfSmallFit;

typedef struct {
  int width, radius;
  const GfSmallShares *shares;
  guint8 *terms[GF_SMALL_TERM_ROWS];
  const guint8 *in;
  guint8 *out;
  GfPending pending; /* all NULL for no mean over time */
  /* 1 / (unit * the rows of the window). No window may hold less than a third
   * of a whole one's samples. */
  float share;
  float gain; /* (1 - detail) / the frames averaged; -1 to 1 */
  const GfPrefetch *prefetch;
} GfSmallApply;

typedef struct {
  void (*slide) (
      guint8 *const moments[], const GfSlide *rows, int n_frames, int width);
  void (*fit) (const GfSmallFit *row);
  void (*apply) (const GfSmallApply *row);
} GfSmallKernels;

/* A sum of samples is taken to its mean, in 128ths of a code value, by a Q15
 * multiplication: with this over the window's columns. */
static inline float
gf_small_mean_factor (const GfSmallFit *row)
{
  return 128 * 32768 / (float) row->column_count;
}

/* A change is taken to 32nds of a code value by a Q15 multiplication: with this
 * over the window's columns. With one frame the gain is part of it. */
static inline float
gf_small_scale (const GfSmallApply *row)
{
  return row->share * 256 * 32 * 32768 * (row->pending.in[0] ? 1 : row->gain);
}
