/* At step s, with t the temporal radius, frame s enters and the model is
 * fitted over frames s - 2t..s. In causal mode that model serves frame s. In
 * centered mode it belongs to frame s - t, and the last 2t + 1 models are
 * averaged for frame s - 2t.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "engine.h"

#include <string.h>

#include "pass.h"
#include "precision.h"

/* A few frames are cheaper to read again than their totals are to update. */
static gboolean
has_moment_totals (const GfEngine *engine)
{
  return 2 * engine->shape.temporal_radius + 1 > GF_DIRECT_FRAMES;
}

static gboolean
reads_in_place (const GfEngine *engine)
{
  return engine->shape.temporal_radius == 0 &&
      engine->stages->read == gf_pass_read;
}

/* Rows that are a multiple of 1 KiB apart would compete for the same sets of
 * the cache, and loads from one would wait for stores to another. */
static guint8 *
allocate_columns (const GfEngine *engine, GfSuballocator *allocator)
{
  const gsize start = allocator->used;

  gf_suballocate (allocator, engine->bytes.margin);
  guint8 *row =
      gf_suballocate (allocator, engine->bytes.columns + engine->bytes.margin);
  if ((allocator->used - start) % 1024 == 0)
    gf_suballocate (allocator, 192);
  return row;
}

static gsize
allocate_pass (GfPass *pass, const GfEngine *engine, guint8 *base)
{
  const GfEngineShape *shape = &engine->shape;
  const int window_rows = 2 * shape->radius_y + 1;
  const gsize model_bytes = engine->bytes.term * engine->n_terms;
  GfSuballocator allocator = { base, 0 };
  gsize source_scratch = 0;

  for (int i = 0; i < engine->n_moments; i++)
    pass->moment_columns[i] = allocate_columns (engine, &allocator);
  for (int i = 0; i < engine->n_terms; i++)
    pass->term_columns[i] = allocate_columns (engine, &allocator);
  pass->zeros =
      gf_suballocate (&allocator, MAX (model_bytes, engine->bytes.totals));
  pass->cleared_size = allocator.used;

  for (int i = 0; i < shape->n_channels; i++) {
    const gsize row_bytes = engine->bytes.samples[i];

    pass->samples[i] = gf_suballocate (&allocator, row_bytes);
    pass->recent[i] = gf_ring_suballocate (&allocator, row_bytes,
        shape->temporal_radius ? 0 : MIN (window_rows + 1, engine->height), 1);
    source_scratch =
        MAX (source_scratch, gf_source_scratch_size (&shape->channels[i]));
  }
  pass->models = gf_ring_suballocate (
      &allocator, model_bytes, MIN (window_rows, engine->height), 1);
  pass->work = gf_suballocate (&allocator, engine->bytes.work);
  pass->source_scratch = gf_suballocate (&allocator, source_scratch);
  return allocator.used;
}

void
gf_engine_init (GfEngine *engine, const GfEngineShape *shape,
    GfPrecision precision, GfArena *arena)
{
  static const GfStages *const stages[] = {
    [GF_PRECISION_SMALL] = &gf_small_stages,
    [GF_PRECISION_SHORT] = &gf_folded_stages,
    [GF_PRECISION_LONG] = &gf_folded_stages,
    [GF_PRECISION_DEEP] = &gf_deep_stages,
    [GF_PRECISION_NARROW] = &gf_general_stages,
    [GF_PRECISION_WIDE] = &gf_general_stages,
  };
  const int t = shape->temporal_radius;
  const int delay = gf_engine_delay (t, shape->causal);
  const int height = shape->channels[0].height;
  GfPass pass;

  *engine = (GfEngine){
    .shape = *shape,
    .width = shape->channels[0].width,
    .height = height,
    .delay = delay,
    .precision = precision,
    .stages = precision == GF_PRECISION_NARROW && gf_color_serves (shape)
        ? &gf_color_stages
        : stages[precision],
  };
  engine->stages->init (engine, arena);
  engine->scratch_size = allocate_pass (&pass, engine, NULL);

  for (int i = 0; t > 0 && i < shape->n_channels; i++)
    gf_ring_init (
        &engine->frames[i], arena, engine->bytes.samples[i], height, 2 * t + 1);
  if (has_moment_totals (engine))
    gf_ring_init (&engine->moment_totals, arena, engine->bytes.totals, height,
        engine->n_moments);
  if (delay > 0 && engine->bytes.pending > 0 && !has_moment_totals (engine)) {
    gf_ring_init (
        &engine->pending, arena, engine->bytes.pending, height, delay);
  } else if (delay > 0) {
    gf_ring_init (&engine->means, arena, engine->bytes.term * engine->n_terms,
        height, delay);
    gf_ring_init (&engine->mean_totals, arena, engine->bytes.term, height,
        engine->n_terms);
  }
  if (shape->keeps_model)
    gf_ring_init (&engine->model, arena,
        engine->bytes.term +
            engine->kernels->element_size * 2 * GF_COLUMN_MARGIN,
        height, engine->n_terms);
}

