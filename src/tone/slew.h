/* A slew-rate limiter with bounded acceleration, which keeps the airlight of
 * atmosphere.c and the key of meter.c from flickering. Its value gains speed
 * only while the target stays on one side. So a brief change barely moves it,
 * and a lasting one is reached without overshoot.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>
#include <math.h>

/* The value covers at most 1 / this of the remaining distance in a frame. */
#define GF_SLEW_BRAKING 16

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
