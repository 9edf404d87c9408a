/* Runs the denoiser's neural network over the planes of a frame. It estimates
 * the noise, and sets the controls: the thresholds and weights of the temporal
 * and the spatial filter in each block.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "kalman.h"

/* The weights for the forward pass, and those for the fusion with future
 * frames. `./run train` writes them. */
extern const gint16 gf_denoise_weights[2][GF_N_WEIGHTS];

/* The network's state and buffers for one plane; see GfNetworkRow. */
typedef struct {
  const gint16 *weights;
  GfBlockMap state, encoded, weighted;
  /* The state to start from: @state itself, or in a fusion the forward pass's.
   */
  GfBlockMap past;

  float *row_sums; /* what each row of blocks adds to @pooled */
  float pooled[GF_N_KEYS * GF_N_POOLED];
  guint16 *sampled_rows;  /* of the last input */
  GfBlockMap is_graphics; /* 1 for a block of text or line art */
  GfBlockMap changes;     /* sums of squared differences from those rows */
  /* If the trainer allocates this, the features are kept in it. */
  GfBlockMap features;
} GfController;

/* Sets up one controller for each of @grid's planes, whose @planes are set up.
 */
void gf_controllers_init (GfController controllers[3],
    const GfKalmanPlane planes[3], GfFilter *filter, const GfGrid *grid,
    const gint16 *weights, GfArena *arena);

/* Compares a sample of @in's rows with those of the last call, and returns
 * whether all are equal. Call it first, for each frame. */
gboolean gf_controllers_compare (
    GfController controllers[3], GfWorkers *workers, const GfPicture *in);

/* Returns how much luma differed in that comparison: the binary logarithm of
 * the geometric mean of the blocks' squared differences. A few moving objects
 * hardly count in it. */
float gf_controller_mean_change (const GfController *controller);

/* Sets the controls of each of @planes, from @in and its prediction. */
void gf_controllers_run (GfController controllers[3], GfKalmanPlane planes[3],
    GfWorkers *workers, const GfPicture *in);
