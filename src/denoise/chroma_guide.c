/* Feeds the guide_chroma kernel with luma at half size and with its noise, for
 * the chroma update in temporal.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "chroma_guide.h"

/* The cells along a block. */
#define CELLS (GF_BLOCK / 2)

GfChromaGuide
gf_chroma_guide_new (GfSuballocator *allocator, const GfKalmanPlane *luma,
    const GfKalmanPlane *chroma)
{
  const int width = luma->updated.variance.width + 2 * GF_ROW_ALIGN;
  const gsize words = gf_row_bytes (width, sizeof (guint16));
  GfChromaGuide guide = { luma, chroma->warp.sub_y,
    { .n_cells = chroma->updated.variance.width, .sub_x = chroma->warp.sub_x },
    .block_row = -1 };

  guide.row.gradients = gf_suballocate (allocator, words);
  guide.row.luma_reset = gf_suballocate (allocator, words);
  guide.row.edge_factor = gf_suballocate (allocator, words);
  guide.row.noise = guide.noise = gf_suballocate (allocator, 2 * words);
  return guide;
}

static void
look_up_noise (GfChromaGuide *guide)
{
  const int span = CELLS >> guide->row.sub_x;
  const int count = gf_div_up (guide->row.n_cells + GF_ROW_ALIGN / 4, span);
  const float sensitivity = gf_kalman_sensitivity (guide->luma);

  for (int i = 0; i < count; i++) {
    const float noise = 1 +
        gf_controls_noise (&guide->luma->controls, i, guide->block_row).cell /
            (sensitivity * sensitivity);

    gf_fill_floats (guide->noise + (gssize) i * span, span, noise);
  }
}

void
gf_chroma_guide_compute_row (GfChromaGuide *guide, int row)
{
  const int top = row << guide->sub_y, bottom = top + guide->sub_y;
  const int rows[] = { top - 1, top, bottom, bottom + 1 };

  if (guide->block_row != top / CELLS) {
    guide->block_row = top / CELLS;
    look_up_noise (guide);
  }
  for (int i = 0; i < 4; i++)
    guide->row.cells[i] = gf_u16_row (&guide->luma->halved, rows[i]);
  guide->row.variance = gf_u16_row (&guide->luma->updated.variance, top);
  guide->row.reset_weight = guide->luma->is_duplicate ? 0 : 1;
  gf_dsp ()->denoise.guide_chroma (&guide->row);
}
