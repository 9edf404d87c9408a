/* The filter of the guidedfilter element. It sorts a frame's planes into groups
 * that share a guide and an epsilon, which groups.c runs. engine.c has an
 * overview of the method.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "guided.h"

#include <string.h>

#include "groups.h"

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

/* Returns how many planes, from @first on, can share an engine. */
static int
group_size (const GfLayout *layout, const GfGuidedSettings *settings, int first)
{
  if (settings->guide == GF_GUIDE_SELF || layout->model == GF_COLOR_GRAY)
    return 1;
  if (first > 0)
    return 2;
  if (layout->model == GF_COLOR_RGB)
    return 3;
  /* Luma is faster alone if it is its own guide. */
  return settings->guide == GF_GUIDE_LUMA || layout->planes[1].sub_x > 0 ||
          has_own_epsilon (layout, settings, 1)
      ? 1
      : 3;
}

static GfStrength
plane_strength (
    const GfLayout *layout, const GfGuidedSettings *settings, int plane)
{
  return (GfStrength){ has_own_epsilon (layout, settings, plane)
        ? settings->chroma_epsilon
        : settings->epsilon,
    settings->detail };
}

static void
make_plan (GfPlan *plan, const GfFilter *filter, gconstpointer data)
{
  const GfGuidedSettings *settings = data;
  const GfLayout *layout = &filter->layout;

  plan->delay = guided_delay (settings);
  for (int i = 0; i < layout->n_planes; i++)
    plan->copies[i] = gf_source_plane (layout, i, i);

  for (int first = 0, count; first < gf_layout_colors (layout);
       first += count) {
    const GfStrength strength = plane_strength (layout, settings, first);

    count = group_size (layout, settings, first);
    if (strength.epsilon > 0 && layout->planes[first].height > 0) {
      const GfEngineShape shape = group_shape (layout, settings, first, count);

      gf_plan_add (plan, &shape, (int) settings->subsample, &strength);
      memset (&plan->copies[first], 0, count * sizeof (GfSource));
    }
  }
}

static void
guided_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  gf_groups_init (filter, make_plan, settings, arena);
}

static void
guided_step (GfFilter *filter, const GfStep *step)
{
  const GfPlan *plan = &((GfGroups *) filter)->plan;
  GfStrength strengths[GF_MAX_GROUPS] = { 0 };

  for (int i = 0; step->in && i < plan->n_groups; i++)
    strengths[i] = plane_strength (
        &filter->layout, step->settings, plan->groups[i].shape.outputs[0]);
  gf_groups_step (filter, step, strengths);
}

static double
guided_scene_threshold (gconstpointer settings)
{
  return ((const GfGuidedSettings *) settings)->scene_threshold;
}

const GfFilterClass gf_guided_class = {
  .size = sizeof (GfGroups),
  .init = guided_init,
  .accepts = gf_groups_accepts,
  .step = guided_step,
  .delay = guided_delay,
  .scene_threshold = guided_scene_threshold,
  .describe = gf_groups_describe,
};
