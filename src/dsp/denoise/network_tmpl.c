/* The kernels of network.h, with a block in each lane. The dense layers
 * multiply 16-bit integers, and the steps between them are in floats.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dsp/simd/power.h"
#include "dsp/simd/simd_words.h"
#include "dsp/tiers.h"

enum {
  WIDTH = GF_LAYER_WIDTH,
  N_VALUES = GF_N_VOTES - 1,
  N_GROUPS = 7
};

/* The parts of the encoder's last layer. */
enum {
  PROPOSALS = 0,
  GATES = N_VALUES,
  KEYS = GATES + N_GROUPS,
  QUERIES = KEYS + GF_N_KEYS,
  NEAR_WEIGHT = QUERIES + GF_N_KEYS
};

/* The parts of the decoder's. */
enum {
  OFFSETS = 0,
  CORRECTIONS = GF_N_CONTROLS,
  HIDDEN = CORRECTIONS + N_GROUPS,
  NEAR_GATE = HIDDEN + GF_N_STATES - GF_N_BANDS,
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
limit (vreal v, float bound)
{
  return min_real (max_real (v, splat (-bound)), splat (bound));
}

INLINE vreal
sigmoid (vreal v)
{
  return 1 / (1 + power_of_two (-2 * limit (v, 12)));
}

/* A weight for pooling, within 2^-10 to 2^10. */
INLINE vreal
positive (vreal v)
{
  return power_of_two (10 * v / (2.5f + abs_real (v)));
}

INLINE vreal
mix (vreal a, vreal b, vreal share)
{
  return a + (b - a) * share;
}

/* One layer. It returns the weights of the next. */
static const gint16 *
dense (vreal *out, const vreal *in, int n_inputs, const gint16 *weights)
{
  const gint16 *matrix = weights + WIDTH;
  vpairs pairs[GF_ENCODER_INPUTS / 2];

  for (gssize i = 0; i < n_inputs / 2; i++)
    pairs[i] = join_pairs (round_to_int (limit (in[2 * i] * ONE, G_MAXINT16)),
        round_to_int (limit (in[2 * i + 1] * ONE, G_MAXINT16)));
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

/* Three layers, of which the second is residual. */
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
  vreal pooled[GF_N_KEYS * GF_N_VOTES] = { 0 };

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

    const vreal weight = positive (out[NEAR_WEIGHT]) * is_inside;
    for (int i = 0; i < GF_N_VOTES; i++) {
      const vreal value = i < N_VALUES ? out[PROPOSALS + i] : splat (1);

      STORE (row.votes[1], i, weight * value);
      for (int k = 0; k < GF_N_KEYS; k++)
        pooled[k * GF_N_VOTES + i] += keys[k] * value;
    }
  }
  for (int i = 0; i < GF_N_KEYS * GF_N_VOTES; i++) {
    float lanes[LANES], sum = 0;

    store_real (lanes, 0, pooled[i]);
    for (int k = 0; k < LANES; k++)
      sum += lanes[k];
    row.pooled[i] = sum;
  }
}

/* Divides @votes by their weight, and writes them as a layer's inputs. */
INLINE void
normalise (vreal votes[GF_N_VOTES], vreal *in, vreal base, vreal count)
{
  const vreal weight = max_real (votes[N_VALUES], splat (1e-12f));
  const vreal unit = 1 / weight;

  for (int i = 0; i < N_VALUES; i++) {
    votes[i] *= unit;
    in[i] = i < GF_N_BANDS ? (votes[i] - base) * LOG_SCALE : votes[i];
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
    vreal near[GF_N_VOTES] = { 0 }, far[GF_N_VOTES] = { 0 }, all = splat (0);
    vreal in[GF_DECODER_INPUTS], hidden[WIDTH], out[WIDTH];

    for (int i = 0; i < WIDTH; i++)
      in[i] = LOAD (row.encoded, i);
    for (int i = 0; i < GF_N_VOTES; i++) {
      for (int k = 0; k < 9; k++)
        near[i] += LOAD (row.votes[k / 3] + k % 3 - 1, i);
    }
    for (int k = 0; k < GF_N_KEYS; k++) {
      const vreal query = LOAD (row.encoded, WIDTH + GF_N_BANDS + k);

      all += query;
      for (int i = 0; i < GF_N_VOTES; i++)
        far[i] += query * row.pooled[k * GF_N_VOTES + i];
    }
    normalise (near, in + WIDTH, base, splat (9));
    normalise (far, in + WIDTH + GF_N_VOTES, base, all);
    run_layers (out, hidden, in, GF_DECODER_INPUTS, weights);

    for (int i = HIDDEN; i < WIDTH; i++)
      out[i] = sigmoid (out[i]);
    for (int i = GF_N_BANDS; i < GF_N_STATES; i++) {
      const vreal target = 2 * out[HIDDEN + i - GF_N_BANDS] - 1;

      STORE (row.new_state, i,
          row.state ? mix (LOAD (row.state, i), target, out[RATES + 2])
                    : target);
    }
    for (int i = 0; i < GF_N_BANDS; i++) {
      vreal noise = mix (mix (far[i], near[i], out[NEAR_GATE]),
                        LOAD (row.encoded, WIDTH + i), out[OWN_GATE]) +
          2 * out[CORRECTIONS + group_of[i]];

      if (row.state)
        noise = mix (LOAD (row.state, i), noise, out[RATES + is_coarse[i]]);
      STORE (row.new_state, i, limit (noise - 4, 16) + 4);
    }
    for (int i = 0; i < GF_N_CONTROLS; i++) {
      const vreal offset = limit (2 * out[OFFSETS + i], 8);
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
