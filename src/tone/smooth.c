/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "smooth.h"

#include "dsp/dsp.h"
#include "guided/guided.h"

/* Variations of 2 levels in 255 are halved. */
static const GfGuidedSettings settings = { .radius = 12,
  .subsample = 1,
  .epsilon = 2.0 * 2 / (255 * 255),
  .chroma_epsilon = -1 };

typedef struct {
  const GfSmoother *smoother;
  const GfPicture *in;
} Pass;

void
gf_smoother_init (GfSmoother *self, GfFilter *parent, GfArena *arena)
{
  GfLayout deep = parent->layout;

  deep.n_planes = gf_layout_colors (&deep);
  deep.max = CLAMP (deep.max, 4 * 255, 4095);
  for (int i = 0; i < deep.n_planes; i++) {
    const int width = deep.planes[i].width, height = deep.planes[i].height;

    self->sources[i] =
        gf_source_with_max (gf_source_plane (&parent->layout, i, i), deep.max);
    self->deep.planes[i] = gf_plane_new (arena, width, height, deep.max);
    self->result.planes[i] = gf_plane_new (arena, width, height, deep.max);
    gf_filter_need_scratch (parent, gf_source_scratch_size (&self->sources[i]));
  }
  self->filter = gf_filter_add_child (parent, &gf_guided_class,
      &(GfFormats){ .in = deep, .out = deep }, &settings, arena);
}

/* The same as a source would give, without going through floats. Both
 * rows are padded, and loops of a fixed length are vectorised. */
static void
quadruple (guint16 *restrict words, const guint8 *restrict bytes, int width)
{
  for (gssize start = 0; start < width; start += GF_ROW_ALIGN) {
    for (int x = 0; x < GF_ROW_ALIGN; x++)
      words[start + x] = (guint16) (4 * bytes[start + x]);
  }
}

static void
deepen (gpointer data, const GfBand *band)
{
  const Pass *pass = data;
  const GfSmoother *self = pass->smoother;

  for (int i = 0; i < self->filter->layout.n_planes; i++) {
    const GfPlane *deep = &self->deep.planes[i];
    const GfRows rows = gf_band_rows (band, deep->height);

    for (int y = rows.start; y < rows.end; y++) {
      if (pass->in->planes[i].max == 255) {
        gf_plane_read_row (&pass->in->planes[i], y, band->scratch);
        quadruple (gf_plane_row (deep, y), band->scratch, deep->width);
      } else {
        gf_source_read_row (&self->sources[i], pass->in->planes, y,
            gf_plane_row (deep, y), band->scratch);
      }
    }
  }
}

void
gf_smoother_run (const GfSmoother *self, const GfStep *step)
{
  gf_workers_run (step->workers, deepen, &(Pass){ self, step->in });
  gf_filter_step_child (
      self->filter, step, &settings, &self->deep, &self->result);
}
