/* The RGB conversion and the image pyramid step of thumbnail.h, by area
 * averaging.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "thumbnail.h"

typedef struct {
  const GfThumbnailer *thumbnailer;
  const GfPicture *in;
  const GfRgb *out;
} Job;

void
gf_thumbnailer_init (GfThumbnailer *thumbnailer, GfFilter *filter,
    gboolean second, int width, int height)
{
  const GfLayout *layout = second ? &filter->second : &filter->layout;

  thumbnailer->width = width;
  thumbnailer->height = height;
  thumbnailer->n_sources = gf_layout_colors (layout);
  thumbnailer->matrix = gf_color_to_rgb (layout);
  for (int p = 0; p < thumbnailer->n_sources; p++) {
    const GfSource source = gf_source_plane_resized (layout, p, width, height);

    thumbnailer->sources[p] = second ? gf_source_of_second (source) : source;
    for (int i = 0; i < 3; i++)
      thumbnailer->matrix.m[i][p] *= 255 / (float) source.max;
    gf_filter_need_scratch (
        filter, 3 * gf_row_bytes (width, 2) + gf_source_scratch_size (&source));
  }
  for (int i = 0; i < 3; i++)
    thumbnailer->matrix.m[i][3] *= 255;
}

static void
convert_row (gconstpointer data, int y, guint8 *scratch)
{
  const Job *job = data;
  const GfThumbnailer *self = job->thumbnailer;
  const gsize row_bytes = gf_row_bytes (self->width, 2);
  GfSampleRow in[3];

  for (int p = 0; p < self->n_sources; p++) {
    gf_source_read_row (&self->sources[p], job->in->planes, y,
        scratch + p * row_bytes, scratch + 3 * row_bytes);
    for (int i = p; i < 3; i++)
      in[i] = (GfSampleRow){ scratch + p * row_bytes, self->sources[p].max };
  }
  for (int i = 0; i < 3; i++)
    gf_dsp ()->rows.mix (gf_plane_row (&job->out->planes[i], y), in,
        self->matrix.m[i], self->width);
}

void
gf_thumbnailer_run (
    const GfThumbnailer *thumbnailer, const GfStep *step, const GfRgb *out)
{
  gf_workers_run_rows (step->workers, thumbnailer->height, convert_row,
      &(Job){ thumbnailer, step->in, out });
}

void
gf_rgb_init (GfRgb *rgb, GfArena *arena, int width, int height)
{
  for (int i = 0; i < 3; i++)
    rgb->planes[i] = gf_plane_new (arena, width, height, 255);
}

static GfSource
halved (int width, int height)
{
  const GfLayout layout = gf_layout_gray (&(GfLayout){ 0 }, width, height, 255);
  const GfSource whole = gf_source_plane (&layout, 0, 0);

  return gf_source_with_max (gf_source_shrink (&whole, 2), 255);
}

void
gf_rgb_need_halving (GfFilter *filter, int width, int height)
{
  const GfSource source = halved (width, height);

  gf_filter_need_scratch (filter, gf_source_scratch_size (&source));
}

static void
halve_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfRgb *const *images = data;
  const GfPlane *in = images[0]->planes, *out = images[1]->planes;
  const GfSource source = halved (in->width, in->height);

  for (int c = 0; c < 3; c++)
    gf_source_read_row (&source, &in[c], y, gf_plane_row (&out[c], y), scratch);
}

void
gf_rgb_halve (const GfRgb *in, const GfRgb *out, GfWorkers *workers)
{
  gf_workers_run_rows (workers, gf_div_up (in->planes[0].height, 2), halve_row,
      (const GfRgb *[]){ in, out });
}
