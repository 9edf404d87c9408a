/* Implements the optical flow kernels of flow.h for each tier: descriptors,
 * warping, matching costs and variational refinement.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

#define CHANNELS 4
#define EVEN_BYTES 0x00ff00ffu

/* The constants were chosen by the error on Middlebury and KITTI pairs. */

/* The length of a descriptor's two gradients, and the gradient in code values
 * at which each reaches 0.7 of that. */
#define FINE_LENGTH 126.0f
#define FINE_EPSILON 3.0f
#define WIDE_LENGTH 60.0f
#define WIDE_EPSILON 6.0f

/* The weight of smoothness against the descriptors. A step of EDGE_STEP code
 * values in every colour halves it, down to a share of MIN_EDGE_WEIGHT. */
#define SMOOTHNESS 2.0f
#define EDGE_STEP 15.0f
#define MIN_EDGE_WEIGHT 0.1f

/* The epsilons of the Charbonnier penalties, in pixels. */
#define SMOOTHNESS_EPSILON 0.05f
#define DATA_EPSILON 0.3f

/* The data term is divided by the descriptor's gradient, which turns it into
 * pixels. Gradients below this count less. */
#define MIN_GRADIENT 15.0f

/* The weight of the current motion, which keeps the equations solvable. */
#define DAMPING 0.01f
#define OVER_RELAXATION 1.8f

/* Adding and subtracting this rounds denormals, which are slow, to zero. */
#define TINY 1e-6f

INLINE vreal
columns_at (int x)
{
  return lane_numbers () + (float) x;
}

/* A Newton step makes it the same on every tier, to within rounding. */
INLINE vreal
exact_inverse_root (vreal v)
{
  const vreal guess = inverse_root (v);

  return guess * (1.5f - 0.5f * v * guess * guess);
}

INLINE vreal
channel_of (vsum descriptors, int channel)
{
  return sum_to_real (descriptors >> 8 * channel & 255);
}

/* The difference across a pixel, from @reach before it to @reach after it, at
 * @offset to both sides. */
INLINE vreal
difference (const float *at, gssize reach, gssize offset)
{
  return load_real (at + reach + offset, 0) +
      load_real (at + reach - offset, 0) - load_real (at - reach + offset, 0) -
      load_real (at - reach - offset, 0);
}

INLINE vsum
normalize (const vreal gradient[2], float length, float epsilon)
{
  const vreal gain = length *
      exact_inverse_root (gradient[0] * gradient[0] +
          gradient[1] * gradient[1] + epsilon * epsilon);

  return round_to_sum (128 + gain * gradient[0]) |
      round_to_sum (128 + gain * gradient[1]) << 8;
}

static void
describe (guint32 *out, const GfPaddedPlane *grey, int y)
{
  const gssize steps[] = { 1, grey->stride };

  for (int x = 0; x < grey->width; x += LANES) {
    const float *at = gf_float_row (grey, y) + x;
    vreal fine[2], wide[2];

    for (int i = 0; i < 2; i++) {
      const gssize along = steps[i], aside = steps[!i];

      fine[i] = 0.3f * difference (at, along, 0) +
          0.2f * difference (at, along, aside);
      wide[i] = 0.2f * fine[i] + 0.125f * difference (at, 2 * along, 0) +
          0.17f * difference (at, 2 * along, aside) +
          0.1f * difference (at, along, 2 * aside);
    }
    store_sum (out, x,
        normalize (fine, FINE_LENGTH, FINE_EPSILON) |
            normalize (wide, WIDE_LENGTH, WIDE_EPSILON) << 16);
  }
}

INLINE vsum
gather (const guint32 *words, vint index)
{
#if LANES == 1
  return words[index];
#else
  return (vsum){ EACH_LANE (ENTRY, words) };
#endif
}

/* Interpolates all four bytes, with @share out of 256. */
INLINE vsum
interpolate (vsum a, vsum b, vsum share)
{
  const vsum rest = 256 - share, half = (vsum){ 0 } + 0x00800080;
  const vsum even = (a & EVEN_BYTES) * rest + (b & EVEN_BYTES) * share + half;
  const vsum odd =
      (a >> 8 & EVEN_BYTES) * rest + (b >> 8 & EVEN_BYTES) * share + half;

  return (even >> 8 & EVEN_BYTES) | (odd & ~EVEN_BYTES);
}

/* Returns the position in 256ths of a pixel. */
INLINE vint
clamp_position (vreal position, int size)
{
  return round_to_int (256 *
      min_real (max_real (position, splat (0)), splat ((float) size - 1)));
}

