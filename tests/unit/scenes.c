/* Generates the scenes of scenes.h, for the tests.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "scenes.h"

double
scene_texture (double x, double y, int seed)
{
  double total = 0;

  for (int i = 0; i < 6; i++) {
    const double angle = 2.4 * i + 0.9 * seed, frequency = 0.06 * pow (1.7, i);
    const double wave =
        sin (frequency * (x * cos (angle) + y * sin (angle)) + i * seed);

    total += (i < 2 ? tanh (8 * wave) : wave) / (1 + 0.5 * i);
  }
  return total / 3.2;
}

Clip *
scene_pan (const GfLayout *layout, int length, int seed, double contrast,
    double dx, double dy)
{
  Clip *clip = clip_new (layout, length);

  for (int i = 0; i < layout->n_planes; i++) {
    FOR_EACH_SAMPLE (clip->planes[i])
      AT (clip->planes[i], x, y, n) = round (layout->max *
          (0.5 +
              contrast *
                  scene_texture ((x << layout->planes[i].sub_x) - dx * n,
                      (y << layout->planes[i].sub_y) - dy * n, seed + 7 * i)));
  }
  return clip;
}

double
random_gaussian (GRand *random)
{
  const double radius = sqrt (-2 * log (1 - g_rand_double (random)));

  return radius * cos (2 * G_PI * g_rand_double (random));
}

Clip *
clip_with_noise (const Clip *clip, double sigma)
{
  g_autoptr (GRand) random = test_random (11);
  Clip *noisy = clip_slice (clip, 0, clip->length);
  const int max = clip->layout.max;

  for (int i = 0; i < clip->layout.n_planes; i++) {
    FOR_EACH_SAMPLE (clip->planes[i]) {
      const double value = round (AT (clip->planes[i], x, y, n) +
          sigma * max * random_gaussian (random));

      AT (noisy->planes[i], x, y, n) = CLAMP (value, 0, max);
    }
  }
  return noisy;
}

double
frame_psnr (Volume a, Volume b, int frame, int max)
{
  const gsize area = (gsize) a.width * a.height;
  double total = 1e-9;

  for (gsize i = frame * area; i < (frame + 1) * area; i++)
    total += pow ((a.values[i] - b.values[i]) / max, 2);
  return -10 * log10 (total / (double) area);
}

double
frame_mean (Volume volume, int frame)
{
  const gsize area = (gsize) volume.width * volume.height;
  double total = 0;

  for (gsize i = frame * area; i < (frame + 1) * area; i++)
    total += volume.values[i];
  return total / (double) area;
}
