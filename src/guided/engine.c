/* The guided filter of He, Sun and Tang, with box means that slide in x, y and
 * time. groups.c runs an engine for each group of planes.
 *
 * In every window the filter fits a linear model, input = slope * guide +
 * offset, whose slopes and offset are its terms. The fit needs the window's
 * moments: the sums of the samples and of their products. The output is the
 * mean of all models that cover a sample, applied to the guide.
 *
 * Rows stream through these steps in a single pass. With r the radius:
 *   1. Row y is read. A row of column sums for each moment slides down: row y
 *      is added, and row y - 2r - 1 is subtracted.
 *   2. The fit stage adds those sums along the row, fits the models of row
 *      y - r, and slides the column sums of their terms down in the same way.
 *   3. The output stage adds those along the row, and writes row y - 2r.
 * All sums are exact integers, so nothing drifts, and the result does not
 * depend on the row at which a band starts.
 *
 * With t the temporal radius, step s takes in frame s and fits over frames
 * s - 2t to s. In causal mode that model serves frame s. In centered mode it
 * belongs to frame s - t, and the last 2t + 1 are averaged for frame s - 2t.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "engine.h"

#include <string.h>

#include "pass.h"
#include "precision.h"
#include "transposed_layout.h"

static const struct {
  const char *name;
  const GfStages *stages;
} families[] = {
  [GF_FAMILY_DEINTERLEAVED_U16] = { "deinterleaved-u16",
      &gf_deinterleaved_stages },
  [GF_FAMILY_TRANSPOSED_U16] = { "transposed-u16", &gf_transposed_stages },
  [GF_FAMILY_TRANSPOSED_MIXED] = { "transposed-mixed", &gf_transposed_stages },
  [GF_FAMILY_TRANSPOSED_I32] = { "transposed-i32", &gf_transposed_stages },
  [GF_FAMILY_HIGH_DEPTH_I32] = { "high-depth-i32", &gf_high_depth_stages },
  [GF_FAMILY_COLOR_I32] = { "color-i32", &gf_color_stages },
  [GF_FAMILY_GENERAL_I32] = { "general-i32", &gf_general_stages },
  [GF_FAMILY_GENERAL_F64] = { "general-f64", &gf_general_stages },
};

const char *
gf_engine_family_name (const GfEngine *engine)
{
  return families[engine->family].name;
}

static gsize
sample_bytes (const GfEngine *engine, int channel)
{
  return gf_row_bytes (
      engine->length, gf_sample_size (engine->shape.channels[channel].max));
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
    gf_suballocate (allocator, 3 * GF_CACHE_LINE);
  return row;
}

/* Divides the scratch memory at @base, and returns its size. */
static gsize
allocate_pass (GfPass *pass, const GfEngine *engine, guint8 *base)
{
  const GfEngineShape *shape = &engine->shape;
  const int window_rows = 2 * shape->radius_y + 1;
  const gsize model_bytes = engine->bytes.term * engine->n_terms;
  const gsize word_bytes = gf_row_bytes (engine->length, sizeof (gint16));
  GfSuballocator allocator = { base, 0 };
  gsize source_scratch = 0;

  for (int i = 0; i < engine->n_moments; i++)
    pass->moment_columns[i] = allocate_columns (engine, &allocator);
  for (int i = 0; i < engine->n_terms; i++)
    pass->term_columns[i] = allocate_columns (engine, &allocator);
  pass->zeros =
      gf_suballocate (&allocator, MAX (model_bytes, engine->bytes.temporal));
  pass->cleared_size = allocator.used;

  for (int i = 0; i < shape->n_channels; i++) {
    const gsize row_bytes = sample_bytes (engine, i);

    pass->samples[i] = gf_suballocate (&allocator, row_bytes);
    pass->recent[i] = gf_ring_suballocate (&allocator, row_bytes,
        shape->temporal_radius ? 0 : MIN (window_rows + 1, engine->height), 1);
    source_scratch =
        MAX (source_scratch, gf_source_scratch_size (&shape->channels[i]));
  }
  pass->models = gf_ring_suballocate (
      &allocator, model_bytes, MIN (window_rows, engine->height), 1);
  pass->untransposed = gf_suballocate (&allocator, word_bytes);
  pass->result = gf_suballocate (&allocator, word_bytes);
  pass->work = gf_suballocate (&allocator, engine->bytes.work);
  pass->source_scratch = gf_suballocate (&allocator, source_scratch);
  return allocator.used;
}

static void
init_transposed_layout (GfEngine *engine, GfArena *arena)
{
  const int lanes = gf_dsp ()->transposed.lanes;

  engine->length = gf_transposed_length (engine->width, lanes);

  float *table = gf_arena_alloc (arena, sizeof (float) * engine->length);
  if (table)
    gf_transposed_layout_init (
        &engine->layout, engine->width, engine->shape.radius_x, lanes, table);
}

