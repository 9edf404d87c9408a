/* Checks the kernels of optical flow against C, for checkasm.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

/* Planes have the row that is worked on, and two above and below it. */
#define ROWS 5
#define ROW 2

static gssize
stride_of (const Case *t)
{
  return (gssize) gf_row_bytes (t->width, 1) + GF_ROW_ALIGN;
}

static GfPaddedPlane
floats (Case *t, double low, double high)
{
  return (GfPaddedPlane){ case_row (
                              t, F32, ROWS * (int) stride_of (t), low, high, 0),
    stride_of (t), t->width, ROWS };
}

static GfPaddedPlane
descriptors (Case *t)
{
  return (GfPaddedPlane){
    case_row (t, U8, 4 * GF_FLOW_BLOCK * (int) stride_of (t), 100, 160, 0),
    stride_of (t), t->width, ROWS
  };
}

/* Returns a plane to write to, of which only one row exists. */
static GfPaddedPlane
result (Case *t, double tolerance)
{
  return (GfPaddedPlane){ case_row (t, F32, t->width, 0, 0, tolerance), 0,
    t->width, ROWS };
}

static void
comparisons (Case *t)
{
  const GfPaddedPlane grey = floats (t, 0, 255);
  const GfPaddedPlane a = descriptors (t), b = descriptors (t);
  const GfField field = { floats (t, 0, 0), floats (t, 0, 0) };
  gint32 *distance = case_row (t, I32, 1, 0, 0, 0);

  for (int x = 0; x < t->width; x++) {
    gf_float_row (&field.u, ROW)[x] = (float) case_pick (t, -999, 999) / 64;
    gf_float_row (&field.v, ROW)[x] = (float) case_pick (t, -199, 199) / 64;
  }
  guint32 *described = case_row (t, U8, 4 * t->width, 0, 0, 1);
  guint32 *warped = case_row (t, I32, t->width, 0, 0, 0);
  guint8 *costs = case_row (t, U8, t->width, 0, 0, 0);

  CALL (t, t->dsp->flow.describe, described, &grey, ROW);
  CALL (t, t->dsp->flow.warp, warped, &a, &field, ROW);
  CALL (t, t->dsp->flow.compare, costs, a.data, b.data, 90, t->width);
  *distance = CALL (t, t->dsp->flow.block_sad, a.data, b.data, a.stride);
}

static void
equations (Case *t)
{
  const GfPaddedPlane from = descriptors (t), warped = descriptors (t);
  const GfField field = { floats (t, -2, 2), floats (t, -2, 2) };
  const guint8 *visible = case_row (t, U8, t->width, 0, 1, 0), *rgb[3];
  GfFlowSystem system = { .right = result (t, 1e-3), .down = result (t, 1e-3) };

  for (int i = 0; i < 3; i++) {
    rgb[i] = case_row (t, U8, 2 * t->width + 1, 100, 140, 0);
    system.inverse[i] = result (t, 1e-3);
  }
  for (int i = 0; i < 2; i++)
    system.constant[i] = result (t, 1e-3);
  CALL (t, t->dsp->flow.weigh, &system, &field, rgb, t->width, ROW);
  system.right = floats (t, 0.5, 2);
  system.down = floats (t, 0.5, 2);
  CALL (
      t, t->dsp->flow.linearize, &system, &field, &from, &warped, visible, ROW);
}

/* Relaxation also rewrites the padding of a row, so a copy is compared. */
static void
relaxation (Case *t)
{
  const gssize stride = stride_of (t);
  g_autofree float *memory = g_new0 (float, (2 * ROWS + 3) * stride);
  const GfField field = { { memory, stride, t->width, ROWS },
    { memory + ROWS * stride, stride, t->width, ROWS } };
  const GfPaddedPlane *planes[] = { &field.u, &field.v };
  GfFlowSystem system = { .right = floats (t, 0, 2), .down = floats (t, 0, 2) };

  for (int i = 0; i < 3; i++)
    system.inverse[i] = floats (t, 0, 1);
  for (int i = 0; i < 2; i++) {
    system.constant[i] = floats (t, -9, 9);
    memcpy (planes[i]->data, floats (t, -9, 9).data,
        ROWS * stride * sizeof (float));
  }
  gf_float_row (&system.right, ROW)[-1] = 0;
  gf_float_row (&system.right, ROW)[t->width - 1] = 0;
  CALL (t, t->dsp->flow.relax, &system, &field,
      memory + (2 * ROWS + 1) * stride, ROW);
  for (int i = 0; i < 2; i++)
    memcpy (result (t, 0.01).data, gf_float_row (planes[i], ROW),
        t->width * sizeof (float));
}

void
checkasm_add_flow (void)
{
  case_add ("/flow/comparisons", comparisons);
  case_add ("/flow/equations", equations);
  case_add ("/flow/relaxation", relaxation);
}
