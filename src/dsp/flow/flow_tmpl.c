/* Implements the optical flow kernels of flow.h for each tier: descriptors,
 * warping, matching costs and variational refinement.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

#define CHANNELS 4
#define EVEN_BYTES 0x00ff00ffu

/* The constants were chosen by the error on the pairs that docs/quality.md
 * names, and on generated scenes. */

/* A gradient g, in code values, is normalised to LENGTH * g / sqrt (|g|^2 +
 * EPSILON^2 + ENERGY_SHARE * energy), with the energy of describe(). That
 * weakens the aliasing of a pattern which is too fine for the level, and which
 * seems to move in another way. FINE and WIDE are a descriptor's gradients over
 * 3x3 and 5x5 pixels, and REFINE is the gradient for refinement. */
#define FINE_LENGTH 126.0f
#define FINE_EPSILON 3.0f
#define FINE_ENERGY_SHARE 0.4f
#define WIDE_LENGTH 60.0f
#define WIDE_EPSILON 6.0f
#define WIDE_ENERGY_SHARE 1.6f
#define REFINE_LENGTH 16000.0f
#define REFINE_EPSILON 18.0f
#define REFINE_ENERGY_SHARE 20.0f

/* The weight of smoothness against the data term. A step of EDGE_STEP code
 * values in every colour takes it halfway down to its least share,
 * MIN_EDGE_WEIGHT. */
#define SMOOTHNESS 1.5f
#define EDGE_STEP 6.0f
#define MIN_EDGE_WEIGHT 0.15f

/* The epsilons of the Charbonnier penalties, in pixels. */
#define SMOOTHNESS_EPSILON 0.02f
#define DATA_EPSILON 0.25f

/* The data term is divided by the slope of the gradient, which turns it into
 * pixels. Slopes below MIN_SLOPE count less. A central difference of two
 * frames' sum would take a SLOPE_GAIN of 0.25, but falls short on fine texture,
 * where the steps would then overshoot. */
#define MIN_SLOPE 0.06f
#define SLOPE_GAIN 0.3f

/* This weight pulls a pixel towards its current motion, which keeps the
 * equations solvable. It is higher for a pixel that leaves the frame, or
 * smoothing would flatten a zoom. */
#define DAMPING 0.003f
#define OUTSIDE_DAMPING 4.0f

/* On coarse levels the motion's length has a small Charbonnier penalty. A fine
 * pattern is blank there, and would otherwise take the motion of an object in
 * front of it. */
#define PRIOR_WEIGHT 0.05f
#define PRIOR_EPSILON 0.1f

/* The factor of over-relaxation where there is no data term. It falls at this
 * rate with the root of that term's share, since such pixels converge sooner.
 */
#define OVER_RELAXATION 1.95f
#define RELAXATION_DECAY 0.3f

/* Adding and subtracting this rounds denormals, which are slow, to zero. */
#define TINY 1e-6f

INLINE vreal
columns_at (int x)
{
  return lane_numbers () + (float) x;
}

/* Returns 1 where @low <= @v <= @high, and 0 elsewhere. */
INLINE vreal
within (vreal v, float low, float high)
{
  return SELECT ((v >= low) & (v <= high), splat (1), splat (0));
}

INLINE void
load_deinterleaved (const float *row, int x, vreal out[2])
{
  deinterleave_reals (
      load_real (row, 2 * x), load_real (row, 2 * x + LANES), out);
}

/* Applies the binomial filter of 8 taps, whose middle lies half a step after
 * @at. */
INLINE vreal
low_pass (const float *at, gssize step)
{
  static const float taps[] = { 35 / 128.0f, 21 / 128.0f, 7 / 128.0f,
    1 / 128.0f };
  vreal sum = splat (0);

  for (int i = 0; i < 4; i++)
    sum += taps[i] *
        (load_real (at - i * step, 0) + load_real (at + (i + 1) * step, 0));
  return sum;
}

static void
downsample (
    float *out, const GfPaddedPlane *in, int y, float gain, float *spare)
{
  const int width = in->width;
  const gssize stride = in->stride;
  const float *row = gf_float_row (in, 2 * y);
  float *filtered = spare + GF_FLOW_MARGIN;

  for (int x = -GF_FLOW_MARGIN; x < width + 2 * LANES + 4; x += LANES)
    store_real (filtered, x, low_pass (row + x, stride));
  for (int x = 0; x < width; x += 2 * LANES) {
    vreal kept[2];

    deinterleave_reals (
        low_pass (filtered + x, 1), low_pass (filtered + x + LANES, 1), kept);
    store_real (out, x / 2, gain * kept[0]);
  }
}

