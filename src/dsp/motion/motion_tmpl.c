/* The kernels of motion.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/tiers.h"

/* A row of a block fills 256 bits, so AVX-512 keeps the kernels of AVX2. */
#if GF_VECTOR_BYTES <= 32
#include "dsp/simd/simd_words.h"

/* Two rows of a narrow block share a vector that is wide enough. */
#define ROWS_PER_VECTOR(width) (WORDS > (width) ? 2 : 1)

INLINE vwords
load_rows (int width, const guint16 *start, gssize stride)
{
#if WORDS == 16
  if (width == 8)
    return (vwords) _mm256_loadu2_m128i (
        (const void *) (start + stride), (const void *) start);
#endif
  return load_words (start, 0);
}

INLINE void
store_rows (int width, guint16 *start, gssize stride, vwords v)
{
#if WORDS == 16
  if (width == 8) {
    _mm256_storeu2_m128i ((void *) (start + stride), (void *) start, (xint) v);
    return;
  }
#endif
  store_words (start, 0, v);
}

/* A block is read as vpairs, which may span two of its rows. */
#define PAIR_WORDS (2 * LANES)

INLINE vpairs
load_part (GfBlock block, int size, int index, gssize offset)
{
  const guint16 *start =
      block.data + offset + index / size * block.stride + index % size;

#if LANES > 1
  return load_rows (size, start, block.stride);
#else
  return load_pairs (start, 0);
#endif
}

INLINE gint32
total (vsum v)
{
  guint32 lanes[LANES], sum = 0;

  store_sum (lanes, 0, v);
  for (int i = 0; i < LANES; i++)
    sum += lanes[i];
  return (gint32) sum;
}

static gint32
distance (GfBlock current, GfBlock reference)
{
  vsum squares = { 0 };

  for (int i = 0; i < 64; i += PAIR_WORDS) {
    const vpairs r = pairs_subtract (
        load_part (current, 8, i, 0), load_part (reference, 8, i, 0));

    squares = tally_products (squares, r, r);
  }
  return total (squares);
}

static GfBlockMoments
moments (GfBlock block)
{
  vsum sum = { 0 }, squares = { 0 };

  for (int i = 0; i < 64; i += PAIR_WORDS) {
    const vpairs v = load_part (block, 8, i, 0);

    sum += add_pairs (v);
    squares = tally_products (squares, v, v);
  }
  return (GfBlockMoments){ total (sum), total (squares) };
}

/* In 10 bits. */
INLINE vpairs
difference (int size, vpairs a, vpairs b)
{
  const vpairs d = pairs_subtract (a, b);

  return size == 8
      ? d
      : pairs_add_scaled (pairs_of ((vint){ 0 }), d, (vint){ 0 } + 2048);
}

INLINE GfGradients
sum_gradients (int size, GfBlock current, GfBlock reference)
{
  vsum xx = { 0 }, xy = { 0 }, yy = { 0 }, xr = { 0 }, yr = { 0 };

  for (int i = 0; i < size * size; i += PAIR_WORDS) {
    const vpairs x = difference (size, load_part (reference, size, i, 1),
        load_part (reference, size, i, -1));
    const vpairs y =
        difference (size, load_part (reference, size, i, reference.stride),
            load_part (reference, size, i, -reference.stride));
    const vpairs r = difference (size, load_part (current, size, i, 0),
        load_part (reference, size, i, 0));

    xx = tally_products (xx, x, x);
    xy = tally_products (xy, x, y);
    yy = tally_products (yy, y, y);
    xr = tally_products (xr, x, r);
    yr = tally_products (yr, y, r);
  }
  return (GfGradients){ total (xx), total (xy), total (yy), total (xr),
    total (yr) };
}

static GfGradients
cell_gradients (GfBlock current, GfBlock reference)
{
  return sum_gradients (8, current, reference);
}

static GfGradients
gradients (GfBlock current, GfBlock reference)
{
  return sum_gradients (GF_BLOCK, current, reference);
}

/* The estimate passes through these in every frame, so their response must be
 * flat. They are the least-squares fit, in Q15, to a pure shift of a 1 / f^2
 * spectrum up to 0.6 of the Nyquist frequency, and exact on ramps. They
 * weigh differences from the sample at 0, so that flat areas stay exact through
 * any number of frames. */
static const int tap_positions[] = { -2, -1, 1, 2, 3 };
static const gint16 tap_weights[GF_SUBPIXELS][5] = {
  { 0, 0, 0, 0, 0 },
  { 393, -2247, 4495, -1382, 301 },
  { 677, -3687, 9510, -2678, 568 },
  { 835, -4353, 14738, -3714, 765 },
  { 861, -4322, 19845, -4322, 861 },
  { 765, -3714, 24497, -4353, 835 },
  { 568, -2678, 28377, -3687, 677 },
  { 301, -1382, 31208, -2247, 393 },
};

INLINE void
interpolate (int width, guint16 *out, gssize out_stride, GfBlock in,
    gssize step, int fraction, int height)
{
  vwords weights[5];

  for (int i = 0; i < 5; i++)
    weights[i] = splat_words (tap_weights[fraction][i]);
  for (int y = 0; y < height; y += ROWS_PER_VECTOR (width)) {
    for (int x = 0; x < width; x += WORDS) {
      const guint16 *start = in.data + y * in.stride + x;
      const vwords center = load_rows (width, start, in.stride);
      vwords value = center;

      for (int i = 0; i < 5; i++)
        value += multiply_q15 (
            load_rows (width, start + tap_positions[i] * step, in.stride) -
                center,
            weights[i]);
      store_rows (
          width, out + y * out_stride + x, out_stride, clamp_level (value));
    }
  }
}

INLINE void
predict_block (int width, guint16 *out, gssize stride, GfBlock reference,
    int fraction_x, int fraction_y, int height)
{
  guint16 rows[(GF_BLOCK + 6) * GF_BLOCK];

  if (fraction_x && fraction_y) {
    reference.data -= 2 * reference.stride;
    interpolate (width, rows, width, reference, 1, fraction_x, height + 5);
    interpolate (width, out, stride,
        (GfBlock){ rows + (gssize) 2 * width, width }, width, fraction_y,
        height);
  } else if (fraction_x || fraction_y) {
    interpolate (width, out, stride, reference,
        fraction_x ? 1 : reference.stride, fraction_x + fraction_y, height);
  } else {
    for (int y = 0; y < height; y++)
      memcpy (out + y * stride, reference.data + y * reference.stride,
          width * sizeof *out);
  }
}

static void
predict (guint16 *out, gssize stride, GfBlock reference, int fraction_x,
    int fraction_y, int width, int height)
{
  if (width == GF_BLOCK)
    predict_block (
        GF_BLOCK, out, stride, reference, fraction_x, fraction_y, height);
  else
    predict_block (
        GF_BLOCK / 2, out, stride, reference, fraction_x, fraction_y, height);
}
#endif

void
GF_INIT (motion) (GfDsp *dsp)
{
#if GF_VECTOR_BYTES <= 32
  dsp->motion = (GfMotionKernels){ distance, moments, cell_gradients, gradients,
    predict };
#endif
}
