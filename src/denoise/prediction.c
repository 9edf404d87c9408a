/* The prediction step of the denoiser's Kalman filter: motion and illumination
 * compensation of the previous state. controller.c and temporal.c call it for
 * each strip of rows that they read.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "kalman.h"

GfEstimate
gf_kalman_strip_new (const GfKalmanPlane *kalman, GfSuballocator *allocator)
{
  GfEstimate strip = kalman->updated;

  strip.mean.data = gf_suballocate (
      allocator, sizeof (guint16) * strip.mean.stride * GF_BLOCK);
  strip.variance.data = gf_suballocate (
      allocator, sizeof (guint16) * strip.variance.stride * GF_BLOCK / 2);
  return strip;
}

/* Returns the offset, in whole cells, of the block at @x, @y. */
static GfVector
cell_offset (const GfWarp *warp, int x, int y)
{
  const GfVector origin = gf_warp_origin (warp, x, y);

  return (
      GfVector){ ((origin.x + 8) >> 4) - x / 2, ((origin.y + 8) >> 4) - y / 2 };
}

/* Compensates @height rows from row @top on, into @to from its row @y on.
 * Adjacent blocks that move alike are moved together. */
static void
move_blocks (const GfKalmanPlane *kalman, int top, int height,
    const GfEstimate *to, int y)
{
  const GfEstimate *from = &kalman->previous;
  const GfWarp *warp = &kalman->warp;
  const int end = gf_div_up (from->mean.width, 8) * 8;
  GfVector offset = cell_offset (warp, 0, top);

  for (int left = 0, start = 0; left < end;) {
    const int width =
        warp->motion ? gf_warp_uniform_width (warp, left, top) : end;

    gf_warp_block (&from->mean, gf_warp_origin (warp, left, top), width, height,
        gf_u16_row (&to->mean, y) + left, to->mean.stride);
    left += width;

    /* Variances move by whole cells, and so in longer runs. */
    const GfVector next = left < end ? cell_offset (warp, left, top) : offset;
    if (left < end && next.x == offset.x && next.y == offset.y)
      continue;
    gf_dsp ()->motion.copy (gf_u16_row (&to->variance, y / 2) + start / 2,
        to->variance.stride,
        gf_u16_block (
            &from->variance, start / 2 + offset.x, top / 2 + offset.y),
        (left - start) / 2, height / 2);
    start = left;
    offset = next;
  }
}

/* Returns whether all vectors are zero in the 16 rows from @top on. */
static gboolean
is_static (const GfKalmanPlane *kalman, int top)
{
  for (int y = top; kalman->warp.motion &&
       y < MIN (top + GF_BLOCK, kalman->previous.mean.height);
       y += 8) {
    const GfVector origin = gf_warp_origin (&kalman->warp, 0, y);

    if (origin.x != 0 || origin.y != y * GF_SUBPIXELS ||
        gf_warp_uniform_width (&kalman->warp, 0, y) < kalman->width)
      return FALSE;
  }
  return TRUE;
}

GfEstimate
gf_kalman_predict (const GfKalmanPlane *kalman, int top, GfEstimate strip)
{
  const GfEstimate *from = &kalman->previous;
  const GfIllumination illumination = kalman->illumination;
  const int side = GF_BLOCK >> kalman->warp.sub_y;
  const int end = MIN (top + GF_BLOCK, from->mean.height);

  if (!illumination.offset && !illumination.slope && is_static (kalman, top)) {
    strip.mean.data = gf_u16_row (&from->mean, top);
    strip.variance.data = gf_u16_row (&from->variance, top / 2);
    return strip;
  }
  for (int y = top, height; y < end; y += height) {
    height = MIN (side - y % side, top + GF_BLOCK - y);
    move_blocks (kalman, y, height, &strip, y - top);
  }
  for (int y = 0; y < GF_BLOCK; y++)
    gf_illumination_apply (illumination, gf_u16_row (&strip.mean, y),
        gf_div_up (from->mean.width, GF_BLOCK) * GF_BLOCK);
  return strip;
}

void
gf_kalman_start_frame (GfKalmanPlane planes[3], const GfMotion *motion,
    GfIllumination illumination)
{
  for (int i = 0; i < 3; i++) {
    GfKalmanPlane *kalman = &planes[i];
    const GfEstimate spare = kalman->previous;

    kalman->previous = kalman->updated;
    kalman->updated = spare;
    kalman->warp.motion = motion;
    kalman->illumination = i == 0 ? illumination : (GfIllumination){ 0 };
  }
}
