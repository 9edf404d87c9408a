/* The kernels of segment.h, compiled once for each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

static void
step_lengths (gint16 *out, const guint8 *const from[3],
    const guint8 *const to[3], int noise, int base, int width)
{
  for (int x = 0; x < width; x += WORDS) {
    vwords change = splat_words (0);

    for (int c = 0; c < 3; c++)
      change += abs_words (load_bytes (from[c], x) - load_bytes (to[c], x));
    store_words (out, x,
        subtract_saturated (change, splat_words (noise)) + splat_words (base));
  }
}

static void
seed (gint16 *out, const guint8 *labels, int label, int far, int width)
{
  for (int x = 0; x < width; x += WORDS)
    store_words (out, x,
        multiply_low (splat_words (far),
            min_words (load_bytes (labels, x) ^ splat_words (label),
                splat_words (1))));
}

static void
relax (gint16 *distances, const gint16 *others, const gint16 *steps, int width)
{
  for (int x = 0; x < width; x += WORDS)
    store_words (distances, x,
        min_words (load_words (distances, x),
            load_words (others, x) + load_words (steps, x)));
}

void
GF_INIT (segment) (GfDsp *dsp)
{
  dsp->segment = (GfSegmentKernels){ step_lengths, seed, relax };
}
