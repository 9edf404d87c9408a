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
  guint8 *in = case_tight_row (t, bytes), *out = case_tight_row (t, bytes);

  CALL (t, t->dsp->rows.gather, row, in, t->width, &format);
  CALL (t, t->dsp->rows.scatter, out, row, t->width, &format);
}

static void
downsampling (Case *t)
{
  const int max = case_pick_max (t), factor = case_pick (t, 1, 9);
  float *totals = case_row (t, F32, t->width, 0, 9, 0);
  const float *long_row =
      case_row (t, F32, (t->width + 32) * factor, 0, max, 0);
  void *in = case_samples (t, max, 0), *out = case_samples (t, max, 1);

  CALL (t, t->dsp->rows.accumulate, totals, in, gf_sample_size (max), 3,
      factor % 2, t->width);
  CALL (t, t->dsp->rows.reduce, out, max, long_row, factor, 0.3f, t->width);
}

static void
frame_difference (Case *t)
{
  const int max = case_pick_max (t);
  void *old = case_samples (t, max, 0), *in = case_samples (t, max, 0);
  guint32 *difference = case_row (t, I32, 1, 0, 0, 0);

  *difference = CALL (
      t, t->dsp->rows.sad_and_copy, old, in, gf_sample_size (max), t->width);
}

static void
mixing (Case *t)
{
  guint8 *out = case_samples (t, 255, 1);
  GfSampleRow rows[3];
  float weights[4];

  for (int i = 0; i < 3; i++) {
    rows[i].max = (int) PICK (t->random, 255, 1020, 65535);
    rows[i].samples = case_samples (t, rows[i].max, 0);
    weights[i] = case_pick_real (t, -1, 2) * 255 / (float) rows[i].max;
  }
  weights[3] = case_pick_real (t, -200, 100);
  CALL (t, t->dsp->rows.mix, out, rows, weights, t->width);
}

void
checkasm_add_rows (void)
{
  case_add ("/core/packing", packing);
  case_add ("/core/downsampling", downsampling);
  case_add ("/core/frame-difference", frame_difference);
  case_add ("/core/mixing", mixing);
}
