/* Checks the denoiser's kernels of each tier against C, and a few of them
 * against known answers.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static guint16 *
fractions (Case *t, int length, double tolerance)
{
  return case_row (t, U16, length, 2000, GF_VARIANCE_ONE, tolerance);
}

static float *
reals (Case *t, double low, double high, double tolerance)
{
  return case_row (t, F32, t->width, low, high, tolerance);
}

static const GfChangeTests change_tests = { .process_noise = 0.03f,
  .bias_variance = 0.1f,
  .static_threshold_rise = 0.5f,
  .thresholds = { 40, 150, 500 },
  .outliers = 1.5f,
  .weights = { 0.01f, 0.005f, 0.001f } };

static void
measure_residual (Case *t)
{
  const int cells = 2 * t->width;
  const gboolean is_fusion = case_pick (t, 0, 1);
  GfResidualRow row = { t->width, .tests = change_tests,
    .is_duplicate = case_pick (t, 0, 1),
    .out = { { reals (t, 0, 0, 0.01), reals (t, 0, 0, 0.01),
                 reals (t, 0, 0, 0.05), reals (t, 0, 0, 0.01) },
        { case_u14_row (t, cells, 1), case_u14_row (t, cells, 1) },
        case_u14_row (t, cells, 1) } };

  for (int i = 0; i < 4; i++) {
    row.current[i] = case_flat_u14_row (t, 2 * cells);
    row.predicted[i] = case_flat_u14_row (t, 2 * cells);
    row.prefetch[i] = row.current[i];
  }
  for (int i = 0; i < 2; i++) {
    row.variance[i] = fractions (t, cells, 0);
    row.in_variance[i] = is_fusion ? fractions (t, cells, 0) : NULL;
  }
  for (int i = 0; i < GF_CHANGE_TESTS + 2; i++) {
    float *controls = reals (t, 140, 300, 0);

    for (int x = 0; x < t->width; x++)
      controls[x] = (i > GF_CHANGE_TESTS ? 200.0f : 1.0f) / controls[x];
    row.controls[i] = controls;
  }
  CALL (t, t->dsp->denoise.measure_residual, &row);
}

/* White turns black, which is the most that a cell's sum can fall. */
static void
test_full_swing (void)
{
  enum {
    QUADS = GF_ROW_ALIGN
  };
  guint16 black[4 * QUADS] = { 0 }, white[4 * QUADS], words[3][2 * QUADS];
  float ones[QUADS], sums[GF_CHANGE_TESTS + 1][QUADS];
  const GfResidualRow row = { QUADS, { black, black, black, black },
    { white, white, white, white }, { black, black },
    .controls = { ones, ones, ones, ones, ones }, .tests.outliers = 1,
    .out = { { sums[0], sums[1], sums[2], sums[3] }, { words[0], words[1] },
        words[2] },
    .prefetch = { black, black, black, black } };
  GfDsp dsp;

  for (int x = 0; x < 4 * QUADS; x++) {
    white[x] = GF_U14_MAX;
    ones[x / 4] = 1;
  }
  for (GfTier tier = GF_TIER_C; tier < GF_N_TIERS; tier++) {
    gf_dsp_init (&dsp, tier);
    dsp.denoise.measure_residual (&row);
    g_assert_cmpfloat_with_epsilon (
        sums[0][5] / GF_U14_MAX / GF_U14_MAX, 16, 0.01);
    g_assert_cmpfloat_with_epsilon (sums[1][5] / 32768 / 32768, 4, 0.01);
    g_assert_cmpint (words[0][5], >=, G_MAXINT16);
  }
}

static void
detect_change (Case *t)
{
  g_autofree guint16 *scratch = g_new0 (guint16, 2 * (t->width + GF_ROW_ALIGN));
  GfResidualSums rows[2] = { 0 };

  for (int i = 0; i < 2 * (GF_CHANGE_TESTS + 1); i++)
    rows[i % 2].sums[i / 2] = reals (t, -20, 30, 0);
  guint16 *unchanged = case_u14_row (t, 2 * t->width, 1);
  CALL (t, t->dsp->denoise.detect_change, unchanged, &rows[0], &rows[1],
      &change_tests, scratch, t->width);
}

