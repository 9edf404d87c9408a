/* The block kernels of motion.h, compiled once for each tier up to AVX2.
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
sum_lanes (vsum v)
{
#if defined(NEON) && defined(__aarch64__)
  return (gint32) vaddvq_u32 (v);
#else
  guint32 lanes[LANES], sum = 0;

  store_sum (lanes, 0, v);
  for (int i = 0; i < LANES; i++)
    sum += lanes[i];
  return (gint32) sum;
#endif
}

static gint32
distance (GfBlock current, GfBlock reference)
{
  vsum squares = { 0 };

  for (int i = 0; i < 64; i += PAIR_WORDS) {
    const vpairs r = pairs_subtract (
        load_part (current, 8, i, 0), load_part (reference, 8, i, 0));

    squares = add_products_any_lane (squares, r, r);
  }
  return sum_lanes (squares);
}

static GfBlockMoments
moments (GfBlock block)
{
  vsum sum = { 0 }, squares = { 0 };

  for (int i = 0; i < 64; i += PAIR_WORDS) {
    const vpairs v = load_part (block, 8, i, 0);

    sum += sum_each_pair (v);
    squares = add_products_any_lane (squares, v, v);
  }
  return (GfBlockMoments){ sum_lanes (sum), sum_lanes (squares) };
}

/* Returns a - b in 10-bit units. */
INLINE vpairs
difference (int size, vpairs a, vpairs b)
{
  const vpairs d = pairs_subtract (a, b);

  return size == 8
      ? d
      : pairs_add_scaled (pairs_of ((vint){ 0 }), d, (vint){ 0 } + 2048);
}

INLINE void
sum_gradients (int size, GfGradients *sums, GfBlock current, GfBlock reference)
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

    xx = add_products_any_lane (xx, x, x);
    xy = add_products_any_lane (xy, x, y);
    yy = add_products_any_lane (yy, y, y);
    xr = add_products_any_lane (xr, x, r);
    yr = add_products_any_lane (yr, y, r);
  }
  *sums = (GfGradients){ sum_lanes (xx), sum_lanes (xy), sum_lanes (yy),
    sum_lanes (xr), sum_lanes (yr) };
}

static void
cell_gradients (GfGradients *sums, GfBlock current, GfBlock reference)
{
  sum_gradients (8, sums, current, reference);
}

static void
gradients (GfGradients *sums, GfBlock current, GfBlock reference)
{
  sum_gradients (GF_BLOCK, sums, current, reference);
}

/* The six-tap interpolation filters. The denoiser's estimate passes through
 * them in every frame, so their response must be flat. They are the
 * least-squares fit, in Q15, to a pure shift of a 1 / f^2 spectrum up to 0.6 of
 * the Nyquist frequency, and exact on ramps. They weigh the five differences
 * between the samples at -2 to 3, so that flat areas stay exact through any
 * number of frames. */
#define STEPS 5
static const gint16 step_weights[GF_SUBPIXELS][STEPS] = {
  { 0, 0, 0, 0, 0 },
  { -393, 1854, 3414, -1081, 301 },
  { -677, 3010, 7400, -2110, 568 },
  { -835, 3518, 11789, -2949, 765 },
  { -861, 3461, 16384, -3461, 861 },
  { -765, 2949, 20979, -3518, 835 },
  { -568, 2110, 25367, -3010, 677 },
  { -301, 1081, 29354, -1854, 393 },
};

INLINE vwords
add_steps (vwords sample, const vwords steps[STEPS], int fraction)
{
  for (int i = 0; i < STEPS; i++)
    sample += multiply_q15 (steps[i], splat_words (step_weights[fraction][i]));
  return sample;
}

/* Interpolates along the axis on which samples are @pitch apart. */
INLINE vwords
interpolate (int width, GfBlock in, gssize pitch, int fraction)
{
  vwords samples[STEPS + 1], steps[STEPS];

  for (int i = 0; i <= STEPS; i++)
    samples[i] = load_rows (width, in.data + (i - 2) * pitch, in.stride);
  for (int i = 0; i < STEPS; i++)
    steps[i] = samples[i + 1] - samples[i];
  return add_steps (samples[2], steps, fraction);
}

INLINE void
filter_axis (int width, gboolean clamps, guint16 *restrict out, gssize stride,
    GfBlock in, gssize pitch, int fraction, int height)
{
  for (int y = 0; y < height; y += ROWS_PER_VECTOR (width)) {
    for (int x = 0; x < width; x += WORDS) {
      const vwords value = interpolate (width,
          (GfBlock){ in.data + y * in.stride + x, in.stride }, pitch, fraction);

      store_rows (width, out + y * stride + x, stride,
          clamps ? clamp_u14 (value) : value);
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
    filter_axis (
        width, FALSE, rows, width, reference, 1, fraction_x, height + 5);
    filter_axis (width, TRUE, out, stride,
        (GfBlock){ rows + (gssize) 2 * width, width }, width, fraction_y,
        height);
  } else if (fraction_x) {
    filter_axis (width, TRUE, out, stride, reference, 1, fraction_x, height);
  } else {
    filter_axis (width, TRUE, out, stride, reference, reference.stride,
        fraction_y, height);
  }
}

/* @height is a multiple of 4. */
INLINE void
copy_columns (
    int width, guint16 *out, gssize stride, GfBlock in, gssize x, int height)
{
  for (gssize y = 0; y < height; y += 4) {
    for (gssize i = y; i < y + 4; i++)
      memcpy (out + i * stride + x, in.data + i * in.stride + x,
          width * sizeof *out);
  }
}

static void
copy (guint16 *out, gssize stride, GfBlock in, int width, int height)
{
  gssize x = 0;

  for (gssize y = 0; width >= GF_BLOCK && y < height; y += 4) {
    for (x = 0; x + GF_BLOCK <= width; x += GF_BLOCK)
      copy_columns (GF_BLOCK, out + y * stride, stride,
          (GfBlock){ in.data + y * in.stride, in.stride }, x, 4);
  }
  for (; x < width; x += GF_BLOCK / 2)
    copy_columns (GF_BLOCK / 2, out, stride, in, x, height);
}

static void
predict (guint16 *out, gssize stride, GfBlock reference, int fraction_x,
    int fraction_y, int width, int height)
{
  if (!fraction_x && !fraction_y) {
    copy (out, stride, reference, width, height);
    return;
  }
  for (; width >= GF_BLOCK;
       width -= GF_BLOCK, out += GF_BLOCK, reference.data += GF_BLOCK)
    predict_block (
        GF_BLOCK, out, stride, reference, fraction_x, fraction_y, height);
  if (width > 0)
    predict_block (
        GF_BLOCK / 2, out, stride, reference, fraction_x, fraction_y, height);
}
#endif

void
GF_INIT (motion) (GfDsp *dsp)
{
#if GF_VECTOR_BYTES <= 32
  dsp->motion = (GfMotionKernels){ distance, moments, cell_gradients, gradients,
    predict, copy };
#endif
}
