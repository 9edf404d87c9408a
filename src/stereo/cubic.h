/* Keys' cubic convolution of bytes at sixteenths of a pixel. Stereo's alignment
 * and its warp resample the right view with it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "cost/volume.h"

/* Each phase has taps for the samples at -1, 0, 1 and 2, which sum to 256. */
typedef struct {
  int taps[GF_SUBSTEPS][4];
} GfCubic;

/* Returns the taps for a = -3/4, which blurs less than the usual -1/2. */
static inline GfCubic
gf_cubic_new (void)
{
  GfCubic cubic;

  for (int t = 0; t < GF_SUBSTEPS; t++) {
    const int u = GF_SUBSTEPS - t;
    int *taps = cubic.taps[t];

    taps[0] = -((3 * t * u * u + 32) / 64);
    taps[3] = -((3 * t * t * u + 32) / 64);
    taps[1] = 256 - (t * t * (9 * GF_SUBSTEPS - 5 * t) + 32) / 64;
    taps[2] = 256 - taps[0] - taps[1] - taps[3];
  }
  return cubic;
}

/* Returns the value at @position / GF_SUBSTEPS along @length samples that are
 * @step apart. Beyond them the first and the last sample repeat. */
static inline guint8
gf_cubic_at (const GfCubic *cubic, const guint8 *samples, gssize step,
    int length, int position)
{
  const int *taps = cubic->taps[position & (GF_SUBSTEPS - 1)];
  const int first = (position & -GF_SUBSTEPS) / GF_SUBSTEPS - 1;
  int sum = 128;

  if (first >= 0 && first + 3 < length) {
    samples += first * step;
    sum += taps[0] * samples[0] + taps[1] * samples[step] +
        taps[2] * samples[2 * step] + taps[3] * samples[3 * step];
  } else {
    for (int i = 0; i < 4; i++)
      sum += taps[i] * samples[CLAMP (first + i, 0, length - 1) * step];
  }
  return CLAMP (sum >> 8, 0, 255);
}
