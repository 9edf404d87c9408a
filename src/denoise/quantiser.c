/* Rounds the spatial filter's 14-bit rows to the output, with ordered dither;
 * spatial.c calls it. The Bayer matrix stays in place, so it does not crawl,
 * and an encoder predicts it from the last frame. It is under half a code
 * value, so a sample that the filter did not change rounds to what it was.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "quantiser.h"

/* A variance in squared code values of the output. Less noise than this did not
 * hide banding in the input either, so such a block is only rounded. */
#define LEAST_DITHERED_NOISE 0.25f

GfQuantiser
gf_quantiser_new (GfSuballocator *allocator, const GfKalmanPlane *kalman,
    const GfPlane *in, const GfPlane *out)
{
  static const int bayer[4][4] = { { 0, 8, 2, 10 }, { 12, 4, 14, 6 },
    { 3, 11, 1, 9 }, { 15, 7, 13, 5 } };
  const gsize row_bytes = kalman->updated.mean.stride * sizeof (guint16);
  GfQuantiser quantiser = { kalman, in, out, .block_row = -1 };

  quantiser.row = gf_suballocate (allocator, row_bytes);
  quantiser.limits = gf_suballocate (allocator, row_bytes);
  quantiser.raw = gf_suballocate (allocator, row_bytes);
  for (int y = 0; y < 4; y++) {
    for (int x = 0; x < GF_DITHER_WIDTH; x++)
      quantiser.patterns[y][x] =
          (2 * bayer[y][x % 4] - 15) * kalman->dither_step / 32;
  }
  return quantiser;
}

/* Banding shows only where the result changes by less than a code value over
 * several samples. */
static void
find_limits (const GfQuantiser *quantiser)
{
  const GfKalmanPlane *kalman = quantiser->kalman;
  const float least = LEAST_DITHERED_NOISE *
      (float) (kalman->dither_step * kalman->dither_step);

  for (int i = 0; i < gf_div_up (kalman->width, GF_BLOCK); i++) {
    const GfNoise noise =
        gf_controls_noise (&kalman->controls, i, quantiser->block_row);
    const guint16 limit = noise.sample > least ? kalman->dither_step : 0;

    for (int x = 0; x < GF_BLOCK; x++)
      quantiser->limits[i * GF_BLOCK + x] = limit;
  }
}

void
gf_quantiser_write (GfQuantiser *quantiser, int y, const guint16 *result)
{
  const GfKalmanPlane *kalman = quantiser->kalman;
  const GfU14Kernels *kernels = &gf_dsp ()->u14;
  const guint16 *row = result;

  if (kalman->strength < 1) {
    gf_read_u14_row (quantiser->in, y, quantiser->row, quantiser->raw);
    kernels->interpolate (quantiser->row, result,
        (int) (kalman->strength * 32768), kalman->width);
    row = quantiser->row;
  }
  if (kalman->dither_step > 1) {
    if (quantiser->block_row != y / GF_BLOCK) {
      quantiser->block_row = y / GF_BLOCK;
      find_limits (quantiser);
    }
    kernels->dither (quantiser->row, row, result, quantiser->limits,
        quantiser->patterns[y % 4], kalman->width);
    row = quantiser->row;
  }
  gf_write_u14_row (quantiser->out, y, row, kalman->range, quantiser->raw);
}
