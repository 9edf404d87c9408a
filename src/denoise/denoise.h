/* Camera denoising: a motion-compensated mean over time, then smoothing in
 * space of the noise that is left. See docs/denoising.md.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

#define GF_MAX_LOOKAHEAD GF_MAX_DELAY

typedef enum {
  GF_DENOISE_IMAGE,
  GF_DENOISE_NOISE,
  GF_DENOISE_REMOVED,
} GfDenoiseOutput;

typedef struct {
  double strength;
  double chroma_strength;
  double noise_sigma;
  gboolean motion_compensation;
  double estimated_noise; /* reported */
  int output;             /* a GfDenoiseOutput */
  guint lookahead;
  guint max_scales; /* of the spatial step */
  gboolean dither, despeckle;
  gboolean large_blocks; /* in frames over 32 wide; only the trainer sets it */
} GfDenoiseSettings;

extern const GfFilterClass gf_denoise_class;
