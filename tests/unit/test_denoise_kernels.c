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
  const int depth = (int) PICK (t->random, 8, 10, 12, 14), width = t->width;
  void *samples =
      case_row (t, depth > 8 ? U16 : U8, width, 0, (1 << depth) - 1, 0);

  k->to_levels (levels (t, width, 0), samples, depth, width);
  k->from_levels (samples, levels (t, width, 0),
      (GfLevelRange){
          case_pick (t, 0, 2000), case_pick (t, 14000, GF_LEVEL_MAX) },
      depth, width);

  GfLevelRange *range = case_row (t, I32, 2, 6400, 6500, 0);
  k->extend (range, quiet_levels (t, width), width);
  k->halve (levels (t, width, 0), levels (t, 2 * width, 0),
      levels (t, 2 * width, 0), width);
  k->relight (levels (t, width, 0), case_pick (t, -8000, 8000),
      case_pick (t, -16384, 16384), width);
}

static void
mixing (Case *t)
{
  GfLevelMix row = { .count = (int) PICK (t->random, 1, 3), .width = t->width };

  row.max = row.count == 1 || case_pick (t, 0, 1) ? 65535 : 255;
  row.zoom = row.max == 255 ? 64 : (float) PICK (t->random, 0.25, 1);
  for (int i = 0; i < row.count; i++) {
    row.samples[i] =
        case_row (t, row.max > 255 ? U16 : U8, t->width, 0, row.max, 1);
    row.levels[i] = levels (t, t->width, 1);
    row.offset[i] = 4000 * (float) i;
    for (int k = 0; k < row.count; k++) {
      row.forward[i][k] = (float) case_pick (t, -4, 4) / 8;
      row.back[i][k] = (float) case_pick (t, -4, 4) / 256;
    }
  }
  (case_pick (t, 0, 1) ? t->dsp->level.mix : t->dsp->level.unmix) (&row);
}

static void
temporal (Case *t)
{
  const int cells = t->width;
  const GfChangeTests tests = { .drift = 0.03f,
    .lag = 0.1f,
    .calm = 0.5f,
    .weights = { 0.01f, 0.01f, 0.005f } };
  const guint16 *const current[] = { quiet_levels (t, 2 * cells),
    quiet_levels (t, 2 * cells) };
  const guint16 *const predicted[] = { quiet_levels (t, 2 * cells),
    quiet_levels (t, 2 * cells) };
  const GfResiduals residuals = { case_row (t, F32, cells, 0, 0, 0),
    case_row (t, F32, cells, 0, 0, 0),
    { case_row (t, F32, cells, 0, 0, 64), case_row (t, F32, cells, 0, 0, 64),
        case_row (t, F32, cells, 0, 0, 0) } };
  GfDenoiseGain gain = { cells, { residuals, residuals, residuals },
    predicted[0], case_row (t, U16, cells, 2000, GF_VARIANCE_ONE, 0),
    case_row (t, F32, cells + GF_ROW_ALIGN, 20000, 90000, 0),
    { case_row (t, F32, cells + GF_ROW_ALIGN, 30, 50, 0),
        case_row (t, F32, cells + GF_ROW_ALIGN, 70, 250, 0),
        case_row (t, F32, cells + GF_ROW_ALIGN, 100, 900, 0) },
    case_row (t, F32, cells + GF_ROW_ALIGN, 1, 2, 0), .tests = tests,
    .in_variance = case_pick (t, 0, 1)
        ? case_row (t, U16, cells, 2000, GF_VARIANCE_ONE, 0)
        : NULL,
    .repeats = case_pick (t, 0, 1),
    .gains = case_row (t, F32, cells, 0, 0, 1e-4),
    .least_gains = case_row (t, F32, cells, 0, 0, 1e-3),
    .factors = case_row (t, F32, cells, 0, 0, 1e-4) };
  const gboolean is_guided = case_pick (t, 0, 1);
  const float *renewal = case_row (t, F32, cells, 0, 1, 0);
  const float *texture = case_row (t, F32, cells, 1, 2, 0);

  for (int i = 0; i < GF_NOISE_PIECES; i++) {
    gain.profile[0][i] = (float) case_pick (t, 5, 20) / 10;
    gain.profile[1][i] = (float) case_pick (t, 0, 3) / 1e5f;
  }
  t->dsp->denoise.residuals (&residuals, current, predicted, cells);
  t->dsp->denoise.gain (&gain);
  gain.gains[cells] = 0;
  t->dsp->denoise.blend (&(GfDenoiseBlend){ cells,
      { gain.gains, gain.gains, gain.gains }, gain.least_gains, gain.factors,
      { current[0], current[1] }, { predicted[0], predicted[1] }, gain.variance,
      gain.repeats, { levels (t, 2 * cells, 1), levels (t, 2 * cells, 1) },
      levels (t, cells, 1), levels (t, 2 * cells, 128), gain.in_variance,
      is_guided ? renewal : NULL, is_guided ? texture : NULL, { .count = 0 } });
}

