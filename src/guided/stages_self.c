/* The engine's stages for a plane that guides itself.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pass.h"

static void
slide (const GfPass *pass, guint8 *const sums[], const GfSlide channels[],
    int n_frames)
{
  pass->dsp->self.slide ((void *) sums[0], (void *) sums[1], channels, n_frames,
      pass->engine->width);
}

static void
fit (const GfPass *pass, const GfWindow *window, const guint8 *leave,
    guint8 *keep)
{
  const int max = pass->engine->shape.channels[0].max;

  pass->dsp->self.fit (&(GfSelfFit){
      .window = *window,
      .sums = (void *) pass->moment_columns[0],
      .squares = (void *) pass->moment_columns[1],
      .pulls = (void *) pass->term_columns[0],
      .offsets = (void *) pass->term_columns[1],
      .leave = (const void *) leave,
      .keep = (void *) keep,
      .max = max,
      .epsilon = (float) (pass->strength.epsilon * max * max),
      .prefetch = &pass->fit_prefetch,
  });
}

static void
retire (const GfPass *pass, const guint8 *leave)
{
  pass->dsp->self.retire ((void *) pass->term_columns[0],
      (void *) pass->term_columns[1], (const void *) leave,
      pass->engine->width);
}

static void
output (const GfPass *pass, const GfWindow *window, int y)
{
  const GfEngine *engine = pass->engine;
  const GfRing *means = &engine->means;
  GfSelfApply row = {
    .window = *window,
    .pulls = (void *) pass->term_columns[0],
    .offsets = (void *) pass->term_columns[1],
    .time = GF_SELF_SPACE,
    .in = gf_pass_samples (pass, 0, pass->out_slot, y),
    .out = gf_pass_begin_output (pass, 0, y),
    .max = engine->shape.channels[0].max,
    .gain = (float) ((1 - pass->strength.detail) / pass->n_models),
    .prefetch = &pass->apply_prefetch,
  };

  if (means->slots > 0) {
    row.time = GF_SELF_THREE;
    row.previous = (void *) gf_pass_row (pass, means, pass->previous_mean, y);
    row.leave = (void *) gf_pass_row (pass, means, pass->leave_mean, y);
    row.keep = gf_ring_row (means, pass->keep_mean, y);
  }
  if (engine->mean_totals.slots > 0) {
    row.time = GF_SELF_RUNNING;
    row.total_pulls = gf_ring_row (&engine->mean_totals, 0, y);
    row.total_offsets = gf_ring_row (&engine->mean_totals, 1, y);
  }
  pass->dsp->self.apply (&row);
  gf_pass_end_output (pass, 0, y, row.out);
}

const GfStages gf_self_stages = { slide, fit, retire, output };
