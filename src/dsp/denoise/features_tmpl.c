/* The feature kernels, which features.h describes. They take as many blocks at
 * once as a vector has lanes. A row of 2x2 cells of those blocks is 8 vectors
 * long, and each scale of the Haar transform halves that, until a lane is a
 * block.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/power.h"
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

#define SIDE (GF_BLOCK / 2)

/* This is added to energies, in squared 8-bit code values, to keep their
 * logarithms finite. */
#define LEAST_ENERGY 0.001f

enum {
  FRAME,
  RESIDUAL,
  N_SIGNALS
};

/* The Haar transform of 2x2 values: their sum, and the horizontal, vertical and
 * diagonal detail. */
typedef struct {
  vreal sum, details[3];
} Haar;

/* The sums that are taken at each scale. The first four kinds come in pairs,
 * for the two signals or the two directions. */
enum {
  SQUARES = 0, /* a pair for each direction */
  MAGNITUDES = 6,
  PREDICTED = 8, /* squares of the prediction's details */
  PRODUCTS = 10, /* of those details and the residual's sums */
  FOURTH_POWERS = 12,
  NONFLAT_CELLS, /* the count of cells with any diagonal detail */
  N_SUMS
};

/* The sums of one scale, in each quarter of the blocks. */
typedef struct {
  vreal quarters[N_SUMS][4];
} Scale;

static const gint16 signs[32] = { 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1,
  -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1 };

INLINE Haar
haar_of_words (vpairs top, vpairs bottom)
{
  const vpairs sum = pairs_add (top, bottom), sign = load_pairs (signs, 0);
  const vpairs difference = pairs_subtract (top, bottom);

  return (Haar){ sum_to_real (sum_each_pair (sum)),
    { sum_to_real (multiply_pairs (sum, sign)),
        sum_to_real (sum_each_pair (difference)),
        sum_to_real (multiply_pairs (difference, sign)) } };
}

INLINE Haar
haar_of_reals (const vreal top[2], const vreal bottom[2])
{
  vreal sums[2], differences[2];

  deinterleave_reals (top[0] + bottom[0], top[1] + bottom[1], sums);
  deinterleave_reals (top[0] - bottom[0], top[1] - bottom[1], differences);
  return (Haar){ sums[0] + sums[1],
    { sums[0] - sums[1], differences[0] + differences[1],
        differences[0] - differences[1] } };
}

INLINE void
accumulate (vreal sums[N_SUMS], const Haar haar[N_SIGNALS])
{
  const vreal square = haar[RESIDUAL].sum * haar[RESIDUAL].sum;

  for (int i = 0; i < 2; i++) {
    const vreal predicted = haar[FRAME].details[i] - haar[RESIDUAL].details[i];

    for (int k = 0; k < 3; k++)
      sums[SQUARES + 2 * k + i] += haar[i].details[k] * haar[i].details[k];
    sums[MAGNITUDES + i] += abs_real (haar[i].details[0]);
    sums[PREDICTED + i] += predicted * predicted;
    sums[PRODUCTS + i] += predicted * haar[RESIDUAL].sum;
  }
  sums[FOURTH_POWERS] += square * square;
  sums[NONFLAT_CELLS] +=
      min_real (abs_real (haar[FRAME].details[2]), splat (1));
}

/* Sums neighbouring lanes until @count vectors have become one. */
INLINE vreal
sum_adjacent (vreal *v, int count)
{
  for (; count > 1; count /= 2) {
    for (gssize i = 0; i < count / 2; i++)
      v[i] = add_neighbours (v[2 * i], v[2 * i + 1]);
  }
  return v[0];
}

/* Computes one scale of the transform, with @side results along a block. The
 * first scale reads the samples. Each leaves its low-pass band in @low, for the
 * next. */
