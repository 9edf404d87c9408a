/* The kernels that bilateral/bilateral.c calls. They work on samples that are
 * scaled so that a difference d between two has the weight 2^-(d^2).
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* Stands for samples outside the frame. It is so far from any other that its
 * weight is negligible. */
#define GF_BILATERAL_OUTSIDE (-1000.0f)

typedef struct {
  const float *scaled; /* its row, moved by its distance in x */
  float exponent;      /* log2 of its spatial weight */
} GfBilateralTap;

typedef struct {
  /* Converts samples of @size bytes to floats, times @scale. */
  void (*scale_samples) (
      float *scaled, const void *row, int size, float scale, int width);
  /* Filters one row. @taps are the neighbours, without the centre. */
  void (*filter) (void *row, int max, const float *center,
      const GfBilateralTap *taps, int n_taps, float scale, int width);
} GfBilateralKernels;
