/* Kernels of the bilateral filter. They work on levels: samples scaled so
 * that a difference d between two has the weight 2^-(d^2).
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* Stands for samples outside the picture: so far from any level that its
 * weight is nothing. */
#define GF_BILATERAL_OUTSIDE (-1000.0f)

typedef struct {
  const float *levels; /* its row, moved by its distance in x */
  float exponent;      /* log2 of its spatial weight */
} GfBilateralTap;

typedef struct {
  void (*to_levels) (
      float *levels, const void *row, int size, float scale, int width);
  /* @taps are the neighbours: the centre is not among them. */
  void (*filter) (void *row, int max, const float *center,
      const GfBilateralTap *taps, int n_taps, float scale, int width);
} GfBilateralKernels;
