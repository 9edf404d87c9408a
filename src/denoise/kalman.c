/* Allocates the denoiser's Kalman filter, and runs its motion search and its
 * update step on the worker threads. denoise.c and lookahead.c call it;
 * prediction.c and temporal.c hold the steps themselves.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "kalman.h"

#include <math.h>

/* Without motion compensation, up to about this many blocks are searched. */
#define SAMPLED_BLOCKS 1000

GfEstimate
gf_estimate_new (GfArena *arena, const GfLayout *layout, int plane)
{
  const int columns = gf_div_up (layout->planes[plane].width, 2);
  const int rows = gf_div_up (layout->planes[plane].height, 2);
  GfEstimate estimate;

  gf_mirrored_init (&estimate.mean, arena, 2 * columns, 2 * rows);
  gf_mirrored_init (&estimate.variance, arena, columns, rows);
  return estimate;
}

void
gf_kalman_init (
    GfKalman *self, GfFilter *filter, const GfGrid *grid, GfArena *arena)
{
  const GfLayout *layout = grid->layout;

  for (int i = 0; i < grid->n_planes; i++) {
    GfKalmanPlane *kalman = &self->planes[i];

    kalman->width = layout->planes[i].width;
    kalman->is_chroma = i > 0;
    kalman->limits_range = layout->limited_range;
    kalman->warp.sub_x = layout->planes[i].sub_x;
    kalman->warp.sub_y = layout->planes[i].sub_y;
    kalman->controls = gf_block_map_new (arena, grid, i, GF_N_OUTPUTS);
    kalman->previous = gf_estimate_new (arena, layout, i);
    kalman->updated = gf_estimate_new (arena, layout, i);
    gf_mirrored_init (&kalman->inverse_sigma, arena,
        kalman->updated.variance.width, kalman->updated.variance.height);
  }
  if (grid->n_planes > 1)
    gf_mirrored_init (&self->planes[0].halved, arena,
        self->planes[0].inverse_sigma.width,
        self->planes[0].inverse_sigma.height);
  gf_filter_need_scratch (filter, gf_kalman_update_scratch_size (self->planes));
  if (grid->n_planes > 0)
    gf_motion_init (&self->motion, arena, layout->planes[0].width,
        layout->planes[0].height);
  self->noise_factors = gf_arena_alloc (
      arena, sizeof (float) * self->motion.columns * self->motion.rows);
  gf_filter_need_scratch (filter, self->motion.scratch_size);
}

/* Low-frequency noise disturbs block matching more than white noise of the same
 * variance does, so part of the @coarser band's excess is added. */
static float
effective_variance (float variance, float coarser)
{
  return variance + 0.36f * MAX (coarser - variance, 0);
}

static float
effective_sample_variance (GfNoise noise)
{
  return effective_variance (noise.sample, (noise.cell + noise.window) / 2);
}

/* Gives each block its noise relative to the @mean. A search that allowed only
 * for the mean would match the noise wherever that is stronger. */
static void
find_noise_factors (
    const GfKalman *self, const GfBlockMap *controls, GfNoise mean)
{
  const GfMotion *motion = &self->motion;
  const float unit = 1 / (effective_sample_variance (mean) + 1);

  for (int row = 0; row < motion->rows; row++) {
    for (int column = 0; column < motion->columns; column++) {
      const GfNoise noise = gf_controls_noise (controls, column, row);
      const float factor = unit * (effective_sample_variance (noise) + 1);

      self->noise_factors[row * motion->columns + column] = MAX (factor, 0.25f);
    }
  }
}

void
gf_kalman_search (GfKalman *self, GfWorkers *workers, const GfPlane *plane,
    const GfPaddedPlane *reference, const GfBlockMap *controls, gboolean all)
{
  const GfNoise mean = gf_controls_mean_noise (controls);
  const int n_blocks = self->motion.columns * self->motion.rows;
  const int step =
      all ? 1 : (int) ceil (sqrt ((double) n_blocks / SAMPLED_BLOCKS));

  find_noise_factors (self, controls, mean);
  self->search = (GfMotionSearch){
    .plane = plane,
    .reference = reference,
    .noise = effective_sample_variance (mean),
    .cell_noise = effective_variance (mean.cell, mean.window) / 4,
    .noise_factors = self->noise_factors,

    .columns = gf_div_up (self->motion.columns, step),
    .rows = gf_div_up (self->motion.rows, step),
    .sparse_statistics = all,
  };
  self->residual_illumination =
      gf_motion_run (&self->motion, &self->search, workers);
  self->illumination = gf_illumination_compose (
      self->residual_illumination, self->search.illumination);
}

typedef struct {
  const GfKalmanPlane *planes;
  const GfPicture *in;
  gboolean is_chroma;
  GfU14Range ranges[GF_MAX_THREADS][3];
} Update;

static void
update_band (gpointer data, const GfBand *band)
{
  Update *job = data;

  gf_kalman_update_band (
      job->planes, job->in, job->is_chroma, job->ranges[band->index], band);
}

void
gf_kalman_update (
    GfKalmanPlane planes[3], GfWorkers *workers, const GfPicture *in)
{
  Update job = { .planes = planes, .in = in };

  gf_workers_run (workers, update_band, &job);
  job.is_chroma = TRUE;
  if (planes[1].width > 0)
    gf_workers_run (workers, update_band, &job);
  for (int i = 0; i < 3; i++) {
    GfU14Range *whole = &planes[i].range;

    *whole = job.ranges[0][i];
    for (int k = 1; k < gf_workers_count (workers); k++)
      *whole = (GfU14Range){ MIN (whole->low, job.ranges[k][i].low),
        MAX (whole->high, job.ranges[k][i].high) };
  }
}
