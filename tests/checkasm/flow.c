/* Checks the kernels of optical flow against C, for checkasm.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

/* Planes have this many rows, and the kernels work on the middle one. */
#define ROWS 9
#define ROW 4

static GfPaddedPlane
plane (Case *t, Type type, double low, double high)
{
  const int stride = (int) gf_row_bytes (t->width, 1) + GF_ROW_ALIGN;
  const int per_element = type == U8 ? 4 : type == U16 ? 2 : 1;

  return (GfPaddedPlane){ case_row (t, type, per_element * ROWS * stride, low,
                              high, 0),
    stride, t->width, ROWS };
}

/* Positions are multiples of 1/64 but never halves, which tiers may round
 * differently. */
static GfField
random_field (Case *t, int reach)
{
  const GfField field = { plane (t, F32, 0, 0), plane (t, F32, 0, 0) };

  for (int y = 0; y < ROWS; y++) {
    for (int x = 0; x < t->width; x++) {
      gf_float_row (&field.u, y)[x] =
          (float) (case_pick (t, -64 * reach, 64 * reach) | 1) / 64;
      gf_float_row (&field.v, y)[x] = (float) (case_pick (t, -99, 99) | 1) / 64;
    }
  }
  return field;
}

static void
resampling (Case *t)
{
  const GfPaddedPlane in = plane (t, F32, 0, 9);
  g_autofree float *spare = g_new (float, GF_FLOW_SPARE (t->width));
  float *half = case_row (t, F32, (t->width + 1) / 2, 0, 0, 1e-4);
  float *twice = case_row (t, F32, 2 * t->width, 0, 18, 1e-3);
  const float threshold = (float) case_pick (t, 0, 3);

  CALL (t, t->dsp->flow.downsample, half, &in, ROW / 2, 0.5f, spare);
  CALL (t, t->dsp->flow.upsample, twice, &in, ROW + t->width % 2, threshold);
}

static void
warping (Case *t)
{
  const GfPaddedPlane bytes = plane (t, U8, 0, 255),
                      words = plane (t, U16, 0, 16000);
  const GfField field = random_field (t, 9), reverse = random_field (t, 2);
  guint32 *warped[] = { case_row (t, I32, t->width, 0, 0, 0),
    case_row (t, I32, t->width, 0, 0, 0) };
  guint8 *visible = case_row (t, U8, t->width, 0, 0, 0);

  CALL (t, t->dsp->flow.warp, warped[0], &bytes, TRUE, &field, ROW);
  CALL (t, t->dsp->flow.warp, warped[1], &words, FALSE, &field, ROW);
  CALL (t, t->dsp->flow.check, visible, &field, &reverse, ROW, 4);
}

/* The gradients are compared as floats, since their words have a sign. */
static void
features (Case *t)
{
  const GfPaddedPlane grey = plane (t, F32, 0, 255);
  g_autofree gint16 *gradients = g_malloc (gf_row_bytes (t->width, 4));
  guint32 *descriptors = case_row (t, U8, 4 * t->width, 0, 0, 1);
  float *energy = case_row (t, F32, t->width, 0, 99, 0);
  float *compared = case_row (t, F32, 2 * t->width, 0, 0, 10);
  guint16 *affinities = case_row (t, U8, 2 * t->width, 0, 0, 1);
  const guint8 *rgb[3];

  for (int i = 0; i < 3; i++)
    rgb[i] = case_row (t, U8, 2 * t->width + 1, 100, 140, 0);
  CALL (t, t->dsp->flow.describe, descriptors, (guint32 *) gradients, energy,
      &grey, ROW);
  CALL (t, t->dsp->flow.affinities, affinities, rgb, t->width, t->width);
  for (int x = 0; x < 2 * t->width; x++)
    compared[x] = gradients[x];
}

static void
comparisons (Case *t)
{
  const GfPaddedPlane a = plane (t, U8, 100, 160), b = plane (t, U8, 100, 160);
  guint8 *costs = case_row (t, U8, t->width, 0, 0, 0);
  gint32 *sad = case_row (t, I32, 1, 0, 0, 0);

  CALL (t, t->dsp->flow.compare, costs, a.data, b.data, 90, t->width);
  *sad = CALL (t, t->dsp->flow.block_sad, a.data, b.data, a.stride);
}

/* Refines one row through the whole chain, and compares its motion. */
static void
refinement (Case *t)
{
  const GfPaddedPlane from = plane (t, U16, 0, 8000),
                      warped = plane (t, U16, 0, 8000);
  const GfField field = random_field (t, 1);
  const guint16 *affinities = case_row (t, U8, 2 * t->width, 25, 255, 0);
  const guint8 *visible = case_row (t, U8, t->width, 0, 1, 0);
  const gssize size = from.stride * 2 * GF_FLOW_TERMS;
  g_autofree float *terms = g_new0 (float, 5 * size);
  const GfField refined = { { case_row (t, F32, t->width, 0, 0, 0.01), 0,
                                t->width, ROWS },
    { case_row (t, F32, t->width, 0, 0, 0.01), 0, t->width, ROWS } };
  GfFlowRows rows[3];

  for (int i = 0; i < 3; i++) {
    rows[i] = (GfFlowRows){ terms + i * size, terms + (i + 1) * size,
      terms + (i + 2) * size, from.stride, ROW - 1 + i, t->width, ROWS,
      t->width % 2 };
    CALL (t, t->dsp->flow.load, &rows[i], &field, gf_u32_row (&from, i),
        gf_u32_row (&warped, i));
  }
  for (int i = 0; i < 2; i++)
    CALL (t, t->dsp->flow.weigh, &rows[i], affinities);
  CALL (t, t->dsp->flow.linearize, &rows[1], visible);
  CALL (t, t->dsp->flow.relax, &rows[1]);
  CALL (t, t->dsp->flow.store, &rows[1], &refined);
}

void
checkasm_add_flow (void)
{
  case_add ("/flow/resampling", resampling);
  case_add ("/flow/warping", warping);
  case_add ("/flow/features", features);
  case_add ("/flow/comparisons", comparisons);
  case_add ("/flow/refinement", refinement);
}
