/* Scenes, noise and scores that the denoiser's tests share.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "denoise/denoise.h"
#include "scenes.h"

#define SIGMA (10 / 255.0)
#define NOISY_PSNR 28.13

static const GfDenoiseSettings defaults = { 1, 1, 0, TRUE, .max_scales = 4 };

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

/* Adds noise of @sigma in which each draw covers @width x @height samples. With
 * @slides the patches overlap, as after demosaicing; else they are repeats. */
static inline Clip *
with_coarse_noise (
    const Clip *clean, double sigma, int width, int height, gboolean slides)
{
  g_autoptr (GRand) random = test_random (4);
  Clip *noisy = clip_slice (clean, 0, clean->length);
  const Volume plane = noisy->planes[0];
  const Volume draws =
      volume_new (plane.width + width, plane.height + height, plane.length);

  FOR_EACH_SAMPLE (draws)
    AT (draws, x, y, n) = 255 * sigma * random_gaussian (random);
  FOR_EACH_SAMPLE (plane) {
    double sum = 0;

    for (int i = 0; i < width * height; i++)
      sum += AT (draws, x + i % width, y + i / width, n);
    AT (plane, x, y, n) = round (slides
            ? AT (plane, x, y, n) + sum / sqrt (width * height)
            : AT (plane, x, y, n) + AT (draws, x / width, y / height, n));
  }
  g_free (draws.values);
  return noisy;
}
