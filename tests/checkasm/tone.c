/* The checkasm cases of the dehazing and tone mapping kernels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static float *
reals (Case *t, double low, double high)
{
  float *row = case_row (t, F32, t->width, 0, 0, 0);

  for (int x = 0; x < t->width; x++)
    row[x] = case_pick_real (t, low, high);
  return row;
}

static void
dehaze_gains (Case *t)
{
  float *gains = case_row (t, F32, t->width, 0, 0, 1e-4);
  float *tints = case_row (t, F32, t->width, 0, 0, 1e-4);
  GfSampleRow luma = { .max = (int) PICK (t->random, 255, 1020, 65535) };
  GfHazeRow haze = { .below_weight = case_pick_real (t, 0, 1) };
  GfHazeCurve curve = { 0.06f, 0.92f, case_pick_real (t, 0.2, 1),
    .min_transmission = 0.2f };

  luma.samples = case_samples (t, luma.max, 0);
  curve.strength = case_pick_real (t, 0, 1);
  for (int i = 0; i < GF_HAZE_TERMS; i++) {
    haze.above[i] = reals (t, -0.3, 1);
    haze.below[i] = reals (t, -0.3, 1);
  }
  CALL (t, t->dsp->tone.dehaze_gains, gains, tints, &haze, &luma, &curve,
      t->width);
}

/* Gains span many powers of two, so their logs are compared. */
static void
tonemap_gains (Case *t)
{
  const int white = (int) PICK (t->random, 4096, 32767);
  GfToneCurve curve = { .white = (float) white };
  float *gains = case_row (t, F32, t->width, 0, 0, 3e-3);
  const guint16 *logs = case_samples (t, white, 0);
  const guint16 *base = case_samples (t, white, 0);
  GfSampleRow colors[3];

  for (int i = 0; i < 3; i++) {
    colors[i].max = (int) PICK (t->random, 255, 1020, 65535);
    colors[i].samples = case_samples (t, colors[i].max, 0);
    for (int p = 0; p < 4; p++)
      curve.to_rgb[i][p] = case_pick_real (t, 0.01, 0.24);
  }
  curve.stops_per_code = case_pick_real (t, 6, 14) / curve.white;
  curve.exposure = case_pick_real (t, -2, 8);
  curve.late_shoulder = g_rand_boolean (t->random);
  curve.detail = case_pick_real (t, 0, 10);
  curve.compression = case_pick_real (t, 0, 1);
  CALL (t, t->dsp->tone.tonemap_gains, gains, logs, base, colors, &curve,
      t->width);
  for (int x = 0; x < t->width; x++)
    gains[x] = logf (gains[x]);
}

static GfGainTarget
gain_target (Case *t, double max_gain)
{
  GfGainTarget row = { .max = (int) PICK (t->random, 255, 1023, 4095, 65535),
    .width = t->width };

  row.samples = case_samples (t, row.max, 0);
  row.out = case_samples (t, row.max, 1);
  row.gains = reals (t, 0, max_gain);
  row.pivot = case_pick_real (t, 0, row.max);
  row.range.low = (float) (PICK (t->random, 0, 0.06) * row.max);
  row.range.high = (float) row.max - row.range.low;
  return row;
}

static void
apply_gains (Case *t)
{
  const GfGainTarget row = gain_target (t, PICK (t->random, 2, 5, 16384));

  CALL (t, t->dsp->tone.apply_gains, &row);
}

static void
apply_gains_to_base (Case *t)
{
  const GfGainTarget row = gain_target (t, 5);
  const int base_max = MAX (row.max, 1020);
  const guint16 *base = case_samples (t, base_max, 0);
  const float *tints = reals (t, 0, 0.15);
  const float tint_scale = case_pick_real (t, -0.5, 0.5) * (float) row.max;

  CALL (t, t->dsp->tone.apply_gains_to_base, &row, base,
      (float) row.max / (float) base_max, tints, tint_scale);
}

void
checkasm_add_tone (void)
{

  case_add ("/tone/dehaze-gains", dehaze_gains);
  case_add ("/tone/tonemap-gains", tonemap_gains);
  case_add ("/tone/apply-gains", apply_gains);
  case_add ("/tone/apply-gains-to-base", apply_gains_to_base);
}