static void
update (Case *t)
{
  const int cells = t->width;
  const gboolean is_guided = case_pick (t, 0, 1);
  GfUpdateRow row = { cells, .prior_weight = fractions (t, cells, 0),
    .variance = fractions (t, cells, 0),
    .in_variance = case_pick (t, 0, 1) ? fractions (t, cells, 0) : NULL,
    .luma_reset = is_guided ? fractions (t, cells, 0) : NULL,
    .edge_factor = is_guided ? case_row (t, U16, cells, 20000, 50000, 0) : NULL,
    .is_duplicate = case_pick (t, 0, 1),
    .new_variance = case_u14_row (t, cells, 0),
    .inverse_sigma = case_u14_row (t, cells, 0),
    .gains = case_u14_row (t, cells, 0) };

  for (int i = 0; i < 3; i++)
    row.energies[i] =
        case_row (t, U16, cells, 0, PICK (t->random, 400, 32768), 0);
  for (int i = 0; i < 2; i++) {
    row.unchanged[i] = fractions (t, cells, 0);
    row.current[i] = case_u14_row (t, 2 * cells, 0);
    row.predicted[i] = case_u14_row (t, 2 * cells, 0);
    row.estimate[i] = case_u14_row (t, 2 * cells, 0);
  }
  CALL (t, t->dsp->denoise.update, &row);
}

static void
guide (Case *t)
{
  const int sub_x = case_pick (t, 0, 1), cells = (t->width + 1) >> sub_x;
  const int length = (cells << sub_x) + 4;
  g_autofree guint16 *gradients = g_new0 (guint16, length + 2 * GF_ROW_ALIGN);
  GfChromaGuideRow row = { cells, sub_x,
    .variance = case_row (t, U16, length, 2000, GF_VARIANCE_ONE, 0),
    .noise = case_row (t, F32, cells + GF_ROW_ALIGN, 20000, 90000, 0),
    .reset_weight = 0.7f, .gradients = gradients,
    .luma_reset = case_u14_row (t, cells, 1),
    .edge_factor = case_u14_row (t, cells, 64) };

  for (int i = 0; i < 4; i++)
    row.cells[i] =
        (guint16 *) case_row (t, U16, length + GF_ROW_ALIGN, 500, 530, 0) + 2;
  CALL (t, t->dsp->denoise.guide_chroma, &row);
}

/* Each round reads the state that the one before has left. Results at a row's
 * end mean nothing, and are cleared. */
static void
spatial (Case *t)
{

  const int width = (t->width + 24) & ~1, stage = case_pick (t, 0, 3),
            valid = width - 16;
  const gsize stride = width + 2 * GF_ROW_ALIGN;
  g_autofree guint16 *scratch = g_new0 (guint16, 6 * stride);
  GfShrink rows = { width, 1 << stage, .state = scratch + 3 * stride,
    .columns = { scratch + 2, scratch + 2 + stride, scratch + 2 + 2 * stride },
    .inverse_sigma = case_row (t, U16, width, 0, 65535, 0),
    .pending = { case_u14_row (t, width, 0), case_u14_row (t, width, 0) },
    .prefetch = scratch };

  for (int i = 0; i < 3; i++)
    rows.scales[i] =
        case_row (t, U16, width, 0, PICK (t->random, 4000, 65535), 0);
  for (int round = 0; round < 3; round++) {
    for (int i = 0; i < 3; i++) {
      rows.in[i] = case_flat_u14_row (t, width);
      rows.below[i] =
          i ? case_flat_u14_row (t, width) : case_u14_row (t, width, 0);
    }
    for (int i = 0; i < 2; i++) {
      rows.cells[i] = case_flat_u14_row (t, width);
      rows.out[i] = case_u14_row (t, width, 0);
    }
    if (stage == 0)
      CALL (t, t->dsp->shrink.haar, &rows);
    else if (stage == 1)
      CALL (t, t->dsp->shrink.diffuse_fine, &rows);
    else
      CALL (t, t->dsp->shrink.diffuse_coarse, &rows);
    for (int i = 0; i < 2; i++) {
      memset (rows.out[i] + valid, 0, (width - valid) * sizeof (guint16));
      memset (rows.pending[i] + valid, 0, (width - valid) * sizeof (guint16));
    }
  }
}

static void
features (Case *t)
{
  const int shift = case_pick (t, 0, 1);
  const int stride = GF_BLOCK_ALIGN * GF_BLOCK << shift;
  float *out = case_row (t, F32, GF_N_FEATURES * GF_BLOCK_ALIGN, 1, 99, 0.01);
  const GfBlock frame = { case_flat_u14_row (t, GF_BLOCK * stride), stride };
  const GfBlock predicted = {
    case_pick (t, 0, 3) ? case_flat_u14_row (t, GF_BLOCK * stride) : NULL,
    stride
  };

  CALL (t, t->dsp->features.measure, out, GF_BLOCK_ALIGN, frame, predicted,
      GF_BLOCK_ALIGN, shift);

  float *sums = case_row (t, F32, GF_BLOCK_ALIGN, 0, 99, 2);
  CALL (t, t->dsp->features.add_change, sums, frame.data, frame.data + stride,
      GF_BLOCK_ALIGN, shift);
}

