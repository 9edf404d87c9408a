/* What the denoiser knows about one plane, and the two passes over it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <string.h>

#include "map.h"
#include "prediction.h"

static inline void
gf_fill_four (float *start, float value)
{
  memcpy (
      start, (const float[]){ value, value, value, value }, 4 * sizeof value);
}

typedef struct {
  int width;
  gboolean is_chroma;
  GfPrediction prediction;
  GfEstimate next;
  GfCanvas certainty; /* of each cell */
  /* Shrinking details can overshoot. Video within its legal range stays so, if
   * no sample leaves the range of the frame's own. */
  gboolean keeps_range;

  /* For the frame at hand. */
  GfNoiseMap noise; /* with the strength in it */
  float weakening;  /* the strength in that, as a variance, if it is below 1 */
  int n_stages;     /* of the spatial step */
  gboolean afresh, repeats;
  const GfMotion *searched; /* even if the prediction is not moved; or NULL */
  GfLight light;
  const GfCanvas *in_variance; /* only if the input is itself a mean */
  GfLevelRange range;          /* for the output */
} GfHistory;

/* Blends @in into the previous estimate, moved into place, to make the next.
 * It takes @count planes at once: luma, or both of chroma with the finished
 * @luma as their guide. @ranges gets what the band's input allows the output.
 */
gsize gf_temporal_scratch_size (const GfHistory histories[3]);
void gf_temporal_run (const GfHistory *histories, const GfPlane *in, int count,
    const GfHistory *luma, GfLevelRange *ranges, const GfBand *band);

/* The last stage earns its time only on blotches, or with no history. @before
 * is the last frame's count, or 0 if there is none. */
int gf_spatial_count_stages (const GfNoiseMap *noise, int before);

/* Smooths the noise that remains in the next estimate. The result goes to @out
 * and, halved, to @cells; either may be NULL. */
gsize gf_spatial_scratch_size (const GfHistory *history);
void gf_spatial_run (const GfHistory *history, const GfPlane *out,
    const GfCanvas *cells, const GfBand *band);