/* The weights add up to 2, since the pixels become half as large. */
static void
upsample (float *out, const GfPaddedPlane *in, int y, float threshold)
{
  const int width = in->width;
  const float *near = gf_float_row (in, y / 2);
  const float *far = gf_float_row (in, y / 2 + y % 2 * 2 - 1);

  for (int x = 0; x < width; x += LANES) {
    vreal mixed[3], smooth[2];

    for (int i = 0; i < 3; i++)
      mixed[i] = 0.375f * load_real (near, x + i - 1) +
          0.125f * load_real (far, x + i - 1);
    interleave_reals (3 * mixed[1] + mixed[0], 3 * mixed[1] + mixed[2], smooth);
    for (int i = 0; i < 2; i++) {
      if (threshold > 0) {
        const vreal detail = load_real (out, 2 * x + i * LANES) - smooth[i];
        const vreal ratio = detail * detail * (1 / (threshold * threshold));

        smooth[i] += detail - detail / (1 + ratio * ratio);
      }
      store_real (out, 2 * x + i * LANES, smooth[i]);
    }
  }
}

/* Returns the whole part of a position in a line of @size pixels, and stores
 * its fraction in Q15. */
INLINE vint
split_position (vreal position, int size, gint32 *fraction)
{
  const vreal inside =
      min_real (max_real (position, splat (0)), splat ((float) size - 1));
  const vint fixed = round_to_int (32768 * inside);

  store_int (fraction, 0, fixed & 32767);
  return fixed >> 15;
}

/* Interpolates bilinearly the two words that @shift and @mask take from each
 * corner. */
INLINE vsum
interpolate (
    vsum corners[2][2], int shift, guint32 mask, vint across, vint down)
{
  vpairs rows[2];
  vsum result;

  for (int i = 0; i < 2; i++) {
    const vsum left = corners[i][0] >> shift & mask,
               right = corners[i][1] >> shift & mask;

    rows[i] = pairs_add_scaled (load_pairs (&left, 0),
        pairs_subtract (load_pairs (&right, 0), load_pairs (&left, 0)), across);
  }
  store_pairs (&result, 0,
      pairs_add_scaled (rows[0], pairs_subtract (rows[1], rows[0]), down));
  return result << shift;
}

INLINE void
load_deinterleaved_sums (const guint32 *row, int x, vsum out[2])
{
#if LANES == 1
  memcpy (out, row + (gssize) 2 * x, 2 * sizeof *out);
#else
  vreal bits[2];

  load_deinterleaved ((const float *) row, x, bits);
  out[0] = (vsum) bits[0];
  out[1] = (vsum) bits[1];
#endif
}

/* Pairs of pixels are fetched in a scalar loop of their own, which is faster
 * than gather instructions. */
static void
warp (guint32 *out, const GfPaddedPlane *plane, gboolean has_bytes,
    const GfField *field, int y)
{
  const GfPaddedPlane to = *plane;
  const float *u = gf_float_row (&field->u, y),
              *v = gf_float_row (&field->v, y);

  for (int start = 0; start < to.width; start += GF_ROW_ALIGN) {
    const int count =
        MIN (GF_ROW_ALIGN, (to.width - start + LANES - 1) & -LANES);
    gint32 index[GF_ROW_ALIGN], across[GF_ROW_ALIGN], down[GF_ROW_ALIGN];
    guint32 pairs[2][2 * GF_ROW_ALIGN];

    for (int x = 0; x < count; x += LANES)
      store_int (index, x,
          split_position (
              (float) y + load_real (v, start + x), to.height, down + x) *
                  (int) to.stride +
              split_position (columns_at (start + x) + load_real (u, start + x),
                  to.width, across + x));
    for (gssize x = 0; x < count; x += LANES) {
      for (gssize i = x; i < x + LANES; i++) {
        memcpy (
            pairs[0] + 2 * i, gf_u32_row (&to, 0) + index[i], 2 * sizeof *out);
        memcpy (
            pairs[1] + 2 * i, gf_u32_row (&to, 1) + index[i], 2 * sizeof *out);
      }
    }
    for (int x = 0; x < count; x += LANES) {
      const vint right = load_int (across, x), below = load_int (down, x);
      vsum corners[2][2];

      for (int i = 0; i < 2; i++)
        load_deinterleaved_sums (pairs[i], x, corners[i]);
      store_sum (out, start + x,
          has_bytes ? interpolate (corners, 0, EVEN_BYTES, right, below) |
                  interpolate (corners, 8, EVEN_BYTES, right, below)
                    : interpolate (corners, 0, G_MAXUINT32, right, below));
    }
  }
}

