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

  return plane && gf_plane_is_plain (plane)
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

static void
prefetch_row (GfPrefetch *list, const GfEngine *engine, const GfRing *ring,
    int slot, int y)
{
  if (slot != GF_NONE && slot < ring->slots)
    gf_prefetch_add (list, gf_ring_row (ring, slot, y),
        (int) (ring->row_bytes / engine->length), engine->length);
}

static void
prefetch_plane (GfPrefetch *list, const GfPlane *plane, int y)
{
  gf_prefetch_add (
      list, plane->data + y * plane->stride, plane->step, plane->width);
}

void
gf_pass_list_entering (const GfPass *pass, int y, GfPrefetch *list)
{
  const GfEngine *engine = pass->engine;

  list->count = 0;
  if (y >= engine->height || !pass->step->in)
    return;
  prefetch_plane (
      list, &pass->step->in->planes[engine->shape.channels[0].planes[0]], y);
  if (engine->moment_totals.slots > 0)
    prefetch_row (list, engine, &engine->frames[0], pass->enter_slot, y);
  else
    for (int i = 0; i < engine->frames[0].slots; i++)
      prefetch_row (list, engine, &engine->frames[0], i, y);
  prefetch_row (list, engine, &engine->moment_totals, 0, y);
}

void
gf_pass_list_leaving (const GfPass *pass, int y, GfPrefetch *list)
{
  const GfEngine *engine = pass->engine;

  list->count = 0;
  if (y < 0 || !pass->step->out)
    return;
  prefetch_plane (list, &pass->step->out->planes[engine->shape.outputs[0]], y);
  prefetch_row (list, engine, &engine->means, pass->keep_mean, y);
  if (engine->mean_totals.slots > 0)
    prefetch_row (list, engine, &engine->frames[0], pass->out_slot, y);
  else
    prefetch_row (list, engine, &engine->means, pass->previous_mean, y);
  prefetch_row (list, engine, &engine->mean_totals, 0, y);
}
