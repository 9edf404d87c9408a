/* The checkasm cases of the row kernels of src/dsp/core.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static void
packing (Case *t)
{
  const int size = case_pick (t, 1, 2), step = size * case_pick (t, 1, 4);
  const int shift = size == 2 ? 6 * case_pick (t, 0, 1) : 0;
  const GfPacking format = { size, step, shift, size == 2 ? 1023 : 255 };
  const int bytes = (t->width - 1) * step + size;
  void *row = case_samples (t, format.max, 0);

  t->dsp->rows.gather (row, case_tight_row (t, bytes), t->width, &format);
  t->dsp->rows.scatter (case_tight_row (t, bytes), row, t->width, &format);
}

static void
shrinking (Case *t)
{
  const int max = case_pick_max (t), factor = case_pick (t, 1, 9);
  float *totals = case_row (t, F32, t->width, 0, 9, 0);
  const float *long_row =
      case_row (t, F32, (t->width + 32) * factor, 0, max, 0);
  guint32 *difference = case_row (t, I32, 1, 0, 0, 0);

  t->dsp->rows.accumulate (totals, case_samples (t, max, 0),
      gf_sample_size (max), 3, factor % 2, t->width);
  t->dsp->rows.reduce (
      case_samples (t, max, 1), max, long_row, factor, 0.3f, t->width);
  *difference = t->dsp->rows.replace (case_samples (t, max, 0),
      case_samples (t, max, 0), gf_sample_size (max), t->width);
}

static void
mixing (Case *t)
{
  GfSampleRow rows[3];
  float weights[4];

  for (int i = 0; i < 3; i++) {
    rows[i].max = (int) PICK (t->random, 255, 1020, 65535);
    rows[i].samples = case_samples (t, rows[i].max, 0);
    weights[i] = case_pick_real (t, -1, 2) * 255 / (float) rows[i].max;
  }
  weights[3] = case_pick_real (t, -200, 100);
  t->dsp->rows.mix (case_samples (t, 255, 1), rows, weights, t->width);
}

void
checkasm_add_rows (void)
{
  case_add ("/rows/packing", packing);
  case_add ("/rows/shrinking", shrinking);
  case_add ("/rows/mixing", mixing);
}
