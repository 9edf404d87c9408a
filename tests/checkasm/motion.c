/* The checkasm cases of the kernels of src/dsp/motion.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "checkasm.h"

static guint16 *
levels (Case *t, int length, double tolerance)
{
  return case_row (t, U16, length, 0, GF_U14_MAX, tolerance);
}

static guint16 *
quiet_levels (Case *t, int length)
{
  return case_row (t, U16, length, 6000, 6900, 0);
}

static void
conversions (Case *t)
{
  const GfU14Kernels *k = &t->dsp->u14;
  const int depth = (int) PICK (t->random, 8, 10, 12, 14), width = t->width;
  void *samples =
      case_row (t, depth > 8 ? U16 : U8, width, 0, (1 << depth) - 1, 0);

  k->to_u14 (levels (t, width, 0), samples, depth, width);
  k->from_u14 (samples, levels (t, width, 0),
      (GfU14Range){ case_pick (t, 0, 2000), case_pick (t, 14000, GF_U14_MAX) },
      depth, width);

  GfU14Range *range = case_row (t, I32, 2, 6400, 6500, 0);
  k->widen_range (range, quiet_levels (t, width), width);
  k->halve (levels (t, width, 0), levels (t, 2 * width, 0),
      levels (t, 2 * width, 0),
      (int) PICK (t->random, GF_CELL_BITS, GF_U14_BITS), width);
  k->gain_offset (levels (t, width, 0), levels (t, width, 0),
      case_pick (t, -8000, 8000), case_pick (t, -16384, 16384), width);
  k->interpolate (levels (t, width, 0), levels (t, width, 0),
      case_pick (t, 0, 32767), width);
  k->dither (levels (t, width, 0), levels (t, width, 0),
      quiet_levels (t, width), case_row (t, U16, width, 0, 600, 0),
      case_row (t, U16, GF_DITHER_WIDTH, 0, 30, 0), width);
  k->mirror (levels (t, width + 3 * GF_MIRROR_WIDTH, 0) + GF_MIRROR_WIDTH,
      width + GF_MIRROR_WIDTH);
}

static void
mixing (Case *t)
{
  GfU14Mix row = { .count = (int) PICK (t->random, 1, 3), .width = t->width };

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
  (case_pick (t, 0, 1) ? t->dsp->u14.mix : t->dsp->u14.unmix) (&row);
}

/* The spatial stages can undershoot black, and the search's cells must not. */
static void
test_negative_levels (void)
{
  guint16 levels[2 * GF_ROW_ALIGN], cells[GF_ROW_ALIGN];

  for (int x = 0; x < 2 * GF_ROW_ALIGN; x++)
    levels[x] = (guint16) -100;
  gf_dsp ()->u14.halve (cells, levels, levels, GF_U14_BITS, GF_ROW_ALIGN);
  g_assert_cmpint ((gint16) cells[3], ==, -100);
  gf_dsp ()->u14.halve (cells, levels, levels, GF_CELL_BITS, GF_ROW_ALIGN);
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

  *(gint32 *) case_row (t, I32, 1, 0, 0, 0) = k->distance (a, b);
  *(GfBlockMoments *) case_row (t, I32, 2, 0, 0, 0) = k->moments (a);
  k->cell_gradients (&gradients[0], a, b);
  k->gradients (&gradients[1], c, d);
  k->predict (levels (t, 44 * GF_BLOCK, 0), 44, c, case_pick (t, 0, 7),
      case_pick (t, 0, 7), 8 * case_pick (t, 1, 5), 8 * case_pick (t, 1, 2));
}

/* One vector of results on the widest tier. */
void
checkasm_add_motion (void)
{
  case_add ("/level/conversions", conversions);
  case_add ("/level/mixing", mixing);
  g_test_add_func ("/level/negative", test_negative_levels);
  case_add ("/motion/blocks", blocks);
}