static int
slot_of (const GfRing *ring, gint64 frame)
{
  return frame < 0 ? GF_NONE : gf_ring_slot (ring, frame);
}

/* How many of the frames @first..@last the run has. */
static int
count_frames (const GfStep *step, gint64 first, gint64 last)
{
  return (int) MAX (MIN (last, step->length - 1) - MAX (first, 0) + 1, 0);
}

static gint64
fitted_frame (const GfPass *pass)
{
  return pass->step->index - pass->engine->delay / 2;
}

static void
begin_pass (GfPass *pass, const GfEngine *engine, const GfStep *step,
    const GfBand *band)
{
  const int delay = engine->delay;
  const gint64 oldest =
      step->index - (gint64) 2 * engine->shape.temporal_radius;

  *pass = (GfPass){ .engine = engine, .step = step, .dsp = gf_dsp () };
  allocate_pass (pass, engine, band->scratch);
  memset (band->scratch, 0, pass->cleared_size);

  const gint64 fitted = fitted_frame (pass);
  pass->n_frames = count_frames (step, oldest, step->index);
  pass->n_models = count_frames (step, fitted - delay, fitted);
  for (int i = 0; i < MIN (pass->n_frames, GF_DIRECT_FRAMES); i++)
    pass->frame_slots[i] = slot_of (&engine->frames[0], MAX (oldest, 0) + i);
  for (int i = 0; reads_in_place (engine) && i < engine->shape.n_channels;
       i++) {
    const GfPlane *plane =
        gf_source_as_plane (&engine->shape.channels[i], step->in->planes);

    pass->plain[i] = plane && gf_plane_is_direct (plane) ? plane : NULL;
  }
  pass->enter_slot = slot_of (&engine->frames[0], step->index);
  pass->fitted_slot = slot_of (&engine->frames[0], fitted);
  pass->out_slot = slot_of (&engine->frames[0], step->index - delay);
  pass->keep_mean = slot_of (&engine->means, fitted);
  pass->fitted_pending = slot_of (&engine->pending, fitted);
  pass->leave_mean = slot_of (&engine->means, fitted - delay);
}

static void
clear_totals (const GfRing *totals, int y)
{
  for (int i = 0; i < totals->slots; i++)
    memset (gf_ring_row (totals, i, y), 0, totals->row_bytes);
}

/* The new frame takes the slot of the one that leaves the totals. */
static void
update_totals (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  const GfStep *step = pass->step;
  const gint64 leaving = step->index - engine->frames[0].slots;
  const int leave_slot =
      count_frames (step, leaving, leaving) ? pass->enter_slot : GF_NONE;
  GfSlide channels[GF_MAX_CHANNELS];

  if (step->index == 0)
    clear_totals (&engine->moment_totals, y);

  for (int i = 0; i < engine->shape.n_channels; i++) {
    channels[i].enter[0] = step->in ? pass->samples[i] : pass->zeros;
    channels[i].leave[0] = gf_pass_samples (pass, i, leave_slot, y);
    channels[i].size = gf_sample_size (engine->shape.channels[i].max);
  }
  engine->stages->tally (pass, channels, y);
  for (int i = 0; step->in && i < engine->shape.n_channels; i++)
    memcpy (gf_ring_row (&engine->frames[i], pass->enter_slot, y),
        pass->samples[i], engine->frames[i].row_bytes);
}

static void
take_row (const GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  const gboolean totals = has_moment_totals (engine);

  for (int i = 0; pass->step->in && i < engine->shape.n_channels; i++) {
    if (!pass->plain[i])
      engine->stages->read (pass, i, y,
          totals ? pass->samples[i]
                 : (void *) gf_pass_samples (pass, i, pass->enter_slot, y));
  }
  if (totals && fitted_frame (pass) < pass->step->length)
    update_totals (pass, y);
}

