/* The engine's stages for 8-bit planes under a colour guide: the general ones,
 * on folded rows. See dsp/color/color.h.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fold.h"
#include "folding.h"

gboolean
gf_color_serves (const GfEngineShape *shape)
{
  const int lanes = gf_dsp ()->folded.lanes, width = shape->channels[0].width;

  for (int i = 0; i < shape->n_channels; i++) {
    if (shape->channels[i].max != 255)
      return FALSE;
  }
  /* A short row would grow by folding. */
  return gf_dsp ()->color.fit && shape->n_guides == GF_MAX_GUIDES &&
      !shape->keeps_model &&
      lanes * gf_fold_positions (width, lanes) <= (int) gf_row_bytes (width, 1);
}

static void
init (GfEngine *engine, GfArena *arena)
{
  gf_folding_init (engine, arena);
  gf_general_init (engine, arena);
  engine->bytes.margin = GF_FOLDED_MARGIN;
  engine->bytes.work = gf_folding_work_bytes (engine);
}

static void
output (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  GfPrefetch prefetch;
  GfColorApply row = {
    .column_share = 1 / (float) gf_engine_rows_at (engine, y),
    .gain = (float) (1 / (engine->unit * pass->n_models)),
    .detail = (float) pass->strength.detail,
    .out = gf_folding_result (pass),
    .prefetch = &prefetch,
  };

  gf_pass_prefetch_planes (pass, y, &prefetch);
  for (int g = 0; g < GF_MAX_GUIDES; g++)
    row.guides[g] = gf_pass_samples (pass, g, pass->out_slot, y);
  for (int p = 0, term = 0; p < engine->shape.n_inputs; p++) {
    for (int i = 0; i < GF_MAX_TERMS; i++, term++) {
      row.columns[i] = pass->term_columns[term];
      row.totals[i] = gf_general_mean_totals (pass, term, y);
    }
    row.in = gf_pass_samples (pass, engine->shape.inputs[p], pass->out_slot, y);
    pass->dsp->color.apply (&engine->fold, &row);
    gf_folding_write (pass, p, y);
    prefetch.count = 0;
  }
}

const GfStages gf_color_stages = { init, gf_folding_read, gf_general_slide,
  gf_general_tally, gf_general_slide_totals, gf_general_fit, output };
