/* Holds the denoiser's kernels of each tier to C.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "kernel_rows.h"

static guint16 *
levels (Case *t, int length, double tolerance)
{
  return case_row (t, U16, length, 0, GF_LEVEL_MAX, tolerance);
}

static guint16 *
quiet_levels (Case *t, int length)
{
  return case_row (t, U16, length, 6000, 6900, 0);
}

static void
conversions (Case *t)
{
  const GfLevelKernels *k = &t->dsp->level;
  const int depth = (int) PICK (t->random, 8, 10, 12, 16), width = t->width;
  void *samples =
      case_row (t, depth > 8 ? U16 : U8, width, 0, (1 << depth) - 1, 0);

  k->to_levels (levels (t, width, 0), samples, depth, width);
  k->from_levels (samples, levels (t, width, 0), depth, width);
  k->halve (levels (t, width, 0), levels (t, 2 * width, 0),
      levels (t, 2 * width, 0), width);
  k->relight (levels (t, width, 0), case_pick (t, -8000, 8000),
      case_pick (t, -16384, 16384), width);
}

static void
temporal (Case *t)
{
  const int cells = t->width;
  const guint16 *const current[] = { quiet_levels (t, 2 * cells),
    quiet_levels (t, 2 * cells) };
  const guint16 *const predicted[] = { quiet_levels (t, 2 * cells),
    quiet_levels (t, 2 * cells) };
  const GfResiduals residuals = { case_row (t, F32, cells, 0, 0, 0),
    case_row (t, F32, cells, 0, 0, 0) };
  GfDenoiseGain gain = { cells, { residuals, residuals, residuals },
    predicted[0], case_row (t, U16, cells, 2000, GF_VARIANCE_ONE, 0),
    .expected = { 36, 40, 50 }, .drift = 0.01f, .repeats = case_pick (t, 0, 1),
    .gains = case_row (t, F32, cells, 0, 0, 1e-4),
    .noises = case_row (t, F32, cells, 0, 0, 0.1) };

  for (int i = 0; i < GF_NOISE_PIECES; i++) {
    gain.noise[0][i] = (float) case_pick (t, 20000, 90000);
    gain.noise[1][i] = (float) case_pick (t, 0, 3);
  }
  t->dsp->denoise.residuals (&residuals, current, predicted, cells);
  t->dsp->denoise.gain (&gain);
  gain.gains[cells] = 0;
  t->dsp->denoise.blend (&(GfDenoiseBlend){ cells,
      { gain.gains, gain.gains, gain.gains }, gain.noises,
      { current[0], current[1] }, { predicted[0], predicted[1] }, gain.variance,
      gain.repeats, 700, { levels (t, 2 * cells, 1), levels (t, 2 * cells, 1) },
      levels (t, cells, 1), levels (t, 2 * cells, 32), { .count = 0 } });
}

static void
spatial (Case *t)
{
  const GfPrefetch none = { .count = 0 };
  const int width = t->width & ~1;
  GfDenoiseShrink row = { width, 1 << case_pick (t, 0, 2),
    quiet_levels (t, width), levels (t, width, 0),
    .certainty = case_row (t, U16, width, 0, 65535, 0),
    .scale = case_pick (t, 1, 4000), .prefetch = &none };

  for (int i = 0; i < 3; i++) {
    row.details.band[i] = case_row (t, U16, width, 0, 3000, 0);
    row.activity.band[i] = levels (t, width, 0);
    row.removed.band[i] = levels (t, width, 0);
  }
  t->dsp->denoise.shrink (&row);
  t->dsp->denoise.synthesize (levels (t, width, 0), levels (t, width, 0),
      &row.removed, levels (t, width, 0), row.distance, width);
}

static GfBlock
random_block (Case *t, int max)
{
  const gssize stride = case_pick (t, 24, 40);

  return (
      GfBlock){ (guint16 *) case_row (t, U16, 24 * (int) stride, 0, max, 0) +
        3 * stride + 3,
    stride };
}

static void
blocks (Case *t)
{
  const GfMotionKernels *k = &t->dsp->motion;
  const GfBlock a = random_block (t, 1024), b = random_block (t, 1024);
  const GfBlock c = random_block (t, GF_LEVEL_MAX),
                d = random_block (t, GF_LEVEL_MAX);
  GfGradients *gradients = case_row (t, I32, 10, 0, 0, 0);

  *(gint32 *) case_row (t, I32, 1, 0, 0, 0) = k->distance (a, b);
  *(GfBlockMoments *) case_row (t, I32, 2, 0, 0, 0) = k->moments (a);
  gradients[0] = k->cell_gradients (a, b);
  gradients[1] = k->gradients (c, d);
  k->predict (levels (t, 20 * GF_BLOCK, 0), 20, c, case_pick (t, 0, 7),
      case_pick (t, 0, 7), 8 * case_pick (t, 1, 2), 8 * case_pick (t, 1, 2));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  case_add ("/level/conversions", conversions);
  case_add ("/denoise/temporal", temporal);
  case_add ("/denoise/spatial", spatial);
  case_add ("/motion/blocks", blocks);
  return g_test_run ();
}
