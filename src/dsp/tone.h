/* Kernels that change each sample by itself.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "general.h"

typedef struct {
  /* Bytes from three rows: the weights of each, and then a constant. */
  void (*mix) (
      guint8 *out, const GfSampleRow in[3], const float weights[4], int width);
  /* numerator / the larger of the sample and @least */
  void (*reciprocals) (float *gains, const guint16 *row, float numerator,
      float least, int width);
  /* 2 ^ (weights[0] a + weights[1] b + weights[2]) */
  void (*exponentials) (float *gains, const guint16 *a, const guint16 *b,
      const float weights[3], int width);
  /* pivot + (sample - pivot) gain, in place */
  void (*stretch) (
      void *row, int max, const float *gains, float pivot, int width);
  /* The lesser of each two bytes. It goes no further than @width. */
  void (*lower) (guint8 *out, const guint8 *other, int width);
} GfToneKernels;