INLINE void
measure_scale (Scale *scale, int side, GfBlock frame, GfBlock predicted,
    vreal low[N_SIGNALS][SIDE][SIDE])
{
  for (gssize half = 0; half < 2; half++) {
    vreal columns[N_SUMS][SIDE];

    for (gssize x = 0; x < side; x++) {
      vreal sums[N_SUMS] = { 0 };

      for (gssize y = half * side / 2; y < (half + 1) * side / 2; y++) {
        vpairs samples[2], residual[2];

        for (int i = 0; i < 2 && side == SIDE; i++) {
          samples[i] = load_pairs (
              frame.data + (2 * y + i) * frame.stride, 2 * LANES * (int) x);
          residual[i] = pairs_subtract (samples[i],
              load_pairs (predicted.data + (2 * y + i) * predicted.stride,
                  2 * LANES * (int) x));
        }

        Haar haar[N_SIGNALS];
        for (int i = 0; i < N_SIGNALS; i++) {
          const vpairs *words = i == FRAME ? samples : residual;

          haar[i] = side == SIDE ? haar_of_words (words[0], words[1])
                                 : haar_of_reals (&low[i][2 * y][2 * x],
                                       &low[i][2 * y + 1][2 * x]);
          low[i][y][x] = haar[i].sum;
        }
        accumulate (sums, haar);
      }
      for (int k = 0; k < N_SUMS; k++)
        columns[k][x] = sums[k];
    }
    for (int k = 0; k < N_SUMS; k++)
      deinterleave_reals (sum_adjacent (columns[k], side / 2),
          sum_adjacent (columns[k] + side / 2, side / 2),
          &scale->quarters[k][2 * half]);
  }
}

INLINE vreal
total (const Scale *scale, int sum)
{
  const vreal *quarters = scale->quarters[sum];

  return quarters[0] + quarters[1] + quarters[2] + quarters[3];
}

/* Returns the energy of the quarter with the least detail, which shows the
 * noise even beside an edge. */
INLINE vreal
least_quarter (const Scale *scale, int signal)
{
  vreal least = splat (G_MAXFLOAT);

  for (int i = 0; i < 4; i++)
    least = min_real (least,
        scale->quarters[signal][i] + scale->quarters[2 + signal][i] +
            scale->quarters[4 + signal][i]);
  return least * (4 / 3.0f);
}

/* Returns the residual energy that a small shift of each quarter would explain,
 * by least squares. */
INLINE vreal
misalignment (const Scale *scale)
{
  vreal explained = splat (0);

  for (int i = 0; i < 8; i++) {
    const vreal product = scale->quarters[PRODUCTS + i / 4][i % 4];

    explained +=
        product * product / (scale->quarters[PREDICTED + i / 4][i % 4] + 1);
  }
  return explained;
}

/* Writes the 18 texture statistics, which tell noise from texture, edges and
 * motion errors. The entries for details of 1, 2 and 4 samples are:
 *
 *   0, 6, 14   the energy of the prediction's details
 *   -, 7, 15   the diagonal energy of the frame
 *   -, 8, 16   the same of the residual
 *   1, 9, -    the squared mean magnitude of the frame's details
 *   2, 10, -   least_quarter() of the frame
 *   3, 11, -   the squared mean magnitude of the residual's details
 *   4, 12, -   least_quarter() of the residual
 *   5, 13, -   misalignment()
 *   17, -, -   the square root of a fourth moment
 *
 * Magnitudes and the fourth moment show how far from Gaussian a signal is. The
 * network was trained with this order and these scales. */
INLINE void
measure_texture (vreal *out, const Scale scales[3])
{
  for (int s = 0; s < 3; s++) {
    const Scale *scale = &scales[s];

    *out++ = (total (scale, PREDICTED) + total (scale, PREDICTED + 1)) * 0.5f;
    for (int i = 0; i < N_SIGNALS && s > 0; i++)
      *out++ = total (scale, SQUARES + 4 + i);
    if (s == 2)
      break;
    for (int i = 0; i < N_SIGNALS; i++) {
      const vreal magnitude = total (scale, MAGNITUDES + i);

      *out++ = magnitude * magnitude * ((float) (1 << 2 * s) / 64);
      *out++ = least_quarter (scale, i);
    }
    *out++ = misalignment (scale) * 4;
  }

  const vreal fourth = total (scales, FOURTH_POWERS) * 32 + 1;
  *out = fourth * inverse_root (fourth);
}

