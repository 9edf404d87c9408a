/* Runs a guided filter with a small epsilon at a raised bit depth, to give
 * dehaze.c a base layer without banding.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gain.h"

#include "guided/guided.h"

/* This halves variations whose standard deviation is two 8-bit code values. */
static const GfGuidedSettings settings = { .radius = 12,
  .subsample = 1,
  .epsilon = 2.0 * 2 / (255 * 255),
  .chroma_epsilon = -1 };

void
gf_smoother_init (GfSmoother *self, GfFilter *parent, GfArena *arena)
{
  GfLayout promoted = parent->layout;

  promoted.n_planes = gf_layout_colors (&promoted);
  promoted.max = CLAMP (promoted.max, 4 * 255, 4095);
  for (int i = 0; i < promoted.n_planes; i++) {
    const int width = promoted.planes[i].width,
              height = promoted.planes[i].height;

    self->sources[i] = gf_source_with_max (
        gf_source_plane (&parent->layout, i, i), promoted.max);
    self->promoted.planes[i] =
        gf_plane_new (arena, width, height, promoted.max);
    self->result.planes[i] = gf_plane_new (arena, width, height, promoted.max);
    gf_filter_need_scratch (parent, gf_source_scratch_size (&self->sources[i]));
  }
  self->filter = gf_filter_add_child (parent, &gf_guided_class,
      &(GfFormats){ .in = promoted, .out = promoted }, &settings, arena);
}

/* Gives the same result for 8 bits as a source, without going through floats.
 */
static void
quadruple (guint16 *restrict words, const guint8 *bytes, int width)
{
  for (int x = 0; x < width; x++)
    words[x] = (guint16) (4 * bytes[x]);
}

static void
promote_band (gpointer data, const GfBand *band)
{
  const GfSmoother *self = data;

  for (int i = 0; i < self->filter->layout.n_planes; i++) {
    const GfPlane *promoted = &self->promoted.planes[i];
    const GfRows rows = gf_band_rows (band, promoted->height);

    for (int y = rows.start; y < rows.end; y++) {
      if (self->in->planes[i].max == 255) {
        gf_plane_read_row (&self->in->planes[i], y, band->scratch);
        quadruple (gf_plane_row (promoted, y), band->scratch, promoted->width);
      } else {
        gf_source_read_row (&self->sources[i], self->in->planes, y,
            gf_plane_row (promoted, y), band->scratch);
      }
    }
  }
}

void
gf_smoother_run (GfSmoother *self, const GfStep *step)
{
  self->in = step->in;
  gf_workers_run (step->workers, promote_band, self);
  gf_filter_step_child (
      self->filter, step, &settings, &self->promoted, &self->result);
}
