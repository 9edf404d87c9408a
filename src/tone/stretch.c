/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stretch.h"

#include "dsp/dsp.h"

typedef struct {
  guint16 *maps[2];
  float *gains;
  guint8 *samples, *source;
  gsize size;
} Scratch;

static Scratch
carve_scratch (const GfStretch *stretch, guint8 *base)
{
  const int width = stretch->layout->planes[0].width;
  GfCarver carver = { base, 0 };
  Scratch scratch;

  for (int i = 0; i < 2; i++)
    scratch.maps[i] = gf_carve (&carver, gf_row_bytes (width, 2));
  scratch.gains = gf_carve (&carver, gf_row_bytes (width, sizeof (float)));
  scratch.samples = gf_carve (&carver, gf_row_bytes (width, 2));
  scratch.source = gf_carve (&carver,
      MAX (gf_source_scratch_size (&stretch->sources[0][0]),
          gf_source_scratch_size (&stretch->sources[0][1])));
  scratch.size = carver.used;
  return scratch;
}

void
gf_stretch_init (
    GfStretch *stretch, GfFilter *filter, int n_maps, int max, GfArena *arena)
{
  const GfLayout *layout = &filter->layout;
  const int colors = gf_layout_colors (layout);
  const GfLayout map = gf_layout_gray (
      layout, layout->planes[0].width, layout->planes[0].height, max);

  stretch->layout = layout;
  stretch->n_maps = n_maps;
  for (int i = 0; i < n_maps; i++) {
    stretch->maps[i] =
        gf_plane_new (arena, map.planes[0].width, map.planes[0].height, max);
    for (int chroma = 0; chroma < 2; chroma++) {
      stretch->sources[i][chroma] = gf_source_with_max (
          gf_source_convert (&map, 0, layout, chroma ? colors - 1 : 0), max);
      stretch->sources[i][chroma].planes[0] = i;
    }
  }
  if (layout->n_planes > colors)
    gf_bypass_add (&stretch->bypass, filter, colors, arena);
  gf_filter_need_scratch (filter, carve_scratch (stretch, NULL).size);
}

static void
show_map (
    const GfStretch *stretch, const Scratch *scratch, int plane, int width)
{
  const GfLayout *layout = stretch->layout;
  const int black = gf_layout_black (layout, plane);
  const int white = layout->limited_range ? black * 235 / 16 : layout->max;
  const int swing =
      layout->model == GF_COLOR_YUV && plane > 0 ? 0 : white - black;
  const int max = stretch->maps[0].max;

  for (int x = 0; x < width; x++) {
    const int value = black + (scratch->maps[0][x] * swing + max / 2) / max;

    if (layout->max == 255)
      scratch->samples[x] = value;
    else
      ((guint16 *) scratch->samples)[x] = value;
  }
}

/* Planes @first up to @end have one size, and share their gains. */
static void
stretch_planes (
    const GfStretch *stretch, int first, int end, const GfBand *band)
{
  const Scratch scratch = carve_scratch (stretch, band->scratch);
  const GfPlane *in = stretch->step->in->planes,
                *out = stretch->step->out->planes;
  const GfRows rows = gf_band_rows (band, in[first].height);
  const int width = in[first].width;

  for (int y = rows.start; y < rows.end; y++) {
    for (int i = 0; i < stretch->n_maps; i++)
      gf_source_read_row (&stretch->sources[i][first > 0], stretch->maps, y,
          scratch.maps[i], scratch.source);
    stretch->find_gains (stretch, scratch.gains, scratch.maps, width);

    for (int p = first; p < end; p++) {
      if (stretch->shows_map) {
        show_map (stretch, &scratch, p, width);
      } else {
        gf_plane_read_row (&in[p], y, scratch.samples);
        gf_dsp ()->tone.stretch (scratch.samples, in[p].max, scratch.gains,
            stretch->pivots[p], width);
      }
      gf_plane_write_row (&out[p], y, scratch.samples);
    }
  }
}

static void
stretch_band (gpointer data, const GfBand *band)
{
  const GfStretch *stretch = data;

  if (stretch->layout->planes[1].sub_x > 0) {
    stretch_planes (stretch, 0, 1, band);
    stretch_planes (stretch, 1, 3, band);
  } else {
    stretch_planes (stretch, 0, gf_layout_colors (stretch->layout), band);
  }
  gf_bypass_run (&stretch->bypass, stretch->step, band);
}

void
gf_stretch_run (GfStretch *stretch, const GfStep *step)
{
  stretch->step = step;
  if (step->out)
    gf_workers_run (step->workers, stretch_band, stretch);
}