void
gf_engine_init (GfEngine *engine, const GfEngineShape *shape,
    GfKernelFamily family, GfArena *arena)
{
  const int t = shape->temporal_radius;
  const int delay = gf_engine_delay (t, shape->causal);
  const int height = shape->channels[0].height;
  GfPass pass;

  *engine = (GfEngine){
    .shape = *shape,
    .width = shape->channels[0].width,
    .height = height,
    .delay = delay,
    .length = shape->channels[0].width,
    .family = family,
    .stages = families[family].stages,
  };
  if (engine->stages->transposes)
    init_transposed_layout (engine, arena);
  engine->stages->init (engine, arena);
  engine->scratch_size = allocate_pass (&pass, engine, NULL);

  for (int i = 0; t > 0 && i < shape->n_channels; i++)
    gf_ring_init (
        &engine->frames[i], arena, sample_bytes (engine, i), height, 2 * t + 1);
  if (gf_engine_has_temporal_moments (engine))
    gf_ring_init (&engine->temporal_moments, arena, engine->bytes.temporal,
        height, engine->n_moments);
  if (delay > 0 && engine->bytes.pending > 0 &&
      !gf_engine_has_temporal_moments (engine)) {
    gf_ring_init (
        &engine->pending, arena, engine->bytes.pending, height, delay);
  } else if (delay > 0) {
    gf_ring_init (&engine->means, arena, engine->bytes.term * engine->n_terms,
        height, delay);
    gf_ring_init (&engine->temporal_means, arena, engine->bytes.term, height,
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

/* Returns how many of the frames from @first to @last exist. */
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
  const GfEngineShape *shape = &engine->shape;
  const int delay = engine->delay;
  const gint64 oldest = step->index - (gint64) 2 * shape->temporal_radius;

  *pass = (GfPass){ .engine = engine, .step = step, .dsp = gf_dsp () };
  allocate_pass (pass, engine, band->scratch);
  memset (band->scratch, 0, pass->cleared_size);

  const gint64 fitted = fitted_frame (pass);
  pass->n_frames = count_frames (step, oldest, step->index);
  pass->n_models = count_frames (step, fitted - delay, fitted);
  for (int i = 0; i < MIN (pass->n_frames, GF_DIRECT_FRAMES); i++)
    pass->frame_slots[i] = slot_of (&engine->frames[0], MAX (oldest, 0) + i);
  for (int i = 0;
       step->in && !engine->stages->transposes && i < shape->n_channels; i++) {
    const GfPlane *plane =
        gf_source_as_plane (&shape->channels[i], step->in->planes);

    pass->direct[i] = plane && gf_plane_is_direct (plane) ? plane : NULL;
  }
  pass->enter_slot = slot_of (&engine->frames[0], step->index);
  pass->fitted_slot = slot_of (&engine->frames[0], fitted);
  pass->out_slot = slot_of (&engine->frames[0], step->index - delay);
  pass->save_mean = slot_of (&engine->means, fitted);
  pass->fitted_pending = slot_of (&engine->pending, fitted);
  pass->leave_mean = slot_of (&engine->means, fitted - delay);

  pass->slide = (GfMomentSlide){ .width = engine->length,
    .n_frames = gf_engine_has_temporal_moments (engine) ? 1 : pass->n_frames,
    .n_guides = shape->n_guides,
    .n_channels = shape->n_channels,
    .square_shift = engine->square_shifts.sample,
    .prefetch = &pass->prefetch[GF_STAGE_SLIDE].rows };
  for (int i = 0; i < shape->n_channels; i++)
    pass->slide.channels[i].size = gf_sample_size (shape->channels[i].max);
  memcpy (
      pass->slide.moments, pass->moment_columns, sizeof pass->slide.moments);
}

static void
clear_rows (const GfRing *ring, int y)
{
  for (int i = 0; i < ring->slots; i++)
    memset (gf_ring_row (ring, i, y), 0, ring->row_bytes);
}

/* Adds row @y of the new frame to the temporal sums, and subtracts that of the
 * oldest frame, whose slot it then takes. */
static void
slide_in_time (GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  const GfStep *step = pass->step;
  const gint64 leaving = step->index - engine->frames[0].slots;
  const int leave_slot =
      count_frames (step, leaving, leaving) ? pass->enter_slot : GF_NONE;

  if (step->index == 0)
    clear_rows (&engine->temporal_moments, y);

  for (int i = 0; i < engine->shape.n_channels; i++) {
    pass->slide.channels[i].enter[0] =
        step->in ? pass->samples[i] : pass->zeros;
    pass->slide.channels[i].leave[0] = gf_pass_samples (pass, i, leave_slot, y);
  }
  for (int i = 0; i < engine->n_moments; i++)
    pass->slide.moments[i] = gf_ring_row (&engine->temporal_moments, i, y);
  engine->slide (&pass->slide);
  for (int i = 0; step->in && i < engine->shape.n_channels; i++)
    memcpy (gf_ring_row (&engine->frames[i], pass->enter_slot, y),
        pass->samples[i], engine->frames[i].row_bytes);
}

static void
store_row (GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  const gboolean temporal = gf_engine_has_temporal_moments (engine);

  for (int i = 0; pass->step->in && i < engine->shape.n_channels; i++) {
    if (!pass->direct[i] || engine->shape.temporal_radius > 0)
      gf_pass_read (pass, i, y,
          temporal ? pass->samples[i]
                   : (void *) gf_pass_samples (pass, i, pass->enter_slot, y));
  }
  if (temporal && fitted_frame (pass) < pass->step->length)
    slide_in_time (pass, y);
}

/* Returns the input rows that no other band reads. The band stores these as it
 * goes, while they are in its cache. A 2D filter shares no stored rows. */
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
gf_engine_store_shared_rows (
    const GfEngine *engine, const GfStep *step, const GfBand *band)
{
  const GfRows rows = gf_band_rows (band, engine->height);
  const GfRows own = private_rows (engine, band);
  GfPass pass;

  begin_pass (&pass, engine, step, band);
  for (int y = rows.start; y < rows.end; y++) {
    if (!contains (own, y))
      store_row (&pass, y);
  }
}

/* Adds row @enter to the moments' column sums, and subtracts row @leave. */
static void
slide_down (GfPass *pass, int enter, int leave)
{
  const GfEngine *engine = pass->engine;
  const GfRing *temporal = &engine->temporal_moments;

  for (int i = 0; i < temporal->slots; i++)
    engine->slide_sums (pass->moment_columns[i],
        gf_pass_row (pass, temporal, i, enter),
        gf_pass_row (pass, temporal, i, leave), engine->length);
  if (temporal->slots > 0)
    return;

  for (int i = 0; i < engine->shape.n_channels; i++) {
    GfSlide *rows = &pass->slide.channels[i];

    for (int k = 0; k < pass->n_frames; k++) {
      rows->enter[k] = gf_pass_samples (pass, i, pass->frame_slots[k], enter);
      rows->leave[k] = gf_pass_samples (pass, i, pass->frame_slots[k], leave);
    }
  }
  engine->slide (&pass->slide);
}

static void
advance_prefetch (GfPass *pass)
{
  for (int stage = 0; stage < GF_N_STAGES; stage++) {
    GfPrefetchPlan *plan = &pass->prefetch[stage];

    for (int i = 0; i < plan->rows.count; i++)
      plan->rows.start[i] += plan->strides[i];
  }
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
extend (GfRows rows, int radius, int height)
{
  return (
      GfRows){ MAX (rows.start - radius, 0), MIN (rows.end + radius, height) };
}

void
gf_engine_filter (const GfEngine *engine, const GfStep *step,
    const GfStrength *strength, const GfBand *band,
    const GfRowCallback *callback)
{
  const int radius = engine->shape.radius_y;
  const int window_rows = 2 * radius + 1;
  const GfRows own = private_rows (engine, band);
  const GfRows outputs = gf_band_rows (band, engine->height);
  const GfRows models = extend (outputs, radius, engine->height);
  const GfRows inputs = extend (models, radius, engine->height);
  GfPass pass;

  if (outputs.start == outputs.end)
    return;
  begin_pass (&pass, engine, step, band);
  pass.rows = outputs;
  pass.strength = *strength;
  pass.strength.epsilon = MAX (strength->epsilon, GF_MIN_EPSILON);

  /* After the last frame no model is fitted, and zeros enter the mean. */
  const gint64 fitted = fitted_frame (&pass);
  const gboolean averages = fitted >= 0 && (step->out || engine->delay > 0);
  const gboolean fits = averages && fitted < step->length;

  for (int y = inputs.start; y < outputs.end + 2 * radius; y++) {
    const int model_y = y - radius, output_y = y - 2 * radius;

    /* The list changes where the outputs start and where the inputs end. */
    if (y == inputs.start || output_y == -1 || y + 1 == engine->height)
      gf_pass_plan_prefetch (&pass, y + 1);
    else
      advance_prefetch (&pass);
    if (contains (inputs, y) && contains (own, y))
      store_row (&pass, y);

    if (fits && model_y < models.end)
      slide_down (
          &pass, row_within (inputs, y), row_within (inputs, y - window_rows));
    if (fits && model_y >= models.start)
      engine->stages->fit (&pass, model_y,
          model_row (&pass, row_within (models, model_y - window_rows)),
          model_row (&pass, row_within (models, model_y)));
    if (averages && output_y >= outputs.start) {
      if (fitted == 0) {
        clear_rows (&engine->temporal_means, output_y);
        clear_rows (&engine->pending, output_y);
      }
      engine->stages->output (&pass, output_y);
    }
    if (callback && output_y >= outputs.start)
      callback->row_done (callback->data, output_y);
  }
}
