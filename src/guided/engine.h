/* An engine computes the guided filter for planes of one size that share a
 * guide. groups.c and upsampler.c run engines; engine.c explains the method.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"
#include "core/ring.h"
#include "core/source.h"
#include "dsp/dsp.h"

/* The settings that are fixed for the life of an engine. */
typedef struct {
  int radius_x, radius_y, temporal_radius;
  gboolean causal;

  /* All channels have one size. The first @n_guides (1 or 3) are the guide. */
  GfSource channels[GF_MAX_CHANNELS];
  int n_channels, n_guides;

  /* The channels to filter, which may be guides, and their output planes. */
  int inputs[GF_MAX_INPUTS], outputs[GF_MAX_INPUTS];
  int n_inputs;

  /* The engine writes no plane, and stores the mean model for an upsampler. */
  gboolean keeps_model;
} GfEngineShape;

/* The settings that may change from frame to frame. */
typedef struct {
  double epsilon; /* of the frame that is being fitted */
  double detail;  /* of the output frame */
} GfStrength;

/* The families of kernels in src/dsp/guided, by the layout of their rows and
 * the type of their sums. Of two that can serve a shape, the later one is the
 * slower and the more precise. */
typedef enum {
  GF_FAMILY_DEINTERLEAVED_U16,
  GF_FAMILY_TRANSPOSED_U16,
  GF_FAMILY_TRANSPOSED_MIXED,
  GF_FAMILY_TRANSPOSED_I32,
  GF_FAMILY_HIGH_DEPTH_I32,
  GF_FAMILY_COLOR_I32,
  GF_FAMILY_GENERAL_I32,
  GF_FAMILY_GENERAL_F64,
} GfKernelFamily;

/* The integers that stand for a weight of 1 in the transposed kernels. */
typedef struct {
  float model;  /* in a fitted model */
  float column; /* in the mean of a window's column, with 16-bit sums */
  float mean;   /* in the mean of a window */
  int shift;    /* the bits that mixed sums drop from the model unit */
} GfTransposedUnits;

/* The size of each kind of row, in bytes. */
typedef struct {
  gsize columns;  /* the column sums of a moment or a term */
  gsize margin;   /* the zeros on each side of those */
  gsize temporal; /* the temporal sums of a moment */
  gsize term;     /* one term of a row of models */
  gsize work;     /* for the stages' own use */
  gsize pending;  /* of a GfPending, or 0 if the kernels take none */
} GfRowBytes;

typedef struct GfStages GfStages;

typedef struct {
  GfEngineShape shape;
  GfKernelFamily family;
  const GfStages *stages;
  int width, height, delay;
  int length;                /* the width, plus any padding for transposition */
  GfTransposedLayout layout; /* all zeros unless rows are transposed */
  gsize scratch_size;        /* the bytes that each band needs */

  /* The init stage sets these. The counts are of rows: a family may put several
   * moments or terms in one row, or split one over several. */
  int n_moments, n_terms;
  GfRowBytes bytes;
  void (*slide) (const GfMomentSlide *row);
  void (*slide_sums) (
      void *sums, const void *enter, const void *leave, int width);

  /* It sets those of these that its family uses. */
  double unit; /* the integer that stands for a term of 1.0 */
  GfTransposedUnits transposed_units;
  GfWindowColumns columns;
  GfSquareShifts square_shifts;
  const GfGeneralKernels *kernels;
  void (*fit) (const GfGeneralFit *row);

  /* With t the temporal radius, these hold what lasts from step to step. */
  GfRing frames[GF_MAX_CHANNELS]; /* the last 2t + 1 input frames */
  GfRing temporal_moments;        /* their sums, with a slot for each moment */
  GfRing means;          /* the last 2t spatial mean models, terms end to end */
  GfRing temporal_means; /* their sums, with a slot for each term */
  GfRing pending;        /* the rows of a GfPending, in place of those two */
  GfRing model;          /* the mean model as reals, a slot for each term */
} GfEngine;

/* A function that is called after each output row of a band, even in a step
 * that has no output frame. */
typedef struct {
  void (*row_done) (gpointer data, int y);
  gpointer data;
} GfRowCallback;

/* Returns the frames between an input and its output. The frame that is being
 * fitted lags the input by half as many. */
static inline int
gf_engine_delay (int temporal_radius, gboolean causal)
{
  return causal ? 0 : 2 * temporal_radius;
}

/* Returns whether the moments are summed over time first. A few frames are
 * cheaper to read again than their temporal sums are to update. */
static inline gboolean
gf_engine_has_temporal_moments (const GfEngine *engine)
{
  return 2 * engine->shape.temporal_radius + 1 > GF_DIRECT_FRAMES;
}

/* Returns the number of rows in the window around row @y. */
static inline int
gf_engine_rows_at (const GfEngine *engine, int y)
{
  return gf_window_size (y, engine->height, engine->shape.radius_y);
}

/* Returns a term of the mean model at row @y of a band's @rows. The first and
 * the last row last until the next step. The others alternate between two
 * places, which stay in the cache. */
static inline gpointer
gf_engine_model_row (const GfEngine *engine, GfRows rows, int term, int y)
{
  if (y > rows.start && y < rows.end - 1)
    y = rows.start + 1 + (y - rows.start - 1) % 2;
  return gf_ring_row (&engine->model, term, y);
}

/* Sets up an engine, with a @family that gf_precision_choose() allows. */
void gf_engine_init (GfEngine *engine, const GfEngineShape *shape,
    GfKernelFamily family, GfArena *arena);

/* Returns the name of the engine's family of kernels, for the debug log. */
const char *gf_engine_family_name (const GfEngine *engine);

/* Stores the input rows that neighbouring bands also read. With several bands
 * and a temporal radius, all must do this before any calls the next. */
void gf_engine_store_shared_rows (
    const GfEngine *engine, const GfStep *step, const GfBand *band);

/* Runs one step on a band of rows. @callback may be NULL. */
void gf_engine_filter (const GfEngine *engine, const GfStep *step,
    const GfStrength *strength, const GfBand *band,
    const GfRowCallback *callback);
