/* Photometric and vertical alignment of a stereo pair, for stereo.c. A grid of
 * patches is matched by normalised cross-correlation, which brightness does not
 * affect. Histogram matching of those patches gives a tone curve for each
 * channel, and a plane is fitted to their vertical offsets.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "align.h"

#include <math.h>
#include <string.h>

#include "core/solver.h"
#include "cost/volume.h"
#include "dsp/dsp.h"
#include "match.h"

/* Patches have few rows, because a floor's disparity changes from row to row.
 * Their size is in pixels, and the grid's in patches. */
#define PATCH_WIDTH 32
#define PATCH_HEIGHT 5
#define PATCH_AREA (PATCH_WIDTH * PATCH_HEIGHT)
#define GRID_COLUMNS 16
#define GRID_ROWS 24

/* Patches are compared in this channel. */
#define GREEN 1

/* A patch matches above this correlation, and alignment needs this many. */
#define MIN_CORRELATION 0.8
#define MIN_PATCHES 8

/* A tone curve joins the means of this many quantile bins of the samples.
 * Knots closer than MIN_KNOT_GAP code values would give a noisy slope. */
#define N_KNOTS 16
#define MIN_KNOT_GAP 24

/* These are standard deviations in pixels: the least of a patch's measured
 * offset, and that of the prior on a rectified pair's offset. */
#define PATCH_ERROR 0.1
#define PRIOR_OFFSET 0.1
#define FIT_ROUNDS 5

/* The 2x2 blocks overlap, so this many count as one independent measurement. */
#define BLOCKS_PER_SAMPLE 4

typedef struct {
  int x[2], y; /* its corner in each view */
  gboolean found;
  double offset, variance; /* how much lower it lies in the right view */
} Patch;

typedef struct {
  const GfRgb *views[2], *out;
  int max_disparity;
  int columns, n_patches;
  Patch patches[GRID_COLUMNS * GRID_ROWS];
  guint8 curves[3][256];
  double plane[3]; /* the offset, as coefficients of plane_terms() */
} Job;

/* Adds a sample to the normal equations that predict the last of four terms
 * from the other three. */
static void
add_outer_product (double sums[4][4], const double terms[4], double weight)
{
  for (int i = 0; i < 4; i++) {
    for (int j = 0; j < 4; j++)
      sums[i][j] += weight * terms[i] * terms[j];
  }
}

static const guint8 *
patch_row (const Job *job, const Patch *patch, int side, int channel, int y)
{
  return (guint8 *) gf_plane_row (
             &job->views[side]->planes[channel], patch->y + y) +
      patch->x[side];
}

/* Returns the covariance of two views of the patch, times its area. */
static double
covariance (const Job *job, const Patch *patch, int side_a, int side_b)
{
  int sum_a = 0, sum_b = 0, products = 0;

  for (int y = 0; y < PATCH_HEIGHT; y++) {
    const guint8 *a = patch_row (job, patch, side_a, GREEN, y);
    const guint8 *b = patch_row (job, patch, side_b, GREEN, y);

    for (int x = 0; x < PATCH_WIDTH; x++) {
      sum_a += a[x];
      sum_b += b[x];
      products += a[x] * b[x];
    }
  }
  return products - (double) sum_a * sum_b / PATCH_AREA;
}

static void
find_patch (const Job *job, Patch *patch)
{
  const double variance = covariance (job, patch, GF_LEFT, GF_LEFT);
  double best = MIN_CORRELATION;
  Patch trial = *patch;

  for (int d = 0; d <= MIN (job->max_disparity, patch->x[GF_LEFT]); d++) {
    trial.x[GF_RIGHT] = patch->x[GF_LEFT] - d;

    const double cross = covariance (job, &trial, GF_LEFT, GF_RIGHT);
    if (cross <= 0)
      continue;

    const double correlation =
        cross / sqrt (variance * covariance (job, &trial, GF_RIGHT, GF_RIGHT));
    if (correlation > best) {
      best = correlation;
      patch->x[GF_RIGHT] = trial.x[GF_RIGHT];
      patch->found = TRUE;
    }
  }
}

/* Takes one Lucas-Kanade step, with differences over 2x2 blocks. At a diagonal
 * edge the offset cannot be told from disparity, and gets a large variance. */
