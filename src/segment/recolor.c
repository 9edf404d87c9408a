/* Upsamples labels under the full-size frame, by the nearest neighbour in
 * colour and position, and renders them or recolours the frame for
 * segment.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "recolor.h"

#include <math.h>

#include "cost/render.h"

/* In upsampling, a distance of one low-resolution pixel counts as much as this
 * sum of absolute colour differences. */
#define STEP_AS_COLOR 12

typedef struct {
  const GfRecolorer *self;
  const GfStep *step;
  /* Each label's Y, U and V codes, or its red, green and blue minus its luma.
   */
  float chromas[GF_MAX_LABELS][3];
} Job;

void
gf_recolorer_init (GfRecolorer *self, const GfTracker *tracker,
    GfFilter *filter, GfArena *arena)
{
  const int width = filter->layout.planes[0].width;
  const int height = filter->layout.planes[0].height;

  self->filter = filter;
  self->tracker = tracker;
  gf_thumbnailer_init (&self->thumbnailer, filter, FALSE, width, height);
  gf_rgb_init (&self->frame, arena, width, height);
  self->labels = gf_plane_new (arena, width, height, 255);
  gf_render_need_scratch (filter);
}

static int
byte_at (const GfPlane *plane, int x, int y)
{
  return ((guint8 *) gf_plane_row (plane, y))[x];
}

static gboolean
is_uniform (const GfPlane *labels, GfRect area)
{
  int differing = 0;

  for (int y = area.top; y < area.bottom; y++) {
    for (int x = area.left; x < area.right; x++)
      differing |=
          byte_at (labels, x, y) ^ byte_at (labels, area.left, area.top);
  }
  return !differing;
}

/* Returns the label of the low-resolution pixel in @area that is nearest to
 * full-size pixel @x, @y, which lies in @middle. */
static int
nearest_label (
    const GfRecolorer *self, GfRect area, GfRect middle, int x, int y)
{
  const GfRgb *small = &self->tracker->frame;
  int label = 0, shortest = G_MAXINT;

  for (int row = area.top; row < area.bottom; row++) {
    for (int column = area.left; column < area.right; column++) {
      int distance =
          STEP_AS_COLOR * (ABS (row - middle.top) + ABS (column - middle.left));

      for (int c = 0; c < 3; c++)
        distance += ABS (byte_at (&small->planes[c], column, row) -
            byte_at (&self->frame.planes[c], x, y));
      if (distance < shortest) {
        shortest = distance;
        label = byte_at (&self->tracker->labels, column, row);
      }
    }
  }
  return label;
}

/* Upsamples one low-resolution row. Only pixels near a label's boundary are
 * searched. */
static void
upsample_row (gconstpointer data, int row, guint8 *scratch)
{
  const GfRecolorer *self = data;
  const GfPlane *small = &self->tracker->labels, *large = &self->labels;
  const GfRows ys =
      gf_band_rows (&(GfBand){ row, small->height, NULL }, large->height);

  for (int column = 0; column < small->width; column++) {
    const GfRows xs =
        gf_band_rows (&(GfBand){ column, small->width, NULL }, large->width);
    const GfRect middle = { column, row, column + 1, row + 1 };
    const GfRect area =
        gf_rect_expand (middle, 1, 1, small->width, small->height);
    const gboolean uniform = is_uniform (small, area);

    for (int y = ys.start; y < ys.end; y++) {
      for (int x = xs.start; x < xs.end; x++)
        ((guint8 *) gf_plane_row (large, y))[x] = uniform
            ? byte_at (small, column, row)
            : nearest_label (self, area, middle, x, y);
    }
  }
}

static void
upsample_labels (const GfRecolorer *self, const GfStep *step)
{
  gf_thumbnailer_run (&self->thumbnailer, step, &self->frame);
  gf_workers_run_rows (
      step->workers, self->tracker->labels.height, upsample_row, self);
}

static void
render_labels_row (gconstpointer data, int y, void *const rows[3])
{
  const GfRecolorer *self = data;
  const guint8 *labels = gf_plane_row (&self->labels, y);

  for (int c = 0; c < 3; c++) {
    for (int x = 0; x < self->labels.width; x++)
      ((guint8 *) rows[c])[x] = self->tracker->scribbles.colors[labels[x]][c];
  }
}

void
gf_recolorer_render_labels (const GfRecolorer *self, const GfStep *step)
{
  upsample_labels (self, step);
  gf_render (self->filter, step, render_labels_row, self);
}

