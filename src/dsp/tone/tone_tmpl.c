/* The dehazing and tone mapping kernels of tone.h, compiled once for each
 * tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/power.h"
#include "dsp/tiers.h"

INLINE vreal
load_row (const void *row, int x, int max)
{
  return int_to_real (load_samples (row, x, max > 255 ? 2 : 1));
}

INLINE vreal
load_term (const GfHazeRow *haze, int term, int x)
{
  const vreal above = load_real (haze->above[term], x);

  return above +
      (load_real (haze->below[term], x) - above) * haze->below_weight;
}

static void
dehaze_gains (float *gains, float *tints, const GfHazeRow *haze,
    const GfSampleRow *luma, const GfHazeCurve *curve, int width)
{
  const GfHazeRow terms = *haze;
  const GfSampleRow in = *luma;
  const float black = curve->black * (float) in.max;
  const float unit = 1 / (curve->white * (float) in.max - black);
  const float per_airlight = 1 / curve->airlight;
  const float strength = curve->strength,
              min_transmission = curve->min_transmission;

  for (int x = 0; x < width; x += LANES) {
    const vreal y = (load_row (in.samples, x, in.max) - black) * unit;
    const vreal relative_luma = y * per_airlight;
    const vreal fitted = load_term (&terms, GF_HAZE_SLOPE, x) * y +
        load_term (&terms, GF_HAZE_OFFSET, x);
    const vreal amount = max_real (min_real (fitted, relative_luma), splat (0));
    const vreal fade = (GF_HAZE_NO_TINT - relative_luma) *
        (1 / (GF_HAZE_NO_TINT - GF_HAZE_FULL_TINT));

    store_real (gains, x,
        1 / max_real (1 - amount * strength, splat (min_transmission)));
    store_real (tints, x,
        load_term (&terms, GF_HAZE_TINT, x) *
            max_real (min_real (fade, splat (1)), splat (0)));
  }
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

/* The gain is limited to 14 stops either way, which keeps an amplified sample
 * within 32 bits, and the divisor above 0. */
INLINE void
compute_tone_gains (float *gains, const guint16 *logs, const guint16 *base,
    const GfSampleRow colors[3], const GfToneCurve *curve, int width,
    gboolean late_shoulder)
{
  const float stops = curve->stops_per_code;
  const float detail_scale = (curve->detail - 1) * stops;
  const float base_scale = curve->compression * stops;
  const float at_zero = curve->exposure + base_scale * curve->white;
  const GfSampleRow in[3] = { colors[0], colors[1], colors[2] };
  float to_rgb[3][4];

  for (int i = 0; i < 3; i++) {
    for (int p = 0; p < 4; p++)
      to_rgb[i][p] = curve->to_rgb[i][p] / (p < 3 ? (float) in[p].max : 1);
  }
  for (int x = 0; x < width; x += LANES) {
    const vreal l = load_row (logs, x, G_MAXUINT16);
    const vreal b = load_row (base, x, G_MAXUINT16);
    const vreal gain = power_of_two (
        max_real (min_real ((l - b) * detail_scale + (at_zero - b * base_scale),
                      splat (14)),
            splat (-14)));
    const vreal peak = brightest (in, to_rgb, x);

    if (late_shoulder) {
      const vreal square = 1 - peak * peak + gain * peak * gain * peak;
      const vreal root = inverse_root (square);

      /* A step of Newton's method refines the approximate root. */
      store_real (gains, x, gain * root * (1.5f - 0.5f * square * root * root));
    } else {
      store_real (gains, x, gain / (1 - peak + gain * peak));
    }
  }
}

static void
tonemap_gains (float *gains, const guint16 *logs, const guint16 *base,
    const GfSampleRow colors[3], const GfToneCurve *curve, int width)
{
  if (curve->late_shoulder)
    compute_tone_gains (gains, logs, base, colors, curve, width, TRUE);
  else
    compute_tone_gains (gains, logs, base, colors, curve, width, FALSE);
}

INLINE void
store_legal (const GfGainTarget *row, int x, vreal before, vreal after)
{
  after = max_real (after, min_real (before, splat (row->range.low)));
  after = min_real (after, max_real (before, splat (row->range.high)));
  store_samples (
      row->out, x, row->max > 255 ? 2 : 1, row->max, round_to_int (after));
}

static void
apply_gains (const GfGainTarget *target)
{
  const GfGainTarget row = *target;

  for (int x = 0; x < row.width; x += LANES) {
    const vreal sample = load_row (row.samples, x, row.max);

    store_legal (&row, x, sample,
        (sample - row.pivot) * load_real (row.gains, x) + row.pivot);
  }
}

static void
apply_gains_to_base (const GfGainTarget *target, const guint16 *base,
    float scale, const float *tints, float tint_scale)
{
  const GfGainTarget row = *target;

  for (int x = 0; x < row.width; x += LANES) {
    const vreal sample = load_row (row.samples, x, row.max);
    const vreal offset = load_row (base, x, G_MAXUINT16) * scale - row.pivot -
        load_real (tints, x) * tint_scale;

    store_legal (
        &row, x, sample, sample + offset * (load_real (row.gains, x) - 1));
  }
}

void
GF_INIT (tone) (GfDsp *dsp)
{
  dsp->tone = (GfToneKernels){ dehaze_gains, tonemap_gains, apply_gains,
    apply_gains_to_base };
}
