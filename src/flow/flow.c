/* Coarse-to-fine optical flow, which guidedflow runs. Forward and backward flow
 * are estimated on each level of a Gaussian pyramid (level.c), in these steps:
 *
 *   resample.c  The coarser level's flow is upsampled.
 *   match.c     PatchMatch proposes vectors where that flow fits badly.
 *   select.c    Cost-volume filtering picks one of those for each pixel.
 *   check.c     A forward-backward check finds the occluded pixels.
 *   fill.c      Edge-aware interpolation gives them a vector.
 *   refine.c    Variational refinement adds sub-pixel precision.
 *
 * Last, resample.c denoises the forward flow, and output.c writes it. The
 * result depends only on the two frames. A field is the flow in one direction,
 * and SAD is the sum of absolute differences between descriptors.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "flow.h"

#include "steps.h"

/* The pyramid ends before a side falls below MIN_SIDE pixels. */
#define MAX_LEVELS 7
#define MIN_SIDE 20

/* All levels but the finest run the steps from matching to refinement this many
 * times. A later pass corrects wrong vectors that interpolation spread. */
#define COARSE_PASSES 2

/* The iterations of refinement that end a pass. */
#define FINEST_ITERATIONS 5
#define COARSE_ITERATIONS 3

typedef struct {
  GfFilter parent;
  GfFlowSettings initial; /* the settings that the filter was made for */
  GfThumbnailer thumbnailer;
  GfLevel levels[MAX_LEVELS];
  int n_levels;
  int finest;     /* the last level on which flow is estimated */
  double epsilon; /* as set when the earlier frame came in */
} Flow;

static int
flow_delay (gconstpointer settings)
{
  return 1;
}

static void
flow_init (GfFilter *filter, gconstpointer data, GfArena *arena)
{
  Flow *self = (Flow *) filter;
  const GfFlowSettings *settings = data;
  const int width = filter->layout.planes[0].width;
  const int height = filter->layout.planes[0].height;

  self->initial = *settings;
  self->n_levels = 1;
  while (self->n_levels < MAX_LEVELS &&
      gf_div_up (MIN (width, height), 1 << (self->n_levels - 1)) >=
          2 * MIN_SIDE)
    self->n_levels++;
  self->finest = MIN ((int) settings->finest_level, self->n_levels - 1);

  for (int i = 0; i < self->n_levels; i++) {
    GfLevel *level = &self->levels[i];

    *level = (GfLevel){ .index = i,
      .rank = i - self->finest,
      .finer = i > 0 ? level - 1 : NULL,
      .coarser = i + 1 < self->n_levels ? level + 1 : NULL,
      .width = gf_div_up (width, 1 << i),
      .height = gf_div_up (height, 1 << i),
      .range = gf_div_up ((int) settings->max_motion, 1 << i) };
    gf_level_init (level, filter, arena);
    if (level->rank < 0)
      continue;
    gf_select_init (level, (int) settings->radius, filter, arena);
    gf_fill_init (level, arena);
    gf_refine_init (level, filter);
  }
  gf_thumbnailer_init (&self->thumbnailer, filter, FALSE, width, height);
  gf_render_need_scratch (filter);
}

static gboolean
flow_accepts (const GfFilter *filter, gconstpointer data)
{
  const GfFlowSettings *initial = &((const Flow *) filter)->initial,
                       *settings = data;

  return settings->max_motion == initial->max_motion &&
      settings->radius == initial->radius &&
      settings->finest_level == initial->finest_level;
}

static void
add_frame (Flow *self, const GfStep *step)
{
  const int slot = (int) (step->index % 2);

  gf_thumbnailer_run (
      &self->thumbnailer, step, &self->levels[0].frames[slot].rgb);
  for (int i = 0; i < self->n_levels; i++)
    gf_level_add_frame (&self->levels[i], slot, step->workers);
}

static void
improve_fields (GfLevel *level, double epsilon, GfWorkers *workers)
{
  GfDirection *both[] = { &level->forward, &level->backward };
  /* The finest level only corrects outlines, unless it is the only one. */
  const gboolean searches_range = level->rank > 0 || !level->coarser;
  /* On the finest level the backward field only checks the forward one. */
  const int n_refined = level->rank == 0 ? 1 : 2;

  /* The range is searched only where refinement alone finds no match. */
  for (int i = 0; searches_range && i < 2; i++) {
    gf_check_visible (both[i], workers);
    gf_refine_run (both[i], 1, workers);
  }
  for (int i = 0; i < 2; i++) {
    gf_match_median (both[i], workers);
    gf_direction_measure (both[i], workers);
    gf_match_blocks (both[i], searches_range, workers);
  }
  for (int i = 0; i < 2; i++)
    gf_select_run (both[i], epsilon, workers);
  for (int i = 0; i < n_refined; i++)
    gf_check_visible (both[i], workers);
  for (int i = 0; i < n_refined; i++) {
    gf_check_uniqueness (both[i], workers);
    gf_fill_run (both[i], workers);
    gf_refine_run (both[i],
        level->rank > 0 ? COARSE_ITERATIONS : FINEST_ITERATIONS, workers);
  }
}

/* Returns FALSE at a scene cut, where no level finds the frames related. */
static gboolean
find_motion (Flow *self, GfWorkers *workers)
{
  gboolean related = FALSE;

  for (int i = self->n_levels - 1; i >= self->finest; i--) {
    GfLevel *level = &self->levels[i];

    gf_resample_start (&level->forward, workers);
    gf_resample_start (&level->backward, workers);
    for (int pass = 0; pass < (level->rank > 0 ? COARSE_PASSES : 1); pass++)
      improve_fields (level, self->epsilon, workers);
    /* Validity needs the checks of the two finest levels. */
    if (!related || level->rank <= 1)
      gf_check_reliable (level, workers);
    related = related || gf_check_is_related (level);
  }
  gf_check_valid (&self->levels[self->finest], workers);
  gf_resample_denoise (&self->levels[self->finest], workers);
  for (int i = self->finest - 1; i >= 0; i--)
    gf_resample_start (&self->levels[i].forward, workers);
  return related;
}

static void
flow_step (GfFilter *filter, const GfStep *step)
{
  Flow *self = (Flow *) filter;

  if (step->in)
    add_frame (self, step);
  if (step->out)
    gf_render (filter, step, gf_output_row,
        &(GfFlowResult){ filter, self->levels, self->finest,
            step->in && find_motion (self, step->workers) });
  if (step->in)
    self->epsilon = ((const GfFlowSettings *) step->settings)->epsilon;
}

const GfFilterClass gf_flow_class = {
  .size = sizeof (Flow),
  .init = flow_init,
  .accepts = flow_accepts,
  .step = flow_step,
  .delay = flow_delay,
};