static void
warp (guint32 *out, const GfPaddedPlane *plane, const GfField *field, int y)
{
  const GfPaddedPlane to = *plane;
  const float *u = gf_float_row (&field->u, y);
  const float *v = gf_float_row (&field->v, y);
  const guint32 *upper = gf_u32_row (&to, 0);
  const guint32 *lower = gf_u32_row (&to, 1);

  for (int x = 0; x < to.width; x += LANES) {
    const vint across =
        clamp_position (columns_at (x) + load_real (u, x), to.width);
    const vint down = clamp_position ((float) y + load_real (v, x), to.height);
    const vint index = (down >> 8) * (int) to.stride + (across >> 8);
    const vsum right = int_to_sum (across & 255);

    store_sum (out, x,
        interpolate (interpolate (gather (upper, index),
                         gather (upper + 1, index), right),
            interpolate (
                gather (lower, index), gather (lower + 1, index), right),
            int_to_sum (down & 255)));
  }
}

INLINE vsum
byte_distance (const guint32 *a, const guint32 *b, int x)
{
#if LANES == 1
  vsum sum = 0;

  for (int c = 0; c < CHANNELS; c++)
    sum += ABS ((int) (a[x] >> 8 * c & 255) - (int) (b[x] >> 8 * c & 255));
  return sum;
#else
  const vwords p = load_words (a + x, 0), q = load_words (b + x, 0);

  return add_pairs (
      abs_words ((p & 255) - (q & 255)) + abs_words ((p >> 8) - (q >> 8)));
#endif
}

static void
compare (
    guint8 *costs, const guint32 *a, const guint32 *b, int limit, int width)
{
  for (int x = 0; x < width; x += LANES) {
    const vint cost = (vint) byte_distance (a, b, x),
               limits = (vint){ 0 } + limit;

    store_samples (costs, x, 1, 255, SELECT (cost < limits, cost, limits));
  }
}

static int
block_sad (const guint32 *a, const guint32 *b, gssize stride)
{
#if LANES >= 8
  __m256i sums = _mm256_setzero_si256 ();

  for (int y = 0; y < GF_FLOW_BLOCK; y++, a += stride, b += stride)
    sums += _mm256_sad_epu8 (_mm256_loadu_si256 ((const void *) a),
        _mm256_loadu_si256 ((const void *) b));
  return (int) (sums[0] + sums[1] + sums[2] + sums[3]);
#else
  vsum sums = { 0 };
  guint32 total[LANES];

  for (int y = 0; y < GF_FLOW_BLOCK; y++, a += stride, b += stride) {
    for (int x = 0; x < GF_FLOW_BLOCK; x += LANES)
      sums += byte_distance (a, b, x);
  }
  store_sum (total, 0, prefix_sum (sums));
  return (int) total[LANES - 1];
#endif
}

INLINE vreal
edge_weight (const guint8 *const rgb[3], int x, gssize apart)
{
  vreal sum = splat (0);

  for (int c = 0; c < 3; c++) {
    const vreal step = int_to_real (
        load_samples (rgb[c] + apart, x, 1) - load_samples (rgb[c], x, 1));

    sum += step * step;
  }
  return MIN_EDGE_WEIGHT +
      (1 - MIN_EDGE_WEIGHT) / (1 + sum * (1 / (3 * EDGE_STEP * EDGE_STEP)));
}

static void
weigh (const GfFlowSystem *system, const GfField *field,
    const guint8 *const rgb[3], gssize below, int y)
{
  const int width = field->u.width;
  const gssize stride = y + 1 < field->u.height ? field->u.stride : 0;
  const float *motion[] = { gf_float_row (&field->u, y),
    gf_float_row (&field->v, y) };
  float *right = gf_float_row (&system->right, y);
  float *down = gf_float_row (&system->down, y);

  for (int x = 0; x < width; x += LANES) {
    const vreal has_right =
        SELECT (columns_at (x) < (float) width - 1, splat (1), splat (0));
    const vreal has_down = SELECT (
        columns_at (x) < (float) (stride ? width : 0), splat (1), splat (0));
    vreal change = splat (SMOOTHNESS_EPSILON * SMOOTHNESS_EPSILON);

    for (int i = 0; i < 2; i++) {
      const vreal here = load_real (motion[i], x);
      const vreal dx = has_right * (load_real (motion[i], x + 1) - here);
      const vreal dy = load_real (motion[i] + stride, x) - here;

      change += dx * dx + dy * dy;
    }

    const vreal weight = SMOOTHNESS * exact_inverse_root (change);
    store_real (right, x, has_right * weight * edge_weight (rgb, x, 1));
    store_real (down, x, has_down * weight * edge_weight (rgb, x, below));
  }
}

