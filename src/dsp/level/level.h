/* The fixed-point samples of motion search and denoising. A level is a sample
 * of any depth shifted to 14 bits, so that a sum of two differences fits in a
 * signed word. A cell is 2x2 samples; rows of cells are half as long.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

#define GF_LEVEL_BITS 14
#define GF_LEVEL_MAX ((1 << GF_LEVEL_BITS) - 1)

typedef struct {
  void (*to_levels) (guint16 *levels, const void *row, int depth, int width);
  /* At more than 14 bits, @row keeps its lowest bits. */
  void (*from_levels) (void *row, const guint16 *levels, int depth, int width);
  /* The means of cells, in 10 bits. */
  void (*halve) (
      guint16 *cells, const guint16 *top, const guint16 *bottom, int n_cells);
  /* level += offset + level * slope / 2^15. */
  void (*relight) (guint16 *levels, int offset, int slope, int width);
} GfLevelKernels;