static void
measure_offset (const Job *job, Patch *patch)
{
  const double gains[] = { 1,
    sqrt (covariance (job, patch, GF_LEFT, GF_LEFT) /
        covariance (job, patch, GF_RIGHT, GF_RIGHT)) };
  const int n_blocks = (PATCH_WIDTH - 1) * (PATCH_HEIGHT - 1);
  /* The ones on the diagonal keep a patch without gradients solvable. */
  double sums[4][4] = { [1][1] = 1, [2][2] = 1 };

  for (int i = 0; i < n_blocks; i++) {
    const int x = i % (PATCH_WIDTH - 1), y = i / (PATCH_WIDTH - 1);
    /* The terms are 1, the gradients in x and y, and left minus right. */
    double terms[4] = { 1, 0, 0, 0 };

    for (int side = GF_LEFT; side <= GF_RIGHT; side++) {
      const guint8 *a = patch_row (job, patch, side, GREEN, y) + x;
      const guint8 *b = patch_row (job, patch, side, GREEN, y + 1) + x;
      const double gain = gains[side] / 4;

      terms[1] += gain * (a[1] + b[1] - a[0] - b[0]);
      terms[2] += gain * (b[0] + b[1] - a[0] - a[1]);
      terms[3] +=
          (side == GF_LEFT ? gain : -gain) * (a[0] + a[1] + b[0] + b[1]);
    }
    add_outer_product (sums, terms, 1);
  }
  gf_gauss_jordan ((double *) sums, 4, 4, 3);
  patch->offset = sums[2][3] / sums[2][2];
  patch->variance = PATCH_ERROR * PATCH_ERROR +
      BLOCKS_PER_SAMPLE * sums[3][3] / n_blocks / sums[2][2];
}

static void
find_patches (gpointer data, const GfBand *band)
{
  Job *job = data;
  const GfPlane *size = job->out->planes;
  const GfRows part = gf_band_rows (band, job->n_patches);
  const int rows = job->n_patches / job->columns;

  for (int i = part.start; i < part.end; i++) {
    Patch *patch = &job->patches[i];

    patch->x[GF_LEFT] =
        (size->width - PATCH_WIDTH) * (i % job->columns + 1) / job->columns;
    patch->y = (size->height - PATCH_HEIGHT) * (2 * (i / job->columns) + 1) /
        (2 * rows);
    find_patch (job, patch);
    if (patch->found)
      measure_offset (job, patch);
  }
}

/* Finds the means of N_KNOTS quantile bins of the patches, darkest first. */
static void
find_knots (const Job *job, int side, int channel, double knots[N_KNOTS])
{
  const int bin_size = job->n_patches * PATCH_AREA / N_KNOTS;
  int counts[256] = { 0 };

  for (int i = 0; i < job->n_patches * PATCH_HEIGHT; i++) {
    const guint8 *row = patch_row (
        job, &job->patches[i / PATCH_HEIGHT], side, channel, i % PATCH_HEIGHT);

    for (int x = 0; x < PATCH_WIDTH; x++)
      counts[row[x]]++;
  }
  for (int k = 0, code = 0; k < N_KNOTS; k++) {
    int sum = 0;

    for (int wanted = bin_size; wanted > 0;) {
      const int taken = MIN (wanted, counts[code]);

      sum += taken * code;
      wanted -= taken;
      counts[code] -= taken;
      code += wanted > 0;
    }
    knots[k] = (double) sum / bin_size;
  }
}

/* The outer segments are extrapolated. A single knot gives a plain gain. */
static void
fit_curve (Job *job, int channel)
{
  double to[N_KNOTS], from[N_KNOTS];
  int n = 1;

  find_knots (job, GF_LEFT, channel, to);
  find_knots (job, GF_RIGHT, channel, from);
  for (int k = 1; k < N_KNOTS; k++) {
    if (from[k] - from[n - 1] >= MIN_KNOT_GAP) {
      from[n] = from[k];
      to[n++] = to[k];
    }
  }
  for (int code = 0, k = 0; code < 256; code++) {
    k += k + 2 < n && code > from[k + 1];

    const double slope = n > 1 ? (to[k + 1] - to[k]) / (from[k + 1] - from[k])
                               : (to[0] + 1) / (from[0] + 1);
    job->curves[channel][code] =
        (guint8) CLAMP (to[k] + slope * (code - from[k]) + 0.5, 0, 255);
  }
}

