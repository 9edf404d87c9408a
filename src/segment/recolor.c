/* Upsamples labels under the full-size frame, by the nearest neighbour in
 * colour and position, and renders them or recolours the frame for
 * segment.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "recolor.h"

#include <string.h>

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

/* Marks the pixels of row @y of @labels that have another label among their
 * eight neighbours. */
static void
find_boundaries (const GfPlane *labels, int y, guint8 *restrict boundaries)
{
  const guint8 *here = gf_plane_row (labels, y);
  const int width = labels->width;

  memset (boundaries, 0, width);
  for (int row = MAX (y - 1, 0); row < MIN (y + 2, labels->height); row++) {
    const guint8 *other = gf_plane_row (labels, row);

    for (int dx = -1; dx <= 1; dx++) {
      for (int x = dx < 0; x < width - (dx > 0); x++)
        boundaries[x] |= other[x + dx] ^ here[x];
    }
  }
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
        distance += ABS (gf_byte_at (&small->planes[c], column, row) -
            gf_byte_at (&self->frame.planes[c], x, y));
      if (distance < shortest) {
        shortest = distance;
        label = gf_byte_at (&self->tracker->labels, column, row);
      }
    }
  }
  return label;
}

/* Upsamples one low-resolution row. Only pixels at a label's boundary are
 * searched, and the runs between them are filled. */
static void
upsample_row (gconstpointer data, int row, guint8 *scratch)
{
  const GfRecolorer *self = data;
  const GfPlane *small = &self->tracker->labels, *large = &self->labels;
  const GfRows ys =
      gf_band_rows (&(GfBand){ row, small->height, NULL }, large->height);
  const guint8 *boundaries = scratch;

  find_boundaries (small, row, scratch);
  for (int start = 0, end; start < small->width; start = end) {
    end = start + 1;
    while (!boundaries[start] && end < small->width && !boundaries[end])
      end++;

    const GfRect middle = { start, row, end, row + 1 };
    const GfRect area =
        gf_rect_expand (middle, 1, 1, small->width, small->height);
    const int left = large->width * start / small->width;
    const int right = large->width * end / small->width;

    for (int y = ys.start; y < ys.end; y++) {
      guint8 *out = gf_plane_row (large, y);

      memset (out + left, gf_byte_at (small, start, row), right - left);
      for (int x = left; boundaries[start] && x < right; x++)
        out[x] = nearest_label (self, area, middle, x, y);
    }
  }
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

/* Chroma shrinks where it would leave the RGB cube, so that luma is kept. */
static inline void
recolor_rgb_row (const Job *job, int y, int max, void *const rows[3])
{
  const GfLayout out = job->self->filter->output;
  const guint8 *labels = gf_plane_row (&job->self->labels, y);
  const float black = (float) gf_layout_black (&out, 0);
  const float white = (float) gf_layout_white (&out);
  void *restrict red = rows[0], *restrict green = rows[1],
                 *restrict blue = rows[2];

  for (int start = 0, end = 0; start < out.planes[0].width; start = end) {
    const float *chroma = job->chromas[labels[start]];
    const float r = chroma[0], g = chroma[1], b = chroma[2];
    /* The tiny limit keeps a grey label from dividing by 0. */
    const float per_rise = 1 / MAX (MAX (MAX (r, g), b), 1e-9f);
    const float per_fall = 1 / MAX (-MIN (MIN (r, g), b), 1e-9f);

    while (end < out.planes[0].width && labels[end] == labels[start])
      end++;
    for (int x = start; x < end; x++) {
      const float luma =
          gf_color_luma (&out, (float) gf_sample_get (red, x, max),
              (float) gf_sample_get (green, x, max),
              (float) gf_sample_get (blue, x, max));
      const float room =
          MIN ((white - luma) * per_rise, (luma - black) * per_fall);
      const float scale = MIN (MAX (room, 0), white - black);

      gf_sample_set (red, x, max, (int) (luma + scale * r + 0.5f));
      gf_sample_set (green, x, max, (int) (luma + scale * g + 0.5f));
      gf_sample_set (blue, x, max, (int) (luma + scale * b + 0.5f));
    }
  }
}

static void
recolor_chroma_row (const Job *job, int plane, int y, void *row)
{
  const GfLayout *out = &job->self->filter->output;
  const GfPlane *labels = &job->self->labels;
  const guint8 *in = gf_plane_row (
      labels, MIN (y << out->planes[plane].sub_y, labels->height - 1));
  const int sub_x = out->planes[plane].sub_x, max = out->max;

  for (int x = 0, width = out->planes[plane].width; x < width; x++)
    gf_sample_set (row, x, max, (int) job->chromas[in[x << sub_x]][plane]);
}

static void
recolor_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfFilter *filter = job->self->filter;
  const GfLayout *out = &filter->output;
  const gboolean has_labels = job->self->tracker->state != GF_TRACKER_WAITING;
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
      /* A constant sample size lets the compiler vectorise the row. */
      if (has_labels && together > 1 && out->max == 255)
        recolor_rgb_row (job, y, 255, samples);
      else if (has_labels && together > 1)
        recolor_rgb_row (job, y, out->max, samples);
      else if (has_labels && (first == 1 || first == 2))
        recolor_chroma_row (job, first, y, samples[first]);
      for (int i = first; i < first + together; i++)
        gf_plane_write_row (&job->step->out->planes[i], y, samples[i]);
    }
  }
}

void
gf_recolorer_run (
    const GfRecolorer *self, const GfStep *step, gboolean shows_labels)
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
          ? rgb[c] - gf_color_luma (out, rgb[0], rgb[1], rgb[2])
          : CLAMP (converted[c], 0, 1) * (float) out->max + 0.5f;
  }
  gf_thumbnailer_run (&self->thumbnailer, step, &self->frame);
  gf_workers_run_rows (
      step->workers, self->tracker->labels.height, upsample_row, self);
  if (shows_labels)
    gf_render (self->filter, step, render_labels_row, self);
  else
    gf_workers_run (step->workers, recolor_band, &job);
}
