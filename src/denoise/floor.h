/* The noise floor of a plane: what its quietest probes show, at each scale.
 * The noise map falls back on it wherever probes are in doubt.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "probe.h"

typedef struct {
  const GfProbe *probes;
  int count;
  float *values; /* scratch, for each probe */
} GfReadings;

/* From a picture alone, and from the residuals of a later one. Both give less
 * where the quiet probes may show only texture. */
GfSpectrum gf_floor_of_picture (const GfReadings *readings);
GfSpectrum gf_floor_of_residuals (const GfReadings *readings);

/* Picture adds to what a probe shows, and never takes from it. So this draws a
 * @ratio above 1 back to 1, unless it is out by more than about @margin. */
static inline float
gf_doubted (float ratio, float margin)
{
  const float excess = ratio - 1;

  return excess < 1e-3f
      ? ratio
      : 1 + excess / (1 + gf_square (gf_square (margin / excess)));
}
