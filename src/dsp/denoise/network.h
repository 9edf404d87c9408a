/* Inference kernels for the denoiser's recurrent network, on rows of blocks. An
 * encoder proposes each block's noise spectrum. The proposals are pooled twice:
 * by a weighted mean of the 3x3 neighbours, and by linear attention
 * (Katharopoulos et al., 2020) over the whole plane. A decoder turns them into
 * the noise estimate and the filter's controls. denoise/controller.c calls
 * these kernels, and train/model.py is the same network in PyTorch.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/denoise/features.h"

/* The network's outputs for a block. Controls are the parameters that it sets
 * in the filters. The first GF_N_BANDS are 1 / sigma, in 14-bit units, of the
 * noise that the filters should assume in that band: the spatial filter reads
 * the detail bands, and the change tests the other three. */
enum {
  GF_CONTROL_OUTLIER = GF_N_BANDS, /* the same, for the outlier test */
  GF_CONTROL_WEIGHT, /* of the input in the Kalman gain; usually near 1 */
  GF_N_CONTROLS,
  /* The estimated variance of the noise in the last three bands. */
  GF_NOISE_SAMPLE = GF_N_CONTROLS,
  GF_NOISE_CELL,
  GF_NOISE_WINDOW,
  GF_N_OUTPUTS
};

enum {
  GF_LAYER_WIDTH = 32,
  /* The logarithm of each band's noise, and then a hidden state. */
  GF_N_STATES = GF_N_BANDS + 6,
  /* What is pooled: a proposal for each band, four learned values, and a
   * constant 1, whose weighted sum normalises the others. */
  GF_N_POOLED = GF_N_BANDS + 4 + 1,
  GF_N_KEYS = 4, /* the dimension of the attention's keys and queries */
  /* What the encoder hands to the decoder: its last hidden layer, its
   * proposals, its queries and the features' base. */
  GF_N_ENCODED = GF_LAYER_WIDTH + GF_N_BANDS + GF_N_KEYS + 1,
  GF_ENCODER_INPUTS = GF_N_FEATURES + GF_N_STATES,
  GF_DECODER_INPUTS = GF_LAYER_WIDTH + 2 * GF_N_POOLED,
  /* The encoder and the decoder have three dense layers each. */
  GF_N_WEIGHTS = GF_LAYER_WIDTH *
      (GF_ENCODER_INPUTS + GF_DECODER_INPUTS + 4 * GF_LAYER_WIDTH + 6)
};

/* The weight that stands for 1. A layer is stored as its biases, and then for
 * each pair of inputs and each output, the two weights. */
#define GF_UNIT_WEIGHT 512

/* A row of blocks. In each array the channels are @stride apart. */
typedef struct {
  const gint16 *weights;
  int n_blocks;
  gssize stride;
  const float *features;
  const float *state; /* of the last frame; NULL if there is none */
  float *encoded;
  /* The values to pool, times their block's weight, for the row above, this row
   * and the row below. They are zero outside the plane. */
  float *weighted[3];
  /* The attention's sums of keys times values. The encoder writes the row's,
   * and the decoder reads their means over the plane. */
  float *pooled;
  float *new_state, *outputs;
} GfNetworkRow;

typedef struct {
  /* Reads @features and @state, and writes @encoded, @weighted[1] and @pooled.
   */
  void (*encode) (const GfNetworkRow *row);
  /* Writes @new_state and @outputs, once all rows have been encoded. */
  void (*decode) (const GfNetworkRow *row);
} GfNetworkKernels;
