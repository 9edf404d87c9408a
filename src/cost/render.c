/* Writes the output frames of segmentation, stereo and flow a row at a time,
 * and converts HSV to RGB for them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "render.h"

#include <math.h>
#include <string.h>

#include "core/color.h"

typedef struct {
  const GfLayout *layout;
  const GfPicture *out;
  GfRenderFunc func;
  gconstpointer data;
} Job;

void
gf_render_need_scratch (GfFilter *filter)
{
  gf_filter_need_scratch (
      filter, GF_MAX_PLANES * gf_row_bytes (filter->output.planes[0].width, 2));
}

static void
render_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfRows rows = gf_band_rows (band, job->layout->planes[0].height);
  const gsize row_bytes = gf_row_bytes (job->layout->planes[0].width, 2);
  void *samples[GF_MAX_PLANES];

  for (int i = 0; i < GF_MAX_PLANES; i++)
    samples[i] = band->scratch + i * row_bytes;
  memset (samples[3], 0xff, row_bytes);
  for (int y = rows.start; y < rows.end; y++) {
    job->func (job->data, y, samples);
    for (int i = 0;
         job->layout->max == 255 && i < gf_layout_colors (job->layout); i++)
      gf_color_compress_row (job->layout, samples[i]);
    for (int i = 0; i < job->layout->n_planes; i++)
      gf_plane_write_row (&job->out->planes[i], y, samples[i]);
  }
}

void
gf_render (const GfFilter *filter, const GfStep *step, GfRenderFunc func,
    gconstpointer data)
{
  gf_workers_run (step->workers, render_band,
      &(Job){ &filter->output, step->out, func, data });
}

void
gf_render_hue (void *const rows[3], int x, float hue, float saturation)
{
  for (int c = 0; c < 3; c++) {
    const float distance = fabsf (6 * hue - (float) (2 * c));
    const float falloff = CLAMP (MIN (distance, 6 - distance) - 1, 0, 1);

    ((guint8 *) rows[c])[x] = (guint8) (255.5f - 255 * saturation * falloff);
  }
}
