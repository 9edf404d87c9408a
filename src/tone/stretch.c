/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stretch.h"

typedef struct {
  const GfStretch *stretch;
  const GfStep *step;
  const GfStretchJob *job;
} Pass;

typedef struct {
  guint16 *maps[2];
  float *gains, *tints;
  guint8 *colors[3], *samples, *source;
  gsize size;
} Scratch;

static Scratch
allocate_scratch (const GfStretch *stretch, guint8 *base)
{
  const int width = stretch->layout->planes[0].width;
  GfSuballocator allocator = { base, 0 };
  Scratch scratch;

  for (int i = 0; i < 2; i++)
    scratch.maps[i] = gf_suballocate (&allocator, gf_row_bytes (width, 2));
  scratch.gains =
      gf_suballocate (&allocator, gf_row_bytes (width, sizeof (float)));
  scratch.tints =
      gf_suballocate (&allocator, gf_row_bytes (width, sizeof (float)));
  scratch.samples = gf_suballocate (&allocator, gf_row_bytes (width, 2));
  for (int i = 0; i < 3; i++)
    scratch.colors[i] = gf_suballocate (&allocator, gf_row_bytes (width, 2));
  scratch.source = gf_suballocate (&allocator, stretch->source_size);
  scratch.size = allocator.used;
  return scratch;
}

GfCodeRange
gf_legal_range (const GfLayout *layout, int plane)
{
  const float unit = (float) (layout->max + 1) / 256;

  if (!layout->limited_range)
    return (GfCodeRange){ 0, (float) layout->max };
  return (GfCodeRange){ 16 * unit,
    (gf_layout_is_chroma (layout, plane) ? 240.0f : 235.0f) * unit };
}

void
gf_stretch_init (
    GfStretch *stretch, GfFilter *filter, int n_maps, int max, GfArena *arena)
{
  const GfLayout *layout = &filter->layout;
  const int colors = gf_layout_colors (layout);

  stretch->layout = layout;
  stretch->n_maps = n_maps;
  for (int i = 0; i < n_maps; i++)
    stretch->maps[i] = gf_plane_new (
        arena, layout->planes[0].width, layout->planes[0].height, max);
  for (int like = 0; like < MIN (colors, 2); like++) {
    stretch->lumas[like] = gf_source_luma (layout, like);
    stretch->source_size = MAX (
        stretch->source_size, gf_source_scratch_size (&stretch->lumas[like]));
    for (int i = 0; i < colors; i++) {
      stretch->colors[like][i] = gf_source_plane (layout, i, like);
      stretch->source_size = MAX (stretch->source_size,
          gf_source_scratch_size (&stretch->colors[like][i]));
    }
  }
  if (layout->n_planes > colors)
    gf_bypass_add (&stretch->bypass, filter, colors, arena);
  gf_filter_need_scratch (filter, allocate_scratch (stretch, NULL).size);
}

static void
show_gains (
    const GfLayout *layout, const Scratch *scratch, int plane, int width)
{
  const int black = gf_layout_black (layout, plane);
  const int white = gf_layout_white (layout);
  const int swing = gf_layout_is_chroma (layout, plane) ? 0 : white - black;

  for (int x = 0; x < width; x++) {
    const int value = black + (int) ((float) swing / scratch->gains[x] + 0.5f);

    if (layout->max == 255)
      scratch->samples[x] = value;
    else
      ((guint16 *) scratch->samples)[x] = value;
  }
}

/* Returns the row. If the gains were found from it, it is not read again. */
static const guint8 *
stretch_row (const Pass *pass, const Scratch *scratch, int plane, int y)
{
  const GfToneKernels *kernels = &gf_dsp ()->tone;
  const GfPlane *in = &pass->step->in->planes[plane];
  const gboolean is_read = pass->job->reads_colors;
  const GfStretchedRow row = { is_read ? scratch->colors[plane]
                                       : scratch->samples,
    in->max, in->width, gf_legal_range (pass->stretch->layout, plane),
    scratch->gains, pass->job->pivots[plane] };

  if (!is_read)
    gf_plane_read_row (in, y, scratch->samples);
  if (pass->job->base) {
    const GfPlane *base = &pass->job->base->planes[plane];

    kernels->stretch_base (&row, gf_plane_row (base, y),
        (float) in->max / (float) base->max, scratch->tints,
        pass->job->tints[plane]);
  } else {
    kernels->stretch (&row);
  }
  return row.samples;
}

