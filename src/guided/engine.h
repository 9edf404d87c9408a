/* The guided filter at one resolution: a model is fitted in every window, and
 * the models are averaged. Rows stream through both stages, and both slide in
 * x, y and time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/dsp.h"
#include "filter.h"
#include "ring.h"
#include "source.h"

#define GF_MAX_CHANNELS (GF_MAX_GUIDES + GF_MAX_INPUTS)
#define GF_MAX_MOMENTS (9 + GF_MAX_INPUTS * GF_MAX_TERMS)

typedef struct {
  int radius_x, radius_y, temporal_radius;
  gboolean causal;

  /* All of one size. The first @n_guides (1 or 3) are the guide. */
  GfSource channels[GF_MAX_CHANNELS];
  int n_channels, n_guides;

  /* The channels to filter, which may be guides, and the planes they go to. */
  int inputs[GF_MAX_INPUTS], outputs[GF_MAX_INPUTS];
  int n_inputs;

  /* Leave the averaged model in the engine, and write no planes. */
  gboolean keeps_model;
} GfEngineShape;

typedef struct {
  double epsilon; /* for the frame being fitted */
  double detail;  /* for the frame coming out */
} GfStrength;

typedef enum {
  GF_PRECISION_SMALL,
  GF_PRECISION_SELF,
  GF_PRECISION_NARROW,
  GF_PRECISION_WIDE,
} GfPrecision;

/* The sum of channel @a, times channel @b unless that is negative. */
typedef struct {
  int a, b;
} GfMoment;

typedef struct {
  GfEngineShape shape;
  int width, height;
  GfPrecision precision;
  const GfGeneralKernels *kernels;
  double unit;

  GfMoment moments[GF_MAX_MOMENTS];
  int n_moments;
  int n_terms;
  int n_words; /* rows that hold the terms of one model row */

  GfRing frames[GF_MAX_CHANNELS]; /* the last 2t + 1 */
  GfRing moment_totals;           /* over those frames; a slot per moment */
  GfRing means;       /* spatial means of the last 2t models; @n_words wide */
  GfRing mean_totals; /* over those; a slot per term */
  GfRing model;       /* reals, if the shape keeps it; a slot per term */
  gsize scratch_size;
} GfEngine;

void gf_engine_init (GfEngine *engine, const GfEngineShape *shape,
    GfPrecision precision, GfArena *arena);

/* Frames from one going in to its coming out. The frame being fitted is half
 * as far behind. */
static inline int
gf_engine_delay (int temporal_radius, gboolean causal)
{
  return causal ? 0 : 2 * temporal_radius;
}

/* A step takes two passes, each finished by all bands before the next. The
 * first stores the rows that bands share, and is only needed with several
 * bands and a temporal radius. */
void gf_engine_share_rows (
    const GfEngine *engine, const GfStep *step, const GfBand *band);
void gf_engine_filter (const GfEngine *engine, const GfStep *step,
    const GfStrength *strength, const GfBand *band);
