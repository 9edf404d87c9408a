/* Runs the network over the planes of a frame, to estimate their noise and set
 * the controls of their histories.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"
#include "history.h"

/* Those of the forward pass and those of the fusion with future frames.
 * `./run train` writes them. */
extern const gint16 gf_denoise_weights[2][GF_N_WEIGHTS];

/* For one plane. */
typedef struct {
  const gint16 *weights;
  GfBlockMap state, encoded, votes;
  /* The state to start from: its own, or in a fusion the forward pass's. */
  GfBlockMap past;
  float *row_sums; /* what each row of blocks adds to @pooled */
  float pooled[GF_N_KEYS * GF_N_VOTES];
  guint16 *sampled_rows; /* of the last input */
  GfBlockMap drawn;      /* 1 for a block of computer graphics */
  GfBlockMap changes;    /* from those */
  /* If the trainer allocates this, the features are kept in it. */
  GfBlockMap features;
} GfController;

/* Sets up one controller for each of @grid's planes. */
void gf_controllers_init (GfController controllers[3], GfFilter *filter,
    const GfGrid *grid, const gint16 *weights, GfArena *arena);

/* Compares some rows of @in with those of the last call, and returns whether
 * all are equal. Call it first, for each frame. */
gboolean gf_controllers_compare (
    GfController controllers[3], GfWorkers *workers, const GfPicture *in);

/* Sets the controls of each of @histories, from @in and its prediction. If
 * @predicts, it makes each part of that prediction just before reading it. */
void gf_controllers_run (GfController controllers[3], GfHistory histories[3],
    GfWorkers *workers, const GfPicture *in, gboolean predicts);
