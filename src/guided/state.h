/* The state of a guided filter engine: its shape, its rings of frames and sums,
 * and the geometry of its windows. engine.c drives it; pass.c and the stages
 * read it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"
#include "core/ring.h"
#include "core/source.h"
#include "dsp/dsp.h"

typedef struct {
  int radius_x, radius_y, temporal_radius;
  gboolean causal;

  /* All of one size. The first @n_guides (1 or 3) are the guide. */
  GfSource channels[GF_MAX_CHANNELS];
  int n_channels, n_guides;

  /* The channels to filter, which may be guides, and the planes they go to. */
  int inputs[GF_MAX_INPUTS], outputs[GF_MAX_INPUTS];
  int n_inputs;

  /* Hand the averaged model to a reader, and write no planes. */
  gboolean keeps_model;
} GfEngineShape;

typedef struct {
  double epsilon; /* for the frame being fitted */
  double detail;  /* for the frame coming out */
} GfStrength;

typedef enum {
  GF_PRECISION_SMALL, /* dsp/small.h */
  GF_PRECISION_SHORT, /* the two forms of dsp/folded.h */
  GF_PRECISION_LONG,
  GF_PRECISION_DEEP,   /* dsp/deep.h */
  GF_PRECISION_NARROW, /* those of dsp/general.h, or dsp/color.h */
  GF_PRECISION_WIDE,
} GfPrecision;

/* What stands for a pull of 1 at each step of the folded kernels. */
typedef struct {
  float model;  /* as fitted */
  float column; /* in the mean of a window's column; short form only */
  float mean;   /* in the mean of a window */
} GfFoldedUnits;

typedef struct {
  gsize samples[GF_MAX_CHANNELS];
  gsize columns,
      margin;   /* a moment's or a term's; the margin is on both sides */
  gsize totals; /* a moment's */
  gsize term;
  gsize work;
  gsize pending; /* 0 if the stages take no GfPending */
} GfRowBytes;

typedef struct GfStages GfStages;

typedef struct {
  GfEngineShape shape;
  int width, height;
  GfPrecision precision;
  const GfStages *stages;
  int delay;

  /* Set by the stages. The folded ones keep all moments in one row, and all
   * terms in another. */
  int n_moments, n_terms;
  GfRowBytes bytes;

  double unit; /* a term of 1.0; not for the folded stages */
  int length;  /* of a row that the kernels go through; not for the general ones
                */

  /* Of the general stages. */
  const GfGeneralKernels *kernels;

  /* Of the deep ones. */
  int square_shift;

  /* Of the small ones. */
  GfSmallShares small_shares;

  /* Of the folded ones; the colour ones have no units. */
  GfFold fold;
  GfFoldedUnits folded_units;
  int depth;

  GfRing frames[GF_MAX_CHANNELS]; /* the last 2t + 1 */
  GfRing moment_totals;           /* over those frames; a slot per moment */
  GfRing means; /* spatial means of the last 2t models, terms end to end */
  GfRing mean_totals; /* over those; a slot per term */
  GfRing pending;     /* a GfPending's rows, in place of those two */
  GfRing model;       /* reals, if the shape keeps it; a slot per term */
  gsize scratch_size;
} GfEngine;

/* Frames from one going in to its coming out. The frame being fitted is half
 * as far behind. */
static inline int
gf_engine_delay (int temporal_radius, gboolean causal)
{
  return causal ? 0 : 2 * temporal_radius;
}

/* The rows of the window around row @y. */
static inline int
gf_engine_rows_at (const GfEngine *engine, int y)
{
  const int radius = engine->shape.radius_y;

  return MIN (y + radius + 1, engine->height) - MAX (y - radius, 0);
}

/* A term of the model at row @y of a band's @rows. The first and the last row
 * are kept until the next step. The others take turns in two places, which stay
 * in the cache. */
static inline gpointer
gf_engine_model_row (const GfEngine *engine, GfRows rows, int term, int y)
{
  if (y > rows.start && y < rows.end - 1)
    y = rows.start + 1 + (y - rows.start - 1) % 2;
  return gf_ring_row (&engine->model, term, y);
}

/* Is called after each of a band's rows, also in a step that has no output. */
typedef struct {
  void (*row_done) (gpointer data, int y);
  gpointer data;
} GfModelReader;
