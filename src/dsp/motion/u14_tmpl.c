/* The 14-bit kernels of u14.h, compiled once for each tier.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/box.h"
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

INLINE vwords
bytes_to_u14 (const guint8 *start)
{
#ifdef NEON
  return vshll_n_u8 (vld1_u8 (start), GF_U14_BITS - 8);
#else
  return load_bytes (start, 0) << (GF_U14_BITS - 8);
#endif
}

static void
to_u14 (guint16 *u14, const void *row, int depth, int width)
{
  const int up = MAX (GF_U14_BITS - depth, 0),
            down = MAX (depth - GF_U14_BITS, 0);

  for (gssize x = 0; depth == 8 && x < width;
       x += (gssize) 2 * (gssize) WORDS) {
    const guint8 *bytes = (const guint8 *) row + x;
    const vwords halves[] = { bytes_to_u14 (bytes),
      bytes_to_u14 (bytes + (gssize) WORDS) };

    for (int i = 0; i < 2; i++)
      store_words (u14 + x, i * WORDS, halves[i]);
  }
  for (int x = 0; depth > 8 && x < width; x += WORDS)
    store_words (u14, x, load_words (row, x) << up >> down);
}

static void
from_u14 (void *row, const guint16 *u14, GfU14Range range, int depth, int width)
{
  const vwords down = splat_words (1 << MIN (15 - GF_U14_BITS + depth, 14));
  const vwords low = splat_words (range.low);
  const vwords high = splat_words (
      MIN (range.high, ((1 << depth) - 1) << (GF_U14_BITS - depth)));

  for (gssize x = 0; x < width; x += (gssize) 2 * (gssize) WORDS) {
    vwords halves[2];

    for (int i = 0; i < 2; i++)
      halves[i] =
          min_words (max_words (load_words (u14 + x, i * WORDS), low), high);
    if (depth == 8) {
      store_byte_pair ((guint8 *) row + x, multiply_q15 (halves[0], down),
          multiply_q15 (halves[1], down));
      continue;
    }
    for (int i = 0; i < 2; i++)
      store_words ((guint16 *) row + x, i * WORDS,
          depth == GF_U14_BITS ? halves[i] : multiply_q15 (halves[i], down));
  }
}

static void
widen_range (GfU14Range *range, const guint16 *const rows[4], int width)
{
  vwords low = splat_words (range->low), high = splat_words (range->high);
  guint16 lows[WORDS], highs[WORDS];
  int x = 0;

  for (; x + WORDS <= width; x += WORDS) {
    const vwords a = load_words (rows[0], x), b = load_words (rows[1], x);
    const vwords c = load_words (rows[2], x), d = load_words (rows[3], x);

    low = min_words (low, min_words (min_words (a, b), min_words (c, d)));
    high = max_words (high, max_words (max_words (a, b), max_words (c, d)));
  }
  store_words (lows, 0, low);
  store_words (highs, 0, high);

  guint16 least = lows[0], most = highs[0];
  for (int i = 0; i < WORDS; i++) {
    least = MIN (least, lows[i]);
    most = MAX (most, highs[i]);
  }
  for (int i = 4 * x; i < 4 * width; i++) {
    least = MIN (least, rows[i % 4][i / 4]);
    most = MAX (most, rows[i % 4][i / 4]);
  }
  *range = (GfU14Range){ least, most };
}

INLINE void
mix_row (const GfU14Mix *original, int count, int size, gboolean back)
{
  const GfU14Mix row = *original;

  for (int x = 0; x < row.width; x += LANES) {
    vreal samples[3], scaled[3], changes[3], is_inside[3];

    for (int i = 0; i < count; i++) {
      samples[i] = int_to_real (load_samples (row.samples[i], x, size));
      scaled[i] = (samples[i] - row.base[i]) * row.gain;
      is_inside[i] = splat (1);
      if (size > 1) {
        const vreal clamped =
            min_real (max_real (scaled[i], splat (0)), splat (GF_U14_MAX));

        /* A sample beyond the 14-bit range takes no change. */
        is_inside[i] =
            min_real (max_real (2 - abs_real (scaled[i] - clamped), splat (0)),
                splat (1));
        scaled[i] = clamped;
      }
    }
    for (int i = 0; i < count; i++) {
      vreal value = splat (row.offset[i]);

      for (int k = 0; k < count; k++)
        value += row.forward[i][k] * scaled[k];
      if (!back) {
        store_samples (row.u14[i], x, 2, GF_U14_MAX, round_to_int (value));
        continue;
      }
      /* A difference within the rounding to 14 bits counts as no change, so
       * that deeper samples keep their low bits. */
      changes[i] = int_to_real (load_samples (row.u14[i], x, 2)) - value;
      if (size > 1)
        changes[i] *=
            min_real (max_real (8 * changes[i] * changes[i] - 2.1f, splat (0)),
                splat (1));
    }
    for (int i = 0; back && i < count; i++) {
      for (int k = 0; k < count; k++)
        samples[i] += row.back[i][k] * changes[k] * is_inside[i];
      store_samples (
          row.samples[i], x, size, row.max, round_to_int (samples[i]));
    }
  }
}

