/* The engine's stages for a deep plane that guides itself; see dsp/deep/deep.h.
 * The general stages do what is the same for them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pass.h"
#include "precision.h"

static void
init (GfEngine *engine, GfArena *arena)
{
  gf_general_init (engine, arena);
  engine->length = (int) gf_row_bytes (engine->width, 1);
  engine->bytes.samples[0] = engine->length * sizeof (guint16);
  engine->bytes.pending = engine->length * sizeof (float);
  engine->square_shift = gf_precision_square_shift (&engine->shape);
}

static void
slide (const GfPass *pass, const GfSlide channels[], int n_frames)
{
  pass->dsp->deep.slide (pass->moment_columns[0], pass->moment_columns[1],
      channels, n_frames, pass->engine->square_shift, pass->engine->width);
}

static void
tally (const GfPass *pass, const GfSlide channels[], int y)
{
  const GfEngine *engine = pass->engine;

  pass->dsp->deep.slide (gf_ring_row (&engine->moment_totals, 0, y),
      gf_ring_row (&engine->moment_totals, 1, y), channels, 1,
      engine->square_shift, engine->width);
}

static void
fit (const GfPass *pass, int y, const guint8 *leave, guint8 *keep)
{
  const GfEngine *engine = pass->engine;
  const gsize next = engine->bytes.term;
  const int max = engine->shape.channels[0].max;
  GfPrefetch prefetch;

  if (y < engine->height) {
    gf_pass_prefetch_in_fit (pass, y, &prefetch);
    pass->dsp->deep.fit (&(GfDeepFit){
        .window = gf_pass_window (pass, y, pass->n_frames),
        .sums = pass->moment_columns[0],
        .squares = pass->moment_columns[1],
        .shift = engine->square_shift,
        .max = max,
        .epsilon = (float) (pass->strength.epsilon * max * max),
        .unit = (float) engine->unit,
        .slopes = { pass->term_columns[0], leave, keep },
        .offsets = { pass->term_columns[1], leave + next, keep + next },
        .prefetch = &prefetch,
    });
  }
  gf_general_finish_fit (pass, y, leave);
}

static void
output (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  GfPrefetch prefetch;

  if (engine->means.slots > 0) {
    gf_general_stages.output (pass, y);
    return;
  }

  GfDeepApply row = {
    .window = gf_pass_window (pass, y, 1),
    .slopes = pass->term_columns[0],
    .offsets = pass->term_columns[1],
    .in = gf_pass_samples (pass, 0, pass->out_slot, y),
    .out = gf_pass_begin_output (pass, 0, y),
    .max = engine->shape.channels[0].max,
    .unit = (float) engine->unit,
    .gain = (float) (1 - pass->strength.detail) / (float) pass->n_models,
    .detail = (float) pass->strength.detail,
    .prefetch = &prefetch,
  };

  if (engine->pending.slots > 0)
    row.pending = gf_pass_pending (pass, y);
  gf_pass_prefetch_in_output (pass, y, &prefetch);
  pass->dsp->deep.apply (&row);
  gf_pass_end_output (pass, 0, y, row.out);
}

const GfStages gf_deep_stages = { init, gf_pass_read, slide, tally,
  gf_general_slide_totals, fit, output };
