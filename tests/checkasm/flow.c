/* Holds the kernels of optical flow, of each tier, to C. Relaxation also
 * rewrites a row's padding, and test_flow.c holds it to known motion instead.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

/* Sheets have the row that is worked on, and two above and below it. */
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

/* A sheet to write to, of which only one row exists. */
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
  t->dsp->flow.describe (case_row (t, U8, 4 * t->width, 0, 0, 1), &grey, ROW);
  t->dsp->flow.warp (case_row (t, I32, t->width, 0, 0, 0), &a, &field, ROW);
  t->dsp->flow.compare (
      case_row (t, U8, t->width, 0, 0, 0), a.data, b.data, 90, t->width);
  *distance = t->dsp->flow.distance (a.data, b.data, a.stride);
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
  t->dsp->flow.link (&system, &field, rgb, t->width, ROW);
  system.right = floats (t, 0.5, 2);
  system.down = floats (t, 0.5, 2);
  t->dsp->flow.linearize (&system, &field, &from, &warped, visible, ROW);
}

void
checkasm_add_flow (void)
{
  case_add ("/flow/comparisons", comparisons);
  case_add ("/flow/equations", equations);
}
