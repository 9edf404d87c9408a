/* Runs the motion search and the temporal pass on the worker threads, for the
 * forward mean of denoise.c and the backward mean of lookahead.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "track.h"

#include <math.h>

/* Blocks that are searched when nothing is to be moved, at most. */
#define FEW_BLOCKS 1000

static void
init_history (GfHistory *history, GfFilter *filter, const GfGrid *grid,
    int plane, GfArena *arena)
{
  const GfLayout *layout = &filter->layout;
  const int columns = gf_div_up (layout->planes[plane].width, 2);
  const int rows = gf_div_up (layout->planes[plane].height, 2);

  history->width = layout->planes[plane].width;
  history->is_chroma = plane > 0;
  history->keeps_range = layout->limited_range;
  history->warp.sub_x = layout->planes[plane].sub_x;
  history->warp.sub_y = layout->planes[plane].sub_y;
  gf_block_map_init (&history->controls, arena, grid, plane, GF_N_OUTPUTS);
  gf_estimate_init (&history->predicted, arena, columns, rows);
  gf_estimate_init (&history->next, arena, columns, rows);
  gf_mirrored_init (&history->certainty, arena, columns, rows);
  gf_filter_need_scratch (filter, gf_spatial_scratch_size (history));
}

void
gf_track_init (
    GfTrack *track, GfFilter *filter, const GfGrid *grid, GfArena *arena)
{
  for (int i = 0; i < grid->n_planes; i++)
    init_history (&track->histories[i], filter, grid, i, arena);
  gf_filter_need_scratch (filter, gf_temporal_scratch_size (track->histories));
  if (grid->n_planes > 0)
    gf_motion_init (&track->motion, arena, filter->layout.planes[0].width,
        filter->layout.planes[0].height);
  track->noise_factors = gf_arena_alloc (
      arena, sizeof (float) * track->motion.columns * track->motion.rows);
  gf_filter_need_scratch (filter, track->motion.scratch_size);
}

/* Coarse noise can draw a vector off more than its variance alone tells. */
static float
misleading_variance (float variance, float coarser)
{
  return variance + 0.36f * MAX (coarser - variance, 0);
}

static float
misleading_sample_variance (GfNoise noise)
{
  return misleading_variance (noise.sample, (noise.cell + noise.window) / 2);
}

/* A search that allowed only for the mean noise would follow the noise where it
 * is louder. */
static void
find_noise_factors (
    const GfTrack *track, const GfBlockMap *controls, GfNoise mean)
{
  const GfMotion *motion = &track->motion;
  const float unit = 1 / (misleading_sample_variance (mean) + 1);

  for (int row = 0; row < motion->rows; row++) {
    for (int column = 0; column < motion->columns; column++) {
      const GfNoise noise = gf_controls_noise (controls, column, row);
      const float factor = unit * (misleading_sample_variance (noise) + 1);

      track->noise_factors[row * motion->columns + column] =
          MAX (factor, 0.25f);
    }
  }
}

static void
search_band (gpointer data, const GfBand *band)
{
  const GfTrack *track = data;

  gf_motion_search (&track->motion, &track->search, band);
}

void
gf_track_search (GfTrack *track, GfWorkers *workers, const GfPlane *plane,
    const GfPaddedPlane *reference, const GfBlockMap *controls, gboolean all)
{
  const GfNoise mean = gf_controls_mean_noise (controls);
  const int n_blocks = track->motion.columns * track->motion.rows;
  const int step = all ? 1 : (int) ceil (sqrt ((double) n_blocks / FEW_BLOCKS));

  gf_motion_advance (&track->motion);
  find_noise_factors (track, controls, mean);
  track->search = (GfMotionSearch){
    .plane = plane,
    .reference = reference,
    .noise = misleading_sample_variance (mean),
    .cell_noise = misleading_variance (mean.cell, mean.window) / 4,
    .noise_factors = track->noise_factors,
    .light = gf_motion_predict_illumination (&track->motion, plane),
    .columns = gf_div_up (track->motion.columns, step),
    .rows = gf_div_up (track->motion.rows, step),
    .sparse_statistics = all,
  };
  gf_workers_run_balanced (workers, track->search.rows, search_band, track);
  track->rest = gf_motion_residual_illumination (&track->motion);
  track->light = gf_illumination_compose (track->rest, track->search.light);
}

void
gf_histories_start_frame (
    GfHistory histories[3], const GfMotion *motion, GfIllumination light)
{
  for (int i = 0; i < 3; i++) {
    GfHistory *history = &histories[i];
    const GfEstimate spare = history->predicted;

    history->warp.motion = motion;
    history->light = i == 0 ? light : (GfIllumination){ 0 };
    if (!motion) {
      history->predicted = history->next;
      history->next = spare;
    }
  }
}

static void
predict_band (gpointer data, const GfBand *band)
{
  const GfHistory *histories = data;

  for (int i = 0; i < 3; i++) {
    const GfRows rows = gf_band_rows (
        band, gf_div_up (histories[i].next.estimate.height, GF_BLOCK));

    for (int row = rows.start; row < rows.end; row++)
      gf_history_predict (&histories[i], row);
  }
}

void
gf_histories_predict (GfHistory histories[3], GfWorkers *workers)
{
  gf_workers_run (workers, predict_band, histories);
}

typedef struct {
  const GfHistory *histories;
  const GfPicture *in;
  GfU14Range ranges[GF_MAX_THREADS][3];
} Blend;

static void
luma_band (gpointer data, const GfBand *band)
{
  Blend *blend = data;

  gf_temporal_run (blend->histories, blend->in->planes, 1, NULL,
      blend->ranges[band->index], band);
}

static void
chroma_band (gpointer data, const GfBand *band)
{
  Blend *blend = data;

  gf_temporal_run (&blend->histories[1], &blend->in->planes[1], 2,
      &blend->histories[0], &blend->ranges[band->index][1], band);
}

void
gf_histories_blend (
    GfHistory histories[3], GfWorkers *workers, const GfPicture *in)
{
  Blend blend = { .histories = histories, .in = in };

  gf_workers_run (workers, luma_band, &blend);
  if (histories[1].width > 0)
    gf_workers_run (workers, chroma_band, &blend);
  for (int i = 0; i < 3; i++) {
    GfU14Range *whole = &histories[i].range;

    *whole = blend.ranges[0][i];
    for (int k = 1; k < gf_workers_count (workers); k++)
      *whole = (GfU14Range){ MIN (whole->low, blend.ranges[k][i].low),
        MAX (whole->high, blend.ranges[k][i].high) };
  }
}
