/* The denoiser's temporal filter: a Kalman filter for each 2x2 cell of samples,
 * whose prediction step is motion compensation. denoise.c runs one forwards,
 * and lookahead.c another backwards.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"
#include "map.h"
#include "motion/warp.h"

/* The Kalman filter's state for one plane. */
typedef struct {
  GfPaddedPlane mean;     /* the estimate of the clean samples, in 14 bits */
  GfPaddedPlane variance; /* of its error in each cell, over the noise's */
} GfEstimate;

/* The filter of one plane. A plane that is not filtered has a width of 0. */
typedef struct {
  int width;
  gboolean is_chroma;
  GfEstimate previous;         /* the state before the newest input */
  GfEstimate updated;          /* the state after the newest input */
  GfPaddedPlane inverse_sigma; /* see dsp/denoise/shrink.h */
  GfPaddedPlane halved; /* luma's updated mean at half size, to guide chroma */
  /* Shrinkage can overshoot. If this is set, the output is limited to the range
   * of the input frame, so that legal video stays legal. */
  gboolean limits_range;

  /* The rest describes the current frame. */
  GfBlockMap controls; /* the outputs that dsp/denoise/network.h lists */
  float strength;
  /* One code value of the output in 14-bit units, or 0 for no dither. */
  int dither_step;
  int n_stages;          /* of the spatial filter */
  gboolean is_first;     /* there is no prediction, as after a cut */
  gboolean is_duplicate; /* its sampled rows equal the last input's */
  GfWarp warp;
  const GfMotion *searched; /* the vectors, even if @warp has none; or NULL */
  GfIllumination illumination;
  const GfPaddedPlane *in_variance; /* if the input is itself an estimate */
  GfU14Range range;                 /* for the output */
} GfKalmanPlane;

/* The filters of all planes, and the motion search that they share. */
typedef struct {
  GfKalmanPlane planes[3];
  GfMotion motion;
  GfMotionSearch search;
  float *noise_factors;
  /* The change of illumination that the search had not predicted, and the whole
   * change. */
  GfIllumination residual_illumination, illumination;
} GfKalman;

/* Returns the factor on a control that is 1 / sigma. A strength above 1
 * multiplies the assumed noise. */
static inline float
gf_kalman_sensitivity (const GfKalmanPlane *kalman)
{
  return 1 / MAX (kalman->strength, 1);
}

/* Allocates a state for one of @layout's planes. */
GfEstimate gf_estimate_new (GfArena *arena, const GfLayout *layout, int plane);

/* Allocates the filters of @grid's planes, and reserves their scratch memory.
 */
void gf_kalman_init (
    GfKalman *self, GfFilter *filter, const GfGrid *grid, GfArena *arena);

/* Estimates the motion and the change of illumination from @reference to
 * @plane, allowing for the noise in @controls. Unless @all is set, it searches
 * only a sample of the blocks. */
void gf_kalman_search (GfKalman *self, GfWorkers *workers, const GfPlane *plane,
    const GfPaddedPlane *reference, const GfBlockMap *controls, gboolean all);

/* Makes the updated state the previous one, and sets what the prediction
 * compensates. @motion is NULL if nothing moves. */
void gf_kalman_start_frame (GfKalmanPlane planes[3], const GfMotion *motion,
    GfIllumination illumination);

/* Allocates room for the prediction of 16 rows. */
GfEstimate gf_kalman_strip_new (
    const GfKalmanPlane *kalman, GfSuballocator *allocator);

/* Returns the prediction of the 16 rows from @top on, which is a multiple of 8.
 * It lies in @strip, or in the previous state if there is nothing to
 * compensate. No whole plane of it exists, so that it stays in the cache. */
GfEstimate gf_kalman_predict (
    const GfKalmanPlane *kalman, int top, GfEstimate strip);

/* Runs the update step of all planes, with @in as the measurement. */
void gf_kalman_update (
    GfKalmanPlane planes[3], GfWorkers *workers, const GfPicture *in);

/* Runs one band of the update step, for luma or for both chroma planes. Chroma
 * needs all of luma to be done. Each of those planes' @ranges gets the range
 * that the band's input allows the output. */
void gf_kalman_update_band (const GfKalmanPlane planes[3], const GfPicture *in,
    gboolean is_chroma, GfU14Range ranges[3], const GfBand *band);

/* Returns the scratch memory that such a band needs, in bytes. */
gsize gf_kalman_update_scratch_size (const GfKalmanPlane planes[3]);
