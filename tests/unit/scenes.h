/* Generated scenes whose true content is known.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "harness.h"

/* Smooth texture with some edges, in -1..1, defined between pixels too. */
double scene_texture (double x, double y, int seed);

/* Texture around mid-grey that moves by @dx, @dy a frame. @contrast is on the
 * 0..1 scale. */
Clip *scene_pan (const GfLayout *layout, int length, int seed, double contrast,
    double dx, double dy);

double random_gaussian (GRand *random);

/* A rounded and clamped copy with white noise of @sigma on the 0..1 scale. */
Clip *clip_with_noise (const Clip *clip, double sigma);

/* Of one frame, for a peak of @max. */
double frame_psnr (Volume a, Volume b, int frame, int max);
double frame_mean (Volume volume, int frame);