INLINE void
mix_any_row (const GfU14Mix *row, gboolean back)
{
  if (row->count == 1)
    mix_row (row, 1, 2, back);
  else if (row->max > 255)
    mix_row (row, 3, 2, back);
  else
    mix_row (row, 3, 1, back);
}

static void
mix (const GfU14Mix *row)
{
  mix_any_row (row, FALSE);
}

static void
unmix (const GfU14Mix *row)
{
  mix_any_row (row, TRUE);
}

/* Shifted down by @shift bits, and rounded. */
INLINE vint
cell_sums (vpairs top, vpairs bottom, int shift)
{
#ifdef NEON
  return vrshlq_s32 (
      vpadalq_s16 (vpaddlq_s16 ((int16x8_t) top), (int16x8_t) bottom),
      vdupq_n_s32 (-shift));
#else
  return (vint) (sum_each_pair (top) + sum_each_pair (bottom) +
             (1 << (shift - 1))) >>
      shift;
#endif
}

INLINE void
halve_row (guint16 *cells, const guint16 *top, const guint16 *bottom, int shift,
    int n_cells)
{
  for (gssize x = 0; x < n_cells; x += (gssize) 2 * LANES) {
    vint means[2];

    for (int i = 0; i < 2; i++)
      means[i] = cell_sums (load_pairs (top + 2 * x, 2 * LANES * i),
          load_pairs (bottom + 2 * x, 2 * LANES * i), shift);
    store_pairs (cells + x, 0,
        shift > 2 ? pairs_max_zero (pack_pairs (means[0], means[1]))
                  : pack_pairs (means[0], means[1]));
  }
}

static void
halve (guint16 *cells, const guint16 *top, const guint16 *bottom, int depth,
    int n_cells)
{
  if (depth == GF_U14_BITS)
    halve_row (cells, top, bottom, 2, n_cells);
  else
    halve_row (cells, top, bottom, 2 + GF_U14_BITS - GF_CELL_BITS, n_cells);
}

static void
gain_offset (guint16 *out, const guint16 *u14, int offset, int slope, int width)
{
#pragma GCC unroll 2
  for (int x = 0; x < width; x += WORDS) {
    const vwords value = load_words (u14, x);

    store_words (out, x,
        clamp_u14 (value + splat_words (offset) +
            multiply_q15 (value, splat_words (slope))));
  }
}

#define REVERSED_LANE(lane, last) ((last) - (lane))

INLINE vwords
reversed (vwords v)
{
#if WORDS == 1
  return v;
#else
  return __builtin_shufflevector (v, v, EACH_LANE (REVERSED_LANE, WORDS - 1),
      EACH_LANE (REVERSED_LANE, LANES - 1));
#endif
}

static void
interpolate (guint16 *u14, const guint16 *target, int weight, int width)
{
  for (int x = 0; x < width; x += WORDS) {
    const vwords value = load_words (u14, x);

    store_words (u14, x,
        value +
            multiply_q15 (clamp_u14 (load_words (target, x)) - value,
                splat_words (weight)));
  }
}

static void
dither (guint16 *out, const guint16 *u14, const guint16 *result,
    const guint16 *limits, const guint16 *pattern, int width)
{
#pragma GCC unroll 2
  for (int x = 0; x < width; x += WORDS) {
    const vwords slope =
        abs_words (load_words (result, x + 2) - load_words (result, x - 2));
    const vwords is_smooth = min_words (
        subtract_saturated (load_words (limits, x), slope), splat_words (1));

    store_words (out, x,
        load_words (u14, x) +
            multiply_low (
                is_smooth, load_words (pattern, x % GF_DITHER_WIDTH)));
  }
}

static void
mirror (guint16 *row, int width)
{
  for (int x = 0; x < GF_MIRROR_WIDTH; x += WORDS) {
    store_words (row, -x - WORDS, reversed (load_words (row, x)));
    store_words (
        row + width, x, reversed (load_words (row + width, -x - WORDS)));
  }
}

void
GF_INIT (u14) (GfDsp *dsp)
{
  dsp->u14 = (GfU14Kernels){ to_u14, from_u14, widen_range, mix, unmix, halve,
    gain_offset, interpolate, dither, mirror };
}
