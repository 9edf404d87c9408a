/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "guide.h"

#define CELLS (GF_BLOCK / 2)

/* Cells on each side of a row that the kernel reads. */
#define MARGIN 4

GfGuide
gf_guide_carve (
    GfSuballocator *allocator, const GfHistory *luma, const GfHistory *chroma)
{
  const int width = luma->next.variance.width + 2 * MARGIN + 2 * GF_ROW_ALIGN;
  const gsize words = gf_row_bytes (width, sizeof (guint16));
  GfGuide guide = { luma, chroma->warp.sub_y,
    { .n_cells = chroma->next.variance.width, .sub_x = chroma->warp.sub_x },
    .next_cells = G_MININT, .block_row = -1 };

  for (int i = 0; i < 4; i++)
    guide.cells[i] = gf_suballocate (allocator, words);
  guide.row.gradients = gf_suballocate (allocator, words);
  guide.row.renewal = gf_suballocate (allocator, words);
  guide.row.texture = gf_suballocate (allocator, words);
  guide.row.noise = guide.noise = gf_suballocate (allocator, 2 * words);
  return guide;
}

static void
look_up_noise (GfGuide *guide)
{
  const int span = CELLS >> guide->row.sub_x;
  const int count = gf_div_up (guide->row.n_cells + GF_ROW_ALIGN / 4, span);
  const float sensitivity = gf_history_sensitivity (guide->luma);

  for (int i = 0; i < count; i++) {
    const float noise = 1 +
        gf_controls_noise (&guide->luma->controls, i, guide->block_row).cell /
            (sensitivity * sensitivity);

    for (int x = 0; x < span; x += 4)
      gf_fill_four (&guide->noise[i * span + x], noise);
  }
}

void
gf_guide_find (GfGuide *guide, int row)
{
  const GfEstimate *luma = &guide->luma->next;
  const int top = row << guide->sub_y, bottom = top + guide->sub_y;
  const int rows[] = { top - 1, top, bottom, bottom + 1 };

  for (int y = MAX (guide->next_cells, top - 1); y <= bottom + 1; y++)
    gf_dsp ()->u14.halve (guide->cells[y & 3],
        gf_u16_row (&luma->estimate, 2 * y) - (gssize) 2 * MARGIN,
        gf_u16_row (&luma->estimate, 2 * y + 1) - (gssize) 2 * MARGIN,
        GF_CELL_BITS, luma->variance.width + 2 * MARGIN);
  guide->next_cells = bottom + 2;
  if (guide->block_row != top / CELLS) {
    guide->block_row = top / CELLS;
    look_up_noise (guide);
  }
  for (int i = 0; i < 4; i++)
    guide->row.cells[i] = guide->cells[rows[i] & 3] + MARGIN;
  guide->row.variance = gf_u16_row (&luma->variance, top);
  guide->row.trust = guide->luma->repeats ? 0 : 1;
  gf_dsp ()->denoise.guide (&guide->row);
}
