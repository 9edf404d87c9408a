/* The kernels of tone.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/power.h"
#include "dsp/tiers.h"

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
darkest (
    guint8 *out, const guint8 *const in[3], const float scales[3], int width)
{
  for (int x = 0; x < width; x += LANES) {
    vreal least = splat (255);

    for (int i = 0; i < 3; i++)
      least = min_real (least, load_row (in[i], x, 255) * scales[i]);
    store_samples (out, x, 1, 255, round_to_int (least));
  }
}

static void
dehaze_gains (
    float *gains, const guint16 *row, float slope, float least, int width)
{
  for (int x = 0; x < width; x += LANES)
    store_real (gains, x,
        1 /
            max_real (
                1 - load_row (row, x, G_MAXUINT16) * slope, splat (least)));
}

INLINE vreal
brightest (const GfSampleRow in[3], float to_rgb[3][4], int x)
{
  const vreal a = load_row (in[0].samples, x, in[0].max);
  const vreal b = load_row (in[1].samples, x, in[1].max);
  const vreal c = load_row (in[2].samples, x, in[2].max);
  vreal peak = splat (0);

  for (int i = 0; i < 3; i++) {
    const float *m = to_rgb[i];

    peak = max_real (peak, a * m[0] + b * m[1] + c * m[2] + m[3]);
  }
  return min_real (peak, splat (1));
}

/* The limits keep a stretched sample within 32 bits, and the divisor above 0.
 */
static void
tonemap_gains (float *gains, const guint16 *logs, const guint16 *base,
    const GfSampleRow colors[3], const GfToneCurve *curve, int width)
{
  const float white = curve->white, stops = curve->stops_per_code;
  const float boost = (curve->detail - 1) * stops;
  const float lift = curve->compression * stops;
  const GfSampleRow in[3] = { colors[0], colors[1], colors[2] };
  float to_rgb[3][4];

  for (int i = 0; i < 3; i++) {
    for (int p = 0; p < 4; p++)
      to_rgb[i][p] = curve->to_rgb[i][p] / (p < 3 ? (float) in[p].max : 1);
  }
  for (int x = 0; x < width; x += LANES) {
    const vreal l = load_row (logs, x, G_MAXUINT16) - white;
    const vreal b = load_row (base, x, G_MAXUINT16) - white;
    const vreal gain = power_of_two (max_real (
        min_real ((l - b) * boost - b * lift, splat (14)), splat (-14)));
    const vreal peak = brightest (in, to_rgb, x);

    store_real (gains, x, gain / (1 - peak + gain * peak));
  }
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
stretch_base (void *row, int max, const guint16 *base, float scale,
    const float *gains, float pivot, int width)
{
  for (int x = 0; x < width; x += LANES) {
    const vreal offset = load_row (base, x, G_MAXUINT16) * scale - pivot;

    store_samples (row, x, max > 255 ? 2 : 1, max,
        round_to_int (
            load_row (row, x, max) + offset * (load_real (gains, x) - 1)));
  }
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
  dsp->tone = (GfToneKernels){ mix, darkest, dehaze_gains, tonemap_gains,
    stretch, stretch_base, lower };
}
