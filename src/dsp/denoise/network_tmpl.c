/* The network's kernels, which network.h describes, with a block in each vector
 * lane. The dense layers multiply 16-bit integers, and the steps between them
 * are in floats.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/power.h"
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

enum {
  WIDTH = GF_LAYER_WIDTH,
  N_VALUES = GF_N_POOLED - 1,
  N_GROUPS = 7
};

/* The offsets of the encoder's outputs. A gate says how much of a band's
 * measured energy enters its proposal. */
enum {
  PROPOSALS = 0,
  GATES = N_VALUES,
  KEYS = GATES + N_GROUPS,
  QUERIES = KEYS + GF_N_KEYS,
  LOCAL_WEIGHT = QUERIES + GF_N_KEYS
};

/* The offsets of the decoder's outputs: each control's offset from the noise
 * estimate, corrections to that estimate, the hidden state, the gates that mix
 * the global, local and own proposals, and the state's update rates. */
enum {
  OFFSETS = 0,
  CORRECTIONS = GF_N_CONTROLS,
  HIDDEN = CORRECTIONS + N_GROUPS,
  LOCAL_GATE = HIDDEN + GF_N_STATES - GF_N_BANDS,
  OWN_GATE,
  RATES /* for fine bands, for coarse ones, and for the hidden state */
};

/* Bands of one scale share some of the network's outputs. */
static const int group_of[GF_N_BANDS] = { 0, 0, 1, 1, 2, 2, 3, 3, 0, 4, 5, 6 };
static const int is_coarse[GF_N_BANDS] = { 0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 0, 1 };

/* The integer that stands for an activation of 1. Logarithms enter a layer
 * divided by 4. */
#define ONE 256
#define LOG_SCALE 0.25f

INLINE vreal
clamp_magnitude (vreal v, float bound)
{
  return min_real (max_real (v, splat (-bound)), splat (bound));
}

INLINE vreal
sigmoid (vreal v)
{
  return 1 / (1 + power_of_two (-2 * clamp_magnitude (v, 12)));
}

/* Maps @v to a pooling weight, from 2^-10 to 2^10. */
INLINE vreal
positive (vreal v)
{
  return power_of_two (10 * v / (2.5f + abs_real (v)));
}

INLINE vreal
interpolate (vreal a, vreal b, vreal fraction)
{
  return a + (b - a) * fraction;
}

/* Runs one dense layer, and returns the weights of the next. */
static const gint16 *
dense (vreal *out, const vreal *in, int n_inputs, const gint16 *weights)
{
  const gint16 *matrix = weights + WIDTH;
  vpairs pairs[GF_ENCODER_INPUTS / 2];

  for (gssize i = 0; i < n_inputs / 2; i++)
    pairs[i] = join_pairs (
        round_to_int (clamp_magnitude (in[2 * i] * ONE, G_MAXINT16)),
        round_to_int (clamp_magnitude (in[2 * i + 1] * ONE, G_MAXINT16)));
  for (gssize first = 0; first < WIDTH; first += 8) {
    vsum sums[8];

    for (int k = 0; k < 8; k++)
      sums[k] = (vsum) ((vint){ 0 } + weights[first + k] * ONE);
    for (gssize i = 0; i < n_inputs / 2; i++) {
      for (int k = 0; k < 8; k++)
        sums[k] = add_products (sums[k], pairs[i],
            splat_pair (matrix + 2 * (i * WIDTH + first + k)));
    }
    for (int k = 0; k < 8; k++)
      out[first + k] = sum_to_real (sums[k]) * (1.0f / (ONE * GF_UNIT_WEIGHT));
  }
  return matrix + (gssize) n_inputs * WIDTH;
}

/* Runs three layers, with ReLU after the first two and a skip connection around
 * the second. */
static void
run_layers (vreal *out, vreal *hidden, const vreal *in, int n_inputs,
    const gint16 *weights)
{
  weights = dense (hidden, in, n_inputs, weights);
  for (int i = 0; i < WIDTH; i++)
    hidden[i] = max_real (hidden[i], splat (0));
  weights = dense (out, hidden, WIDTH, weights);
  for (int i = 0; i < WIDTH; i++)
    hidden[i] += max_real (out[i], splat (0));
  dense (out, hidden, WIDTH, weights);
}

#define LOAD(array, channel) load_real ((array) + (channel) *row.stride + x, 0)
#define STORE(array, channel, v) \
  store_real ((array) + (channel) *row.stride + x, 0, v)

