/* The engine's stages for small windows on an 8-bit plane that guides itself.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pass.h"

static GfSmallMoments
moments_of (guint8 *const rows[])
{
  return (GfSmallMoments){ (void *) rows[0],
    { (void *) rows[1], (void *) rows[2] } };
}

static int
half_row (const GfPass *pass)
{
  return (int) (pass->sum_bytes / 2 / sizeof (guint16));
}

static void
slide (const GfPass *pass, guint8 *const sums[], const GfSlide channels[],
    int n_frames)
{
  const GfSmallMoments moments = moments_of (sums);

  pass->dsp->small.slide (&moments, channels, n_frames, pass->engine->width);
}

static void
fit (const GfPass *pass, const GfWindow *window, const guint8 *leave,
    guint8 *keep)
{
  pass->dsp->small.fit (&(GfSmallFit){
      .window = *window,
      .moments = moments_of (pass->moment_columns),
      .pulls = (void *) pass->term_columns[0],
      .offsets = (void *) pass->term_columns[1],
      .leave = (const void *) leave,
      .keep = (void *) keep,
      .half = half_row (pass),
      .unit = (int) pass->engine->unit,
      .epsilon = (float) (pass->strength.epsilon * 255 * 255),
      .prefetch = &pass->fit_prefetch,
  });
}

/* No word borrows from its neighbour, so two can go as one. */
static void
retire (const GfPass *pass, const guint8 *leave)
{
  for (int i = 0; i < 2; i++)
    pass->dsp->narrow.slide_sums (pass->term_columns[i], pass->zeros,
        leave + i * pass->sum_bytes / 2, gf_div_up (pass->engine->width, 2));
}

static void
output (const GfPass *pass, const GfWindow *window, int y)
{
  const GfEngine *engine = pass->engine;
  const GfRing *means = &engine->means;
  GfSmallApply row = {
    .window = *window,
    .pulls = (void *) pass->term_columns[0],
    .offsets = (void *) pass->term_columns[1],
    .half = half_row (pass),
    .in = gf_pass_samples (pass, 0, pass->out_slot, y),
    .out = gf_pass_begin_output (pass, 0, y),
    .gain =
        (float) ((1 - pass->strength.detail) / (engine->unit * pass->n_models)),
    .prefetch = &pass->apply_prefetch,
  };

  if (means->slots > 0) {
    row.previous = (void *) gf_pass_row (pass, means, pass->previous_mean, y);
    row.leave = (void *) gf_pass_row (pass, means, pass->leave_mean, y);
    row.keep = gf_ring_row (means, pass->keep_mean, y);
  }
  pass->dsp->small.apply (&row);
  gf_pass_end_output (pass, 0, y, row.out);
}

const GfStages gf_small_stages = { slide, fit, retire, output };
