/* Kernels that unpack, downsample, mix and compare rows of samples, for
 * src/core. A @size is 1 or 2 bytes.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

typedef struct {
  const void *samples;
  int max;
} GfSampleRow;

typedef struct {
  int size;
  int step; /* 1 to 4 times the size */
  int shift;
  int max;
} GfPacking;

typedef struct {
  /* These copy one component from a packed row to a contiguous row, and back.
   * They stay within the first and the last sample of @packed, at any
   * alignment. */
  void (*gather) (
      void *row, const guint8 *packed, int width, const GfPacking *packing);
  void (*scatter) (
      guint8 *packed, const void *row, int width, const GfPacking *packing);

  /* Adds @weight times @row to @totals, or stores that if @first. */
  void (*accumulate) (float *totals, const void *row, int size, float weight,
      gboolean first, int width);
  /* Sets each sample to @gain times the sum of @factor consecutive totals. It
   * reads @factor whole rows of them. */
  void (*reduce) (void *row, int max, const float *totals, int factor,
      float gain, int width);

  /* Copies @row over @old, and returns their sum of absolute differences. */
  guint32 (*sad_and_copy) (void *old, const void *row, int size, int width);
  /* Writes the weighted sum of three rows, plus weights[3], as bytes. */
  void (*mix) (
      guint8 *out, const GfSampleRow in[3], const float weights[4], int width);
  /* Upsamples the row that lies @fraction_y of the way from @above to @below,
   * by the tables of a GfBilinearAxis whose scale is at least 1. It reads up to
   * 32 samples beyond the last one that they name. */
  void (*bilinear) (float *out, const float *above, const float *below,
      float fraction_y, const gint32 *left, const gint32 *right_weight,
      int width);
} GfRowKernels;
