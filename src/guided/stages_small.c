/* The engine's stages for small windows on an 8-bit plane that guides itself.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "pass.h"
#include "precision.h"

/* All rows have a word for each sample; the squares take two rows. */
static void
init (GfEngine *engine, GfArena *arena)
{
  const gsize words = gf_row_bytes (engine->width, sizeof (guint16));

  engine->unit = gf_precision_unit (&engine->shape, engine->precision);
  engine->length = (int) gf_row_bytes (engine->width, 1);
  engine->n_moments = 3;
  engine->n_terms = 2;
  engine->bytes = (GfRowBytes){ .samples = { engine->length },
    .columns = words,
    .margin = GF_ROW_ALIGN * sizeof (guint16),
    .term = words };
}

static GfSmallMoments
moments_of (const GfPass *pass)
{
  guint8 *const *rows = pass->moment_columns;

  return (GfSmallMoments){ (void *) rows[0],
    { (void *) rows[1], (void *) rows[2] } };
}

static void
slide (const GfPass *pass, const GfSlide channels[], int n_frames)
{
  const GfSmallMoments moments = moments_of (pass);

  pass->dsp->small.slide (&moments, channels, n_frames, pass->engine->width);
}

static void
fit_window (const GfPass *pass, int y, const guint8 *leave, guint8 *keep)
{
  GfPrefetch prefetch;

  gf_pass_list_leaving (pass, y - pass->engine->shape.radius_y, &prefetch);
  pass->dsp->small.fit (&(GfSmallFit){
      .window = gf_pass_window (pass, y, pass->n_frames),
      .moments = moments_of (pass),
      .pulls = (void *) pass->term_columns[0],
      .offsets = (void *) pass->term_columns[1],
      .leave = (const void *) leave,
      .keep = (void *) keep,
      .half = pass->engine->length,
      .unit = (int) pass->engine->unit,
      .epsilon = (float) (pass->strength.epsilon * 255 * 255),
      .prefetch = &prefetch,
  });
}

static void
fit (const GfPass *pass, int y, const guint8 *leave, guint8 *keep)
{
  const GfEngine *engine = pass->engine;

  if (y < engine->height)
    fit_window (pass, y, leave, keep);
  for (int i = 0; i < 2; i++) {
    /* No word borrows from its neighbour, so two can go as one. */
    if (y >= engine->height)
      pass->dsp->narrow.slide_sums (pass->term_columns[i], pass->zeros,
          leave + i * engine->bytes.term, gf_div_up (engine->width, 2));
    /* The last vector also fitted models beyond the picture. */
    memset ((guint16 *) pass->term_columns[i] + engine->width, 0,
        engine->bytes.margin);
  }
}

static void
output (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  const GfRing *means = &engine->means;
  GfPrefetch prefetch;
  GfSmallApply row = {
    .window = gf_pass_window (pass, y, 1),
    .pulls = (void *) pass->term_columns[0],
    .offsets = (void *) pass->term_columns[1],
    .half = engine->length,
    .in = gf_pass_samples (pass, 0, pass->out_slot, y),
    .out = gf_pass_begin_output (pass, 0, y),
    .gain =
        (float) ((1 - pass->strength.detail) / (engine->unit * pass->n_models)),
    .prefetch = &prefetch,
  };

  if (means->slots > 0) {
    row.previous = (void *) gf_pass_row (pass, means, pass->previous_mean, y);
    row.leave = (void *) gf_pass_row (pass, means, pass->leave_mean, y);
    row.keep = gf_ring_row (means, pass->keep_mean, y);
  }
  gf_pass_list_entering (pass, y + 2 * engine->shape.radius_y + 1, &prefetch);
  pass->dsp->small.apply (&row);
  gf_pass_end_output (pass, 0, y, row.out);
}

/* With at most three frames there are no totals. */
const GfStages gf_small_stages = { init, gf_pass_read, slide, NULL, NULL, fit,
  output };
