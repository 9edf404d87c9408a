/* What the denoiser's tests share.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "denoise/denoise.h"
#include "scenes.h"

#define SIGMA (10 / 255.0)
#define NOISY_PSNR 28.13

static const GfDenoiseSettings defaults = { 1, 1, 0, TRUE, 0 };

static inline Clip *
denoise (const Clip *clip)
{
  return clip_filter (clip, &gf_denoise_class, &defaults, 1);
}

static inline Clip *
gray_scene (int length, int seed, double contrast, double dx, double dy)
{
  const GfLayout layout = layout_new (GF_COLOR_GRAY, 192, 128, 8, 0, 0);

  return scene_pan (&layout, length, seed, contrast, dx, dy);
}

static inline double
psnr (const Clip *a, const Clip *b, int frame)
{
  return frame_psnr (a->planes[0], b->planes[0], frame, a->layout.max);
}
