/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "median.h"

#include <math.h>
#include <string.h>

#include "dsp/dsp.h"

#define MAX_RADIUS 32

/* The product of two weights, over a whole window, fits in 32 bits. */
#define COLOR_ONE 16384
#define PLACE_ONE 128

/* Squared colour distances are looked up in steps of this. */
#define COLOR_STEP 16
#define COLOR_STEPS 1024

typedef struct {
  const GfPlane *in, *out;
  const GfMedian *median;
  guint16 by_color[COLOR_STEPS];
  guint8 by_place[MAX_RADIUS + 1][2 * MAX_RADIUS + 1];
} Job;

static void
plain_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfPlane *in = job->in;
  const GfRows rows = gf_band_rows (band, in->height);
  const gsize row_bytes = gf_row_bytes (in->width + 2, 2);
  gint16 *around[3];

  for (int y = rows.start; y < rows.end; y++) {
    for (int i = 0; i < 3; i++) {
      around[i] = (gint16 *) (band->scratch + i * row_bytes) + 1;
      memcpy (around[i],
          gf_plane_row (in, CLAMP (y + i - 1, 0, in->height - 1)),
          in->width * sizeof (gint16));
      around[i][-1] = around[i][0];
      around[i][in->width] = around[i][in->width - 1];
    }
    gf_dsp ()->stereo.median (
        gf_plane_row (job->out, y), (const gint16 *const *) around, in->width);
  }
}

void
gf_median_plain (const GfPlane *in, const GfPlane *out, GfWorkers *workers)
{
  gf_workers_run (workers, plain_band, &(Job){ .in = in, .out = out });
}

void
gf_median_need_scratch (GfFilter *filter)
{
  gf_filter_need_scratch (filter, GF_MEDIAN_MAX_LABELS * sizeof (guint32));
  gf_filter_need_scratch (
      filter, 3 * gf_row_bytes (filter->layout.planes[0].width + 2, 2) + 128);
}

/* @votes is all zeros, before and after. */
static int
weighted_median (const Job *job, int x, int y, guint32 *votes)
{
  const GfMedian *median = job->median;
  const GfPlane *guide = median->guide->planes;
  const guint8 *red = guide[0].data, *green = guide[1].data,
               *blue = guide[2].data;
  const gssize center = y * guide->stride + x;
  const int r = red[center], g = green[center], b = blue[center];
  const int spacing = median->spacing;
  const int left = -(MIN (median->radius, x) / spacing * spacing);
  const int top = -(MIN (median->radius, y) / spacing * spacing);
  const int right = MIN (median->radius, guide->width - 1 - x);
  const int bottom = MIN (median->radius, guide->height - 1 - y);
  int least = ((guint16 *) gf_plane_row (job->in, y))[x], most = least;
  int result = least;
  guint32 total = 0, below = 0;

  for (int dy = top; dy <= bottom; dy += spacing) {
    const guint16 *labels = (guint16 *) gf_plane_row (job->in, y + dy) + x;
    const guint8 *by_place = job->by_place[ABS (dy)] + MAX_RADIUS;
    const gssize start = center + dy * guide->stride;

    for (gssize dx = left; dx <= right; dx += spacing) {
      const gssize i = start + dx;
      const int label = labels[dx];
      const int distance = (red[i] - r) * (red[i] - r) +
          (green[i] - g) * (green[i] - g) + (blue[i] - b) * (blue[i] - b);
      const guint32 weight = by_place[dx] *
          job->by_color[MIN ((guint) distance / COLOR_STEP, COLOR_STEPS - 1)];

      votes[label] += weight;
      total += weight;
      least = MIN (least, label);
      most = MAX (most, label);
    }
  }
  for (int label = least; below < (total + 1) / 2; label++) {
    below += votes[label];
    result = label;
  }
  memset (votes + least, 0, (most - least + 1) * sizeof *votes);
  return result;
}

static void
weighted_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfRows rows = gf_band_rows (band, job->in->height);
  guint32 *votes = (void *) band->scratch;

  memset (votes, 0, GF_MEDIAN_MAX_LABELS * sizeof *votes);
  for (int y = rows.start; y < rows.end; y++) {
    const guint8 *chosen = gf_plane_row (job->median->chosen, y);
    const guint16 *in = gf_plane_row (job->in, y);
    guint16 *out = gf_plane_row (job->out, y);

    for (int x = 0; x < job->in->width; x++)
      out[x] = chosen[x] ? weighted_median (job, x, y, votes) : in[x];
  }
}

void
gf_median_weighted (const GfMedian *median, const GfPlane *in,
    const GfPlane *out, GfWorkers *workers)
{
  const float radius = (float) median->radius, sigma = median->color_sigma;
  Job job = { .in = in, .out = out, .median = median };

  g_return_if_fail (median->radius > 0 && median->radius <= MAX_RADIUS);

  for (int i = 0; i < COLOR_STEPS; i++)
    job.by_color[i] = (guint16) ceilf (
        COLOR_ONE * expf ((float) -i * COLOR_STEP / (sigma * sigma)));
  for (int dy = 0; dy <= median->radius; dy++) {
    for (int dx = -median->radius; dx <= median->radius; dx++)
      job.by_place[dy][MAX_RADIUS + dx] = (guint8) (PLACE_ONE *
          expf ((float) -(dx * dx + dy * dy) / (radius * radius)));
  }
  gf_workers_run_balanced (workers, in->height, weighted_band, &job);
}