static float
luma_of (const GfLayout *layout, const float rgb[3])
{
  return layout->kr * rgb[0] + (1 - layout->kr - layout->kb) * rgb[1] +
      layout->kb * rgb[2];
}

/* Chroma shrinks where it would leave the RGB cube, so that luma is kept. */
static void
recolor_rgb_row (const Job *job, int y, void *const rows[3])
{
  const GfLayout *out = &job->self->filter->output;
  const guint8 *labels = gf_plane_row (&job->self->labels, y);
  const float black = (float) gf_layout_black (out, 0);
  const float white = (float) gf_layout_white (out);

  for (int x = 0; x < out->planes[0].width; x++) {
    const float *chroma = job->chromas[labels[x]];
    float rgb[3], scale = white - black;

    for (int c = 0; c < 3; c++)
      rgb[c] = (float) gf_sample_get (rows[c], x, out->max);

    const float luma = luma_of (out, rgb);
    for (int c = 0; c < 3; c++) {
      const float headroom =
          chroma[c] > 0 ? MAX (white - luma, 0) : MIN (black - luma, 0);

      if (fabsf (scale * chroma[c]) > fabsf (headroom))
        scale = headroom / chroma[c];
    }
    for (int c = 0; c < 3; c++)
      gf_sample_set (
          rows[c], x, out->max, (int) (luma + scale * chroma[c] + 0.5f));
  }
}

static void
recolor_chroma_row (const Job *job, int plane, int y, void *row)
{
  const GfLayout *out = &job->self->filter->output;
  const GfPlane *labels = &job->self->labels;
  const guint8 *in = gf_plane_row (
      labels, MIN (y << out->planes[plane].sub_y, labels->height - 1));

  for (int x = 0; x < out->planes[plane].width; x++)
    gf_sample_set (row, x, out->max,
        (int) job->chromas[in[x << out->planes[plane].sub_x]][plane]);
}

static void
recolor_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfFilter *filter = job->self->filter;
  const GfLayout *out = &filter->output;
  const gboolean has_labels = job->self->tracker->started;
  const gsize row_bytes = gf_row_bytes (out->planes[0].width, 2);
  const gboolean is_gray = filter->layout.model == GF_COLOR_GRAY;
  const GfPlane *in = is_gray ? job->self->frame.planes : job->step->in->planes;
  void *samples[GF_MAX_PLANES];

  for (int i = 0; i < GF_MAX_PLANES; i++)
    samples[i] = band->scratch + i * row_bytes;

  /* The planes of RGB are processed together, and those of YUV one at a time.
   */
  const int together = out->model == GF_COLOR_RGB ? out->n_planes : 1;
  for (int first = 0; first < out->n_planes; first += together) {
    const GfRows rows = gf_band_rows (band, out->planes[first].height);

    for (int y = rows.start; y < rows.end; y++) {
      for (int i = first; i < first + together; i++) {
        gf_plane_read_row (&in[i], y, samples[i]);
        if (is_gray)
          gf_color_compress_row (out, samples[i]);
      }
      if (has_labels && together > 1)
        recolor_rgb_row (job, y, samples);
      else if (has_labels && (first == 1 || first == 2))
        recolor_chroma_row (job, first, y, samples[first]);
      for (int i = first; i < first + together; i++)
        gf_plane_write_row (&job->step->out->planes[i], y, samples[i]);
    }
  }
}

void
gf_recolorer_recolor (const GfRecolorer *self, const GfStep *step)
{
  const GfLayout *out = &self->filter->output;
  const GfColorMatrix matrix = gf_color_from_rgb (out);
  Job job = { self, step, { { 0 } } };

  for (int label = 0; label < self->tracker->scribbles.n_labels; label++) {
    float rgb[3], converted[3];

    for (int c = 0; c < 3; c++)
      rgb[c] = (float) self->tracker->scribbles.colors[label][c] / 255;
    gf_color_apply (&matrix, rgb, converted);
    for (int c = 0; c < 3; c++)
      job.chromas[label][c] = out->model == GF_COLOR_RGB
          ? rgb[c] - luma_of (out, rgb)
          : CLAMP (converted[c], 0, 1) * (float) out->max + 0.5f;
  }
  upsample_labels (self, step);
  gf_workers_run (step->workers, recolor_band, &job);
}
