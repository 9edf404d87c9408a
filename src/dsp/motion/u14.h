/* Row kernels on 14-bit samples (u14), which src/motion and src/denoise call:
 * conversion of depth, a colour transform, halving, gain and offset, blending,
 * ordered dither and mirroring. Samples of any depth are scaled to 14 bits, so
 * that a sum of two differences fits in a signed 16-bit word. A cell is a
 * square of 2x2 samples, so a plane of cells has half the resolution.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

#define GF_U14_BITS 14
#define GF_U14_MAX ((1 << GF_U14_BITS) - 1)

/* The depth of the cells that motion is searched in. */
#define GF_CELL_BITS 10

#define GF_MIRROR_WIDTH 32
#define GF_DITHER_WIDTH 32

/* A colour transform of a row of one or three components:
 * u14 = forward * clamp ((samples - base) * gain) + offset.
 * @samples are in the frame's format, and those of @u14 have 14 bits. */
typedef struct {
  int count, width, max;
  void *samples[3];
  guint16 *u14[3];
  float base[3], gain, offset[3];
  float forward[3][3];
  float back[3][3]; /* the inverse of the transform, without its offsets */
} GfU14Mix;

typedef struct {
  int low, high;
} GfU14Range;

typedef struct {
  /* Scales a row of @depth bits to 14. */
  void (*to_u14) (guint16 *u14, const void *row, int depth, int width);
  /* Scales back to a @depth of up to 14 bits, after clamping to @range. */
  void (*from_u14) (
      void *row, const guint16 *u14, GfU14Range range, int depth, int width);
  /* Widens @range to hold the first @width samples of four rows. */
  void (*widen_range) (
      GfU14Range *range, const guint16 *const rows[4], int width);
  /* Applies the colour transform. */
  void (*mix) (const GfU14Mix *row);
  /* Adds to the samples the inverse transform of what has changed in the 14-bit
   * rows, so that an unchanged row comes back exactly. */
  void (*unmix) (const GfU14Mix *row);
  /* Averages two rows into cells, at a @depth of GF_CELL_BITS or GF_U14_BITS.
   * The inputs may be negative, and so may results of 14 bits. */
  void (*halve) (guint16 *cells, const guint16 *top, const guint16 *bottom,
      int depth, int n_cells);
  /* Computes in + offset + in * slope / 2^15, clamped to 14 bits. */
  void (*gain_offset) (
      guint16 *out, const guint16 *u14, int offset, int slope, int width);
  /* Moves @u14 towards @target by @weight / 2^15, which is below 1. */
  void (*interpolate) (
      guint16 *u14, const guint16 *target, int weight, int width);
  /* Adds a @pattern of GF_DITHER_WIDTH signed words to @u14, wherever @result
   * changes by less than the column's limit across five samples. */
  void (*dither) (guint16 *out, const guint16 *u14, const guint16 *result,
      const guint16 *limits, const guint16 *pattern, int width);
  /* Mirrors a row of at least GF_MIRROR_WIDTH samples into its two margins. */
  void (*mirror) (guint16 *row, int width);
} GfU14Kernels;
