/* Keeps the global estimates of atmosphere.c and meter.c stable over time. It
 * has a slew-rate limiter, and a detector of the scene cuts and the changes of
 * illumination at which an estimate must move faster than that allows.
 *
 * The detector needs no motion search. It reports a change only if most pixels
 * differ from the previous frame, which rules out a passing object, and the
 * histogram differs too, which rules out a pan.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <math.h>

#include "core/plane.h"

/* While the illumination changes, an estimate may move this many times as fast
 * as it does. If the exposure lagged, a fade from black would be too bright. */
#define GF_ILLUMINATION_MARGIN 1.5f

typedef struct {
  GfPlane previous;
  int histogram[256]; /* of the previous frame */
  /* The slowly decaying peak of the median absolute frame difference, in code
   * values. A repeated frame hardly lowers it. */
  int recent_difference;
} GfChangeDetector;

typedef struct {
  gboolean is_cut;
  float brightening; /* as a fraction of the brightness; negative for dimming */
} GfChange;

/* Prepares for planes of bytes of up to this size. */
void gf_change_init (
    GfChangeDetector *detector, int width, int height, GfArena *arena);

/* Compares @now with the plane of the last call. The @first counts as a cut. */
GfChange gf_change_detect (
    GfChangeDetector *detector, const GfPlane *now, gboolean first);

/* Returns the position below which @fraction of a histogram lies. Bin i spans
 * from i to i + 1, and the result is interpolated within it. */
float gf_histogram_quantile (const int *counts, int n_bins, double fraction);

/* The value covers at most 1 / this of the remaining distance in a frame. */
#define GF_SLEW_BRAKING 16

/* A slew-rate limiter with bounded acceleration. Its value gains speed only
 * while the target stays on one side. So a brief change barely moves it, and a
 * lasting one is reached without overshoot. */
typedef struct {
  float value, speed;
} GfSlewLimiter;

/* Moves the value towards @target by one frame's step. @acceleration is in the
 * value's units per frame squared. */
static inline void
gf_slew (GfSlewLimiter *limiter, float target, float acceleration)
{
  const float gap = target - limiter->value;
  const float speed = limiter->speed * gap > 0 ? fabsf (limiter->speed) : 0;

  limiter->speed = copysignf (
      MIN (speed + acceleration, fabsf (gap) / GF_SLEW_BRAKING), gap);
  limiter->value += limiter->speed;
}
