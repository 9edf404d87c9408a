/* Applies the gains of dehazing and tone mapping to a frame in any format.
 * Subsampled chroma gets gains of its own, computed at its size.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gain.h"

/* A band's scratch memory holds these rows, and then what the sources need. */
enum {
  INPUT_ROWS,
  SAMPLE_ROW = INPUT_ROWS + 3,
  GAIN_ROW,
  TEMP_ROW,
  SOURCE_SCRATCH
};

static gsize
scratch_offset (const GfGainPass *self, int row)
{
  return row * gf_row_bytes (self->layout->planes[0].width, sizeof (float));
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
gf_gain_pass_init (
    GfGainPass *self, GfFilter *filter, gboolean reads_colors, GfArena *arena)
{
  const GfLayout *layout = &filter->layout;
  const int colors = gf_layout_colors (layout);

  self->layout = layout;
  self->reads_colors = reads_colors;
  self->n_inputs = reads_colors ? colors : 1;
  for (int plane = 0; plane < MIN (colors, 2); plane++) {
    for (int i = 0; i < self->n_inputs; i++) {
      GfSource *input = &self->inputs[plane][i];

      *input = reads_colors ? gf_source_plane (layout, i, plane)
                            : gf_source_luma (layout, plane);
      gf_filter_need_scratch (filter,
          scratch_offset (self, SOURCE_SCRATCH) +
              gf_source_scratch_size (input));
    }
  }
  if (layout->n_planes > colors)
    gf_bypass_add (&self->alpha, filter, colors, arena);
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

/* Writes one row of @plane. A row that was read for the gains is used again. */
static void
write_row (
    const GfGainPass *self, const GfGainRow *row, int plane, guint8 *scratch)
{
  const GfPlane *in = &self->step->in->planes[plane];
  const GfGainTarget target = { scratch +
        scratch_offset (
            self, self->reads_colors ? INPUT_ROWS + plane : SAMPLE_ROW),
    in->max, in->width, gf_legal_range (self->layout, plane), row->gains,
    self->pivots[plane] };

  if (!self->reads_colors)
    gf_plane_read_row (in, row->y, target.samples);
  if (self->shows_gains) {
    show_gains (self->layout, row, plane, target.samples);
  } else if (self->base) {
    const GfPlane *base = &self->base->planes[plane];

    gf_dsp ()->tone.apply_gains_to_base (&target, gf_plane_row (base, row->y),
        (float) in->max / (float) base->max, row->temp, self->tints[plane]);
  } else {
    gf_dsp ()->tone.apply_gains (&target);
  }
  gf_plane_write_row (&self->step->out->planes[plane], row->y, target.samples);
}

/* Writes the planes from @first up to @end, which have one size and share their
 * gains. */
static void
write_planes (const GfGainPass *self, int first, int end, const GfBand *band)
{
  const GfPlane *in = self->step->in->planes;
  const GfRows rows = gf_band_rows (band, in[first].height);
  GfGainRow row = { first, .width = in[first].width,
    .gains = (float *) (band->scratch + scratch_offset (self, GAIN_ROW)),
    .temp = band->scratch + scratch_offset (self, TEMP_ROW) };

  for (row.y = rows.start; row.y < rows.end; row.y++) {
    for (int i = 0; i < self->n_inputs; i++) {
      const GfSource *input = &self->inputs[first][i];
      guint8 *samples = band->scratch + scratch_offset (self, INPUT_ROWS + i);

      /* A repeated row of chroma is still there. */
      if (row.y == rows.start || row.y % input->repeat_y == 0)
        gf_source_read_row (input, in, row.y, samples,
            band->scratch + scratch_offset (self, SOURCE_SCRATCH));
      row.inputs[i] = (GfSampleRow){ samples, input->max };
    }
    for (int i = self->n_inputs; i < 3; i++)
      row.inputs[i] = row.inputs[0];
    self->compute_gains (self->data, &row);
    for (int plane = first; plane < end; plane++)
      write_row (self, &row, plane, band->scratch);
  }
}

static void
write_band (gpointer data, const GfBand *band)
{
  const GfGainPass *self = data;
  const gboolean is_subsampled = self->layout->planes[1].sub_x > 0;

  write_planes (
      self, 0, is_subsampled ? 1 : gf_layout_colors (self->layout), band);
  if (is_subsampled)
    write_planes (self, 1, 3, band);
  gf_bypass_run (&self->alpha, self->step, band);
}

void
gf_gain_pass_run (GfGainPass *self, const GfStep *step)
{
  self->step = step;
  gf_workers_run (step->workers, write_band, self);
}
