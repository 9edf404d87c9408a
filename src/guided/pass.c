/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pass.h"

void
gf_pass_read (const GfPass *pass, int channel, int y, void *row)
{
  gf_source_read_row (&pass->engine->shape.channels[channel],
      pass->step->in->planes, y, row, pass->source_scratch);
}

guint8 *
gf_pass_begin_output (const GfPass *pass, int input, int y)
{
  const GfEngineShape *shape = &pass->engine->shape;
  const GfPicture *out = pass->step->out;
  const GfPlane *plane = out ? &out->planes[shape->outputs[input]] : NULL;

  return plane && gf_plane_is_direct (plane)
      ? plane->data + y * plane->stride
      : pass->samples[shape->inputs[input]];
}

void
gf_pass_end_output (const GfPass *pass, int input, int y, const void *row)
{
  const GfEngineShape *shape = &pass->engine->shape;

  if (pass->step->out && row == pass->samples[shape->inputs[input]])
    gf_plane_write_row (
        &pass->step->out->planes[shape->outputs[input]], y, row);
}

GfPending
gf_pass_pending (const GfPass *pass, int y)
{
  const GfRing *pending = &pass->engine->pending;

  return (GfPending){ { gf_pass_samples (pass, 0, pass->fitted_slot, y),
                          gf_pass_samples (pass, 0, pass->enter_slot, y) },
    { gf_ring_row (pending, 1 - pass->fitted_pending, y),
        gf_ring_row (pending, pass->fitted_pending, y) } };
}

static void
prefetch_slot (
    GfPrefetch *list, const GfPass *pass, const GfRing *ring, int slot, int y)
{
  const guint length = pass->engine->length;

  if (slot != GF_NONE && slot < ring->slots)
    gf_prefetch_add (list, gf_ring_row (ring, slot, y),
        (int) ((guint) ring->row_bytes / length), (int) length);
}

static void
prefetch_ring (GfPrefetch *list, const GfPass *pass, const GfRing *ring, int y)
{
  for (int slot = 0; slot < ring->slots; slot++)
    prefetch_slot (list, pass, ring, slot, y);
}

static void
prefetch_plane (GfPrefetch *list, const GfPlane *plane, int y)
{
  gf_prefetch_add (
      list, plane->data + y * plane->stride, plane->step, plane->width);
}

void
gf_pass_prefetch_in_fit (const GfPass *pass, int y, GfPrefetch *list)
{
  const GfEngine *engine = pass->engine;
  const GfStep *step = pass->step;
  const int in_y = y + engine->shape.radius_y + 1;
  const int out_y = y - engine->shape.radius_y;

  list->count = 0;
  if (out_y >= 0 && step->out) {
    prefetch_plane (list, &step->out->planes[engine->shape.outputs[0]], out_y);
    prefetch_ring (list, pass, &engine->pending, out_y);
  }
  if (out_y >= 0 && step->out && engine->means.slots > 0) {
    prefetch_slot (list, pass, &engine->frames[0], pass->out_slot, out_y);
    prefetch_slot (list, pass, &engine->means, pass->keep_mean, out_y);
    prefetch_ring (list, pass, &engine->mean_totals, out_y);
  }
  if (in_y < engine->height && step->in)
    prefetch_plane (
        list, &step->in->planes[engine->shape.channels[0].planes[0]], in_y);
}

void
gf_pass_prefetch_in_output (const GfPass *pass, int y, GfPrefetch *list)
{
  const GfEngine *engine = pass->engine;
  const int in_y = y + 2 * engine->shape.radius_y + 1;
  const gboolean totals = engine->moment_totals.slots > 0;

  list->count = 0;
  if (in_y < engine->height && totals) {
    prefetch_slot (list, pass, &engine->frames[0], pass->enter_slot, in_y);
    prefetch_ring (list, pass, &engine->moment_totals, in_y);
  } else if (in_y < engine->height) {
    prefetch_ring (list, pass, &engine->frames[0], in_y);
  }
}

/* Skips a component that is packed with the @last, and so has the same rows. */
static void
prefetch_unless_last (
    GfPrefetch *list, const GfPlane *plane, int y, const GfPlane **last)
{
  if (!*last ||
      (guintptr) plane->data - (guintptr) (*last)->data + plane->step >=
          2 * (guintptr) plane->step)
    prefetch_plane (list, plane, y);
  *last = plane;
}

void
gf_pass_prefetch_planes (const GfPass *pass, int y, GfPrefetch *list)
{
  const GfEngineShape *shape = &pass->engine->shape;
  const GfStep *step = pass->step;
  const int in_y = y + 2 * shape->radius_y + 1;
  const GfPlane *last = NULL;

  list->count = 0;
  for (int i = 0; step->out && i < shape->n_inputs; i++)
    prefetch_unless_last (
        list, &step->out->planes[shape->outputs[i]], y, &last);
  for (int i = 0;
       step->in && in_y < pass->engine->height && i < shape->n_channels; i++) {
    const GfPlane *plane =
        gf_source_as_plane (&shape->channels[i], step->in->planes);

    if (plane)
      prefetch_unless_last (list, plane, in_y, &last);
  }
}