/* Rows are padded, and a loop of a fixed length is vectorised. */
static void
average_pairs (guint16 *restrict out, const guint16 *top, const guint16 *bottom)
{
  for (gssize x = 0; x < GF_ROW_ALIGN / 2; x++)
    out[x] = (guint16) ((top[2 * x] + top[2 * x + 1] + bottom[2 * x] +
                            bottom[2 * x + 1] + 2) >>
        2);
}

/* Row @y of @map at the size of subsampled chroma. */
static void
halve_map (guint16 *out, const GfPlane *map, int y, int sub_y)
{
  const int last = map->width - 1;
  const guint16 *top = gf_plane_row (map, MIN (y << sub_y, map->height - 1));
  const guint16 *bottom =
      gf_plane_row (map, MIN ((y << sub_y) + sub_y, map->height - 1));

  for (int x = 0; x <= last; x += GF_ROW_ALIGN)
    average_pairs (out + x / 2, top + x, bottom + x);
  if (last % 2 == 0)
    out[last / 2] = (guint16) ((top[last] + bottom[last] + 1) / 2);
}

/* At the size of plane @like. If the scratch @holds_above, the row before, then
 * chroma that is only repeated is still in it. */
static GfStretchRow
read_row (const Pass *pass, const Scratch *scratch, int like, int y,
    gboolean holds_above)
{
  const GfStretch *stretch = pass->stretch;
  const GfPlane *in = pass->step->in->planes;
  GfStretchRow row = { like, y, in[like].width,
    { scratch->maps[0], scratch->maps[1] }, .gains = scratch->gains,
    .tints = scratch->tints };

  for (int i = 0; i < stretch->n_maps; i++) {
    if (like == 0)
      row.maps[i] = gf_plane_row (&stretch->maps[i], y);
    else
      halve_map (scratch->maps[i], &stretch->maps[i], y,
          stretch->layout->planes[like].sub_y);
  }
  for (int i = 0; i < 3; i++) {
    const gboolean colors = pass->job->reads_colors;
    const GfSource *source =
        colors ? &stretch->colors[like][i] : &stretch->lumas[like];

    if (i < (colors ? gf_layout_colors (stretch->layout) : 1)) {
      if (!holds_above || y % source->repeat_y == 0)
        gf_source_read_row (source, in, y, scratch->colors[i], scratch->source);
      row.colors[i] = (GfSampleRow){ scratch->colors[i], source->max };
    } else {
      row.colors[i] = row.colors[0];
    }
  }
  return row;
}

/* Planes @first up to @end have one size, and share their gains. */
static void
stretch_planes (const Pass *pass, int first, int end, const GfBand *band)
{
  const GfStretch *stretch = pass->stretch;
  const GfStretchJob *job = pass->job;
  const Scratch scratch = allocate_scratch (stretch, band->scratch);
  const GfPlane *in = pass->step->in->planes, *out = pass->step->out->planes;
  const GfRows rows = gf_band_rows (band, in[first].height);

  for (int y = rows.start; y < rows.end; y++) {
    const GfStretchRow row =
        read_row (pass, &scratch, first, y, y > rows.start);

    job->find_gains (job->data, &row);
    for (int p = first; p < end; p++) {
      const guint8 *samples = scratch.samples;

      if (job->shows_gains)
        show_gains (stretch->layout, &scratch, p, row.width);
      else
        samples = stretch_row (pass, &scratch, p, y);
      gf_plane_write_row (&out[p], y, samples);
    }
  }
}

static void
stretch_band (gpointer data, const GfBand *band)
{
  const Pass *pass = data;
  const GfLayout *layout = pass->stretch->layout;

  if (layout->planes[1].sub_x > 0) {
    stretch_planes (pass, 0, 1, band);
    stretch_planes (pass, 1, 3, band);
  } else {
    stretch_planes (pass, 0, gf_layout_colors (layout), band);
  }
  gf_bypass_run (&pass->stretch->bypass, pass->step, band);
}

void
gf_stretch_run (
    const GfStretch *stretch, const GfStep *step, const GfStretchJob *job)
{
  gf_workers_run (step->workers, stretch_band, &(Pass){ stretch, step, job });
}
