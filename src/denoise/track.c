/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "track.h"

static void
init_history (GfHistory *history, GfFilter *filter, int plane,
    const GfNoiseMap *map, GfArena *arena)
{
  const GfLayout *layout = &filter->layout;
  const int columns = gf_div_up (layout->planes[plane].width, 2);
  const int rows = gf_div_up (layout->planes[plane].height, 2);

  history->width = layout->planes[plane].width;
  history->is_chroma = plane > 0;
  history->keeps_range = layout->limited_range;
  history->prediction.warp.sub_x = layout->planes[plane].sub_x;
  history->prediction.warp.sub_y = layout->planes[plane].sub_y;
  gf_noise_map_init_like (&history->noise, arena, map);
  gf_estimate_init (&history->prediction.previous, arena, columns, rows);
  gf_estimate_init (&history->next, arena, columns, rows);
  gf_canvas_init (&history->certainty, arena, columns, rows);
  gf_filter_need_scratch (filter, gf_spatial_scratch_size (history));
}

void
gf_track_init (GfTrack *track, GfFilter *filter,
    const GfNoiseMap *const maps[3], GfArena *arena)
{
  for (int i = 0; i < 3; i++) {
    if (maps[i])
      init_history (&track->histories[i], filter, i, maps[i], arena);
  }
  gf_filter_need_scratch (filter, gf_temporal_scratch_size (track->histories));
  if (maps[0])
    gf_motion_init (&track->motion, arena, filter->layout.planes[0].width,
        filter->layout.planes[0].height);
  track->noise_factors = gf_arena_alloc (
      arena, sizeof (float) * track->motion.columns * track->motion.rows);
  gf_filter_need_scratch (filter, track->motion.scratch_size);
}

void
gf_track_turn (GfTrack *track)
{
  for (int i = 0; i < 3; i++) {
    GfHistory *history = &track->histories[i];
    const GfEstimate spare = history->prediction.previous;

    history->prediction.previous = history->next;
    history->prediction.warp.motion = &track->motion;
    history->next = spare;
  }
}

/* Coarse noise can draw a vector off more than its variance alone tells. */
static float
misleading_variance (const GfSpectrum *noise, int scale)
{
  const float variance = gf_spectrum_variance (noise, scale);

  return variance +
      0.36f * MAX (gf_spectrum_variance (noise, scale + 2) - variance, 0);
}

/* A search that allowed only for the mean noise would follow the noise where it
 * is louder. The map can be far too low in moving texture, hence the limit. */
static void
find_noise_factors (
    const GfTrack *track, const GfNoiseMap *noise, const GfSpectrum *mean)
{
  const GfMotion *motion = &track->motion;
  const float unit = 1 / (misleading_variance (mean, 0) + 1);

  for (int row = 0; row < motion->rows; row++) {
    const GfSpectrum *tiles = noise->tiles +
        (gssize) (row * noise->rows / motion->rows) * noise->columns;

    for (int column = 0; column < motion->columns; column++) {
      const float factor = unit *
          (misleading_variance (
               &tiles[column * noise->columns / motion->columns], 0) +
              1);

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
    const GfCanvas *reference, const GfNoiseMap *noise, gboolean all)
{
  const GfSpectrum mean = gf_noise_map_mean (noise);

  gf_motion_advance (&track->motion);
  find_noise_factors (track, noise, &mean);
  track->search = (GfMotionSearch){
    .plane = plane,
    .reference = reference,
    .noise = misleading_variance (&mean, 0),
    .cell_noise = misleading_variance (&mean, 1) / 4,
    .noise_factors = track->noise_factors,
    .light = gf_motion_guess_light (&track->motion, plane),
    .columns = all ? track->motion.columns : noise->columns,
    .rows = all ? track->motion.rows : noise->rows,
    .describes_few = all,
  };
  gf_workers_run_balanced (workers, track->search.rows, search_band, track);
  track->rest = gf_motion_light (&track->motion);
  track->light = gf_light_chain (track->rest, track->search.light);
}

typedef struct {
  const GfHistory *histories;
  const GfPicture *in;
  GfLevelRange ranges[GF_MAX_THREADS][3];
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
    GfLevelRange *whole = &histories[i].range;

    *whole = blend.ranges[0][i];
    for (int k = 1; k < gf_workers_count (workers); k++)
      *whole = (GfLevelRange){ MIN (whole->low, blend.ranges[k][i].low),
        MAX (whole->high, blend.ranges[k][i].high) };
  }
}
