/* The checkasm cases of the bilateral filter's kernels.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static void
bilateral (Case *t)
{
  const int max = case_pick_max (t);
  const float scale = 5.0f / (float) max;
  float *scaled = case_row (t, F32, t->width, 0, 0, 0);
  GfBilateralTap taps[6];
  const void *in = case_samples (t, max, 0);
  void *out = case_samples (t, max, 1);

  CALL (t, t->dsp->bilateral.scale_samples, scaled, in, gf_sample_size (max),
      scale, t->width);
  for (int i = 0; i < 6; i++) {
    taps[i] = (GfBilateralTap){ scaled + case_pick (t, -9, 9), NULL,
      -0.4f * (float) i, i % 3 == 2 };
    /* Each tier's weights are within 1.1e-4 of the true ones. */
    if (i % 3 > 0)
      taps[i].weights = case_row (t, F32, t->width, 0, 1, 2.2e-4);
  }
  CALL (
      t, t->dsp->bilateral.filter, out, max, scaled, taps, 6, scale, t->width);
}

void
checkasm_add_bilateral (void)
{
  case_add ("/bilateral/filter", bilateral);
}
