/* Sorts a picture's planes into groups that share a guide and an epsilon, and
 * gives each group an engine.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "guided.h"

#include <string.h>

#include "precision.h"
#include "upsampler.h"

/* Everything that a run of frames cannot change. It has no padding, so two
 * can be compared as bytes. */
typedef struct {
  struct {
    GfEngineShape full, fitted;
    GfPrecision precision;
  } groups[3];
  int n_groups;
  int subsample;
  int delay;
  gboolean filtered[GF_MAX_PLANES];
} Plan;

typedef struct {
  GfFilter parent;
  Plan plan;
  GfEngine engines[3];
  GfUpsampler upsamplers[3];
  GfBypass bypass;
  GfGuidedSettings history[GF_MAX_DELAY + 1]; /* of the frames held back */
  const GfStep *step;
} Guided;

static int
guided_delay (gconstpointer data)
{
  const GfGuidedSettings *settings = data;

  return gf_engine_delay ((int) settings->temporal_radius,
      settings->temporal_mode == GF_TEMPORAL_CAUSAL);
}

static gboolean
has_own_epsilon (
    const GfLayout *layout, const GfGuidedSettings *settings, int plane)
{
  return layout->model == GF_COLOR_YUV && plane > 0 &&
      settings->chroma_epsilon >= 0;
}

static double
plane_epsilon (
    const GfLayout *layout, const GfGuidedSettings *settings, int plane)
{
  return has_own_epsilon (layout, settings, plane) ? settings->chroma_epsilon
                                                   : settings->epsilon;
}

static int
find_or_add_channel (GfEngineShape *shape, GfSource source)
{
  for (int i = 0; i < shape->n_channels; i++) {
    /* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): no padding */
    if (memcmp (&shape->channels[i], &source, sizeof source) == 0)
      return i;
  }
  shape->channels[shape->n_channels] = source;
  return shape->n_channels++;
}

static GfEngineShape
group_shape (const GfLayout *layout, const GfGuidedSettings *settings,
    int first, int count)
{
  GfEngineShape shape = {
    .radius_x = gf_layout_radius_x (layout, first, (int) settings->radius),
    .radius_y = gf_layout_radius_y (layout, first, (int) settings->radius),
    .temporal_radius = (int) settings->temporal_radius,
    .causal = settings->temporal_mode == GF_TEMPORAL_CAUSAL,
    .n_inputs = count,
  };

  if (settings->guide == GF_GUIDE_SELF)
    find_or_add_channel (&shape, gf_source_plane (layout, first, first));
  else if (settings->guide == GF_GUIDE_LUMA)
    find_or_add_channel (&shape, gf_source_luma (layout, first));
  else
    for (int i = 0; i < gf_layout_colors (layout); i++)
      find_or_add_channel (&shape, gf_source_plane (layout, i, first));
  shape.n_guides = shape.n_channels;

  for (int i = 0; i < count; i++) {
    shape.outputs[i] = first + i;
    shape.inputs[i] = find_or_add_channel (
        &shape, gf_source_plane (layout, first + i, first));
  }
  return shape;
}

static GfEngineShape
shrink_shape (GfEngineShape shape, int factor)
{
  shape.keeps_model = factor > 1;
  shape.radius_x = gf_div_up (shape.radius_x, factor);
  shape.radius_y = gf_div_up (shape.radius_y, factor);
  for (int i = 0; i < shape.n_channels; i++)
    shape.channels[i] = gf_source_shrink (&shape.channels[i], factor);
  return shape;
}

static int
group_size (const GfLayout *layout, const GfGuidedSettings *settings, int first)
{
  if (settings->guide == GF_GUIDE_SELF || layout->model == GF_COLOR_GRAY)
    return 1;
  if (first > 0)
    return 2;
  if (layout->model == GF_COLOR_RGB)
    return 3;
  /* Luma alone under its own guide gets the fused kernels. */
  return settings->guide == GF_GUIDE_LUMA || layout->planes[1].sub_x > 0 ||
          has_own_epsilon (layout, settings, 1)
      ? 1
      : 3;
}