INLINE vreal
gather (const float *values, vint index)
{
#if LANES == 1
  return values[index];
#else
  return (vreal){ EACH_LANE (ENTRY, values) };
#endif
}

static void
check (guint8 *out, const GfField *field, const GfField *reverse, int y,
    float limit)
{
  const GfPaddedPlane size = field->u;
  const float *u = gf_float_row (&field->u, y),
              *v = gf_float_row (&field->v, y);
  const float *back_u = reverse->u.data, *back_v = reverse->v.data;

  for (int x = 0; x < size.width; x += LANES) {
    const vreal across = columns_at (x) + load_real (u, x),
                down = (float) y + load_real (v, x);
    const vreal inside = within (across, -0.49f, (float) size.width - 0.51f) *
        within (down, -0.49f, (float) size.height - 0.51f);
    const vint index = round_to_int (inside * down) * (int) size.stride +
        round_to_int (inside * across);
    const vreal du = load_real (u, x) + gather (back_u, index),
                dv = load_real (v, x) + gather (back_v, index);

    store_samples (out, x, 1, 255,
        round_to_int (inside * within (du * du + dv * dv, 0, limit * limit)));
  }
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

/* Returns both components in a word each, with their signs. */
INLINE vsum
normalize (const vreal gradient[2], float length, vreal squared_epsilon)
{
  const vreal gain = length *
      inverse_root (gradient[0] * gradient[0] + gradient[1] * gradient[1] +
          squared_epsilon);

  return (round_to_sum (gain * gradient[0]) & 0xffff) |
      round_to_sum (gain * gradient[1]) << 16;
}

static void
describe (guint32 *descriptors, guint32 *gradients, float *energy,
    const GfPaddedPlane *grey, int y)
{
  const gssize steps[] = { 1, grey->stride };
  const float *row = gf_float_row (grey, y);
  const int width = grey->width;

  for (int x = 0; x < width; x += LANES) {
    const float *at = row + x;
    const vreal finer = load_real (energy, x);
    vreal fine[2], wide[2], mixed[2], own = splat (0);

    for (int i = 0; i < 2; i++) {
      const gssize along = steps[i], aside = steps[!i];
      const vreal step = load_real (at + along, 0) - load_real (at, 0);

      fine[i] = 0.3f * difference (at, along, 0) +
          0.2f * difference (at, along, aside);
      wide[i] = 0.2f * fine[i] + 0.125f * difference (at, 2 * along, 0) +
          0.17f * difference (at, 2 * along, aside) +
          0.1f * difference (at, along, 2 * aside);
      mixed[i] = 0.7f * fine[i] + 0.3f * wide[i];
      own += step * step;
    }

    const vsum low = normalize (fine, FINE_LENGTH,
        FINE_EPSILON * FINE_EPSILON + FINE_ENERGY_SHARE * finer);
    const vsum high = normalize (wide, WIDE_LENGTH,
        WIDE_EPSILON * WIDE_EPSILON + WIDE_ENERGY_SHARE * finer);

    /* Flipping the sign bits adds 128 to each byte. */
    store_sum (descriptors, x,
        ((low & EVEN_BYTES) | (high & EVEN_BYTES) << 8) ^ 0x80808080);
    store_sum (gradients, x,
        normalize (mixed, REFINE_LENGTH,
            REFINE_EPSILON * REFINE_EPSILON + REFINE_ENERGY_SHARE * finer));
    store_real (energy, x, max_real (finer, own));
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

  return sum_each_pair (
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

INLINE vint
affinity (const guint8 *const rgb[3], int x, gssize apart)
{
  vreal sum = splat (0);

  for (int c = 0; c < 3; c++) {
    const vreal step = int_to_real (
        load_samples (rgb[c] + apart, x, 1) - load_samples (rgb[c], x, 1));

    sum += step * step;
  }
  return round_to_int (255 * MIN_EDGE_WEIGHT +
      255 * (1 - MIN_EDGE_WEIGHT) /
          (1 + sum * (1 / (3 * EDGE_STEP * EDGE_STEP))));
}

static void
affinities (guint16 *out, const guint8 *const rgb[3], gssize below, int width)
{
  for (int x = 0; x < width; x += LANES)
    store_samples (out, x, 2, G_MAXUINT16,
        affinity (rgb, x, 1) | affinity (rgb, x, below) << 8);
}

/* Within the kernels below, `r` is a copy of the GfFlowRows, and lane i holds
 * column 2 (x + i) + odd. TERM is the address of a term in one of the rows,
 * and BESIDE that of the pixel on the left (0) or the right (1). */
#define TERM(in, term) (r.in + (2 * (term) + odd) * r.pitch + x)
#define BESIDE(term, side) \
  (r.row + (2 * (term) + !odd) * r.pitch + x + odd - 1 + (side))
#define GET(address) load_real (address, 0)
#define PUT(term, value) store_real (TERM (row, term), 0, value)

INLINE vreal
unpack_gradient (vsum pair, int axis)
{
  return int_to_real ((vint) (pair << 16 * !axis) >> 16);
}

static void
load (const GfFlowRows *rows, const GfField *field, const guint32 *from,
    const guint32 *warped)
{
  const GfFlowRows r = *rows;
  const float *motion[] = { gf_float_row (&field->u, r.y),
    gf_float_row (&field->v, r.y) };

  for (int x = 0; 2 * x < r.width; x += LANES) {
    vsum before[2], after[2];

    load_deinterleaved_sums (from, x, before);
    load_deinterleaved_sums (warped, x, after);
    for (int i = 0; i < 2; i++) {
      vreal own[2];

      load_deinterleaved (motion[i], x, own);
      for (int odd = 0; odd < 2; odd++) {
        const vreal a = unpack_gradient (before[odd], i),
                    b = unpack_gradient (after[odd], i);

        PUT (GF_TERM_MOTION + i, own[odd]);
        PUT (GF_TERM_SUM + i, (b + a) * (1 / REFINE_LENGTH));
        PUT (GF_TERM_DIFFERENCE + i, (b - a) * (1 / REFINE_LENGTH));
      }
    }
  }
}

static void
weigh (const GfFlowRows *rows, const guint16 *affinities)
{
  const GfFlowRows r = *rows;
  const float down = r.y + 1 < r.height ? 1 : 0;

  for (int x = 0; 2 * x < r.width; x += LANES) {
    for (int odd = 0; odd < 2; odd++) {
      const vreal column = 2 * columns_at (x) + (float) odd;
      const vreal has_right = within (column, 0, (float) r.width - 2);
      const vreal has_down = down * within (column, 0, (float) r.width - 1);
      const vsum bytes = load_sum (affinities, x) >> 16 * odd;
      vreal change = splat (SMOOTHNESS_EPSILON * SMOOTHNESS_EPSILON);

      for (int i = GF_TERM_MOTION; i < GF_TERM_MOTION + 2; i++) {
        const vreal dx =
            has_right * (GET (BESIDE (i, 1)) - GET (TERM (row, i)));
        const vreal dy = down * (GET (TERM (below, i)) - GET (TERM (row, i)));

        change += dx * dx + dy * dy;
      }

      const vreal weight = SMOOTHNESS / 255 * inverse_root (change);
      PUT (GF_TERM_RIGHT, has_right * weight * sum_to_real (bytes & 255));
      PUT (GF_TERM_DOWN, has_down * weight * sum_to_real (bytes >> 8 & 255));
    }
  }
}

static void
linearize (const GfFlowRows *rows, const guint8 *visible)
{
  const GfFlowRows r = *rows;
  /* These pixels along the edges get no data term. Downsampling spreads the
   * mirrored margin further into the frame. */
  const float border = r.is_coarse ? 2 : 1;
  const float prior = r.is_coarse ? PRIOR_WEIGHT : 0;
  const float right = (float) r.width - 1 - border,
              bottom = (float) r.height - 1 - border;
  const vreal row = splat ((float) r.y),
              row_counts = within (row, border, bottom);

  for (int x = 0; 2 * x < r.width; x += LANES) {
    for (int odd = 0; odd < 2; odd++) {
      const vreal column = 2 * columns_at (x) + (float) odd;
      const vreal u = GET (TERM (row, GF_TERM_MOTION)),
                  v = GET (TERM (row, GF_TERM_MOTION + 1));
      /* These are the motion tensor's entries; t stands for time. */
      vreal xx = splat (0), xy = xx, yy = xx, xt = xx, yt = xx, tt = xx;

      for (int i = 0; i < 2; i++) {
        const int sum = GF_TERM_SUM + i;
        const vreal dx =
            SLOPE_GAIN * (GET (BESIDE (sum, 1)) - GET (BESIDE (sum, 0)));
        const vreal dy =
            SLOPE_GAIN * (GET (TERM (below, sum)) - GET (TERM (above, sum)));
        const vreal dt = GET (TERM (row, GF_TERM_DIFFERENCE + i));
        const vreal scale = 1 / (dx * dx + dy * dy + MIN_SLOPE * MIN_SLOPE);

        xx += scale * dx * dx;
        xy += scale * dx * dy;
        yy += scale * dy * dy;
        xt += scale * dx * dt;
        yt += scale * dy * dt;
        tt += scale * dt * dt;
      }

      const vreal weight = row_counts * within (column, border, right) *
          within (column + u, border, right) *
          within (row + v, border, bottom) *
          int_to_real (load_samples (visible, x, 2) >> 8 * odd & 255) *
          inverse_root (tt + DATA_EPSILON * DATA_EPSILON);
      const vreal weights = GET (TERM (row, GF_TERM_RIGHT)) +
          GET (BESIDE (GF_TERM_RIGHT, 0)) + GET (TERM (row, GF_TERM_DOWN)) +
          GET (TERM (above, GF_TERM_DOWN));
      const vreal to_zero =
          prior * inverse_root (u * u + v * v + PRIOR_EPSILON * PRIOR_EPSILON);
      const vreal stays = within (column + u, -0.5f, (float) r.width - 0.5f) *
          within (row + v, -0.5f, (float) r.height - 0.5f);
      const vreal damping =
          OUTSIDE_DAMPING + stays * (DAMPING - OUTSIDE_DAMPING);

      xx = weight * xx + damping;
      xy = weight * xy;
      yy = weight * yy + damping;
      PUT (GF_TERM_CONSTANT, xx * u + xy * v - weight * xt);
      PUT (GF_TERM_CONSTANT + 1, xy * u + yy * v - weight * yt);
      PUT (GF_TERM_RELAXATION,
          OVER_RELAXATION /
              (1 +
                  RELAXATION_DECAY * (xx + yy) *
                      inverse_root ((xx + yy) * (xx + yy + 2 * weights))));
      xx += weights + to_zero;
      yy += weights + to_zero;

      const vreal scale = 1 / (xx * yy - xy * xy);
      PUT (GF_TERM_INVERSE, yy * scale);
      PUT (GF_TERM_INVERSE + 1, -xy * scale);
      PUT (GF_TERM_INVERSE + 2, xx * scale);
    }
  }
}

static void
relax (const GfFlowRows *rows)
{
  const GfFlowRows r = *rows;

  for (int odd = 0; odd < 2; odd++) {
    for (int x = 0; 2 * x < r.width; x += LANES) {
      vreal sum[2];

      for (int i = 0; i < 2; i++)
        sum[i] = GET (TERM (row, GF_TERM_CONSTANT + i)) +
            GET (BESIDE (GF_TERM_RIGHT, 0)) *
                GET (BESIDE (GF_TERM_MOTION + i, 0)) +
            GET (TERM (row, GF_TERM_RIGHT)) *
                GET (BESIDE (GF_TERM_MOTION + i, 1)) +
            GET (TERM (above, GF_TERM_DOWN)) *
                GET (TERM (above, GF_TERM_MOTION + i)) +
            GET (TERM (row, GF_TERM_DOWN)) *
                GET (TERM (below, GF_TERM_MOTION + i));
      for (int i = 0; i < 2; i++) {
        const vreal before = GET (TERM (row, GF_TERM_MOTION + i));
        const vreal solved = GET (TERM (row, GF_TERM_INVERSE + i)) * sum[0] +
            GET (TERM (row, GF_TERM_INVERSE + i + 1)) * sum[1];

        PUT (GF_TERM_MOTION + i,
            before + GET (TERM (row, GF_TERM_RELAXATION)) * (solved - before) +
                TINY - TINY);
      }
    }
  }
}

static void
store (const GfFlowRows *rows, const GfField *field)
{
  const GfFlowRows r = *rows;

  for (int i = 0; i < 2; i++) {
    const float *even = r.row + r.pitch * 2 * (GF_TERM_MOTION + i);
    float *out = gf_float_row (i ? &field->v : &field->u, r.y);

    for (int x = 0; 2 * x < r.width; x += LANES) {
      vreal both[2];

      interleave_reals (
          load_real (even, x), load_real (even + r.pitch, x), both);
      store_real (out, 2 * x, both[0]);
      store_real (out, 2 * x + LANES, both[1]);
    }
  }
}

void
GF_INIT (flow) (GfDsp *dsp)
{
  dsp->flow = (GfFlowKernels){ downsample, upsample, warp, check, describe,
    compare, block_sad, affinities, load, weigh, linearize, relax, store };
}
