/* The stages that engine.c runs for small windows on a self-guided 8-bit plane.
 * They call the kernels of dsp/guided/deinterleaved.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "pass.h"
#include "precision.h"

/* Each deinterleaved row has as many bytes as the frame has columns. With at
 * most three frames there are no temporal sums. */
static void
init (GfEngine *engine, GfArena *arena)
{
  const gsize bytes = gf_row_bytes (engine->width, 1);

  engine->slide = gf_dsp ()->deinterleaved.slide;
  engine->unit = gf_precision_unit (&engine->shape, engine->family);
  engine->n_moments = GF_DEINTERLEAVED_MOMENT_ROWS;
  engine->n_terms = GF_DEINTERLEAVED_TERM_ROWS;
  engine->bytes = (GfRowBytes){ .columns = bytes,
    .margin = GF_COLUMN_MARGIN,
    .term = bytes,
    .pending = bytes * sizeof (gint16) };

  for (int i = 0; i < 4; i++)
    engine->columns.rows[i] = gf_arena_alloc (arena, bytes);
  if (!arena->failed)
    gf_window_columns_fill (
        &engine->columns, engine->width, engine->shape.radius_x);
}

static void
fit (const GfPass *pass, int y, const guint8 *leave, guint8 *save)
{
  const GfEngine *engine = pass->engine;
  GfDeinterleavedFit row = {
    .width = engine->width,
    .radius = engine->shape.radius_x,
    .columns = &engine->columns,
    .leave = (const void *) leave,
    .save = (void *) save,
    /* Below the frame the moments stay those of its last row. */
    .column_count = gf_engine_rows_at (engine, MIN (y, engine->height - 1)) *
        pass->n_frames,
    .epsilon = (float) (pass->strength.epsilon * 255 * 255),
    .unit = y < engine->height ? (float) engine->unit : 0,
    .prefetch = &pass->prefetch[GF_STAGE_FIT].rows,
  };

  memcpy (row.moments, pass->moment_columns, sizeof row.moments);
  memcpy (row.terms, pass->term_columns, sizeof row.terms);
  pass->dsp->deinterleaved.fit (&row);
}

static void
output (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  GfDeinterleavedApply row = {
    .width = engine->width,
    .radius = engine->shape.radius_x,
    .columns = &engine->columns,
    .in = gf_pass_samples (pass, 0, pass->out_slot, y),
    .out = gf_pass_begin_output (pass, 0, y),
    .pending = gf_pass_pending (pass, y),
    .scale = (float) (1024 * 8 * 32768 * (1 - pass->strength.detail) /
        (engine->unit * gf_engine_rows_at (engine, y) * pass->n_models)),
    .prefetch = &pass->prefetch[GF_STAGE_OUTPUT].rows,
  };

  memcpy (row.terms, pass->term_columns, sizeof row.terms);
  pass->dsp->deinterleaved.apply (&row);
  gf_pass_end_output (pass, 0, y);
}

const GfStages gf_deinterleaved_stages = { init, fit, output, FALSE };
