/* Kernels of the geodesic distance transform, called by src/segment.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

typedef struct {
  /* Writes the length of a step from each pixel of @from to that of @to: @base,
   * plus the amount by which the sum of their channels' absolute differences
   * exceeds @noise. */
  void (*step_lengths) (gint16 *out, const guint8 *const from[3],
      const guint8 *const to[3], int noise, int base, int width);
  /* Writes 0 where @labels is @label, and @far elsewhere. */
  void (*seed) (
      gint16 *out, const guint8 *labels, int label, int far, int width);
  /* Lowers @distances to @others plus @steps, where that is less. */
  void (*relax) (
      gint16 *distances, const gint16 *others, const gint16 *steps, int width);
} GfSegmentKernels;
