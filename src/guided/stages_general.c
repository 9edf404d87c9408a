/* The engine's stages for any guide and any depth.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "pass.h"
#include "precision.h"

/* The colour stages share most of these. */
static gboolean
is_folded (const GfEngine *engine)
{
  return engine->fold.positions > 0;
}

/* The elements in a row of sums. */
static int
sums_length (const GfEngine *engine)
{
  return is_folded (engine) ? engine->length : engine->width;
}

void
gf_general_init (GfEngine *engine, GfArena *arena)
{
  const GfEngineShape *shape = &engine->shape;

  engine->kernels = engine->precision == GF_PRECISION_WIDE
      ? &gf_dsp ()->general_f64
      : &gf_dsp ()->general_i32;
  engine->unit = gf_precision_unit (shape, engine->precision);
  engine->n_moments = gf_moment_count (shape->n_guides, shape->n_channels);
  engine->n_terms = shape->n_inputs * (shape->n_guides + 1);

  const gsize size = engine->kernels->element_size;
  const gsize sums = gf_row_bytes (sums_length (engine), size);
  engine->bytes = (GfRowBytes){ .columns = sums,
    .margin = (shape->radius_x + 1 + GF_COLUMN_MARGIN) * size,
    .totals = sums,
    .term = sums,
    .work = sums * (shape->n_guides + 1) };

  for (int i = 0; i < shape->n_channels; i++)
    engine->bytes.samples[i] = gf_source_row_bytes (&shape->channels[i]);
}

static void
slide_into (const GfPass *pass, guint8 *const sums[], const GfSlide channels[],
    int n_frames)
{
  const GfEngine *engine = pass->engine;
  GfGeneralSlide row = { .width = engine->width,
    .n_frames = n_frames,
    .n_guides = engine->shape.n_guides,
    .n_channels = engine->shape.n_channels };
  int size = 1;

  for (int i = 0; i < row.n_channels; i++) {
    row.channels[i] = channels[i];
    size = MAX (size, channels[i].size);
  }
  for (int i = 0; i < engine->n_moments; i++)
    row.moments[i] = sums[i];
  if (is_folded (engine))
    pass->dsp->color.slide (&engine->fold, &row);
  else if (size == 1)
    engine->kernels->slide_bytes (&row);
  else
    engine->kernels->slide_samples (&row);
}

void
gf_general_slide (const GfPass *pass, const GfSlide channels[], int n_frames)
{
  slide_into (pass, pass->moment_columns, channels, n_frames);
}

void
gf_general_tally (const GfPass *pass, const GfSlide channels[], int y)
{
  guint8 *totals[GF_MAX_MOMENTS] = { 0 };

  for (int i = 0; i < pass->engine->n_moments; i++)
    totals[i] = gf_ring_row (&pass->engine->moment_totals, i, y);
  slide_into (pass, totals, channels, 1);
}

void
gf_general_slide_totals (const GfPass *pass, int enter, int leave)
{
  const GfEngine *engine = pass->engine;

  for (int i = 0; i < engine->n_moments; i++)
    engine->kernels->slide_sums (pass->moment_columns[i],
        gf_pass_row (pass, &engine->moment_totals, i, enter),
        gf_pass_row (pass, &engine->moment_totals, i, leave),
        sums_length (engine));
}

static void
fit_window (const GfPass *pass, const GfWindow *window, const guint8 *leave,
    guint8 *keep)
{
  const GfEngine *engine = pass->engine;
  const GfEngineShape *shape = &engine->shape;
  GfGeneralFit row = {
    .window = *window,
    .n_guides = shape->n_guides,
    .n_channels = shape->n_channels,
    .n_inputs = shape->n_inputs,
    .epsilon = pass->strength.epsilon,
    .unit = engine->unit,
  };

  for (int i = 0; i < engine->n_moments; i++)
    row.moments[i] = pass->moment_columns[i];
  for (int i = 0; i < shape->n_channels; i++)
    row.max[i] = shape->channels[i].max;
  for (int p = 0, term = 0; p < shape->n_inputs; p++) {
    row.inputs[p] = shape->inputs[p];
    for (int i = 0; i <= shape->n_guides; i++, term++) {
      row.terms[p][i].columns = pass->term_columns[term];
      row.terms[p][i].leave = leave + term * engine->bytes.term;
      row.terms[p][i].keep = keep + term * engine->bytes.term;
    }
  }
  if (is_folded (engine))
    pass->dsp->color.fit (&engine->fold, &row);
  else
    engine->kernels->fit (&row);
}

