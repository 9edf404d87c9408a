/* The fixed-point samples of motion search and denoising. A level is a sample
 * of any depth shifted to 14 bits, so that a sum of two differences fits in a
 * signed word. A cell is 2x2 samples; rows of cells are half as long.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

#define GF_U14_BITS 14
#define GF_U14_MAX ((1 << GF_U14_BITS) - 1)

/* The depth of the cells that motion is searched in. */
#define GF_CELL_BITS 10

#define GF_MIRROR_WIDTH 32
#define GF_DITHER_WIDTH 32

/* A row of one component, or of three that are mixed:
 * levels = forward * clamp ((samples - base) * zoom) + offset. */
typedef struct {
  int count, width, max;
  void *samples[3];
  guint16 *levels[3];
  float base[3], zoom, offset[3];
  float forward[3][3];
  float back[3][3]; /* from a change of the levels to one of the samples */
} GfU14Mix;

typedef struct {
  int low, high;
} GfU14Range;

typedef struct {
  void (*to_u14) (guint16 *levels, const void *row, int depth, int width);
  /* For depths up to 14. The levels are first limited to @range. */
  void (*from_u14) (
      void *row, const guint16 *levels, GfU14Range range, int depth, int width);
  /* Widens @range to hold these levels, and no spare lane's. */
  void (*widen_range) (GfU14Range *range, const guint16 *levels, int width);
  void (*mix) (const GfU14Mix *row);
  /* Changes the samples by as much as the levels differ from their mix. */
  void (*unmix) (const GfU14Mix *row);
  /* The means of cells, at GF_CELL_BITS or as levels. Levels may be
   * negative, and then so may means of the second kind. */
  void (*halve) (guint16 *cells, const guint16 *top, const guint16 *bottom,
      int depth, int n_cells);
  /* out = level + offset + level * slope / 2^15. */
  void (*gain_offset) (
      guint16 *out, const guint16 *levels, int offset, int slope, int width);
  /* Moves @levels towards @target by @share / 2^15, which is below 1. */
  void (*interpolate) (
      guint16 *levels, const guint16 *target, int share, int width);
  /* Adds a @pattern of GF_DITHER_WIDTH signed words to @levels, wherever
   * @result changes by less than the column's limit across five samples. */
  void (*dither) (guint16 *out, const guint16 *levels, const guint16 *result,
      const guint16 *limits, const guint16 *pattern, int width);
  /* Fills a margin on both sides of a row that is at least as wide. */
  void (*mirror) (guint16 *row, int width);
} GfU14Kernels;