/* The mean of both pictures' central differences. */
INLINE vreal
slope (const guint32 *a, const guint32 *b, gssize step, int channel)
{
  return 0.25f *
      (channel_of (load_sum (a + step, 0), channel) +
          channel_of (load_sum (b + step, 0), channel) -
          channel_of (load_sum (a - step, 0), channel) -
          channel_of (load_sum (b - step, 0), channel));
}

static void
linearize (const GfFlowSystem *equations, const GfField *field,
    const GfPaddedPlane *from, const GfPaddedPlane *warped,
    const guint8 *visible, int y)
{
  const GfFlowSystem system = *equations;
  const int width = from->width;
  const gssize stride = from->stride;
  const guint32 *a = gf_u32_row (from, y), *b = gf_u32_row (warped, y);
  const float *right = gf_float_row (&system.right, y);
  const float *down = gf_float_row (&system.down, y);

  for (int x = 0; x < width; x += LANES) {
    const vreal u = load_real (gf_float_row (&field->u, y), x);
    const vreal v = load_real (gf_float_row (&field->v, y), x);
    vreal xx = splat (0), xy = xx, yy = xx, xt = xx, yt = xx, tt = xx;

    for (int c = 0; c < CHANNELS; c++) {
      const vreal dx = slope (a + x, b + x, 1, c);
      const vreal dy = slope (a + x, b + x, stride, c);
      const vreal dt =
          channel_of (load_sum (b, x), c) - channel_of (load_sum (a, x), c);
      const vreal scale = 1 / (dx * dx + dy * dy + MIN_GRADIENT * MIN_GRADIENT);

      xx += scale * dx * dx;
      xy += scale * dx * dy;
      yy += scale * dy * dy;
      xt += scale * dx * dt;
      yt += scale * dy * dt;
      tt += scale * dt * dt;
    }

    const vreal weight = SELECT (columns_at (x) < (float) width,
        int_to_real (load_samples (visible, x, 1)) *
            exact_inverse_root (tt + DATA_EPSILON * DATA_EPSILON),
        splat (0));
    const vreal weights = load_real (right, x) + load_real (right, x - 1) +
        load_real (down, x) + load_real (down - stride, x);

    xx = weight * xx + DAMPING;
    xy = weight * xy;
    yy = weight * yy + DAMPING;
    store_real (gf_float_row (&system.constant[0], y), x,
        xx * u + xy * v - weight * xt);
    store_real (gf_float_row (&system.constant[1], y), x,
        xy * u + yy * v - weight * yt);
    xx += weights;
    yy += weights;

    const vreal scale = 1 / (xx * yy - xy * xy);
    store_real (gf_float_row (&system.inverse[0], y), x, yy * scale);
    store_real (gf_float_row (&system.inverse[1], y), x, -xy * scale);
    store_real (gf_float_row (&system.inverse[2], y), x, xx * scale);
  }
}

static void
relax (const GfFlowSystem *equations, const GfField *field, float *spare, int y)
{
  static const float parities[] = { 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1,
    0, 1 };
  const GfFlowSystem system = *equations;
  const int width = field->u.width;
  const gssize stride = field->u.stride;
  const float *right = gf_float_row (&system.right, y);
  const float *down = gf_float_row (&system.down, y);
  float *rows[2][2] = {
    { gf_float_row (&field->u, y), gf_float_row (&field->v, y) },
    { spare, spare + stride },
  };

  for (int odd = 0; odd < 2; odd++) {
    for (int x = 0; x < width; x += LANES) {
      const vreal step = OVER_RELAXATION * load_real (parities, (x + odd) & 1);
      vreal sum[2];

      for (int i = 0; i < 2; i++)
        sum[i] = load_real (gf_float_row (&system.constant[i], y), x) +
            load_real (right, x - 1) * load_real (rows[odd][i], x - 1) +
            load_real (right, x) * load_real (rows[odd][i], x + 1) +
            load_real (down - stride, x) * load_real (rows[0][i] - stride, x) +
            load_real (down, x) * load_real (rows[0][i] + stride, x);
      for (int i = 0; i < 2; i++) {
        const vreal before = load_real (rows[odd][i], x);
        const vreal solved =
            load_real (gf_float_row (&system.inverse[i], y), x) * sum[0] +
            load_real (gf_float_row (&system.inverse[i + 1], y), x) * sum[1];

        store_real (
            rows[!odd][i], x, before + step * (solved - before) + TINY - TINY);
      }
    }
  }
}

void
GF_INIT (flow) (GfDsp *dsp)
{
  dsp->flow = (GfFlowKernels){ describe, warp, compare, block_sad, weigh,
    linearize, relax };
}