/* Computes the features that come from the samples, as sums over the blocks. */
static void
measure_blocks (vreal *energies, GfBlock frame, GfBlock predicted)
{
  vreal low[N_SIGNALS][SIDE][SIDE];
  Scale scales[3];
  Haar last[N_SIGNALS];

  measure_scale (&scales[0], SIDE, frame, predicted, low);
  measure_scale (&scales[1], SIDE / 2, frame, predicted, low);
  measure_scale (&scales[2], SIDE / 4, frame, predicted, low);
  for (gssize i = 0; i < N_SIGNALS; i++) {
    vreal *bands = energies + i * GF_N_BANDS, lowpass = splat (0);

    last[i] = haar_of_reals (low[i][0], low[i][1]);
    for (int k = 0; k < 3; k++) {
      const vreal square = last[i].details[k] * last[i].details[k];

      lowpass += square;
      if (k < 2)
        bands[GF_BAND_DETAILS + 6 + k] = square;
    }
    bands[GF_BAND_WINDOW] = lowpass = i == FRAME
        ? lowpass * (1 / 3.0f)
        : (lowpass + last[i].sum * last[i].sum) * 0.25f;
    for (int s = 2; s >= 0; s--) {
      for (int k = 0; k < 3; k++) {
        const vreal energy = total (&scales[s], SQUARES + 2 * k + (int) i);

        lowpass += energy;
        bands[k < 2 ? GF_BAND_DETAILS + 2 * s + k : GF_BAND_DIAGONAL] = energy;
      }
      lowpass *= 0.25f;
      bands[s > 0 ? GF_BAND_CELL : GF_BAND_SAMPLE] = lowpass;
    }
  }
  measure_texture (energies + GF_FEATURE_TEXTURE, scales);
  energies[GF_FEATURE_BRIGHTNESS] = last[FRAME].sum;
  energies[GF_FEATURE_FLATNESS] = total (scales, NONFLAT_CELLS);
}

static void
measure (float *features, gssize stride, GfBlock frame, GfBlock predicted,
    int n_results, int shift)
{
  static const guint16 black[GF_BLOCK * GF_BLOCK_ALIGN];
  const float area = (float) (GF_BLOCK * GF_BLOCK << shift);

  for (gssize x = 0; x < n_results; x += LANES) {
    vreal sums[2][GF_N_FEATURES] = { 0 }, *values = sums[0],
          base = splat (G_MAXFLOAT);

    for (gssize i = 0; i <= shift; i++) {
      const gssize left = ((x << shift) + i * LANES) * GF_BLOCK;

      measure_blocks (sums[i], (GfBlock){ frame.data + left, frame.stride },
          predicted.data ? (GfBlock){ predicted.data + left, predicted.stride }
                         : (GfBlock){ black, 0 });
    }
    for (int i = 0; i <= GF_FEATURE_FLATNESS && shift; i++)
      values[i] = add_neighbours (sums[0][i], sums[1][i]);
    for (int i = 0; i < GF_N_BANDS && !predicted.data; i++)
      values[GF_FEATURE_RESIDUAL + i] = values[GF_FEATURE_FRAME + i];
    for (int i = GF_FEATURE_CHANGE; i < GF_FEATURE_BASE; i++)
      values[i] = load_real (features + i * stride + x, 0) * area;
    for (gssize i = 0; i < N_SIGNALS; i++) {
      const vreal *bands = values + i * GF_N_BANDS;

      base = min_real (base, bands[0] + bands[1] + bands[GF_BAND_DIAGONAL]);
    }
    base = binary_logarithm (
        base * (1 / (3 * area * GF_CODE_VARIANCE)) + LEAST_ENERGY);

    for (int i = 0; i < GF_FEATURE_BASE; i++) {
      const float unit = GF_CODE_VARIANCE * area;

      values[i] =
          binary_logarithm (values[i] * (1 / unit) + LEAST_ENERGY) - base;
    }
    values[GF_FEATURE_BASE] = base;
    values[GF_FEATURE_BRIGHTNESS] =
        values[GF_FEATURE_BRIGHTNESS] * (16 / (area * GF_U14_MAX)) - 8;
    values[GF_FEATURE_FLATNESS] = 8 - values[GF_FEATURE_FLATNESS] * (32 / area);
    for (int i = GF_FEATURE_PREDICTED_VARIANCE; i < GF_N_FEATURES; i++)
      values[i] = binary_logarithm (load_real (features + i * stride + x, 0));
    for (int i = 0; i < GF_N_FEATURES; i++)
      store_real (features + i * stride + x, 0, values[i]);
  }
}

