/* Motion compensation for the denoiser: moves a plane's temporal mean to where
 * things are in the new frame, before it is measured and blended.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "history.h"

/* Moves the searched blocks from row @top on. Neighbours with one vector go
 * together. */
static void
move_blocks (const GfHistory *history, int top, int height)
{
  const GfEstimate *from = &history->next, *to = &history->predicted;

  for (int left = 0, width; left < from->estimate.width; left += width) {
    const GfVector origin = gf_warp_origin (&history->warp, left, top);

    width = gf_warp_uniform_width (&history->warp, left, top);
    gf_warp_block (&from->estimate, origin, width, height,
        gf_u16_row (&to->estimate, top) + left, to->estimate.stride);
    gf_dsp ()->motion.copy (gf_u16_row (&to->variance, top / 2) + left / 2,
        to->variance.stride,
        gf_u16_block (
            &from->variance, (origin.x + 8) >> 4, (origin.y + 8) >> 4),
        width / 2, height / 2);
  }
}

void
gf_history_predict (const GfHistory *history, int block_row)
{
  const GfPaddedPlane *levels = &history->predicted.estimate;
  const int height = GF_BLOCK >> history->warp.sub_y;
  const int top = block_row * GF_BLOCK;

  for (int y = top;
       history->warp.motion && y < MIN (top + GF_BLOCK, levels->height);
       y += height)
    move_blocks (history, y, height);
  for (int y = top; y < top + GF_BLOCK; y++)
    gf_illumination_apply (history->light, gf_u16_row (levels, y),
        gf_div_up (levels->width, GF_BLOCK) * GF_BLOCK);
}
