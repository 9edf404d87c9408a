/* Haze removal by He, Sun and Tang's dark channel prior.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

typedef enum {
  GF_DEHAZE_IMAGE,
  GF_DEHAZE_TRANSMISSION,
} GfDehazeOutput;

typedef struct {
  double strength;
  GfDehazeOutput output;
} GfDehazeSettings;

extern const GfFilterClass gf_dehaze_class;
