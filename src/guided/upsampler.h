/* The second half of the fast guided filter: interpolates a model that an
 * engine fitted at a smaller size, and applies it to the full-size guide.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/bilinear.h"
#include "core/delay.h"
#include "engine.h"

typedef struct {
  const GfEngine *engine;
  GfDelay channels[GF_MAX_CHANNELS];
  int n_channels;
  double scale_y;
  GfBilinearAxis columns;
  gsize scratch_size; /* with the engine's */
} GfUpsampler;

/* @channels are the engine's at full size. Without detail, the guides are
 * enough. A scale is the full-size samples per fitted one, at least 1. */
void gf_upsampler_init (GfUpsampler *upsampler, const GfEngine *engine,
    const GfSource *channels, int n_channels, double scale_x, double scale_y,
    GfArena *arena);

/* Takes the place of gf_engine_filter(). Writes the rows that lie between two
 * of the band's fitted ones, while those are in the cache. */
void gf_upsampler_filter (const GfUpsampler *upsampler, const GfStep *step,
    const GfStrength *strength, const GfBand *band);

/* Follows with the same bands, once all have finished, and writes the rows
 * after each one's last. Bands thus split a picture unlike gf_band_rows(). */
void gf_upsampler_finish (const GfUpsampler *upsampler, const GfStep *step,
    const GfStrength *strength, const GfBand *band);
