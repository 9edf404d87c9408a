/* Fits the range of the denoiser's internal format to the signal, and converts
 * frames to and from it. denoise.c, lookahead.c and output.c call it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "format.h"

#include <math.h>
#include <string.h>

#include "core/quantile.h"
#include "dsp/dsp.h"

/* Up to this greatest code, 14 bits leave enough precision below a code value.
 */
#define MAX_UNCONVERTED 1023

/* One code value becomes at most as many 14-bit units as it does at 8 bits. */
#define MAX_GAIN (1 << (GF_U14_BITS - 8))

/* A new range is this many times the signal's, so that it seldom changes. */
#define HEADROOM 3

/* A range that still holds the signal is replaced only if that raises the gain
 * this many times, since a new range resets the filter. */
#define LEAST_GAIN_RISE 16

/* The signal's range is measured on a grid of GRID x GRID samples. The fraction
 * OUTLIERS at each end is ignored, since it may be dead pixels. */
#define GRID 48
#define OUTLIERS 0.002f

/* The colour transform. Its rows are orthogonal, so independent noise stays
 * independent. */
static const float opponent[3][3] = { { 1 / 3.0f, 1 / 3.0f, 1 / 3.0f },
  { 0.5f, 0, -0.5f }, { -0.25f, 0.5f, -0.25f } };

static gboolean
is_rgb (const GfInternalFormat *format)
{
  return format->layout->model == GF_COLOR_RGB;
}

/* Returns the gain that maps the input's full range to 14 bits. */
static float
unity_gain (const GfInternalFormat *format)
{
  return (GF_U14_MAX + 1.0f) / (float) (format->layout->max + 1);
}

static gsize
row_bytes (const GfLayout *layout)
{
  return gf_row_bytes (layout->planes[0].width, sizeof (guint16));
}

void
gf_internal_format_init (
    GfInternalFormat *format, GfFilter *filter, GfArena *arena)
{
  const GfLayout *layout = format->layout = &filter->layout;

  format->converts = is_rgb (format) || layout->max > MAX_UNCONVERTED;
  format->gain = unity_gain (format);
  for (int i = 0; format->converts && i < gf_layout_colors (layout); i++)
    format->converted.planes[i] = gf_plane_new (
        arena, layout->planes[i].width, layout->planes[i].height, GF_U14_MAX);
  /* A band converts one row of up to three components at a time. */
  gf_filter_need_scratch (filter, 3 * row_bytes (layout));
}

typedef struct {
  float low, high;
} Range;

static Range
find_range (const GfPlane *plane)
{
  float values[GRID * GRID] = { 0 };

  for (int i = 0; i < GRID * GRID && plane->height > 0; i++) {
    const gssize x = (2 * (i % GRID) + 1) * plane->width / (2 * GRID);
    const int y = (2 * (i / GRID) + 1) * plane->height / (2 * GRID);
    guint16 sample;

    memcpy (&sample, (guint8 *) gf_plane_row (plane, y) + x * plane->step,
        sizeof sample);
    values[i] = (float) MIN (sample >> plane->shift, plane->max);
  }
  return (Range){ gf_quantile (values, GRID * GRID, OUTLIERS),
    gf_quantile (values, GRID * GRID, 1 - OUTLIERS) };
}

gboolean
gf_internal_format_fit (
    GfInternalFormat *format, const GfPicture *picture, gboolean is_first)
{
  const int n_colors = gf_layout_colors (format->layout);
  const float codes = (float) format->layout->max + 1;
  float gain = MAX_GAIN, middles[3];
  gboolean fits = TRUE;

  if (format->layout->max <= MAX_UNCONVERTED)
    return FALSE;
  for (int i = 0; i < n_colors; i++) {
    const Range range = find_range (&picture->planes[i]);

    while (gain > unity_gain (format) &&
        (range.high - range.low) * HEADROOM * gain > GF_U14_MAX)
      gain /= 2;
    middles[i] = floorf ((range.low + range.high) / 2);
    fits &= range.low >= format->base[i] &&
        (range.high - format->base[i]) * format->gain < GF_U14_MAX + 1;
  }
  if (!is_first && fits && gain < LEAST_GAIN_RISE * format->gain)
    return FALSE;

  const float span = (GF_U14_MAX + 1) / gain;
  for (int i = 0; i < n_colors; i++)
    format->base[i] = CLAMP (middles[i] - span / 2, 0, codes - span);
  format->gain = gain;
  return TRUE;
}

/* Returns the kernel's arguments for the planes from @first on that are
 * converted together. */
static GfU14Mix
plan_mix (const GfInternalFormat *format, int first, const GfBand *band)
{
  GfU14Mix mix = { .count = is_rgb (format) ? 3 : 1,
    .width = format->layout->planes[first].width,
    .max = format->layout->max,
    .gain = format->gain };

  for (int i = 0; i < mix.count; i++) {
    mix.samples[i] = band->scratch + i * row_bytes (format->layout);
    mix.base[i] = format->base[first + i];
    mix.offset[i] = i > 0 ? (GF_U14_MAX + 1) / 2.0f : 0;
    for (int k = 0; k < mix.count; k++) {
      mix.forward[i][k] = is_rgb (format) ? opponent[i][k] : 1;
      mix.back[k][i] = mix.forward[i][k] /
          gf_internal_format_noise_gain (format, i) / format->gain;
    }
  }
  return mix;
}

void
gf_internal_format_convert (const GfInternalFormat *format, const GfPicture *in,
    const GfPicture *out, const GfBand *band)
{
  const int n_mixes = is_rgb (format) ? 1 : gf_layout_colors (format->layout);

  for (int first = 0; first < n_mixes; first++) {
    const GfRows rows = gf_band_rows (band, in->planes[first].height);
    GfU14Mix mix = plan_mix (format, first, band);

    for (int y = rows.start; y < rows.end; y++) {
      for (int i = 0; i < mix.count; i++) {
        gf_plane_read_row (&in->planes[first + i], y, mix.samples[i]);
        mix.u14[i] = gf_plane_row (&format->converted.planes[first + i], y);
      }
      (out ? gf_dsp ()->u14.unmix : gf_dsp ()->u14.mix) (&mix);
      for (int i = 0; out && i < mix.count; i++)
        gf_plane_write_row (&out->planes[first + i], y, mix.samples[i]);
    }
  }
}

typedef struct {
  const GfInternalFormat *format;
  const GfPicture *in;
} Import;

static void
import_band (gpointer data, const GfBand *band)
{
  const Import *job = data;

  gf_internal_format_convert (job->format, job->in, NULL, band);
}

const GfPicture *
gf_internal_format_import (
    const GfInternalFormat *format, const GfPicture *in, GfWorkers *workers)
{
  if (!format->converts)
    return in;
  gf_workers_run (workers, import_band, &(Import){ format, in });
  return &format->converted;
}

float
gf_internal_format_scale (const GfInternalFormat *format)
{
  return format->gain * (float) format->layout->max;
}

float
gf_internal_format_noise_gain (const GfInternalFormat *format, int plane)
{
  const float *row = opponent[plane];

  return is_rgb (format) ? row[0] * row[0] + row[1] * row[1] + row[2] * row[2]
                         : 1;
}

float
gf_internal_format_luma_weight (const GfInternalFormat *format, int plane)
{
  const float weight = is_rgb (format)
      ? opponent[plane][1] / gf_internal_format_noise_gain (format, plane)
      : (float) (plane == 0);

  return weight * weight;
}
