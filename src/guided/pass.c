/* Moves rows between frames and the kernels' layouts, and plans prefetching,
 * for engine.c and the stages.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pass.h"

#include <string.h>

static gboolean
transposes_in_place (const GfEngine *engine, const GfPlane *plane)
{
  const int size = gf_sample_size (plane->max);

  return plane->step == size && engine->width == engine->length &&
      (size == 1 ||
          (G_BYTE_ORDER == G_LITTLE_ENDIAN &&
              ((guintptr) plane->data | plane->stride) % 2 == 0));
}

void
gf_pass_read (const GfPass *pass, int channel, int y, void *row)
{
  const GfEngine *engine = pass->engine;
  const GfSource *source = &engine->shape.channels[channel];
  const GfPlane *planes = pass->step->in->planes;

  if (!engine->stages->transposes) {
    gf_source_read_row (source, planes, y, row, pass->source_scratch);
    return;
  }

  const GfPlane *plane = gf_source_as_plane (source, planes);
  const gboolean in_place = plane && transposes_in_place (engine, plane);
  void *samples = in_place ? gf_plane_row (plane, y) : pass->untransposed;

  if (!in_place) {
    /* The padding is mid-grey, which transposition turns into 0. */
    gf_source_read_row (source, planes, y, samples, pass->source_scratch);
    if (source->max == 255)
      memset ((guint8 *) samples + engine->width, 128,
          engine->length - engine->width);
    else
      for (int x = engine->width; x < engine->length; x++)
        ((guint16 *) samples)[x] = (source->max + 1) / 2;
  }
  pass->dsp->transposed.transpose (row, samples,
      (int) g_bit_storage (source->max), in_place ? plane->shift : 0,
      engine->layout.positions);
}

static const GfPlane *
output_plane (const GfPass *pass, int input)
{
  const GfPicture *out = pass->step->out;

  return out ? &out->planes[pass->engine->shape.outputs[input]] : NULL;
}

void *
gf_pass_begin_output (const GfPass *pass, int input, int y)
{
  const GfPlane *plane = output_plane (pass, input);

  return plane && !pass->engine->stages->transposes &&
          gf_plane_is_direct (plane)
      ? gf_plane_row (plane, y)
      : pass->result;
}

void
gf_pass_end_output (const GfPass *pass, int input, int y)
{
  const GfEngine *engine = pass->engine;
  const GfPlane *plane = output_plane (pass, input);

  if (plane && engine->stages->transposes) {
    const gboolean in_place = transposes_in_place (engine, plane);

    pass->dsp->transposed.untranspose (
        in_place ? gf_plane_row (plane, y) : pass->untransposed,
        (void *) pass->result, (int) g_bit_storage (plane->max),
        in_place ? plane->shift : 0, engine->layout.positions);
    if (!in_place)
      gf_plane_write_row (plane, y, pass->untransposed);
  } else if (plane && !gf_plane_is_direct (plane)) {
    gf_plane_write_row (plane, y, pass->result);
  }
}

GfPending
gf_pass_pending (const GfPass *pass, int y)
{
  const GfRing *pending = &pass->engine->pending;

  if (pending->slots == 0)
    return (GfPending){ 0 };
  return (GfPending){ { gf_pass_samples (pass, 0, pass->fitted_slot, y),
                          gf_pass_samples (pass, 0, pass->enter_slot, y) },
    { gf_ring_row (pending, 1 - pass->fitted_pending, y),
        gf_ring_row (pending, pass->fitted_pending, y) } };
}

GfTermRows
gf_pass_temporal_means (const GfPass *pass, int term, int y)
{
  const GfEngine *engine = pass->engine;
  const gsize offset = term * engine->bytes.term;

  if (engine->means.slots == 0)
    return (GfTermRows){ 0 };
  return (GfTermRows){ gf_ring_row (&engine->temporal_means, term, y),
    gf_pass_row (pass, &engine->means, pass->leave_mean, y) + offset,
    gf_pass_row (pass, &engine->means, pass->save_mean, y) + offset };
}

/* Skips a component that is packed with an earlier one, and so has the same
 * rows. */
static void
plan_plane (GfPrefetchPlan *plan, const GfPlane *plane, int lead)
{
  int i = plan->first.count;

  for (int k = 0; k < i; k++) {
    if ((guintptr) plane->data - (guintptr) plan->first.start[k] + plane->step <
        2 * (guintptr) plane->step)
      return;
  }
  gf_prefetch_add (&plan->first, plane->data, plane->step, plane->width);
  for (; i < plan->first.count; i++) {
    plan->strides[i] = plane->stride;
    plan->leads[i] = lead;
  }
}

/* Plans @count slots of a ring, from @first on. */
static void
plan_ring (GfPrefetchPlan *plan, const GfPass *pass, const GfRing *ring,
    int first, int count, int lead)
{
  const int width = (int) gf_row_bytes (pass->engine->length, 1);

  for (int i = MAX (first, 0); i < MIN (first + count, ring->slots); i++)
    plan_plane (plan,
        &(GfPlane){ gf_ring_row (ring, i, 0), (gssize) ring->row_bytes, width,
            .step = (int) ring->row_bytes / width },
        lead);
}

/* Each stage fetches the memory that the stages after it will touch first. The
 * rings of an engine with several channels are too many to fetch. */
void
gf_pass_plan_prefetch (GfPass *pass)
{
  const GfEngine *engine = pass->engine;
  const GfEngineShape *shape = &engine->shape;
  const GfStep *step = pass->step;
  const int next_input = 2 * shape->radius_y + 1;
  GfPrefetchPlan *fit = &pass->fit_prefetch, *output = &pass->output_prefetch;

  for (int i = 0; step->out && i < shape->n_inputs; i++)
    plan_plane (fit, output_plane (pass, i), 0);
  for (int i = 0; step->in && i < shape->n_channels; i++) {
    const GfPlane *plane =
        gf_source_as_plane (&shape->channels[i], step->in->planes);

    if (plane)
      plan_plane (fit, plane, next_input);
  }
  if (shape->n_channels > 1)
    return;

  plan_ring (fit, pass, &engine->pending, 0, engine->delay, 0);
  if (engine->means.slots > 0)
    plan_ring (fit, pass, &engine->frames[0], pass->out_slot, 1, 0);
  plan_ring (fit, pass, &engine->means, pass->save_mean, 1, 0);
  plan_ring (fit, pass, &engine->temporal_means, 0, engine->n_terms, 0);
  if (engine->temporal_moments.slots > 0)
    plan_ring (
        output, pass, &engine->frames[0], pass->enter_slot, 1, next_input);
  else
    plan_ring (
        output, pass, &engine->frames[0], 0, GF_DIRECT_FRAMES, next_input);
  plan_ring (output, pass, &engine->temporal_moments, 0, engine->n_moments,
      next_input);
}

static void
move_plan (GfPrefetchPlan *plan, int y, int height)
{
  plan->current.count = 0;
  for (int i = 0; i < plan->first.count; i++) {
    const int row = y + plan->leads[i];

    if (row >= 0 && row < height)
      plan->current.start[plan->current.count++] =
          plan->first.start[i] + row * plan->strides[i];
  }
}

void
gf_pass_move_prefetch (GfPass *pass, int y)
{
  move_plan (&pass->fit_prefetch, y, pass->engine->height);
  move_plan (&pass->output_prefetch, y, pass->engine->height);
}
