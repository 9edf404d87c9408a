/* What the denoiser knows about one plane, and the passes over it: prediction,
 * the temporal mean and spatial shrinkage.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <string.h>

#include "map.h"
#include "motion/warp.h"

static inline void
gf_fill_four (float *start, float value)
{
  memcpy (
      start, (const float[]){ value, value, value, value }, 4 * sizeof value);
}

typedef struct {
  GfPaddedPlane estimate; /* the mean over time, in levels */
  GfPaddedPlane variance; /* the share of the noise left in each of its cells */
} GfEstimate;

/* For a plane of so many cells. */
static inline void
gf_estimate_init (GfEstimate *estimate, GfArena *arena, int columns, int rows)
{
  gf_mirrored_init (&estimate->estimate, arena, 2 * columns, 2 * rows);
  gf_mirrored_init (&estimate->variance, arena, columns, rows);
}

typedef struct {
  int width;
  gboolean is_chroma;
  GfEstimate predicted;    /* the last frame's mean, moved into place */
  GfEstimate next;         /* the newest mean */
  GfPaddedPlane certainty; /* of each cell */
  /* Shrinking details can overshoot. Video within its legal range stays so, if
   * no sample leaves the range of the frame's own. */
  gboolean keeps_range;

  /* For the frame at hand. */
  GfBlockMap controls; /* the outputs of dsp/network/network.h */
  float strength;
  int dither;   /* the levels in a code value of the output, or 0 for none */
  int n_stages; /* of the spatial step */
  gboolean afresh, repeats;
  GfWarp warp;
  const GfMotion *searched; /* even if the prediction is not moved; or NULL */
  GfIllumination light;
  const GfPaddedPlane *in_variance; /* only if the input is itself a mean */
  GfU14Range range;                 /* for the output */
} GfHistory;

/* The factor on the controls: a strength above 1 multiplies the noise. */
static inline float
gf_history_sensitivity (const GfHistory *history)
{
  return 1 / MAX (history->strength, 1);
}

/* Makes one row of blocks of the prediction, from the newest mean. */
void gf_history_predict (const GfHistory *history, int block_row);

/* Blends @in into the prediction, to make the next estimate.
 * It takes @count planes at once: luma, or both of chroma with the finished
 * @luma as their guide. @ranges gets what the band's input allows the output.
 */
gsize gf_temporal_scratch_size (const GfHistory histories[3]);
void gf_temporal_run (const GfHistory *histories, const GfPlane *in, int count,
    const GfHistory *luma, GfU14Range *ranges, const GfBand *band);

/* The last stage earns its time only on blotches, or with no history. @before
 * is the last frame's count, or 0 if there is none. */
int gf_spatial_count_stages (const GfBlockMap *controls, int before);

/* Smooths the noise that remains in the next estimate. The result goes, halved,
 * to @cells. It also goes to @out, mixed with @in if the strength is below 1.
 * Either may be NULL. */
gsize gf_spatial_scratch_size (const GfHistory *history);
void gf_spatial_run (const GfHistory *history, const GfPlane *in,
    const GfPlane *out, const GfPaddedPlane *cells, const GfBand *band);
