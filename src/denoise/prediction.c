/* The prediction step of the denoiser's Kalman filter: motion and illumination
 * compensation of the last state. controller.c calls it row by row, and
 * lookahead.c for whole planes.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "kalman.h"

/* Compensates the row of blocks that starts at row @top. Adjacent blocks with
 * the same vector are moved together. Variances move by whole cells. */
static void
move_blocks (const GfKalmanPlane *kalman, int top, int height)
{
  const GfEstimate *from = &kalman->updated, *to = &kalman->predicted;

  for (int left = 0, width; left < from->mean.width; left += width) {
    const GfVector origin = gf_warp_origin (&kalman->warp, left, top);

    width = gf_warp_uniform_width (&kalman->warp, left, top);
    gf_warp_block (&from->mean, origin, width, height,
        gf_u16_row (&to->mean, top) + left, to->mean.stride);
    gf_dsp ()->motion.copy (gf_u16_row (&to->variance, top / 2) + left / 2,
        to->variance.stride,
        gf_u16_block (
            &from->variance, (origin.x + 8) >> 4, (origin.y + 8) >> 4),
        width / 2, height / 2);
  }
}

void
gf_kalman_predict_row (const GfKalmanPlane *kalman, int block_row)
{
  const GfPaddedPlane *mean = &kalman->predicted.mean;
  const int height = GF_BLOCK >> kalman->warp.sub_y;
  const int top = block_row * GF_BLOCK;

  for (int y = top;
       kalman->warp.motion && y < MIN (top + GF_BLOCK, mean->height);
       y += height)
    move_blocks (kalman, y, height);
  for (int y = top; y < top + GF_BLOCK; y++)
    gf_illumination_apply (kalman->illumination, gf_u16_row (mean, y),
        gf_div_up (mean->width, GF_BLOCK) * GF_BLOCK);
}

void
gf_kalman_start_frame (GfKalmanPlane kalmans[3], const GfMotion *motion,
    GfIllumination illumination)
{
  for (int i = 0; i < 3; i++) {
    GfKalmanPlane *kalman = &kalmans[i];
    const GfEstimate spare = kalman->predicted;

    kalman->warp.motion = motion;
    kalman->illumination = i == 0 ? illumination : (GfIllumination){ 0 };
    /* Without motion the last state is the prediction, and needs no copy. */
    if (!motion) {
      kalman->predicted = kalman->updated;
      kalman->updated = spare;
    }
  }
}

static void
predict_band (gpointer data, const GfBand *band)
{
  const GfKalmanPlane *kalmans = data;

  for (int i = 0; i < 3; i++) {
    const GfRows rows = gf_band_rows (
        band, gf_div_up (kalmans[i].updated.mean.height, GF_BLOCK));

    for (int row = rows.start; row < rows.end; row++)
      gf_kalman_predict_row (&kalmans[i], row);
  }
}

void
gf_kalman_predict (GfKalmanPlane kalmans[3], GfWorkers *workers)
{
  gf_workers_run (workers, predict_band, kalmans);
}
