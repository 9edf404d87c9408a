/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "floor.h"

#include <math.h>

#include "core/select.h"

/* The quantile that stands for the quietest probes, and in a picture alone. */
#define QUIET 0.21f
#define FIRST_QUIET 0.24f

/* A probe is near the floor if it is under this many times it. */
#define NEAR 5.5f

/* Belief in a picture's floor falls between these deviations of its coarse
 * part, in 8-bit code values, and rises between these shares of probes that
 * show nothing but noise. */
#define MODEST 3.7f
#define IMPLAUSIBLE 24
#define IMPURE 0.16f
#define PURE 0.47f

/* Belief in the residuals' floor falls between these explained shares. */
#define UNEXPLAINED 0.26f
#define EXPLAINED 0.61f

/* Texture has at least this share of its rise to the second scale in the first.
 */
#define TEXTURE_SHARE 0.18f

static float
quiet_variance (const GfReadings *readings, int scale, float share)
{
  int count = 0;

  for (int i = 0; i < readings->count; i++) {
    readings->values[count] = readings->probes[i].bound.at[scale];
    count += gf_probe_counts (&readings->probes[i]);
  }
  return count ? gf_quantile (readings->values, count, share) : 0;
}

typedef struct {
  GfSpectrum floor;
  float purity, explained; /* means over the probes near it */
} Quiet;

/* The floor is the quantile @share, divided by @shown at each scale. */
static Quiet
find_quiet (
    const GfReadings *readings, float share, const float shown[GF_NOISE_SCALES])
{
  Quiet quiet = { .purity = 0 };
  float count = GF_TINY;

  for (int s = 0; s < GF_NOISE_SCALES; s++)
    quiet.floor.at[s] = quiet_variance (readings, s, share) / shown[s];
  for (int i = 0; i < readings->count; i++) {
    const GfProbe *probe = &readings->probes[i];

    if (gf_probe_counts (probe) &&
        gf_spectrum_fine (&probe->bound) <
            NEAR * gf_spectrum_fine (&quiet.floor)) {
      quiet.purity += 1 / (1 + probe->doubt);
      quiet.explained += probe->explained;
      count++;
    }
  }
  quiet.purity /= count;
  quiet.explained /= count;
  return quiet;
}

static GfSpectrum
believed (GfSpectrum floor, float belief, float white)
{
  for (int s = 0; s < GF_NOISE_SCALES; s++)
    floor.at[s] = belief * floor.at[s] + (1 - belief) * white;
  return floor;
}

/* One picture cannot tell coarse noise from texture. What a camera makes levels
 * off towards the coarse scales, has no direction, and is of modest strength.
 * Failing that, only what keeps the finest scales level is believed. */
GfSpectrum
gf_floor_of_picture (const GfReadings *readings)
{
  const float shown[] = { 1.09f, 0.74f, 1.4f, 0.9f };
  const float steepest[] = { 0, 11, 1.5f, 1.8f };
  Quiet quiet = find_quiet (readings, FIRST_QUIET, shown);
  float *at = quiet.floor.at;
  const float white = CLAMP (at[0] - TEXTURE_SHARE * (at[1] - at[0]), 0, at[0]);
  const float coarse = sqrtf (MAX (at[2] - at[0], 0)) / GF_CODE;

  for (int s = 1; s < GF_NOISE_SCALES; s++)
    at[s] = MIN (at[s], at[s - 1] * steepest[s]);

  return believed (quiet.floor,
      (1 - gf_ramp (coarse, MODEST, IMPLAUSIBLE)) *
          gf_ramp (quiet.purity, IMPURE, PURE),
      white);
}

/* If small shifts explain even the quiet residuals, they are texture that moves
 * in ways that blocks cannot follow, as foliage does. */
GfSpectrum
gf_floor_of_residuals (const GfReadings *readings)
{
  const float shown[] = { 0.75f, 0.83f, 0.27f, 0.16f };
  const Quiet quiet = find_quiet (readings, QUIET, shown);

  return believed (
      quiet.floor, 1 - gf_ramp (quiet.explained, UNEXPLAINED, EXPLAINED), 0);
}