static void
encode (const GfNetworkRow *original)
{
  const GfNetworkRow row = *original;
  vreal pooled[GF_N_KEYS * GF_N_POOLED] = { 0 };

  for (gssize x = 0; x < row.n_blocks; x += LANES) {
    const vreal base = LOAD (row.features, GF_FEATURE_BASE);
    const vreal is_inside = min_real (splat (1),
        max_real ((float) (row.n_blocks - x) - lane_numbers (), splat (0)));
    vreal in[GF_ENCODER_INPUTS], hidden[WIDTH], out[WIDTH], keys[GF_N_KEYS];

    for (int i = 0; i < GF_N_FEATURES; i++)
      in[i] = LOAD (row.features, i) * LOG_SCALE;
    for (int i = 0; i < GF_N_STATES; i++)
      in[GF_N_FEATURES + i] = !row.state ? splat (0)
          : i < GF_N_BANDS ? (LOAD (row.state, i) - base) * LOG_SCALE
                           : LOAD (row.state, i);
    run_layers (out, hidden, in, GF_ENCODER_INPUTS, row.weights);

    for (int i = 0; i < WIDTH; i++)
      STORE (row.encoded, i, hidden[i]);
    for (int i = 0; i < N_GROUPS; i++)
      out[GATES + i] = sigmoid (out[GATES + i]);
    for (int i = 0; i < GF_N_BANDS; i++) {
      out[PROPOSALS + i] = base + 2 * out[PROPOSALS + i] +
          out[GATES + group_of[i]] *
              min_real (LOAD (row.features, GF_FEATURE_FRAME + i),
                  LOAD (row.features, GF_FEATURE_RESIDUAL + i));
      STORE (row.encoded, WIDTH + i, out[PROPOSALS + i]);
    }
    for (int k = 0; k < GF_N_KEYS; k++) {
      keys[k] = positive (out[KEYS + k]) * is_inside;
      STORE (row.encoded, WIDTH + GF_N_BANDS + k, positive (out[QUERIES + k]));
    }
    STORE (row.encoded, GF_N_ENCODED - 1, base);

    const vreal weight = positive (out[LOCAL_WEIGHT]) * is_inside;
    for (int i = 0; i < GF_N_POOLED; i++) {
      const vreal value = i < N_VALUES ? out[PROPOSALS + i] : splat (1);

      STORE (row.weighted[1], i, weight * value);
      for (int k = 0; k < GF_N_KEYS; k++)
        pooled[k * GF_N_POOLED + i] += keys[k] * value;
    }
  }
  for (int i = 0; i < GF_N_KEYS * GF_N_POOLED; i++) {
    float lanes[LANES], sum = 0;

    store_real (lanes, 0, pooled[i]);
    for (int k = 0; k < LANES; k++)
      sum += lanes[k];
    row.pooled[i] = sum;
  }
}

/* Divides the @weighted sums by their weight, and writes them as a layer's
 * inputs. */
INLINE void
normalise (vreal weighted[GF_N_POOLED], vreal *in, vreal base, vreal count)
{
  const vreal weight = max_real (weighted[N_VALUES], splat (1e-12f));
  const vreal unit = 1 / weight;

  for (int i = 0; i < N_VALUES; i++) {
    weighted[i] *= unit;
    in[i] = i < GF_N_BANDS ? (weighted[i] - base) * LOG_SCALE : weighted[i];
  }
  in[N_VALUES] = binary_logarithm (weight / count) * LOG_SCALE;
}

static void
decode (const GfNetworkRow *original)
{
  const GfNetworkRow row = *original;
  const gint16 *weights =
      row.weights + (gssize) WIDTH * (GF_ENCODER_INPUTS + 2 * WIDTH + 3);

  for (gssize x = 0; x < row.n_blocks; x += LANES) {
    const vreal base = LOAD (row.encoded, GF_N_ENCODED - 1);
    vreal local[GF_N_POOLED] = { 0 }, global[GF_N_POOLED] = { 0 },
          query_sum = splat (0);
    vreal in[GF_DECODER_INPUTS], hidden[WIDTH], out[WIDTH];

    for (int i = 0; i < WIDTH; i++)
      in[i] = LOAD (row.encoded, i);
    for (int i = 0; i < GF_N_POOLED; i++) {
      for (int k = 0; k < 9; k++)
        local[i] += LOAD (row.weighted[k / 3] + k % 3 - 1, i);
    }
    for (int k = 0; k < GF_N_KEYS; k++) {
      const vreal query = LOAD (row.encoded, WIDTH + GF_N_BANDS + k);

      query_sum += query;
      for (int i = 0; i < GF_N_POOLED; i++)
        global[i] += query * row.pooled[k * GF_N_POOLED + i];
    }
    normalise (local, in + WIDTH, base, splat (9));
    normalise (global, in + WIDTH + GF_N_POOLED, base, query_sum);
    run_layers (out, hidden, in, GF_DECODER_INPUTS, weights);

    for (int i = HIDDEN; i < WIDTH; i++)
      out[i] = sigmoid (out[i]);
    for (int i = GF_N_BANDS; i < GF_N_STATES; i++) {
      const vreal target = 2 * out[HIDDEN + i - GF_N_BANDS] - 1;

      STORE (row.new_state, i,
          row.state ? interpolate (LOAD (row.state, i), target, out[RATES + 2])
                    : target);
    }
    for (int i = 0; i < GF_N_BANDS; i++) {
      vreal noise =
          interpolate (interpolate (global[i], local[i], out[LOCAL_GATE]),
              LOAD (row.encoded, WIDTH + i), out[OWN_GATE]) +
          2 * out[CORRECTIONS + group_of[i]];

      if (row.state)
        noise =
            interpolate (LOAD (row.state, i), noise, out[RATES + is_coarse[i]]);
      STORE (row.new_state, i, clamp_magnitude (noise - 4, 16) + 4);
    }
    for (int i = 0; i < GF_N_CONTROLS; i++) {
      const vreal offset = clamp_magnitude (2 * out[OFFSETS + i], 8);
      const vreal noise =
          LOAD (row.new_state, i < GF_N_BANDS ? i : GF_BAND_CELL);

      STORE (row.outputs, i,
          power_of_two (i == GF_CONTROL_WEIGHT
                  ? -offset
                  : -0.5f * (noise + offset) - (GF_U14_BITS - 8)));
      if (i >= GF_BAND_SAMPLE && i < GF_N_BANDS)
        STORE (row.outputs, GF_NOISE_SAMPLE + i - GF_BAND_SAMPLE,
            power_of_two (noise) * GF_CODE_VARIANCE);
    }
  }
}

void
GF_INIT (network) (GfDsp *dsp)
{
  dsp->network = (GfNetworkKernels){ encode, decode };
}
