/* A value that follows a measurement without flicker. It gathers speed only
 * while the measurement stays to one side, so what passes by barely moves it,
 * and what stays is caught up with, without overshoot.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>
#include <math.h>

/* It covers at most 1 / this of the remaining gap in a frame. */
#define GF_FOLLOWER_BRAKING 16

typedef struct {
  float value, speed;
} GfFollower;

/* One frame's step. @acceleration is per frame squared. */
static inline void
gf_follow (GfFollower *follower, float measure, float acceleration)
{
  const float gap = measure - follower->value;
  const float speed = follower->speed * gap > 0 ? fabsf (follower->speed) : 0;

  follower->speed = copysignf (
      MIN (speed + acceleration, fabsf (gap) / GF_FOLLOWER_BRAKING), gap);
  follower->value += follower->speed;
}
