/* The kernels of tone.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "power.h"
#include "tiers.h"

INLINE vreal
load_row (const void *row, int x, int max)
{
  return int_to_real (load_samples (row, x, max > 255 ? 2 : 1));
}

static void
mix (guint8 *out, const GfSampleRow in[3], const float weights[4], int width)
{
  for (int x = 0; x < width; x += LANES) {
    vreal value = splat (weights[3]);

    for (int i = 0; i < 3; i++)
      value += load_row (in[i].samples, x, in[i].max) * weights[i];
    store_samples (out, x, 1, 255, round_to_int (value));
  }
}

static void
reciprocals (
    float *gains, const guint16 *row, float numerator, float least, int width)
{
  for (int x = 0; x < width; x += LANES)
    store_real (gains, x,
        numerator / max_real (load_row (row, x, G_MAXUINT16), splat (least)));
}

/* The limit keeps a stretched sample within 32 bits. */
static void
exponentials (float *gains, const guint16 *a, const guint16 *b,
    const float weights[3], int width)
{
  for (int x = 0; x < width; x += LANES)
    store_real (gains, x,
        power_of_two (min_real (splat (14),
            load_row (a, x, G_MAXUINT16) * weights[0] +
                load_row (b, x, G_MAXUINT16) * weights[1] + weights[2])));
}

static void
stretch (void *row, int max, const float *gains, float pivot, int width)
{
  for (int x = 0; x < width; x += LANES)
    store_samples (row, x, max > 255 ? 2 : 1, max,
        round_to_int (
            (load_row (row, x, max) - pivot) * load_real (gains, x) + pivot));
}

static void
lower (guint8 *restrict out, const guint8 *restrict other, int width)
{
  for (int x = 0; x < width; x++)
    out[x] = MIN (out[x], other[x]);
}

void
GF_INIT (tone) (GfDsp *dsp)
{
  dsp->tone = (GfToneKernels){ mix, reciprocals, exponentials, stretch, lower };
}
