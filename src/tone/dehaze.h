/* The filter of guideddehaze, which removes haze by He, Sun and Tang's dark
 * channel prior.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

typedef enum {
  GF_DEHAZE_IMAGE,
  GF_DEHAZE_TRANSMISSION, /* shows the transmission as grey */
} GfDehazeOutput;

typedef struct {
  double strength; /* the fraction of the estimated haze to remove */
  GfDehazeOutput output;
} GfDehazeSettings;

/* This takes GfDehazeSettings, and has no delay. */
extern const GfFilterClass gf_dehaze_class;
