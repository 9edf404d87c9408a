/* Creates filters for a stream, and lets one filter run another as a stage.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "filter.h"

GfFilter *
gf_filter_new (const GfFilterClass *klass, const GfFormats *formats,
    gconstpointer settings, GfArena *arena)
{
  GfFilter *filter = gf_arena_alloc_object (arena, klass->size);

  if (!filter)
    return NULL;
  *filter =
      (GfFilter){ klass, formats->in, formats->second, formats->out, 0, NULL };
  klass->init (filter, settings, arena);
  return filter;
}

GfFilter *
gf_filter_add_child (GfFilter *parent, const GfFilterClass *klass,
    const GfFormats *formats, gconstpointer settings, GfArena *arena)
{
  GfFilter *child = gf_filter_new (klass, formats, settings, arena);

  if (child)
    gf_filter_need_scratch (parent, child->scratch_size);
  return child;
}

void
gf_filter_step_child (GfFilter *child, const GfStep *step,
    gconstpointer settings, const GfPicture *in, const GfPicture *out)
{
  child->klass->step (child,
      &(GfStep){ step->index, step->length, in, settings, out, step->workers });
}