static void
add_change (float *sums, const guint16 *now, const guint16 *before, int n_sums,
    int shift)
{
  for (int x = 0; x < n_sums; x += LANES) {
    vreal squares[2 * SIDE] = { 0 };

    for (int i = 0; i < SIDE << shift; i++) {
      const int at = (x * GF_BLOCK << shift) + 2 * LANES * i;
      const vpairs change =
          pairs_subtract (load_pairs (now, at), load_pairs (before, at));

      squares[i] = sum_to_real (multiply_pairs (change, change));
    }
    store_real (
        sums, x, load_real (sums, x) + sum_adjacent (squares, SIDE << shift));
  }
}

/* A row of a block fills 256 bits, so AVX-512 keeps the kernel of AVX2. */
#if GF_VECTOR_BYTES <= 32
#define MAX_GRAPHICS_VALUES 4
#define MIN_GRAPHICS_RANGE (24 << (GF_U14_BITS - 8))

/* Flat blocks fail on their range. Others mostly fail on the first few samples,
 * which an odd step takes far apart. */
static gboolean
is_graphics (GfBlock block, int width)
{
  vwords lows = splat_words (GF_U14_MAX), highs = splat_words (0);
  guint16 lanes[2][WORDS], low = GF_U14_MAX, high = 0;
  int values[MAX_GRAPHICS_VALUES], count = 2;

  for (int x = 0; x < width; x += WORDS) {
    for (gssize y = 0; y < GF_BLOCK; y++) {
      lows = min_words (lows, load_words (block.data + y * block.stride, x));
      highs = max_words (highs, load_words (block.data + y * block.stride, x));
    }
  }
  store_words (lanes[0], 0, lows);
  store_words (lanes[1], 0, highs);
  for (int i = 0; i < WORDS; i++) {
    low = MIN (low, lanes[0][i]);
    high = MAX (high, lanes[1][i]);
  }
  if (high - low < MIN_GRAPHICS_RANGE)
    return FALSE;
  values[0] = values[2] = values[3] = low;
  values[1] = high;
  for (int i = 0; i < GF_BLOCK * width; i++) {
    const int at = i * 87 & (GF_BLOCK * width - 1);
    const int sample = block.data[at % GF_BLOCK * block.stride + at / GF_BLOCK];

    if (sample == low || sample == high || sample == values[2] ||
        sample == values[3])
      continue;
    if (count == MAX_GRAPHICS_VALUES)
      return FALSE;
    values[count++] = sample;
  }
  return TRUE;
}
#endif

void
GF_INIT (features) (GfDsp *dsp)
{
  dsp->features.measure = measure;
  dsp->features.add_change = add_change;
#if GF_VECTOR_BYTES <= 32
  dsp->features.is_graphics = is_graphics;
#endif
}
