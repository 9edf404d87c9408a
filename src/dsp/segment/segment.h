/* Kernels of the geodesic distance transform, called by src/segment.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

typedef struct {
  /* @base plus how much the summed differences pass @noise. */
  void (*step_lengths) (gint16 *out, const guint8 *const from[3],
      const guint8 *const to[3], int noise, int base, int width);
  /* 0 where @labels is @label, and @far elsewhere. */
  void (*seed) (
      gint16 *out, const guint8 *labels, int label, int far, int width);
  /* Lowers @distances to @others plus @steps. */
  void (*shorten) (
      gint16 *distances, const gint16 *others, const gint16 *steps, int width);
} GfSegmentKernels;