/* The rows that no other band reads. The band takes these as it goes, while
 * they are in its cache. Without a frame ring nothing is shared. */
static GfRows
private_rows (const GfEngine *engine, const GfBand *band)
{
  const int reach = 2 * engine->shape.radius_y;
  GfRows rows = gf_band_rows (band, engine->height);

  if (engine->shape.temporal_radius == 0)
    return (GfRows){ 0, engine->height };
  if (band->index > 0)
    rows.start += reach;
  if (band->index < band->count - 1)
    rows.end -= reach;
  return rows;
}

static gboolean
contains (GfRows rows, int y)
{
  return y >= rows.start && y < rows.end;
}

void
gf_engine_share_rows (
    const GfEngine *engine, const GfStep *step, const GfBand *band)
{
  const GfRows rows = gf_band_rows (band, engine->height);
  const GfRows own = private_rows (engine, band);
  GfPass pass;

  begin_pass (&pass, engine, step, band);
  for (int y = rows.start; y < rows.end; y++) {
    if (!contains (own, y))
      take_row (&pass, y);
  }
}

static void
slide_down (const GfPass *pass, int enter, int leave)
{
  const GfEngine *engine = pass->engine;

  GfSlide channels[GF_MAX_CHANNELS];

  if (has_moment_totals (engine)) {
    engine->stages->slide_totals (pass, enter, leave);
    return;
  }

  for (int i = 0; i < engine->shape.n_channels; i++) {
    channels[i].size = gf_sample_size (engine->shape.channels[i].max);
    for (int frame = 0; frame < pass->n_frames; frame++) {
      const int slot = pass->frame_slots[frame];

      channels[i].enter[frame] = gf_pass_samples (pass, i, slot, enter);
      channels[i].leave[frame] = gf_pass_samples (pass, i, slot, leave);
    }
  }
  engine->stages->slide (pass, channels, pass->n_frames);
}

static guint8 *
model_row (const GfPass *pass, int y)
{
  return y == GF_NONE ? pass->zeros
                      : gf_ring_row (&pass->models, 0, y % pass->models.height);
}

static int
row_within (GfRows rows, int y)
{
  return contains (rows, y) ? y : GF_NONE;
}

static GfRows
widen (GfRows rows, int radius, int height)
{
  return (
      GfRows){ MAX (rows.start - radius, 0), MIN (rows.end + radius, height) };
}

void
gf_engine_filter (const GfEngine *engine, const GfStep *step,
    const GfStrength *strength, const GfBand *band, const GfModelReader *reader)
{
  const int radius = engine->shape.radius_y;
  const int window_rows = 2 * radius + 1;
  const GfRows own = private_rows (engine, band);
  const GfRows outputs = gf_band_rows (band, engine->height);
  const GfRows models = widen (outputs, radius, engine->height);
  const GfRows inputs = widen (models, radius, engine->height);
  GfPass pass;

  if (outputs.start == outputs.end)
    return;
  begin_pass (&pass, engine, step, band);
  pass.rows = outputs;
  pass.strength = *strength;
  pass.strength.epsilon = MAX (strength->epsilon, GF_MIN_EPSILON);

  /* Past the end of the run no model is fitted, and zeros enter the mean. */
  const gint64 fitted = fitted_frame (&pass);
  const gboolean averages = fitted >= 0 && (step->out || engine->delay > 0);
  const gboolean fits = averages && fitted < step->length;

  for (int y = inputs.start; y < outputs.end + 2 * radius; y++) {
    const int model_y = y - radius, output_y = y - 2 * radius;

    if (contains (inputs, y) && contains (own, y))
      take_row (&pass, y);

    if (fits && model_y < models.end)
      slide_down (
          &pass, row_within (inputs, y), row_within (inputs, y - window_rows));
    if (fits && model_y >= models.start)
      engine->stages->fit (&pass, model_y,
          model_row (&pass, row_within (models, model_y - window_rows)),
          model_row (&pass, row_within (models, model_y)));
    if (averages && output_y >= outputs.start) {

      if (fitted == 0) {
        clear_totals (&engine->mean_totals, output_y);
        clear_totals (&engine->pending, output_y);
      }
      engine->stages->output (&pass, output_y);
    }
    if (reader && output_y >= outputs.start)
      reader->row_done (reader->data, output_y);
  }
}
