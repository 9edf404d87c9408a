/* The checkasm cases of the kernels of src/dsp/motion.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static void
conversions (Case *t)
{
  const GfU14Kernels *k = &t->dsp->u14;
  const int depth = (int) PICK (t->random, 8, 10, 12, 14), width = t->width;
  const int cell_depth = (int) PICK (t->random, GF_CELL_BITS, GF_U14_BITS);
  const int low = case_pick (t, 0, 2000),
            high = case_pick (t, 14000, GF_U14_MAX);
  void *samples = case_samples (t, (1 << depth) - 1, 0);
  guint16 *scaled = case_u14_row (t, width, 0),
          *cells = case_u14_row (t, width, 0);
  guint16 *top = case_u14_row (t, 2 * width, 0),
          *bottom = case_u14_row (t, 2 * width, 0);
  guint16 *padded = case_u14_row (t, width + 3 * GF_MIRROR_WIDTH, 0);

  CALL (t, k->to_u14, scaled, samples, depth, width);
  CALL (t, k->from_u14, samples, top, (GfU14Range){ low, high }, depth, width);
  CALL (t, k->halve, cells, top, bottom, cell_depth, width);
  CALL (t, k->mirror, padded + GF_MIRROR_WIDTH, width + GF_MIRROR_WIDTH);
}

static void
point_operations (Case *t)
{
  const GfU14Kernels *k = &t->dsp->u14;
  const int width = t->width, offset = case_pick (t, -8000, 8000);
  const int slope = case_pick (t, -16384, 16384),
            weight = case_pick (t, 0, 32767);
  const guint16 *in = case_u14_row (t, width, 0),
                *smooth = case_flat_u14_row (t, width);
  const guint16 *limits = case_row (t, U16, width, 0, 600, 0);
  const guint16 *pattern = case_row (t, U16, GF_DITHER_WIDTH, 0, 30, 0);
  GfU14Range *range = case_row (t, I32, 2, 6400, 6500, 0);
  guint16 *out[3];

  for (int i = 0; i < 3; i++)
    out[i] = case_u14_row (t, width, 0);
  const guint16 *rows[4];
  for (int i = 0; i < 4; i++)
    rows[i] = case_row (t, U16, width, 100, GF_U14_MAX - 100, 0);
  CALL (t, k->widen_range, range, rows, width);
  CALL (t, k->gain_offset, out[0], in, offset, slope, width);
  CALL (t, k->interpolate, out[1], in, weight, width);
  CALL (t, k->dither, out[2], in, smooth, limits, pattern, width);
}

static void
mixing (Case *t)
{
  GfU14Mix row = { .count = (int) PICK (t->random, 1, 3), .width = t->width };

  row.max = row.count == 1 || case_pick (t, 0, 1) ? 65535 : 255;
  row.gain = row.max == 255 ? 64 : (float) PICK (t->random, 0.25, 1);
  for (int i = 0; i < row.count; i++) {
    row.samples[i] =
        case_row (t, row.max > 255 ? U16 : U8, t->width, 0, row.max, 1);
    row.u14[i] = case_u14_row (t, t->width, 1);
    row.offset[i] = 4000 * (float) i;
    for (int k = 0; k < row.count; k++) {
      row.forward[i][k] = (float) case_pick (t, -4, 4) / 8;
      row.back[i][k] = (float) case_pick (t, -4, 4) / 256;
    }
  }
  if (case_pick (t, 0, 1))
    CALL (t, t->dsp->u14.mix, &row);
  else
    CALL (t, t->dsp->u14.unmix, &row);
}

/* The spatial stages can undershoot black, and the search's cells must not. */
static void
test_negative_samples (void)
{
  guint16 in[2 * GF_ROW_ALIGN], cells[GF_ROW_ALIGN];

  for (int x = 0; x < 2 * GF_ROW_ALIGN; x++)
    in[x] = (guint16) -100;
  gf_dsp ()->u14.halve (cells, in, in, GF_U14_BITS, GF_ROW_ALIGN);
  g_assert_cmpint ((gint16) cells[3], ==, -100);
  gf_dsp ()->u14.halve (cells, in, in, GF_CELL_BITS, GF_ROW_ALIGN);
  g_assert_cmpint (cells[3], ==, 0);
}

static GfBlock
random_block (Case *t, int max)
{
  const gssize stride = case_pick (t, 48, 64);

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
  const GfBlock c = random_block (t, GF_U14_MAX),
                d = random_block (t, GF_U14_MAX);
  GfGradients *gradients = case_row (t, I32, 10, 0, 0, 0);
  gint32 *distance = case_row (t, I32, 1, 0, 0, 0);
  GfBlockMoments *moments = case_row (t, I32, 2, 0, 0, 0);
  guint16 *predicted = case_u14_row (t, 44 * GF_BLOCK, 0),
          *copied = case_u14_row (t, 44 * GF_BLOCK, 0);
  const int fraction_x = case_pick (t, 0, 7), fraction_y = case_pick (t, 0, 7);
  const int width = 8 * case_pick (t, 1, 5), height = 8 * case_pick (t, 1, 2);

  *distance = CALL (t, k->distance, a, b);
  *moments = CALL (t, k->moments, a);
  CALL (t, k->cell_gradients, &gradients[0], a, b);
  CALL (t, k->gradients, &gradients[1], c, d);
  CALL (t, k->predict, predicted, 44, c, fraction_x, fraction_y, width, height);
  CALL (t, k->copy, copied, 44, c, width, height);
}

void
checkasm_add_motion (void)
{
  case_add ("/motion/conversions", conversions);
  case_add ("/motion/point-operations", point_operations);
  case_add ("/motion/mixing", mixing);
  g_test_add_func ("/motion/negative", test_negative_samples);
  case_add ("/motion/blocks", blocks);
}
