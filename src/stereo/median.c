/* The median filters that occlusion.c runs on disparities. The weighted median
 * adds up bilateral weights in a histogram of the window's disparities.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "median.h"

#include <math.h>
#include <string.h>

#include "dsp/dsp.h"
#include "stereo.h"

#define MAX_RADIUS 32
#define N_BINS (GF_STEREO_MAX_DISPARITY + 1)

/* A colour weight falls to 1 / e at this distance, in code values. */
#define COLOR_SIGMA 25.0f

/* These stand for a weight of 1. The product of a colour weight and a spatial
 * one, summed over a window, fits in 32 bits. */
#define COLOR_ONE 16384
#define SPATIAL_ONE 128

/* Squared colour distances are looked up in a table with this step and size. */
#define COLOR_STEP 16
#define COLOR_STEPS 1024

typedef struct {
  const GfMedian *median;
  guint16 color_weights[COLOR_STEPS];
  guint8 spatial_weights[MAX_RADIUS + 1][2 * MAX_RADIUS + 1];
} Job;

static void
plain_band (gpointer data, const GfBand *band)
{
  const GfMedian *median = data;
  const GfPlane *in = median->in;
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
    gf_dsp ()->stereo.median (gf_plane_row (median->out, y),
        (const gint16 *const *) around, in->width);
  }
}

void
gf_median_plain (const GfPlane *in, const GfPlane *out, GfWorkers *workers)
{
  gf_workers_run (workers, plain_band, &(GfMedian){ .in = in, .out = out });
}

void
gf_median_need_scratch (GfFilter *filter, int width)
{
  gf_filter_need_scratch (filter, N_BINS * sizeof (guint32));
  gf_filter_need_scratch (
      filter, 3 * gf_row_bytes (width + 3, 2) + GF_ROW_ALIGN);
}

/* The histogram is all zeros, before and after. */
static int
weighted_median (const Job *job, int x, int y, guint32 *histogram)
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
  int lowest = ((guint16 *) gf_plane_row (job->median->in, y))[x],
      highest = lowest;
  guint32 total = 0, below = 0;

  for (int dy = top; dy <= bottom; dy += spacing) {
    const guint16 *labels =
        (guint16 *) gf_plane_row (job->median->in, y + dy) + x;
    const guint8 *spatial_weights = job->spatial_weights[ABS (dy)] + MAX_RADIUS;
    const gssize start = center + dy * guide->stride;

    for (gssize dx = left; dx <= right; dx += spacing) {
      const gssize i = start + dx;
      const int label = labels[dx];
      const int distance = (red[i] - r) * (red[i] - r) +
          (green[i] - g) * (green[i] - g) + (blue[i] - b) * (blue[i] - b);
      const guint32 weight = spatial_weights[dx] *
          job->color_weights[MIN (
              (guint) distance / COLOR_STEP, COLOR_STEPS - 1)];

      histogram[label] += weight;
      total += weight;
      lowest = MIN (lowest, label);
      highest = MAX (highest, label);
    }
  }
  int result = lowest;
  while ((below += histogram[result]) < (total + 1) / 2)
    result++;
  memset (histogram + lowest, 0, (highest - lowest + 1) * sizeof *histogram);
  return result;
}

static void
weighted_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const GfRows rows = gf_band_rows (band, job->median->in->height);
  guint32 *histogram = (void *) band->scratch;

  memset (histogram, 0, N_BINS * sizeof *histogram);
  for (int y = rows.start; y < rows.end; y++) {
    const guint8 *mask = gf_plane_row (job->median->mask, y);
    const guint16 *in = gf_plane_row (job->median->in, y);
    guint16 *out = gf_plane_row (job->median->out, y);

    for (int x = 0; x < job->median->in->width; x++)
      out[x] = mask[x] ? weighted_median (job, x, y, histogram) : in[x];
  }
}

void
gf_median_weighted (const GfMedian *median, GfWorkers *workers)
{
  const float radius = (float) median->radius;
  Job job = { .median = median };

  for (int i = 0; i < COLOR_STEPS; i++)
    job.color_weights[i] = (guint16) ceilf (COLOR_ONE *
        expf ((float) -i * COLOR_STEP / (COLOR_SIGMA * COLOR_SIGMA)));
  for (int dy = 0; dy <= median->radius; dy++) {
    for (int dx = -median->radius; dx <= median->radius; dx++)
      job.spatial_weights[dy][MAX_RADIUS + dx] = (guint8) (SPATIAL_ONE *
          expf ((float) -(dx * dx + dy * dy) / (radius * radius)));
  }
  gf_workers_run_balanced (workers, median->in->height, weighted_band, &job);
}
