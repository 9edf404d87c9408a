/* Holds the kernels of dehazing and tone mapping of each tier to C.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "kernel_rows.h"

static float
pick_real (Case *t, double low, double high)
{
  return (float) g_rand_double_range (t->random, low, high);
}

static void *
samples (Case *t, int max, double tolerance)
{
  return case_row (t, max > 255 ? U16 : U8, t->width, 0, max, tolerance);
}

static void
thumbnails (Case *t)
{
  const GfToneKernels *k = &t->dsp->tone;
  const guint8 *bytes[3];
  GfSampleRow rows[3];
  float weights[4], scales[3];

  for (int i = 0; i < 3; i++) {
    rows[i].max = (int) PICK (t->random, 255, 1020, 65535);
    rows[i].samples = samples (t, rows[i].max, 0);
    weights[i] = pick_real (t, -1, 2) * 255 / (float) rows[i].max;
    bytes[i] = samples (t, 255, 0);
    scales[i] = pick_real (t, 1, PICK (t->random, 2, 100));
  }
  weights[3] = pick_real (t, -200, 100);
  k->mix (samples (t, 255, 1), rows, weights, t->width);
  k->darkest (samples (t, 255, 1), bytes, scales, t->width);

  guint8 *lowered = case_tight_row (t, t->width);
  k->lower (lowered, case_tight_row (t, t->width), t->width);
}

static void
dehaze_gains (Case *t)
{
  float *gains = case_row (t, F32, t->width, 0, 0, 1e-5);
  const guint16 *haze = samples (t, 4095, 0);

  t->dsp->tone.dehaze_gains (
      gains, haze, pick_real (t, 0, 1) / 4095, 0.2f, t->width);
}

/* Gains span many powers of two, so their logs are compared. */
static void
tonemap_gains (Case *t)
{
  const int white = (int) PICK (t->random, 4096, 32767);
  GfToneCurve curve = { .white = (float) white };
  float *gains = case_row (t, F32, t->width, 0, 0, 3e-3);
  const guint16 *logs = samples (t, white, 0);
  const guint16 *base = samples (t, white, 0);
  GfSampleRow colors[3];

  for (int i = 0; i < 3; i++) {
    colors[i].max = (int) PICK (t->random, 255, 1020, 65535);
    colors[i].samples = samples (t, colors[i].max, 0);
    for (int p = 0; p < 4; p++)
      curve.to_rgb[i][p] = pick_real (t, 0.01, 0.24);
  }
  curve.stops_per_code = pick_real (t, 6, 14) / curve.white;
  curve.detail = pick_real (t, 0, 10);
  curve.compression = pick_real (t, 0, 1);
  t->dsp->tone.tonemap_gains (gains, logs, base, colors, &curve, t->width);
  for (int x = 0; x < t->width; x++)
    gains[x] = logf (gains[x]);
}

static void
stretch (Case *t)
{
  const int max = (int) PICK (t->random, 255, 1023, 4095, 65535);
  const double most = PICK (t->random, 2, 5, 16384);
  float *gains = case_row (t, F32, t->width, 0, 0, 0);
  void *row = samples (t, max, 1);

  for (int x = 0; x < t->width; x++)
    gains[x] = pick_real (t, 0, most);
  t->dsp->tone.stretch (row, max, gains, pick_real (t, 0, max), t->width);
}

static void
stretch_base (Case *t)
{
  const int max = (int) PICK (t->random, 255, 1023, 65535);
  const int base_max = MAX (max, 1020);
  float *gains = case_row (t, F32, t->width, 0, 0, 0);
  const guint16 *base = samples (t, base_max, 0);
  void *row = samples (t, max, 1);

  for (int x = 0; x < t->width; x++)
    gains[x] = pick_real (t, 1, 5);
  t->dsp->tone.stretch_base (row, max, base, (float) max / (float) base_max,
      gains, pick_real (t, 0, max), t->width);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  case_add ("/tone/thumbnails", thumbnails);
  case_add ("/tone/dehaze-gains", dehaze_gains);
  case_add ("/tone/tonemap-gains", tonemap_gains);
  case_add ("/tone/stretch", stretch);
  case_add ("/tone/stretch-base", stretch_base);
  return g_test_run ();
}
