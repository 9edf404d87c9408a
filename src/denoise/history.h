/* What the denoiser knows about one plane, and the two passes over it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "noise.h"

typedef struct {
  GfPrediction prediction;
  GfEstimate next;
  GfCanvas certainty; /* for each row of cells */

  /* For the frame at hand. */
  GfNoise noise; /* with the strength in it */
  gboolean afresh, repeats;
  GfLight light;
} GfHistory;

/* Certainty is highest at this share of the noise's typical deviation. */
#define GF_LEAST_DEVIATION 0.125f

/* Blends @in into the previous estimate, moved into place, to make the next. */
gsize gf_temporal_scratch_size (const GfHistory *history);
void gf_temporal_run (
    const GfHistory *history, const GfPlane *in, const GfBand *band);

/* Smooths the noise that remains in the next estimate. The result goes to @out
 * and, halved, to @cells; either may be NULL. */
gsize gf_spatial_scratch_size (const GfHistory *history);
void gf_spatial_run (const GfHistory *history, const GfPlane *in,
    const GfPlane *out, const GfCanvas *cells, const GfBand *band);