void
gf_general_finish_fit (const GfPass *pass, int y, const guint8 *leave)
{
  const GfEngine *engine = pass->engine;
  const gsize size = engine->kernels->element_size;

  for (int i = 0; i < engine->n_terms; i++) {
    if (y >= engine->height)
      engine->kernels->slide_sums (pass->term_columns[i], pass->zeros,
          leave + i * engine->bytes.term, sums_length (engine));
    /* The last vector also fitted models beyond the picture. */
    memset (pass->term_columns[i] + sums_length (engine) * size, 0,
        GF_COLUMN_MARGIN * size);
  }
}

void
gf_general_fit (const GfPass *pass, int y, const guint8 *leave, guint8 *keep)
{
  const GfWindow window = gf_pass_window (pass, y, pass->n_frames);

  if (y < pass->engine->height)
    fit_window (pass, &window, leave, keep);
  gf_general_finish_fit (pass, y, leave);
}

GfTermRows
gf_general_mean_totals (const GfPass *pass, int term, int y)
{
  const GfEngine *engine = pass->engine;
  const gsize offset = term * engine->bytes.term;

  if (engine->means.slots == 0)
    return (GfTermRows){ 0 };
  return (GfTermRows){ gf_ring_row (&engine->mean_totals, term, y),
    gf_pass_row (pass, &engine->means, pass->leave_mean, y) + offset,
    gf_pass_row (pass, &engine->means, pass->keep_mean, y) + offset };
}

static void
average_term (
    const GfPass *pass, const GfWindow *window, int y, int term, void *means)
{
  const GfEngine *engine = pass->engine;
  const GfTermRows totals = gf_general_mean_totals (pass, term, y);
  const GfGeneralMean row = {
    .window = *window,
    .columns = pass->term_columns[term],
    .totals = totals.columns,
    .leave = totals.leave,
    .keep = totals.keep,
    .gain = 1 / (engine->unit * pass->n_models),
    .means = means,
  };

  engine->kernels->mean (&row);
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
  const GfWindow window = gf_pass_window (pass, y, 1);
  const GfEngineShape *shape = &engine->shape;
  GfGeneralApply row = {
    .width = engine->width,
    .n_guides = shape->n_guides,
    .n_inputs = 1,
    .detail = pass->strength.detail,
  };

  for (int g = 0; g < shape->n_guides; g++)
    row.guides[g] = sample_row (pass, g, y);

  /* One input at a time, so that its terms stay in the first-level cache. */
  for (int p = 0, term = 0; p < shape->n_inputs; p++) {
    for (int i = 0; i <= shape->n_guides; i++, term++) {
      void *means = shape->keeps_model
          ? gf_engine_model_row (engine, pass->rows, term, y)
          : pass->work + i * engine->bytes.term;

      average_term (pass, &window, y, term, means);
      row.terms[0][i] = means;
    }
    if (pass->step->out && !shape->keeps_model) {
      row.inputs[0] = sample_row (pass, shape->inputs[p], y);
      row.outputs[0] = gf_pass_begin_output (pass, p, y);
      engine->kernels->apply (&row);
      gf_pass_end_output (pass, p, y, row.outputs[0]);
    }
  }
}

const GfStages gf_general_stages = { gf_general_init, gf_pass_read,
  gf_general_slide, gf_general_tally, gf_general_slide_totals, gf_general_fit,
  output };
