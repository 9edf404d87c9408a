/* The second half of the fast guided filter, for groups.c. It interpolates a
 * model that an engine fitted at a smaller size, and applies it to the guide.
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
  gsize scratch_size; /* includes the engine's */
} GfUpsampler;

/* Sets up an upsampler. @channels are the engine's at full size; if `detail` is
 * always 0, the guides are enough. A scale is the number of full-size samples
 * for each fitted one, and is at least 1. */
void gf_upsampler_init (GfUpsampler *upsampler, const GfEngine *engine,
    const GfSource *channels, int n_channels, double scale_x, double scale_y,
    GfArena *arena);

/* Takes the place of gf_engine_filter(). Writes the rows that lie between two
 * of the band's fitted ones, while those are in the cache. */
void gf_upsampler_filter (const GfUpsampler *upsampler, const GfStep *step,
    const GfStrength *strength, const GfBand *band);

/* Writes the rows between the band's last fitted row and the next band's first.
 * Call it with the same bands, once all have run gf_upsampler_filter(). */
void gf_upsampler_finish (const GfUpsampler *upsampler, const GfStep *step,
    double detail, const GfBand *band);