/* The answer follows from how the block is made. */
static void
is_graphics (Case *t)
{
  const int width = GF_BLOCK << case_pick (t, 0, 1), area = GF_BLOCK * width;
  const int n_values = case_pick (t, 1, 6), step = case_pick (t, 300, 1700);
  const int first = case_pick (t, 0, area - 1);
  guint16 *block = case_row (t, U16, area, 3000, 3000, 0);

  for (int i = 1; i < n_values; i++)
    block[(first + 37 * i) % area] = 3000 + i * step;

  const gboolean result =
      CALL (t, t->dsp->features.is_graphics, (GfBlock){ block, width }, width);
  g_assert_cmpint (
      result, ==, n_values <= 4 && (n_values - 1) * step >= 24 * 64);
}

/* Stripes of one period have a known energy, in one band alone. */
static void
test_band_energies (void)
{
  enum {
    STRIDE = GF_BLOCK_ALIGN * GF_BLOCK
  };
  guint16 samples[GF_BLOCK * STRIDE];
  float out[GF_N_FEATURES][GF_BLOCK_ALIGN];

  for (int band = 0; band < GF_BAND_DIAGONAL; band++) {
    const int scale = band / 2;

    for (int i = 0; i < GF_BLOCK * STRIDE; i++)
      samples[i] =
          (band % 2 ? i / STRIDE : i) >> scale & 1 ? 8000 + 192 : 8000 - 192;
    for (int i = 0; i < GF_N_FEATURES * GF_BLOCK_ALIGN; i++)
      out[i / GF_BLOCK_ALIGN][i % GF_BLOCK_ALIGN] = 1;
    gf_dsp ()->features.measure (out[0], GF_BLOCK_ALIGN,
        (GfBlock){ samples, STRIDE }, (GfBlock){ NULL, 0 }, 1, 0);
    for (int k = 0; k <= GF_BAND_DIAGONAL; k++) {
      /* An orthonormal detail of n samples of 3 code values is 3 sqrt (n). */
      g_assert_cmpfloat_with_epsilon (
          exp2f (out[k][0] + out[GF_FEATURE_BASE][0]),
          k == band ? 9 * (4 << 2 * scale) : 0, 0.02 * (4 << 2 * scale));
    }
  }
}

/* Spare lanes differ between tiers, so only the blocks' own are kept. */
static void
network (Case *t)
{
  enum {
    STRIDE = 3 * GF_BLOCK_ALIGN
  };
  const int count = t->width % (2 * GF_BLOCK_ALIGN) + 1;
  g_autofree float *memory = g_new0 (float, (gsize) 5 * 64 * STRIDE);
  float *parts[5], *states = case_row (t, F32, GF_N_STATES * count, 0, 0, 0.05);
  float *inputs =
      case_row (t, F32, (GF_N_FEATURES + GF_N_STATES) * STRIDE, -1, 1, 0);
  float pooled[GF_N_KEYS * GF_N_POOLED];

  for (gssize i = 0; i < 5; i++)
    parts[i] = memory + i * 64 * STRIDE + 1;

  const GfNetworkRow row = { case_row (t, U16, GF_N_WEIGHTS, 0, 0, 0), count,
    STRIDE, inputs,
    case_pick (t, 0, 1) ? inputs + (gssize) GF_N_FEATURES * STRIDE : NULL,
    parts[0], { parts[1], parts[2], parts[1] }, pooled, parts[3], parts[4] };
  for (int i = 0; i < GF_N_WEIGHTS; i++)
    ((gint16 *) row.weights)[i] = (gint16) case_pick (t, -100, 100);
  CALL (t, t->dsp->network.encode, &row);
  CALL (t, t->dsp->network.decode, &row);
  for (int i = 0; i < GF_N_STATES * count; i++)
    states[i] = row.new_state[i / count * STRIDE + i % count];
}

void
checkasm_add_denoise (void)
{
  case_add ("/denoise/features", features);
  g_test_add_func ("/denoise/band-energies", test_band_energies);
  case_add ("/denoise/is-graphics", is_graphics);
  case_add ("/denoise/network", network);
  case_add ("/denoise/measure-residual", measure_residual);
  g_test_add_func ("/denoise/full-swing", test_full_swing);
  case_add ("/denoise/detect-change", detect_change);
  case_add ("/denoise/update", update);
  case_add ("/denoise/guide-chroma", guide);
  case_add ("/denoise/spatial", spatial);
}