static void
make_plan (Plan *plan, const GfLayout *layout, const GfGuidedSettings *settings)
{
  memset (plan, 0, sizeof *plan);
  plan->subsample = (int) settings->subsample;
  plan->delay = guided_delay (settings);

  for (int first = 0, count; first < gf_layout_colors (layout);
       first += count) {
    const GfStrength strength = { plane_epsilon (layout, settings, first),
      settings->detail };
    const int group = plan->n_groups;

    count = group_size (layout, settings, first);
    if (strength.epsilon == 0 || layout->planes[first].height == 0)
      continue;
    plan->groups[group].full = group_shape (layout, settings, first, count);
    plan->groups[group].fitted =
        shrink_shape (plan->groups[group].full, plan->subsample);
    plan->groups[group].precision =
        gf_precision_choose (&plan->groups[group].fitted, &strength);
    plan->n_groups++;
    for (int i = 0; i < count; i++)
      plan->filtered[first + i] = TRUE;
  }
}

static void
guided_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  Guided *self = (Guided *) filter;
  const Plan *plan = &self->plan;

  make_plan (&self->plan, &filter->layout, settings);
  for (int i = 0; i < plan->n_groups; i++) {
    const GfEngineShape *full = &plan->groups[i].full;

    gf_engine_init (&self->engines[i], &plan->groups[i].fitted,
        plan->groups[i].precision, arena);
    if (plan->subsample > 1)
      gf_upsampler_init (&self->upsamplers[i], &self->engines[i],
          full->channels, full->n_channels, plan->subsample, plan->subsample,
          arena);
    gf_filter_need_scratch (filter, self->engines[i].scratch_size);
    gf_filter_need_scratch (filter, self->upsamplers[i].scratch_size);
  }
  for (int i = 0; i < filter->layout.n_planes; i++) {
    if (!plan->filtered[i])
      gf_bypass_add (&self->bypass, filter, i, plan->delay, arena);
  }
}

static gboolean
guided_accepts (const GfFilter *filter, gconstpointer settings)
{
  Plan plan;

  make_plan (&plan, &filter->layout, settings);
  /* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): no padding */
  return memcmp (&plan, &((const Guided *) filter)->plan, sizeof plan) == 0;
}

static const GfGuidedSettings *
settings_ago (const Guided *self, int frames)
{
  const gint64 frame =
      CLAMP (self->step->index - frames, 0, self->step->length - 1);

  return &self->history[frame % G_N_ELEMENTS (self->history)];
}

static void
share_band (gpointer data, const GfBand *band)
{
  const Guided *self = data;

  for (int i = 0; i < self->plan.n_groups; i++)
    gf_engine_share_rows (&self->engines[i], self->step, band);
}

static void
filter_band (gpointer data, const GfBand *band)
{
  const Guided *self = data;
  const int delay = self->plan.delay;

  for (int i = 0; i < self->plan.n_groups; i++) {
    const GfEngine *engine = &self->engines[i];
    const GfStrength strength = {
      plane_epsilon (&self->parent.layout, settings_ago (self, delay / 2),
          engine->shape.outputs[0]),
      settings_ago (self, delay)->detail,
    };

    gf_engine_filter (engine, self->step, &strength, band);
  }
  gf_bypass_run (&self->bypass, self->step, band);
}

static void
upsample_band (gpointer data, const GfBand *band)
{
  const Guided *self = data;

  for (int i = 0; i < self->plan.n_groups; i++)
    gf_upsampler_run (&self->upsamplers[i], self->step,
        settings_ago (self, self->plan.delay)->detail, band);
}

static void
guided_step (GfFilter *filter, const GfStep *step)
{
  Guided *self = (Guided *) filter;

  self->step = step;
  if (step->in)
    self->history[step->index % G_N_ELEMENTS (self->history)] =
        *(const GfGuidedSettings *) step->settings;

  /* A band repeats two radii of its neighbours' rows. */
  const int most = filter->layout.planes[0].height / 40 /
      (1 + (int) settings_ago (self, 0)->radius);
  if (settings_ago (self, 0)->temporal_radius > 0 &&
      gf_workers_count (step->workers) > 1)
    gf_workers_run_balanced (step->workers, most, share_band, self);
  gf_workers_run_balanced (step->workers, most, filter_band, self);
  if (self->plan.subsample > 1)
    gf_workers_run_balanced (step->workers, most, upsample_band, self);
}

static double
guided_scene_threshold (gconstpointer settings)
{
  return ((const GfGuidedSettings *) settings)->scene_threshold;
}

const GfFilterClass gf_guided_class = {
  .size = sizeof (Guided),
  .init = guided_init,
  .accepts = guided_accepts,
  .step = guided_step,
  .delay = guided_delay,
  .scene_threshold = guided_scene_threshold,
};
