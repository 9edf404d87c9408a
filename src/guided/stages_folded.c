/* The engine's stages for a plane that guides itself; see dsp/folded.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>

#include "folding.h"
#include "precision.h"

static gboolean
is_short (const GfEngine *engine)
{
  return engine->precision == GF_PRECISION_SHORT;
}

static void
init (GfEngine *engine, GfArena *arena)
{
  const int max = engine->shape.channels[0].max;

  gf_folding_init (engine, arena);
  engine->n_moments = engine->n_terms = 1;
  engine->folded_units =
      gf_precision_folded_units (&engine->shape, engine->precision);
  engine->bytes = (GfRowBytes){
    .samples = { gf_row_bytes (engine->length, gf_sample_size (max)) },
    .columns = gf_row_bytes (engine->length, GF_FOLDED_COLUMN_SIZE),
    .margin = GF_FOLDED_MARGIN,
    .totals = gf_row_bytes (engine->length, GF_FOLDED_TOTAL_SIZE),
    .term = gf_row_bytes (engine->length, GF_FOLDED_MODEL_SIZE),
    .work = gf_folding_work_bytes (engine),
    .pending = gf_row_bytes (engine->length, sizeof (gint16)),
  };
}

static void
slide (const GfPass *pass, const GfSlide channels[], int n_frames)
{
  pass->dsp->folded.slide (pass->moment_columns[0], channels, n_frames,
      pass->engine->fold.positions);
}

static void
tally (const GfPass *pass, const GfSlide channels[], int y)
{
  pass->dsp->folded.tally (gf_ring_row (&pass->engine->moment_totals, 0, y),
      channels, pass->engine->fold.positions);
}

static void
slide_totals (const GfPass *pass, int enter, int leave)
{
  const GfRing *totals = &pass->engine->moment_totals;

  pass->dsp->folded.slide_totals (pass->moment_columns[0],
      gf_pass_row (pass, totals, 0, enter),
      gf_pass_row (pass, totals, 0, leave), pass->engine->fold.positions);
}

/* Takes the column sums for output row @y to means in the second unit. */
static int
shrink_at (const GfEngine *engine, int y)
{
  const GfFoldedUnits *units = &engine->folded_units;

  return is_short (engine) ? 2 *
          (int) lrintf (16384 * units->column /
              (units->model * (float) gf_engine_rows_at (engine, MAX (y, 0))))
                           : 0;
}

static void
fit (const GfPass *pass, int y, const guint8 *leave, guint8 *keep)
{
  const GfEngine *engine = pass->engine;
  const int radius = engine->shape.radius_y;
  const double max = engine->shape.channels[0].max;
  GfPrefetch prefetch;
  GfFoldedFit row = {
    .fold = &engine->fold,
    .moments = pass->moment_columns[0],
    .columns = pass->term_columns[0],
    .leave = (const void *) leave,
    .keep = (void *) keep,
    .offset_scale = (float) (1 << (engine->depth - is_short (engine))),
    .epsilon = (float) (pass->strength.epsilon * max * max),
    .column_share = gf_pass_column_share (pass, y),
    .unit = y < engine->height ? engine->folded_units.model : 0,
    .shrink = shrink_at (engine, y - radius),
    .is_huge = gf_precision_is_huge (
        &engine->shape, gf_engine_rows_at (engine, y) * pass->n_frames),
    .prefetch = &prefetch,
  };

  gf_pass_prefetch_in_fit (pass, y, &prefetch);
  pass->dsp->folded.fit (&row);
}

static void
output (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  const GfFoldedUnits *units = &engine->folded_units;
  const GfRing *means = &engine->means;
  const float shrink =
      is_short (engine) ? (float) shrink_at (engine, y) / 32768 : 1;
  const float to_codes = (float) (1 - pass->strength.detail) *
      (float) (32768 << engine->depth) / (units->mean * (float) pass->n_models);
  const int coarse = (int) (fabsf (to_codes) * 1.0001f) + 1;
  GfPrefetch prefetch;
  GfFoldedApply row = {
    .fold = &engine->fold,
    .columns = pass->term_columns[0],
    .is_short = is_short (engine),
    .gain = units->mean /
        (units->model * shrink * (float) gf_engine_rows_at (engine, y)),
    .time = GF_FOLDED_SPACE,
    .in = gf_pass_samples (pass, 0, pass->out_slot, y),
    .depth = engine->depth,
    .fine = (int) lrintf (to_codes * 32768 / (float) coarse),
    .coarse = coarse,
    .out = gf_folding_result (pass),
    .prefetch = &prefetch,
  };

  if (engine->pending.slots > 0) {
    row.time = GF_FOLDED_THREE;
    row.pending = gf_pass_pending (pass, y);
  } else if (means->slots > 0) {
    row.time = GF_FOLDED_RUNNING;
    row.totals = gf_ring_row (&engine->mean_totals, 0, y);
    row.leave = (void *) gf_pass_row (pass, means, pass->leave_mean, y);
    row.keep = gf_ring_row (means, pass->keep_mean, y);
  }
  gf_pass_prefetch_in_output (pass, y, &prefetch);
  pass->dsp->folded.apply (&row);
  gf_folding_write (pass, 0, y);
}

const GfStages gf_folded_stages = { init, gf_folding_read, slide, tally,
  slide_totals, fit, output };
