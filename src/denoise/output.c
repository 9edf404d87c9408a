/* Runs the denoiser's spatial filter on the worker threads, and writes the
 * output frame or a diagnostic image. denoise.c calls it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "output.h"

#include <math.h>

#include "spatial.h"

/* The diagnostic images are amplified, or they would be too faint to see. */
#define NOISE_GAIN 8
#define REMOVED_GAIN 4

typedef struct {
  const GfBypass *bypass;
  const GfDenoiseFrame *frame;
  const GfPicture *out;
  const GfPaddedPlane *cells;
} Job;

void
gf_output_init (GfBypass *bypass, GfFilter *filter,
    const GfKalmanPlane planes[3], gboolean converts, GfArena *arena)
{
  const GfLayout *layout = &filter->layout;

  for (int i = 0; i < layout->n_planes; i++) {
    if (i >= gf_layout_colors (layout) || (planes[i].width == 0 && !converts))
      gf_bypass_add (bypass, filter, i, arena);
  }
  /* The first plane is the widest, and this is enough for a diagnostic too. */
  gf_filter_need_scratch (filter, gf_spatial_scratch_size (&planes[0]));
}

static void
spatial_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfInternalFormat *format = &job->frame->format;
  const GfPicture *in = format->converts ? &format->converted : &job->frame->in;
  const GfPicture *out = job->out && format->converts ? in : job->out;

  for (int i = 0; i < (out ? 3 : 1) && job->frame->planes[i].width > 0; i++)
    gf_spatial_run (&job->frame->planes[i], &in->planes[i],
        out ? &out->planes[i] : NULL, i == 0 ? job->cells : NULL, band);
}

/* Returns the brightness that shows the noise's sigma at @x, @y. */
static int
noise_brightness (
    const GfDenoiseFrame *frame, int black, int white, int x, int y)
{
  const GfBlockMap *map = &frame->measured;
  const float gain = NOISE_GAIN * (float) (white - black) /
      gf_internal_format_scale (&frame->format);
  const float *variances = gf_block_map_nearest_row (map, y / GF_BLOCK, 0);
  const int column = gf_block_map_nearest_column (map, x / GF_BLOCK);

  return black + (int) lrintf (gain * sqrtf (variances[column]));
}

/* Replaces a band of one plane of @out by a diagnostic image: a grey map of the
 * noise, or the difference from the input around middle grey. */
static void
draw_diagnostic (const GfDenoiseFrame *frame, int index, const GfPlane *out,
    const GfBand *band)
{
  const GfLayout *layout = frame->format.layout;
  const int black = gf_layout_black (layout, 0),
            white = gf_layout_white (layout);
  const GfRows rows = gf_band_rows (band, out->height);
  guint8 *row = band->scratch;
  guint8 *input = row + gf_row_bytes (out->width, sizeof (guint16));

  for (int y = rows.start; y < rows.end; y++) {
    gf_plane_read_row (&frame->in.planes[index], y, input);
    gf_plane_read_row (out, y, row);
    for (int x = 0; x < out->width; x++) {
      int value = (layout->max + 1) / 2;

      if (frame->mode == GF_DENOISE_REMOVED)
        value += REMOVED_GAIN *
            (gf_sample_get (input, x, layout->max) -
                gf_sample_get (row, x, layout->max));
      else if (!gf_layout_is_chroma (layout, index))
        value = noise_brightness (frame, black, white, x, y);
      gf_sample_set (row, x, layout->max, CLAMP (value, black, white));
    }
    gf_plane_write_row (out, y, row);
  }
}

/* This is a pass of its own because the spatial filter's bands end at other
 * rows, and two threads must not write one interleaved row. */
static void
complete_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfDenoiseFrame *frame = job->frame;
  const int n_colors = gf_layout_colors (frame->format.layout);

  gf_bypass_run (
      job->bypass, &(GfStep){ .in = &frame->in, .out = job->out }, band);
  if (frame->format.converts)
    gf_internal_format_convert (&frame->format, &frame->in, job->out, band);
  for (int i = 0; frame->mode != GF_DENOISE_IMAGE && i < n_colors; i++)
    draw_diagnostic (frame, i, &job->out->planes[i], band);
}

void
gf_output_write (const GfBypass *bypass, GfWorkers *workers,
    const GfDenoiseFrame *frame, const GfPicture *out,
    const GfPaddedPlane *cells)
{
  Job job = { bypass, frame, out, cells };

  gf_workers_run (workers, spatial_band, &job);
  if (out &&
      (bypass->count > 0 || frame->format.converts ||
          frame->mode != GF_DENOISE_IMAGE))
    gf_workers_run (workers, complete_band, &job);
}
