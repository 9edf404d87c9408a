/* Downsamples the guide and estimates its motion, for the mask and depth
 * filters of guidedjoint.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "grid.h"

/* Returns @plane at the grid's size. Subsampled chroma is averaged directly
 * where it can be, without being upsampled first. */
static GfSource
small_source (const GfGrid *grid, const GfLayout *layout, int plane, int factor)
{
  const int sub_x = layout->planes[plane].sub_x,
            sub_y = layout->planes[plane].sub_y;

  if (factor == 0)
    return gf_source_plane_resized (layout, plane, grid->width, grid->height);

  GfSource small = gf_source_shrink (&grid->full[plane], factor);
  if (layout->planes[plane].height >= grid->height &&
      factor % (1 << MAX (sub_x, sub_y)) == 0) {
    small.repeat_x = small.repeat_y = 1;
    small.input_width = layout->planes[plane].width;
    small.input_height = layout->planes[plane].height;
    small.block_x = factor >> sub_x;
    small.block_y = factor >> sub_y;
  }
  return small;
}

void
gf_grid_init (GfGrid *grid, GfFilter *filter, int factor, gboolean has_motion,
    GfArena *arena)
{
  const GfLayout *layout = &filter->layout;
  const int width = layout->planes[0].width, height = layout->planes[0].height;
  const int w = factor ? gf_div_up (width, factor)
                       : MIN (filter->second.planes[0].width, width);
  const int h = factor ? gf_div_up (height, factor)
                       : CLAMP (filter->second.planes[0].height, 1, height);

  *grid = (GfGrid){ .width = w,
    .height = h,
    .n_colors = gf_layout_colors (layout),
    .has_motion = has_motion,
    .luma = layout->model == GF_COLOR_RGB };
  gf_bilinear_axis_init (
      &grid->columns, width, w, factor ? factor : 1.0 * width / w, arena);
  gf_bilinear_axis_init (
      &grid->rows, height, h, factor ? factor : 1.0 * height / h, arena);
  for (int i = 0; i < 3; i++) {
    grid->colors[i] = gf_float_plane_new (arena, w, h);
    /* A step in luma shows in each of R, G and B, while chroma varies less than
     * luma. */
    grid->epsilon_scales[i] = layout->model == GF_COLOR_RGB ? 2
        : i > 0                                             ? 0.25f
                                                            : 1;
  }
  for (int i = 0; i < grid->n_colors; i++) {
    grid->full[i] = gf_source_plane (layout, i, 0);
    grid->small[i] = small_source (grid, layout, i, factor);
    gf_filter_need_scratch (
        filter, gf_source_float_scratch_size (&grid->small[i]));
  }
  if (!has_motion)
    return;
  grid->previous_luma = gf_float_plane_new (arena, w, h);
  grid->warped = gf_float_plane_new (arena, w, h);
  grid->similarity = gf_float_plane_new (arena, w, h);
  grid->search_luma = gf_plane_new (arena, w, h, GF_U14_MAX);
  gf_motion_estimator_init (&grid->estimator, filter, w, h, arena);
  gf_filter_need_scratch (filter, GF_OBMC_SCRATCH_SIZE);
}

static void
read_row (gconstpointer data, int y, guint8 *scratch)
{
  const GfGrid *grid = data;

  for (int i = 0; i < grid->n_colors; i++)
    gf_source_read_floats (&grid->small[i], grid->step->in->planes, y,
        1 / (float) grid->small[i].max, gf_float_row (&grid->colors[i], y),
        scratch);
  if (grid->has_motion)
    gf_dsp ()->rows.reduce (gf_plane_row (&grid->search_luma, y), GF_U14_MAX,
        gf_float_row (&grid->colors[grid->luma], y), 1, GF_U14_MAX,
        grid->width);
}

void
gf_grid_advance (GfGrid *grid, const GfStep *step)
{
  grid->step = step;
  if (grid->has_motion)
    gf_padded_plane_swap (&grid->colors[grid->luma], &grid->previous_luma);
  gf_workers_run_rows (step->workers, grid->height, read_row, grid);
  grid->has_history = grid->has_motion &&
      gf_motion_estimator_run (&grid->estimator, &grid->search_luma,
          step->index == 0, step->workers);
  if (grid->has_motion && !grid->has_history)
    gf_motion_reset (&grid->estimator.motion);
}

void
gf_grid_warp (const GfGrid *grid, const GfPaddedPlane *history,
    GfObmcSkipFunc can_skip, gconstpointer data)
{
  const GfObmc obmc = { &grid->estimator.motion, &grid->colors[grid->luma],
    &grid->previous_luma, history, &grid->warped, &grid->similarity, can_skip,
    data };

  if (grid->has_history)
    gf_obmc_run (&obmc, grid->step->workers);
}

/* A radius of 1 gives 0.7, which was best on clips of the DAVIS data set. The
 * second limit keeps a short history from counting for more frames than it
 * has. */
float
gf_history_weight (guint temporal_radius, int age)
{
  return MIN ((float) temporal_radius / ((float) temporal_radius + 0.43f),
      (float) age / ((float) age + 0.7f));
}
