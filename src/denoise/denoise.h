/* The settings and the filter class of the video denoiser, for the
 * guideddenoise element. denoise.c describes the method.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

#define GF_MAX_LOOKAHEAD GF_MAX_DELAY

typedef enum {
  GF_DENOISE_IMAGE,
  GF_DENOISE_NOISE,
  GF_DENOISE_REMOVED,
} GfDenoiseOutput;

/* The fields are the element's properties, which docs/elements.md describes. */
typedef struct {
  double strength;
  double chroma_strength;
  double noise_sigma;
  gboolean motion_compensation;
  double estimated_noise; /* reported */
  int output;             /* a GfDenoiseOutput */
  guint lookahead;
  guint max_scales; /* of the spatial filter */
  gboolean dither, despeckle;
  /* These two are for the trainer and the tests: the network works on 32x32
   * blocks in any frame over 32 wide, and it skips no frame. */
  gboolean large_blocks, every_frame;
} GfDenoiseSettings;

extern const GfFilterClass gf_denoise_class;
