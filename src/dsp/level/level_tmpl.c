/* The kernels of level.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/box.h"
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

static void
to_levels (guint16 *levels, const void *row, int depth, int width)
{
  const int up = MAX (GF_LEVEL_BITS - depth, 0),
            down = MAX (depth - GF_LEVEL_BITS, 0);

  for (int x = 0; depth == 8 && x < width; x += WORDS)
    store_words (levels, x, load_bytes (row, x) << (GF_LEVEL_BITS - 8));
  for (int x = 0; depth > 8 && x < width; x += WORDS)
    store_words (levels, x, load_words (row, x) << up >> down);
}

static void
from_levels (void *row, const guint16 *levels, int depth, int width)
{
  if (depth > GF_LEVEL_BITS) {
    const int up = depth - GF_LEVEL_BITS;

    for (int x = 0; x < width; x += WORDS)
      store_words (row, x,
          load_words (levels, x) << up |
              (load_words (row, x) & splat_words ((1 << up) - 1)));
    return;
  }

  const vwords down = splat_words (1 << (15 - GF_LEVEL_BITS + depth));
  const vwords max = splat_words ((1 << depth) - 1);
  for (int x = 0; depth == 8 && x < width; x += WORDS)
    store_bytes (row, x, multiply_q15 (load_words (levels, x), down));
  for (int x = 0; depth > 8 && x < width; x += WORDS)
    store_words (
        row, x, min_words (multiply_q15 (load_words (levels, x), down), max));
}

static void
halve (guint16 *cells, const guint16 *top, const guint16 *bottom, int n_cells)
{
  for (int x = 0; x < n_cells; x += LANES) {
    const vsum sum = add_pairs (load_pairs (top, 2 * x)) +
        add_pairs (load_pairs (bottom, 2 * x));

    store_samples (cells, x, 2, G_MAXUINT16, (vint) ((sum + 32) >> 6));
  }
}

static void
relight (guint16 *levels, int offset, int slope, int width)
{
  for (int x = 0; x < width; x += WORDS) {
    const vwords level = load_words (levels, x);

    store_words (levels, x,
        clamp_level (level + splat_words (offset) +
            multiply_q15 (level, splat_words (slope))));
  }
}

void
GF_INIT (level) (GfDsp *dsp)
{
  dsp->level = (GfLevelKernels){ to_levels, from_levels, halve, relight };
}
