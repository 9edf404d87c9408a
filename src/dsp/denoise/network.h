/* Inference for the recurrent network that steers the denoiser, on rows of
 * blocks. An encoder proposes each block's noise. The proposals are pooled,
 * over the neighbours and by linear attention over the whole plane, and a
 * decoder turns them into the noise estimate and the filter's controls.
 * denoise/controller.c calls these kernels. train/model.py is the same network
 * in PyTorch. SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/denoise/features.h"

/* What the filter is told for each block. The first GF_N_BANDS controls are 1 /
 * the deviation, in levels, that it should take for noise in that band: the
 * spatial stages read the details, and the tests for change the other three. */
enum {
  GF_CONTROL_OUTLIER = GF_N_BANDS, /* the same, for a cell that stands out */
  GF_CONTROL_WEIGHT, /* of the frame in the temporal mean; usually near 1 */
  GF_N_CONTROLS,
  /* After them, the estimated variance in the last three bands. */
  GF_NOISE_SAMPLE = GF_N_CONTROLS,
  GF_NOISE_CELL,
  GF_NOISE_WINDOW,
  GF_N_OUTPUTS
};

enum {
  GF_LAYER_WIDTH = 32,
  /* The logarithm of each band's noise, and then a hidden state. */
  GF_N_STATES = GF_N_BANDS + 6,
  /* A proposal for each band and four more values, times their weight, and the
   * weight. */
  GF_N_VOTES = GF_N_BANDS + 4 + 1,
  GF_N_KEYS = 4,
  /* What the encoder hands to the decoder: its last hidden layer, its
   * proposals, its queries and the features' base. */
  GF_N_ENCODED = GF_LAYER_WIDTH + GF_N_BANDS + GF_N_KEYS + 1,
  GF_ENCODER_INPUTS = GF_N_FEATURES + GF_N_STATES,
  GF_DECODER_INPUTS = GF_LAYER_WIDTH + 2 * GF_N_VOTES,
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
  /* Of the row above, this one and the one below. They are zero outside the
   * plane. */
  float *votes[3];
  /* GF_N_VOTES sums for each key. The encoder writes the row's, and the decoder
   * reads their means over the plane. */
  float *pooled;
  float *new_state, *outputs;
} GfNetworkRow;

typedef struct {
  void (*encode) (const GfNetworkRow *row);
  void (*decode) (const GfNetworkRow *row);
} GfNetworkKernels;
