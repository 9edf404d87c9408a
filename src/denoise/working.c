/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "working.h"

#include <math.h>
#include <string.h>

#include "core/quantile.h"
#include "dsp/dsp.h"

/* Up to this depth a level has bits enough below a code value. */
#define PLAIN_MAX 1023

/* The most levels that one code value becomes: as many as at 8 bits. */
#define MOST_ZOOM (1 << (GF_U14_BITS - 8))

/* A new range is this many times the signal's, so that it seldom changes. */
#define HEADROOM 3

/* The range is that of a grid of samples, less the share that dead pixels may
 * have at each end. */
#define GRID 48
#define OUTLIERS 0.002f

/* The rows are orthogonal, so independent noise stays independent. */
static const float opponent[3][3] = { { 1 / 3.0f, 1 / 3.0f, 1 / 3.0f },
  { 0.5f, 0, -0.5f }, { -0.25f, 0.5f, -0.25f } };

static gboolean
is_rgb (const GfWorkingSpace *space)
{
  return space->layout->model == GF_COLOR_RGB;
}

static float
least_zoom (const GfWorkingSpace *space)
{
  return (GF_U14_MAX + 1.0f) / (float) (space->layout->max + 1);
}

static gsize
row_bytes (const GfLayout *layout)
{
  return gf_row_bytes (layout->planes[0].width, sizeof (guint16));
}

void
gf_working_space_init (GfWorkingSpace *space, GfFilter *filter)
{
  space->layout = &filter->layout;
  space->converts = is_rgb (space) || space->layout->max > PLAIN_MAX;
  space->zoom = least_zoom (space);
  gf_filter_need_scratch (filter, 3 * row_bytes (space->layout));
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
gf_working_space_fit (
    GfWorkingSpace *space, const GfPicture *picture, gboolean afresh)
{
  const int n_colors = gf_layout_colors (space->layout);
  const float codes = (float) space->layout->max + 1;
  float zoom = MOST_ZOOM, middles[3];
  gboolean fits = TRUE;

  if (space->layout->max <= PLAIN_MAX)
    return FALSE;
  for (int i = 0; i < n_colors; i++) {
    const Range range = find_range (&picture->planes[i]);

    while (zoom > least_zoom (space) &&
        (range.high - range.low) * HEADROOM * zoom > GF_U14_MAX)
      zoom /= 2;
    middles[i] = floorf ((range.low + range.high) / 2);
    fits &= range.low >= space->base[i] &&
        (range.high - space->base[i]) * space->zoom < GF_U14_MAX + 1;
  }
  if (!afresh && fits && zoom < 16 * space->zoom)
    return FALSE;

  const float span = (GF_U14_MAX + 1) / zoom;
  for (int i = 0; i < n_colors; i++)
    space->base[i] = CLAMP (middles[i] - span / 2, 0, codes - span);
  space->zoom = zoom;
  return TRUE;
}

GfPicture
gf_working_picture_new (const GfWorkingSpace *space, GfArena *arena)
{
  const GfLayout *layout = space->layout;
  GfPicture picture = { 0 };

  for (int i = 0; space->converts && i < gf_layout_colors (layout); i++)
    picture.planes[i] = gf_plane_new (
        arena, layout->planes[i].width, layout->planes[i].height, GF_U14_MAX);
  return picture;
}

/* For the planes from @first on that are converted together. */
static GfU14Mix
plan_mix (const GfWorkingSpace *space, int first, const GfBand *band)
{
  GfU14Mix mix = { .count = is_rgb (space) ? 3 : 1,
    .width = space->layout->planes[first].width,
    .max = space->layout->max,
    .zoom = space->zoom };

  for (int i = 0; i < mix.count; i++) {
    mix.samples[i] = band->scratch + i * row_bytes (space->layout);
    mix.base[i] = space->base[first + i];
    mix.offset[i] = i > 0 ? (GF_U14_MAX + 1) / 2.0f : 0;
    for (int k = 0; k < mix.count; k++) {
      mix.forward[i][k] = is_rgb (space) ? opponent[i][k] : 1;
      mix.back[k][i] =
          mix.forward[i][k] / gf_working_space_share (space, i) / space->zoom;
    }
  }
  return mix;
}

static void
convert (const GfWorkingSpace *space, const GfPicture *in,
    const GfPicture *working, const GfPicture *out, const GfBand *band)
{
  const int n_mixes = is_rgb (space) ? 1 : gf_layout_colors (space->layout);

  for (int first = 0; first < n_mixes; first++) {
    const GfRows rows = gf_band_rows (band, in->planes[first].height);
    GfU14Mix mix = plan_mix (space, first, band);

    for (int y = rows.start; y < rows.end; y++) {
      for (int i = 0; i < mix.count; i++) {
        gf_plane_read_row (&in->planes[first + i], y, mix.samples[i]);
        mix.levels[i] = gf_plane_row (&working->planes[first + i], y);
      }
      (out ? gf_dsp ()->u14.unmix : gf_dsp ()->u14.mix) (&mix);
      for (int i = 0; out && i < mix.count; i++)
        gf_plane_write_row (&out->planes[first + i], y, mix.samples[i]);
    }
  }
}

void
gf_working_space_enter (const GfWorkingSpace *space, const GfPicture *in,
    const GfPicture *working, const GfBand *band)
{
  convert (space, in, working, NULL, band);
}

void
gf_working_space_leave (const GfWorkingSpace *space, const GfPicture *in,
    const GfPicture *working, const GfPicture *out, const GfBand *band)
{
  convert (space, in, working, out, band);
}

float
gf_working_space_scale (const GfWorkingSpace *space)
{
  return space->zoom * (float) space->layout->max;
}

float
gf_working_space_share (const GfWorkingSpace *space, int plane)
{
  const float *row = opponent[plane];

  return is_rgb (space) ? row[0] * row[0] + row[1] * row[1] + row[2] * row[2]
                        : 1;
}

float
gf_working_space_key_share (const GfWorkingSpace *space, int plane)
{
  const float weight = is_rgb (space)
      ? opponent[plane][1] / gf_working_space_share (space, plane)
      : (float) (plane == 0);

  return weight * weight;
}
