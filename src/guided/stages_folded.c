/* The engine's stages for a plane that guides itself; see dsp/folded.h.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include <math.h>
#include <string.h>

#include "fold.h"
#include "pass.h"
#include "precision.h"

static gboolean
is_short (const GfEngine *engine)
{
  return engine->precision == GF_PRECISION_SHORT;
}

static void
init (GfEngine *engine, GfArena *arena)
{
  const int lanes = gf_dsp ()->folded.lanes;
  const int max = engine->shape.channels[0].max;

  engine->length = lanes * gf_fold_positions (engine->width, lanes);
  engine->depth = (int) g_bit_storage (max);
  engine->n_moments = engine->n_terms = 1;
  engine->folded_units =
      gf_precision_folded_units (&engine->shape, engine->precision);
  engine->bytes = (GfRowBytes){
    .samples = { gf_row_bytes (engine->length, gf_sample_size (max)) },
    .columns = gf_row_bytes (engine->length, GF_FOLDED_COLUMN_SIZE),
    .margin = GF_FOLDED_MARGIN,
    .totals = gf_row_bytes (engine->length, GF_FOLDED_TOTAL_SIZE),
    .term = gf_row_bytes (engine->length, GF_FOLDED_MODEL_SIZE),
    .work = gf_row_bytes (engine->length, 2 * sizeof (gint16)),
    .pending = gf_row_bytes (engine->length, sizeof (gint16)),
  };

  float *shares = gf_arena_alloc (arena, sizeof (float) * engine->length);
  if (shares)
    gf_fold_init (
        &engine->fold, engine->width, engine->shape.radius_x, lanes, shares);
}

/* The work row has this half for samples in the picture's order... */
static void *
unfolded_row (const GfPass *pass)
{
  return pass->work[0];
}

/* ...and this for results on their way there. */
static gint16 *
result_row (const GfPass *pass)
{
  return (void *) (pass->work[0] + pass->engine->bytes.work / 2);
}

static gboolean
folds_in_place (const GfEngine *engine, const GfPlane *plane)
{
  const int size = gf_sample_size (plane->max);

  return plane->step == size && engine->width == engine->length &&
      (size == 1 ||
          (G_BYTE_ORDER == G_LITTLE_ENDIAN &&
              ((guintptr) plane->data | plane->stride) % 2 == 0));
}

static void
read_row (const GfPass *pass, int channel, int y, void *row)
{
  const GfEngine *engine = pass->engine;
  const GfPlane *plane =
      gf_source_whole (&engine->shape.channels[0], pass->step->in->planes);
  void *samples = unfolded_row (pass);
  int shift = 0;

  if (plane && folds_in_place (engine, plane)) {
    shift = plane->shift;
    samples = plane->data + y * plane->stride;
  } else {
    gf_source_read_row (&engine->shape.channels[0], pass->step->in->planes, y,
        samples, pass->source_scratch);
    if (engine->depth == 8)
      memset ((guint8 *) samples + engine->width, 128,
          engine->length - engine->width);
    else
      for (int x = engine->width; x < engine->length; x++)
        ((guint16 *) samples)[x] = 1 << (engine->depth - 1);
  }
  pass->dsp->folded.fold (
      row, samples, engine->depth, shift, engine->fold.positions);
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
write_row (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  const GfPlane *plane = &pass->step->out->planes[engine->shape.outputs[0]];
  const gboolean in_place = folds_in_place (engine, plane);
  void *samples =
      in_place ? plane->data + y * plane->stride : unfolded_row (pass);

  pass->dsp->folded.unfold (samples, result_row (pass), engine->depth,
      in_place ? plane->shift : 0, engine->fold.positions);
  if (!in_place)
    gf_plane_write_row (plane, y, samples);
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
    .out = result_row (pass),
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
  if (pass->step->out)
    write_row (pass, y);
}

const GfStages gf_folded_stages = { init, read_row, slide, tally, slide_totals,
  fit, output };
