/* The last step of the spatial pass. Its dither is ordered, by a Bayer matrix
 * that stays in place: it does not crawl, and an encoder predicts it from the
 * last frame. It is under half a code value, so a sample that the filter did
 * not change rounds to what it was.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "finish.h"

/* In squared code values of the output. Less noise than this hid no bands, so
 * such a block is only rounded. */
#define LEAST_DITHERED_NOISE 0.25f

static gsize
row_bytes (const GfHistory *history)
{
  return history->next.estimate.stride * sizeof (guint16);
}

gsize
gf_finisher_scratch_size (const GfHistory *history)
{
  return 3 * row_bytes (history);
}

GfFinisher
gf_finisher_start (const GfHistory *history, const GfPlane *in,
    const GfPlane *out, guint8 *scratch)
{
  static const int bayer[4][4] = { { 0, 8, 2, 10 }, { 12, 4, 14, 6 },
    { 3, 11, 1, 9 }, { 15, 7, 13, 5 } };
  GfFinisher finisher = { history, in, out, (void *) scratch,
    (void *) (scratch + row_bytes (history)), scratch + 2 * row_bytes (history),
    .block_row = -1 };

  for (int y = 0; y < 4; y++) {
    for (int x = 0; x < GF_DITHER_WIDTH; x++)
      finisher.patterns[y][x] =
          (2 * bayer[y][x % 4] - 15) * history->dither / 32;
  }
  return finisher;
}

/* Bands show only where the result changes by less than a code value over
 * several samples. */
static void
find_limits (const GfFinisher *finisher)
{
  const GfHistory *history = finisher->history;
  const float least =
      LEAST_DITHERED_NOISE * (float) (history->dither * history->dither);

  for (int i = 0; i < gf_div_up (history->width, GF_BLOCK); i++) {
    const GfNoise noise =
        gf_controls_noise (&history->controls, i, finisher->block_row);
    const guint16 limit = noise.sample > least ? history->dither : 0;

    for (int x = 0; x < GF_BLOCK; x++)
      finisher->limits[i * GF_BLOCK + x] = limit;
  }
}

void
gf_finisher_write (GfFinisher *finisher, int y, const guint16 *result)
{
  const GfHistory *history = finisher->history;
  const GfU14Kernels *kernels = &gf_dsp ()->u14;
  const guint16 *levels = result;

  if (history->strength < 1) {
    gf_read_u14_row (finisher->in, y, finisher->levels, finisher->samples);
    kernels->interpolate (finisher->levels, result,
        (int) (history->strength * 32768), history->width);
    levels = finisher->levels;
  }
  if (history->dither > 1) {
    if (finisher->block_row != y / GF_BLOCK) {
      finisher->block_row = y / GF_BLOCK;
      find_limits (finisher);
    }
    kernels->dither (finisher->levels, levels, result, finisher->limits,
        finisher->patterns[y % 4], history->width);
    levels = finisher->levels;
  }
  gf_write_u14_row (
      finisher->out, y, levels, history->range, finisher->samples);
}
