/* The engine's stages for small windows on an 8-bit plane that guides itself.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "pass.h"
#include "precision.h"

/* Every row that the kernels deal columns out to has a byte for each. */
static void
init (GfEngine *engine, GfArena *arena)
{
  const gsize bytes = gf_row_bytes (engine->width, 1);

  engine->unit = gf_precision_unit (&engine->shape, engine->precision);
  engine->length = (int) bytes;
  engine->n_moments = GF_SMALL_MOMENT_ROWS;
  engine->n_terms = GF_SMALL_TERM_ROWS;
  engine->bytes = (GfRowBytes){ .samples = { bytes },
    .columns = bytes,
    .margin = GF_COLUMN_MARGIN,
    .term = bytes,
    .pending = bytes * sizeof (gint16) };

  for (int i = 0; i < 4; i++)
    engine->small_shares.rows[i] = gf_arena_alloc (arena, bytes);
  if (!arena->failed)
    gf_small_set_shares (
        &engine->small_shares, engine->width, engine->shape.radius_x);
}

static void
slide (const GfPass *pass, const GfSlide channels[], int n_frames)
{
  pass->dsp->small.slide (
      pass->moment_columns, channels, n_frames, pass->engine->width);
}

static void
fit (const GfPass *pass, int y, const guint8 *leave, guint8 *keep)
{
  const GfEngine *engine = pass->engine;
  GfPrefetch prefetch;
  GfSmallFit row = {
    .width = engine->width,
    .radius = engine->shape.radius_x,
    .shares = &engine->small_shares,
    .leave = (const void *) leave,
    .keep = (void *) keep,
    /* Below the picture the moments stay those of its last row. */
    .column_count = gf_engine_rows_at (engine, MIN (y, engine->height - 1)) *
        pass->n_frames,
    .epsilon = (float) (pass->strength.epsilon * 255 * 255),
    .unit = y < engine->height ? (float) engine->unit : 0,
    .prefetch = &prefetch,
  };

  memcpy (row.moments, pass->moment_columns, sizeof row.moments);
  memcpy (row.terms, pass->term_columns, sizeof row.terms);
  gf_pass_prefetch_in_fit (pass, y, &prefetch);
  pass->dsp->small.fit (&row);
}

static void
output (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  GfPrefetch prefetch;
  GfSmallApply row = {
    .width = engine->width,
    .radius = engine->shape.radius_x,
    .shares = &engine->small_shares,
    .in = gf_pass_samples (pass, 0, pass->out_slot, y),
    .out = gf_pass_begin_output (pass, 0, y),
    .share = 1 / ((float) engine->unit * (float) gf_engine_rows_at (engine, y)),
    .gain = (float) (1 - pass->strength.detail) / (float) pass->n_models,
    .prefetch = &prefetch,
  };

  memcpy (row.terms, pass->term_columns, sizeof row.terms);
  if (engine->pending.slots > 0)
    row.pending = gf_pass_pending (pass, y);
  gf_pass_prefetch_in_output (pass, y, &prefetch);
  pass->dsp->small.apply (&row);
  gf_pass_end_output (pass, 0, y, row.out);
}

/* With at most three frames there are no totals. */
const GfStages gf_small_stages = { init, gf_pass_read, slide, NULL, NULL, fit,
  output };
