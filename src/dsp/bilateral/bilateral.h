/* The kernels that bilateral/bilateral.c calls. They work on samples that are
 * scaled so that a difference d between two has the weight 2^-(d^2).
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* Stands for samples outside the frame. It is so far from any other that its
 * weight is negligible. */
#define GF_BILATERAL_OUTSIDE (-1000.0f)

/* The weight that the kernel computes for such a sample. */
#define GF_BILATERAL_MIN_WEIGHT 0x1p-60f

/* One neighbour of every sample in a row. Both samples of a pair give each
 * other the same weight, so the upper one can store it for the lower one to
 * load. */
typedef struct {
  const float *scaled; /* its row, moved by its distance in x */
  float *weights;      /* stored, or with @loads read; may be NULL */
  float exponent;      /* log2 of its spatial weight */
  gboolean loads;      /* @weights has them */
} GfBilateralTap;

typedef struct {
  /* Converts samples of @size bytes to floats, times @scale. */
  void (*scale_samples) (
      float *scaled, const void *row, int size, float scale, int width);
  /* Filters one row. @taps are the neighbours, without the centre. */
  void (*filter) (void *row, int max, const float *center,
      const GfBilateralTap *taps, int n_taps, float scale, int width);
} GfBilateralKernels;