/* A plane covers a shift, a camera's roll and unequal focal lengths. */
static void
plane_terms (const Job *job, double x, double y, double terms[3])
{
  terms[0] = 1;
  terms[1] = 2 * x / job->out->planes[0].width - 1;
  terms[2] = 2 * y / job->out->planes[0].height - 1;
}

static double
offset_at (const Job *job, double x, double y)
{
  double terms[3];

  plane_terms (job, x, y, terms);
  return job->plane[0] + job->plane[1] * terms[1] + job->plane[2] * terms[2];
}

/* Fits by iteratively reweighted least squares, with Cauchy weights. */
static void
fit_plane (Job *job)
{
  for (int round = 0; round < FIT_ROUNDS; round++) {
    double sums[4][4] = { { 0 } };

    for (int i = 0; i < job->n_patches; i++) {
      const Patch *patch = &job->patches[i];
      const double x = patch->x[GF_RIGHT] + PATCH_WIDTH / 2.0,
                   y = patch->y + PATCH_HEIGHT / 2.0;
      const double residual = patch->offset - offset_at (job, x, y);
      double terms[4] = { [3] = patch->offset };

      plane_terms (job, x, y, terms);
      add_outer_product (
          sums, terms, 1 / (patch->variance + residual * residual));
    }
    for (int i = 0; i < 3; i++)
      sums[i][i] += 1 / (PRIOR_OFFSET * PRIOR_OFFSET);
    gf_gauss_jordan ((double *) sums, 4, 4, 3);
    for (int i = 0; i < 3; i++)
      job->plane[i] = sums[i][3] / sums[i][i];
  }
}

/* The offset is taken to be constant over this many pixels of a row. */
#define RUN 16

/* Resamples the right view vertically, for one such run. */
static void
correct_run (const Job *job, int left, int y)
{
  const GfPlane *in = job->views[GF_RIGHT]->planes;
  const double offset = offset_at (job, left + RUN / 2.0, y);
  const int position = (int) floor (GF_SUBSTEPS * (y + offset) + 0.5);
  const int first = (position & -GF_SUBSTEPS) / GF_SUBSTEPS - 1;
  guint8 *out[3];
  GfCubicRow run;

  memset (run.phases, position & (GF_SUBSTEPS - 1), RUN);
  for (int c = 0; c < 3; c++) {
    const guint8 *rows[4];

    for (int i = 0; i < 4; i++)
      rows[i] = (guint8 *) gf_plane_row (
                    &in[c], CLAMP (first + i, 0, in->height - 1)) +
          left;
    for (int x = 0; x < RUN; x++) {
      for (int i = 0; i < 4; i++)
        run.samples[c][x][i] = rows[i][x];
    }
    out[c] = (guint8 *) gf_plane_row (&job->out->planes[c], y) + left;
  }
  gf_dsp ()->stereo.cubic (out, &run, RUN);
}

static void
correct_band (gpointer data, const GfBand *band)
{
  const Job *job = data;
  const int width = job->out->planes[0].width;
  const GfRows rows = gf_band_rows (band, job->out->planes[0].height);

  for (int y = rows.start; y < rows.end; y++) {
    for (int x = 0; x < width; x += RUN)
      correct_run (job, x, y);
    for (int c = 0; c < 3; c++) {
      guint8 *row = gf_plane_row (&job->out->planes[c], y);

      for (int x = 0; x < width; x++)
        row[x] = job->curves[c][row[x]];
    }
  }
}

void
gf_align_views (const GfRgb *left, const GfRgb *right, int max_disparity,
    const GfRgb *out, GfWorkers *workers)
{
  Job job = {
    .views = { left, right }, .out = out, .max_disparity = max_disparity
  };
  int n_found = 0;

  job.columns = MIN (out->planes[0].width / PATCH_WIDTH, GRID_COLUMNS);
  job.n_patches =
      job.columns * MIN (out->planes[0].height / PATCH_HEIGHT, GRID_ROWS);
  if (job.n_patches > 0)
    gf_workers_run (workers, find_patches, &job);
  for (int i = 0; i < job.n_patches; i++) {
    if (job.patches[i].found)
      job.patches[n_found++] = job.patches[i];
  }
  job.n_patches = n_found;

  for (int i = 0; i < 3 * 256; i++)
    job.curves[i / 256][i % 256] = i % 256;
  if (n_found >= MIN_PATCHES) {
    for (int c = 0; c < 3; c++)
      fit_curve (&job, c);
    fit_plane (&job);
  }
  gf_workers_run (workers, correct_band, &job);
}
