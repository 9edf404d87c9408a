/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "folding.h"

#include <string.h>

#include "fold.h"

void
gf_folding_init (GfEngine *engine, GfArena *arena)
{
  const int lanes = gf_dsp ()->folded.lanes;

  engine->length = lanes * gf_fold_positions (engine->width, lanes);
  engine->depth = (int) g_bit_storage (engine->shape.channels[0].max);

  float *shares = gf_arena_alloc (arena, sizeof (float) * engine->length);
  if (shares)
    gf_fold_init (
        &engine->fold, engine->width, engine->shape.radius_x, lanes, shares);
}

gsize
gf_folding_work_bytes (const GfEngine *engine)
{
  return gf_row_bytes (engine->length, 2 * sizeof (gint16));
}

/* The work row has this half for samples in the picture's order... */
static void *
unfolded_row (const GfPass *pass)
{
  return pass->work;
}

/* ...and this for results on their way there. */
gint16 *
gf_folding_result (const GfPass *pass)
{
  return (void *) (pass->work + pass->engine->bytes.work / 2);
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

void
gf_folding_read (const GfPass *pass, int channel, int y, void *row)
{
  const GfEngine *engine = pass->engine;
  const GfPlane *plane = gf_source_as_plane (
      &engine->shape.channels[channel], pass->step->in->planes);
  void *samples = unfolded_row (pass);
  int shift = 0;

  if (plane && folds_in_place (engine, plane)) {
    shift = plane->shift;
    samples = plane->data + y * plane->stride;
  } else {
    gf_source_read_row (&engine->shape.channels[channel],
        pass->step->in->planes, y, samples, pass->source_scratch);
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

void
gf_folding_write (const GfPass *pass, int input, int y)
{
  if (!pass->step->out)
    return;

  const GfEngine *engine = pass->engine;
  const GfPlane *plane = &pass->step->out->planes[engine->shape.outputs[input]];
  const gboolean in_place = folds_in_place (engine, plane);
  void *samples =
      in_place ? plane->data + y * plane->stride : unfolded_row (pass);

  pass->dsp->folded.unfold (samples, gf_folding_result (pass), engine->depth,
      in_place ? plane->shift : 0, engine->fold.positions);
  if (!in_place)
    gf_plane_write_row (plane, y, samples);
}
