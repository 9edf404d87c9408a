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

  if (pass->direct[channel]) {
    memcpy (row, gf_plane_row (pass->direct[channel], y), engine->width);
    return;
  }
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

/* Cuts row @y of a plane into parts with a byte for each column. Each goes to
 * the shorter of two consecutive @plans, which spreads the traffic evenly in
 * time. */
static void
plan_plane (GfPrefetchPlan plans[2], const GfPlane *plane, int y)
{
  for (int i = 0; y >= 0 && y < plane->height && i < plane->step; i++) {
    GfPrefetchPlan *plan = &plans[plans[1].rows.count < plans[0].rows.count];

    if (plan->rows.count == GF_MAX_PREFETCH)
      return;
    plan->strides[plan->rows.count] = plane->stride;
    plan->rows.start[plan->rows.count++] =
        (guintptr) gf_plane_row (plane, y) + (gsize) i * plane->width;
  }
}

/* Plans row @y in @count slots of a ring, from @first on. */
static void
plan_ring (GfPrefetchPlan plans[2], const GfEngine *engine, const GfRing *ring,
    int first, int count, int y)
{
  const int width = (int) gf_row_bytes (engine->length, 1);

  for (int i = MAX (first, 0); i < MIN (first + count, ring->slots); i++)
    plan_plane (plans,
        &(GfPlane){ gf_ring_row (ring, i, 0), (gssize) ring->row_bytes, width,
            ring->height, .step = (int) ring->row_bytes / width },
        y);
}

/* Plans @plane, unless it is packed with the @last and so shares its rows. */
static void
plan_component (
    GfPrefetchPlan plans[2], const GfPlane *plane, int y, const GfPlane **last)
{
  if (!*last ||
      (guintptr) plane->data - (guintptr) (*last)->data + plane->step >=
          2 * (guintptr) plane->step)
    plan_plane (plans, plane, y);
  *last = plane;
}

/* Inputs go to the first two stages, which run before any row is output, and
 * outputs to the last two. The rings of an engine with several channels are too
 * many to fetch. */
void
gf_pass_plan_prefetch (GfPass *pass, int y)
{
  const GfEngine *engine = pass->engine;
  const GfEngineShape *shape = &engine->shape;
  const GfRing *frames = &engine->frames[0];
  const int out_y = y - 2 * shape->radius_y;
  GfPrefetchPlan *early = &pass->prefetch[GF_STAGE_SLIDE];
  GfPrefetchPlan *late = &pass->prefetch[GF_STAGE_FIT];
  const GfPlane *last = NULL;

  memset (pass->prefetch, 0, sizeof pass->prefetch);
  for (int i = 0; pass->step->in && i < shape->n_channels; i++) {
    const GfPlane *plane =
        gf_source_as_plane (&shape->channels[i], pass->step->in->planes);

    if (plane)
      plan_component (early, plane, y, &last);
  }
  if (shape->n_channels == 1 && engine->temporal_moments.slots > 0) {
    plan_ring (early, engine, frames, pass->enter_slot, 1, y);
    plan_ring (
        early, engine, &engine->temporal_moments, 0, engine->n_moments, y);
  } else if (shape->n_channels == 1) {
    plan_ring (early, engine, frames, 0, GF_DIRECT_FRAMES, y);
  }

  for (int i = 0; pass->step->out && i < shape->n_inputs; i++)
    plan_component (late, output_plane (pass, i), out_y, &last);
  plan_ring (late, engine, &engine->pending, 0, engine->delay, out_y);
  if (shape->n_channels == 1 && engine->means.slots > 0) {
    plan_ring (late, engine, frames, pass->out_slot, 1, out_y);
    plan_ring (late, engine, &engine->means, pass->save_mean, 1, out_y);
    plan_ring (
        late, engine, &engine->temporal_means, 0, engine->n_terms, out_y);
  }
}
