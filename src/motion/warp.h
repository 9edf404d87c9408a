/* Motion compensation for the denoiser: fetches a block of the last frame along
 * its motion vector.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "motion.h"

typedef struct {
  const GfMotion *motion; /* NULL for zero motion */
  int sub_x, sub_y; /* log2 subsampling against the plane that was searched */
} GfWarp;

/* Returns where sample @x, @y was in the last frame, in 1 / GF_SUBPIXELS. */
static inline GfVector
gf_warp_origin (const GfWarp *warp, int x, int y)
{
  const GfMotion *motion = warp->motion;
  GfVector v = { 0 };

  if (motion)
    v = motion
            ->matches[((guint) y << warp->sub_y) / GF_BLOCK * motion->columns +
                ((guint) x << warp->sub_x) / GF_BLOCK]
            .vector;
  return (GfVector){ GF_SUBPIXELS * x + (warp->sub_x ? v.x / 2 : v.x),
    GF_SUBPIXELS * y + (warp->sub_y ? v.y / 2 : v.y) };
}

/* Returns the total width of the block at @x, @y and of those to its right that
 * have the same vector. */
static inline int
gf_warp_uniform_width (const GfWarp *warp, int x, int y)
{
  const GfMotion *motion = warp->motion;
  const int column = (x << warp->sub_x) / GF_BLOCK;
  const GfMatch *first =
      &motion
           ->matches[(y << warp->sub_y) / GF_BLOCK * motion->columns + column];
  int count = 1;

  while (column + count < motion->columns &&
      first[count].vector.x == first->vector.x &&
      first[count].vector.y == first->vector.y)
    count++;
  return count * GF_BLOCK >> warp->sub_x;
}

/* Interpolates the block of @reference at @origin. Its height is 8 or 16, and
 * its width a multiple of 8. */
static inline void
gf_warp_block (const GfPaddedPlane *reference, GfVector origin, int width,
    int height, guint16 *out, gssize stride)
{
  G_STATIC_ASSERT (GF_SUBPIXELS == 8);
  gf_dsp ()->motion.predict (out, stride,
      gf_u16_block (reference, origin.x >> 3, origin.y >> 3), origin.x & 7,
      origin.y & 7, width, height);
}
