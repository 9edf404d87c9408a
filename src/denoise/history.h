/* What the denoiser knows about one plane, and the two passes over it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "map.h"
#include "prediction.h"

typedef struct {
  int width;
  gboolean is_chroma;
  GfPrediction prediction;
  GfEstimate next;
  GfCanvas certainty;   /* for each row of cells */
  GfLevelRange *ranges; /* of the input in each band, or NULL if not needed */

  /* For the frame at hand. */
  GfNoiseMap noise; /* with the strength in it */
  int n_stages;     /* of the spatial step */
  gboolean afresh, repeats;
  GfLight light;
} GfHistory;

/* Blends @in into the previous estimate, moved into place, to make the next. */
gsize gf_temporal_scratch_size (const GfHistory *history);
void gf_temporal_run (
    const GfHistory *history, const GfPlane *in, const GfBand *band);

/* The last stage earns its time only on blotches, or with no history. @before
 * is the last frame's count, or 0 if there is none. */
int gf_spatial_count_stages (const GfNoiseMap *noise, int before);

/* Smooths the noise that remains in the next estimate. The result goes to @out
 * and, halved, to @cells; either may be NULL. */
gsize gf_spatial_scratch_size (const GfHistory *history);
void gf_spatial_run (const GfHistory *history, const GfPlane *out,
    GfLevelRange range, const GfCanvas *cells, const GfBand *band);