static void
guide (Case *t)
{
  const int sub_x = case_pick (t, 0, 1), cells = (t->width + 1) >> sub_x;
  const int length = (cells << sub_x) + 4;
  g_autofree guint16 *gradients = g_new0 (guint16, length + 2 * GF_ROW_ALIGN);
  GfDenoiseGuide row = { cells, sub_x,
    .variance = case_row (t, U16, length, 2000, GF_VARIANCE_ONE, 0),
    .noise = case_row (t, F32, cells + GF_ROW_ALIGN, 20000, 90000, 0),
    .trust = 0.7f, .gradients = gradients,
    .renewal = case_row (t, F32, cells, 0, 0, 1e-5),
    .texture = case_row (t, F32, cells, 0, 0, 2e-3) };

  for (int i = 0; i < 4; i++)
    row.cells[i] =
        (guint16 *) case_row (t, U16, length + GF_ROW_ALIGN, 500, 530, 0) + 2;
  t->dsp->denoise.guide (&row);
}

static void
spatial (Case *t)
{
  const GfPrefetch none = { .count = 0 };
  const int width = t->width & ~1;
  const gsize stride = width + 2 * GF_ROW_ALIGN;
  g_autofree guint16 *columns = g_new0 (guint16, 3 * stride);
  GfDenoiseShrink rows = { width, 1 << case_pick (t, 0, 3),
    .state = g_new0 (guint16, gf_row_bytes (width + 2, 3)),
    .columns = { columns + 2, columns + 2 + stride, columns + 2 + 2 * stride },
    .certainty = case_row (t, U16, width, 0, 65535, 0),
    .scales = case_row (t, U16, width, 0, PICK (t->random, 4000, 65535), 0),
    .directions = { 65535, case_pick (t, 9000, 65535), 30000 },
    .carries = { levels (t, width, 0), levels (t, width, 0) },
    .prefetch = &none };

  /* The second round reads the state that the first has left. */
  for (int round = 0; round < 2; round++) {
    for (int i = 0; i < 3; i++) {
      rows.in[i] = quiet_levels (t, width);
      rows.below[i] = i ? quiet_levels (t, width) : levels (t, width, 0);
    }
    for (int i = 0; i < 2; i++)
      rows.out[i] = levels (t, width, 0);
    t->dsp->denoise.shrink (&rows);
  }
  g_free (rows.state);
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

static void
probe (Case *t)
{
  guint16 *last = quiet_levels (t, GF_BLOCK_AREA);
  float *results = case_row (t, F32, 5, 0, 0, 1e-3);
  GfBlockDetail detail;

  results[0] = t->dsp->probe.exchange (last, random_block (t, 8000)) / 1e6f;
  t->dsp->probe.analyse (&detail, last, quiet_levels (t, GF_BLOCK_AREA));
  results[1] = detail.error / 1e6f;
  results[2] = detail.explained;
  results[3] = (gf_energy_total (&detail.own) + detail.own.quarter[1]) / 1e6f;
  results[4] = (float) (detail.range.low + detail.n_high);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  case_add ("/level/conversions", conversions);
  case_add ("/level/mixing", mixing);
  case_add ("/denoise/probe", probe);
  case_add ("/denoise/temporal", temporal);
  case_add ("/denoise/guide", guide);
  case_add ("/denoise/spatial", spatial);
  case_add ("/motion/blocks", blocks);
  return g_test_run ();
}
