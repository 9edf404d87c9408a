/* The stages that engine.c runs for a self-guided plane of up to 12 bits. They
 * call the kernels of dsp/guided/transposed.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>

#include "pass.h"
#include "precision.h"

/* The families are in the order of the types. */
static GfTransposedSums
sums_type (const GfEngine *engine)
{
  return (GfTransposedSums) (engine->family - GF_FAMILY_TRANSPOSED_U16);
}

/* Returns the row from which the mean is taken. Mixed sums have a second one.
 */
static void *
mean_columns (const GfPass *pass)
{
  return pass->term_columns[0] +
      (sums_type (pass->engine) == GF_SUMS_MIXED
              ? pass->engine->bytes.columns / 2
              : 0);
}

/* Both moments share one row, and both terms another. */
static void
init (GfEngine *engine, GfArena *arena)
{
  const GfTransposedKernels *kernels = &gf_dsp ()->transposed;

  engine->slide = gf_engine_has_temporal_moments (engine)
      ? kernels->slide_temporal
      : kernels->slide;
  engine->slide_sums = kernels->slide_sums;
  engine->n_moments = engine->n_terms = 1;
  engine->transposed_units =
      gf_precision_transposed_units (&engine->shape, engine->family);
  engine->bytes = (GfRowBytes){
    .columns = gf_row_bytes (engine->length, GF_TRANSPOSED_COLUMN_SIZE) *
        (sums_type (engine) == GF_SUMS_MIXED ? 2 : 1),
    .margin = GF_TRANSPOSED_MARGIN,
    .temporal = gf_row_bytes (engine->length, GF_TRANSPOSED_TEMPORAL_SIZE),
    .term = gf_row_bytes (engine->length, GF_TRANSPOSED_MODEL_SIZE),
    .work = gf_row_bytes (engine->length, GF_TRANSPOSED_MODEL_SIZE),
    .pending = gf_row_bytes (engine->length, sizeof (gint16)),
  };
}

/* Returns the even Q15 factor that takes the 16-bit column sums for output row
 * @y to means, in the column unit. */
static int
column_gain_at (const GfEngine *engine, int y)
{
  const GfTransposedUnits *units = &engine->transposed_units;

  return 2 *
      (int) lrintf (16384 * units->column /
          (units->model * (float) gf_engine_rows_at (engine, MAX (y, 0))));
}

static void
fit (const GfPass *pass, int y, const guint8 *leave, guint8 *save)
{
  const GfEngine *engine = pass->engine;
  const gboolean inside = y < engine->height,
                 u16 = sums_type (engine) == GF_SUMS_U16;
  const int max = engine->shape.channels[0].max;
  const int column_count = gf_engine_rows_at (engine, y) * pass->n_frames;

  pass->dsp->transposed.fit (&(GfTransposedFit){
      .layout = &engine->layout,
      .moments = pass->moment_columns[0],
      .type = sums_type (engine),
      .models = pass->work,
      .terms = { pass->term_columns[0], leave, save },
      .offset_scale = (float) ((max + 1) >> u16),
      .epsilon = (float) (pass->strength.epsilon * max * max),
      .inverse_column_count = inside ? 1 / (float) column_count : 0,
      .unit = inside ? engine->transposed_units.model : 0,
      .column_gain =
          u16 ? column_gain_at (engine, y - engine->shape.radius_y) : 0,
      .truncated = mean_columns (pass),
      .shift = engine->transposed_units.shift,
      .squares_need_sign_bit =
          gf_precision_squares_need_sign_bit (&engine->shape, column_count),
      .prefetch = &pass->prefetch[GF_STAGE_FIT].rows,
  });
}

static void
output (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  const GfTransposedUnits *units = &engine->transposed_units;
  const int depth = (int) g_bit_storage (engine->shape.channels[0].max);
  const float column_gain = sums_type (engine) == GF_SUMS_U16
      ? (float) column_gain_at (engine, y) / 32768
      : 1 / (float) (1 << units->shift);
  const float to_codes = (float) (1 - pass->strength.detail) *
      (float) (32768 << depth) / (units->mean * (float) pass->n_models);
  /* The margin keeps the rounded fraction below 1. */
  const int whole = (int) (fabsf (to_codes) * 1.0001f) + 1;

  pass->dsp->transposed.apply (&(GfTransposedApply){
      .layout = &engine->layout,
      .columns = mean_columns (pass),
      .has_u16_sums = sums_type (engine) != GF_SUMS_I32,
      .gain = units->mean /
          (units->model * column_gain * (float) gf_engine_rows_at (engine, y)),
      .pending = gf_pass_pending (pass, y),
      .temporal = gf_pass_temporal_means (pass, 0, y),
      .in = gf_pass_samples (pass, 0, pass->out_slot, y),
      .depth = depth,
      .fine_gain = (int) lrintf (to_codes * 32768 / (float) whole),
      .coarse_gain = whole,
      .out = gf_pass_begin_output (pass, 0, y),
      .prefetch = &pass->prefetch[GF_STAGE_OUTPUT].rows,
  });
  gf_pass_end_output (pass, 0, y);
}

const GfStages gf_transposed_stages = { init, fit, output, TRUE };
