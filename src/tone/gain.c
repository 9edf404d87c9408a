/* Applies the gains of dehazing and tone mapping to a frame in any format.
 * Subsampled chroma gets gains of its own, computed at its size.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gain.h"

/* A band's scratch memory holds these rows, and then what the sources need. */
enum {
  INPUT_ROWS,
  SAMPLE_ROW = INPUT_ROWS + 3,
  GAIN_ROW,
  TINT_ROW,
  SOURCE_SCRATCH
};

void
gf_gain_pass_init (GfGainPass *self, GfFilter *filter, gboolean reads_colors,
    GfGainFunc compute_gains)
{
  const GfLayout *layout = &filter->layout;
  const int colors = gf_layout_colors (layout);

  self->filter = filter;
  self->compute_gains = compute_gains;
  self->reads_colors = reads_colors;
  self->n_inputs = reads_colors ? colors : 1;
  for (int plane = 0; plane < MIN (colors, 2); plane++) {
    for (int i = 0; i < self->n_inputs; i++) {
      GfSource *input = &self->inputs[plane][i];

      *input = reads_colors ? gf_source_plane (layout, i, plane)
                            : gf_source_luma (layout, plane);
      gf_filter_need_scratch (filter,
          gf_scratch_offset (layout->planes[0].width, SOURCE_SCRATCH) +
              gf_source_scratch_size (input));
    }
  }
}

static void
show_gains (const GfLayout *layout, const GfGainRow *row, int plane, void *out)
{
  const int black = gf_layout_black (layout, plane), max = layout->max;
  const int swing = gf_layout_is_chroma (layout, plane)
      ? 0
      : gf_layout_white (layout) - black;

  for (int x = 0, width = row->width; x < width; x++)
    gf_sample_set (
        out, x, max, black + (int) ((float) swing / row->gains[x] + 0.5f));
}

/* Writes one row of @plane, by way of @temp if it is packed. A row that was
 * read for the gains is used again. */
static void
write_row (
    const GfGainPass *self, const GfGainRow *row, int plane, guint8 *temp)
{
  const GfPlane *in = &self->step->in->planes[plane];
  const GfPlane *out = &self->step->out->planes[plane];
  GfGainTarget target = { temp,
    gf_plane_is_direct (out) ? gf_plane_row (out, row->y) : temp, in->max,
    in->width, gf_legal_range (&self->filter->layout, plane), row->gains,
    self->pivots[plane] };

  if (self->reads_colors)
    target.samples = row->inputs[plane].samples;
  else if (gf_plane_is_direct (in))
    target.samples = gf_plane_row (in, row->y);
  else
    gf_plane_read_row (in, row->y, temp);

  if (self->shows_gains) {
    show_gains (&self->filter->layout, row, plane, target.out);
  } else if (self->base) {
    const GfPlane *base = &self->base->planes[plane];

    gf_dsp ()->tone.apply_gains_to_base (&target, gf_plane_row (base, row->y),
        (float) in->max / (float) base->max, row->tints, self->tints[plane]);
  } else {
    gf_dsp ()->tone.apply_gains (&target);
  }
  if (target.out == temp)
    gf_plane_write_row (out, row->y, temp);
}

/* Writes row @y of the planes from @first up to @end, which have one size and
 * share their gains. */
static void
write_planes (
    const GfGainPass *self, int first, int end, int y, guint8 *scratch)
{
  const GfPlane *in = self->step->in->planes;
  const int width = in[0].width;
  GfGainRow row = { first, y, in[first].width,
    .gains = (float *) (scratch + gf_scratch_offset (width, GAIN_ROW)),
    .tints = (float *) (scratch + gf_scratch_offset (width, TINT_ROW)) };

  for (int i = 0; i < self->n_inputs; i++) {
    const GfSource *input = &self->inputs[first][i];
    const GfPlane *plane = gf_source_as_plane (input, in);
    guint8 *samples = scratch + gf_scratch_offset (width, INPUT_ROWS + i);

    /* A repeated row of chroma is still there from the row above. */
    if (plane && gf_plane_is_direct (plane))
      samples = gf_plane_row (plane, y);
    else if (y % input->repeat_y == 0)
      gf_source_read_row (input, in, y, samples,
          scratch + gf_scratch_offset (width, SOURCE_SCRATCH));
    for (int k = i; k < 3; k++)
      row.inputs[k] = (GfSampleRow){ samples, input->max };
  }
  self->compute_gains (self->filter, &row);
  for (int plane = first; plane < end; plane++)
    write_row (
        self, &row, plane, scratch + gf_scratch_offset (width, SAMPLE_ROW));
}

/* Writes a row of chroma and the rows of the other planes that it covers, so
 * that an interleaved row is finished while it is in the cache. Alpha is
 * copied. */
static void
write_rows (gconstpointer data, int row, guint8 *scratch)
{
  const GfGainPass *self = data;
  const GfLayout *layout = &self->filter->layout;
  const gboolean is_subsampled = layout->planes[1].sub_x > 0;
  const int colors = gf_layout_colors (layout), sub_y = layout->planes[1].sub_y;
  const int end = MIN ((row + 1) << sub_y, layout->planes[0].height);

  for (int y = row << sub_y; y < end; y++)
    write_planes (self, 0, is_subsampled ? 1 : colors, y, scratch);
  if (is_subsampled && row < layout->planes[1].height)
    write_planes (self, 1, 3, row, scratch);
  for (int y = row << sub_y; layout->n_planes > colors && y < end; y++) {
    gf_plane_read_row (&self->step->in->planes[colors], y, scratch);
    gf_plane_write_row (&self->step->out->planes[colors], y, scratch);
  }
}

void
gf_gain_pass_run (GfGainPass *self, const GfStep *step)
{
  const GfLayout *layout = &self->filter->layout;

  self->step = step;
  gf_workers_run_rows (step->workers,
      gf_div_up (layout->planes[0].height, 1 << layout->planes[1].sub_y),
      write_rows, self);
}
