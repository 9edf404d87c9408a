/* The stages that engine.c runs for the kernels of dsp/guided/general.h, and
 * for those of high_depth.h and color.h, which replace some of them. All keep
 * each moment and each term in a row of its own.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "pass.h"
#include "precision.h"

static void
init (GfEngine *engine, GfArena *arena)
{
  const GfEngineShape *shape = &engine->shape;
  const GfGeneralKernels *kernels = engine->family == GF_FAMILY_GENERAL_F64
      ? &gf_dsp ()->general_f64
      : &gf_dsp ()->general_i32;
  const gsize sums = gf_row_bytes (engine->length, kernels->element_size);

  engine->kernels = kernels;
  engine->slide = gf_precision_max_sample (shape) > 255 ? kernels->slide_samples
                                                        : kernels->slide_bytes;
  engine->slide_sums = kernels->slide_sums;
  engine->fit = kernels->fit;
  engine->unit = gf_precision_unit (shape, engine->family);
  engine->n_moments = gf_moment_count (shape->n_guides, shape->n_channels);
  engine->n_terms = shape->n_inputs * (shape->n_guides + 1);
  engine->bytes = (GfRowBytes){ .columns = sums,
    .margin = (shape->radius_x + 1 + GF_COLUMN_MARGIN) * kernels->element_size,
    .temporal = sums,
    .term = sums,
    .work = sums * (shape->n_guides + 1) };
}

static GfWindow
window_at (const GfEngine *engine, int y, int n_frames)
{
  return (GfWindow){ engine->width, engine->shape.radius_x,
    gf_engine_rows_at (engine, y) * n_frames };
}

static void
fit_models (const GfPass *pass, int y, const guint8 *leave, guint8 *save)
{
  const GfEngine *engine = pass->engine;
  const GfEngineShape *shape = &engine->shape;
  GfGeneralFit row = {
    .window = window_at (engine, y, pass->n_frames),
    .n_guides = shape->n_guides,
    .n_channels = shape->n_channels,
    .n_inputs = shape->n_inputs,
    .epsilon = pass->strength.epsilon,
    .unit = engine->unit,
    .layout = &engine->layout,
    .square_shifts = engine->square_shifts,
    .work = pass->work + engine->bytes.margin,
    .prefetch = &pass->prefetch[GF_STAGE_FIT].rows,
  };

  memcpy (row.moments, pass->moment_columns, sizeof row.moments);
  memcpy (row.inputs, shape->inputs, sizeof row.inputs);
  for (int i = 0; i < shape->n_channels; i++)
    row.max[i] = shape->channels[i].max;
  for (int p = 0, term = 0; p < shape->n_inputs; p++) {
    for (int i = 0; i <= shape->n_guides; i++, term++)
      row.terms[p][i] = (GfTermRows){ pass->term_columns[term],
        leave + term * engine->bytes.term, save + term * engine->bytes.term };
  }
  engine->fit (&row);
}

static void
fit (const GfPass *pass, int y, const guint8 *leave, guint8 *save)
{
  const GfEngine *engine = pass->engine;
  const gsize size = engine->kernels->element_size;

  if (y < engine->height)
    fit_models (pass, y, leave, save);
  for (int i = 0; i < engine->n_terms; i++) {
    if (y >= engine->height)
      engine->slide_sums (pass->term_columns[i], pass->zeros,
          leave + i * engine->bytes.term, engine->length);
    /* The last vector also fitted models beyond the frame's right border. */
    memset (pass->term_columns[i] + engine->length * size, 0,
        GF_COLUMN_MARGIN * size);
  }
}

static GfSampleRow
sample_row (const GfPass *pass, int channel, int y)
{
  return (GfSampleRow){ gf_pass_samples (pass, channel, pass->out_slot, y),
    pass->engine->shape.channels[channel].max };
}

