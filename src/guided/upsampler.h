/* The second half of the fast guided filter: interpolates a model that an
 * engine fitted at a smaller size, and applies it to the full-size guide.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "delay.h"
#include "engine.h"

typedef struct {
  const GfEngine *engine;
  GfDelay channels[GF_MAX_CHANNELS];
  int n_channels;
  double scale_y;
  gint32 *left, *right_weight;
  gsize scratch_size;
} GfUpsampler;

/* @channels are the engine's at full size. Without detail, the guides are
 * enough. A scale is the full-size samples per fitted one, at least 1. */
void gf_upsampler_init (GfUpsampler *upsampler, const GfEngine *engine,
    const GfSource *channels, int n_channels, double scale_x, double scale_y,
    GfArena *arena);

/* Follows gf_engine_filter(), once all its bands have finished. */
void gf_upsampler_run (const GfUpsampler *upsampler, const GfStep *step,
    double detail, const GfBand *band);
