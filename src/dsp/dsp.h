/* The table of kernels through which filters reach their inner loops. A tier is
 * a set of kernels for one instruction set, and the best one is chosen at run
 * time.
 *
 * Kernels work on whole vectors. Unless one says otherwise, it may read and
 * write a row up to the next multiple of GF_ROW_ALIGN elements.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/bilateral/bilateral.h"
#include "dsp/core/rows.h"
#include "dsp/cost/volume.h"
#include "dsp/denoise/denoise.h"
#include "dsp/denoise/features.h"
#include "dsp/denoise/network.h"
#include "dsp/denoise/shrink.h"
#include "dsp/flow/flow.h"
#include "dsp/guided/color.h"
#include "dsp/guided/deinterleaved.h"
#include "dsp/guided/general.h"
#include "dsp/guided/high_depth.h"
#include "dsp/guided/transposed.h"
#include "dsp/joint/depth.h"
#include "dsp/joint/patch.h"
#include "dsp/motion/motion.h"
#include "dsp/motion/obmc.h"
#include "dsp/motion/u14.h"
#include "dsp/segment/segment.h"
#include "dsp/stereo/stereo.h"
#include "dsp/tone/tone.h"

#define GF_ROW_ALIGN 64

typedef enum {
  GF_TIER_C,
  GF_TIER_SSE2,
  GF_TIER_ORC,
  GF_TIER_AVX2,
  GF_TIER_AVX512,
  GF_N_TIERS,
} GfTier;

typedef struct {
  GfTier tier;
  GfRowKernels rows;
  GfDeinterleavedKernels deinterleaved;
  GfTransposedKernels transposed;
  GfColorKernels color;
  GfHighDepthKernels high_depth;
  GfGeneralKernels general_i32, general_f64;
  GfBilateralKernels bilateral;
  GfU14Kernels u14;
  GfDenoiseKernels denoise;
  GfShrinkKernels shrink;
  GfMotionKernels motion;
  GfObmcKernels obmc;
  GfPatchKernels patch;
  GfDepthKernels depth;
  GfFeatureKernels features;
  GfNetworkKernels network;
  GfToneKernels tone;
  GfVolumeKernels volume;
  GfStereoKernels stereo;
  GfSegmentKernels segment;
  GfFlowKernels flow;
} GfDsp;

/* Returns the process's table, of the best tier that GST_GUIDED_CPU allows. */
const GfDsp *gf_dsp (void);

/* Fills @dsp with the best tier up to @cap that this build and processor
 * have. */
void gf_dsp_init (GfDsp *dsp, GfTier cap);

/* Returns the name that GST_GUIDED_CPU has for @tier. */
const char *gf_tier_name (GfTier tier);