static void
output (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  const GfEngineShape *shape = &engine->shape;
  GfGeneralMean mean = { .window = window_at (engine, y, 1),
    .gain = 1 / (engine->unit * pass->n_models) };
  GfGeneralApply row = {
    .width = engine->width,
    .n_guides = shape->n_guides,
    .n_inputs = 1,
    .detail = pass->strength.detail,
  };

  for (int g = 0; g < shape->n_guides; g++)
    row.guides[g] = sample_row (pass, g, y);

  /* With one input at a time, its terms stay in the first-level cache. */
  for (int p = 0, term = 0; p < shape->n_inputs; p++) {
    for (int i = 0; i <= shape->n_guides; i++, term++) {
      mean.columns = pass->term_columns[term];
      mean.temporal = gf_pass_temporal_means (pass, term, y);
      row.terms[0][i] = mean.means = shape->keeps_model
          ? gf_engine_model_row (engine, pass->rows, term, y)
          : pass->work + i * engine->bytes.term;
      engine->kernels->mean (&mean);
    }
    if (pass->step->out && !shape->keeps_model) {
      row.inputs[0] = sample_row (pass, shape->inputs[p], y);
      row.outputs[0] = gf_pass_begin_output (pass, p, y);
      engine->kernels->apply (&row);
      gf_pass_end_output (pass, p, y);
    }
  }
}

const GfStages gf_general_stages = { init, fit, output, FALSE };

static void
init_high_depth (GfEngine *engine, GfArena *arena)
{
  init (engine, arena);
  engine->slide = gf_dsp ()->high_depth.slide;
  engine->fit = gf_dsp ()->high_depth.fit;
  engine->bytes.pending = gf_row_bytes (engine->width, sizeof (float));
  engine->bytes.work += 2 * engine->bytes.margin;
  engine->square_shifts = gf_precision_square_shifts (&engine->shape);
}

static void
output_high_depth (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;

  if (engine->means.slots > 0) {
    output (pass, y);
    return;
  }
  pass->dsp->high_depth.apply (&(GfHighDepthApply){
      .window = window_at (engine, y, 1),
      .slopes = pass->term_columns[0],
      .offsets = pass->term_columns[1],
      .in = gf_pass_samples (pass, 0, pass->out_slot, y),
      .out = gf_pass_begin_output (pass, 0, y),
      .max = engine->shape.channels[0].max,
      .pending = gf_pass_pending (pass, y),
      .unit = (float) engine->unit,
      .gain = (float) (1 - pass->strength.detail) / (float) pass->n_models,
      .detail = (float) pass->strength.detail,
      .prefetch = &pass->prefetch[GF_STAGE_OUTPUT].rows,
  });
  gf_pass_end_output (pass, 0, y);
}

const GfStages gf_high_depth_stages = { init_high_depth, fit, output_high_depth,
  FALSE };

static void
init_color (GfEngine *engine, GfArena *arena)
{
  init (engine, arena);
  engine->slide = gf_dsp ()->color.slide;
  engine->fit = gf_dsp ()->color.fit;
}

static void
output_color (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  GfColorApply row = {
    .layout = &engine->layout,
    .inverse_rows = 1 / (float) gf_engine_rows_at (engine, y),
    .gain = (float) (1 / (engine->unit * pass->n_models)),
    .detail = (float) pass->strength.detail,
    .prefetch = &pass->prefetch[GF_STAGE_OUTPUT].rows,
  };

  for (int g = 0; g < GF_MAX_GUIDES; g++)
    row.guides[g] = gf_pass_samples (pass, g, pass->out_slot, y);
  for (int p = 0, term = 0; p < engine->shape.n_inputs; p++) {
    for (int i = 0; i < GF_MAX_TERMS; i++, term++) {
      row.columns[i] = pass->term_columns[term];
      row.temporal[i] = gf_pass_temporal_means (pass, term, y);
    }
    row.in = gf_pass_samples (pass, engine->shape.inputs[p], pass->out_slot, y);
    row.out = gf_pass_begin_output (pass, p, y);
    pass->dsp->color.apply (&row);
    gf_pass_end_output (pass, p, y);
  }
}

const GfStages gf_color_stages = { init_color, fit, output_color, TRUE };
