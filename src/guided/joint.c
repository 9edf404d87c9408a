/* Plans the joint guided filter of joint.h: which planes of the second input
 * are filtered under the first, and at what size. groups.c runs the plan.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "joint.h"

#include "groups.h"

/* At epsilon 0 there is no window, and a smaller input is only interpolated. */
static GfJointSettings
effective_settings (const GfJointSettings *settings)
{
  GfJointSettings result = *settings;

  if (settings->epsilon == 0) {
    result.radius = result.temporal_radius = 0;
    result.subsample = 1;
  }
  return result;
}

static int
joint_delay (gconstpointer data)
{
  const GfJointSettings settings = effective_settings (data);

  return gf_engine_delay ((int) settings.temporal_radius,
      settings.temporal_mode == GF_TEMPORAL_CAUSAL);
}

static gboolean
is_smaller (const GfFilter *filter, const GfSource *input, int plane)
{
  return input->width < filter->output.planes[plane].width ||
      input->height < filter->output.planes[plane].height;
}

/* Returns the second input for output plane @plane: at its own size, but
 * averaged down along an axis on which it is the larger. */
static GfSource
input_source (
    const GfFilter *filter, const GfJointSettings *settings, int plane)
{
  const GfSource whole = settings->output == GF_JOINT_ALPHA
      ? gf_source_luma (&filter->second, 0)
      : gf_source_plane (&filter->second, plane, plane);
  const int width = MIN (whole.width, filter->output.planes[plane].width);
  const int height = MIN (whole.height, filter->output.planes[plane].height);
  const GfSource source =
      height > 0 ? gf_source_resize (&whole, width, height) : whole;

  /* A model that is upsampled magnifies the rounding of what it was fitted to,
   * so a deeper input keeps two bits more than the output has. */
  const int max = filter->output.max;
  const gboolean extra_bits = settings->epsilon > 0 && source.max > max &&
      is_smaller (filter, &source, plane);

  return gf_source_of_second (
      gf_source_with_max (source, extra_bits ? 4 * max : max));
}

static void
plan_group (GfPlan *plan, const GfFilter *filter,
    const GfJointSettings *settings, int first, int count)
{
  const GfLayout *guide = &filter->layout, *out = &filter->output;
  const GfSource input = input_source (filter, settings, first);
  const gboolean smaller = is_smaller (filter, &input, first);
  const int radius = (int) settings->radius;
  GfEngineShape shape = {
    .radius_x = gf_layout_radius_x (out, first, radius),
    .radius_y = gf_layout_radius_y (out, first, radius),
    .temporal_radius = (int) settings->temporal_radius,
    .causal = settings->temporal_mode == GF_TEMPORAL_CAUSAL,
    .n_guides = settings->luma_guide ? 1 : gf_layout_colors (guide),
    .n_inputs = count,
  };

  /* The bottom field of two rows of 4:2:0 has no chroma, in or out. */
  const gboolean empty = input.height == 0 || out->planes[first].height == 0;
  if (empty || (settings->epsilon == 0 && !smaller)) {
    for (int i = first; i < first + count; i++)
      plan->copies[i] = !empty
          ? input_source (filter, settings, i)
          : gf_source_constant (out, i, gf_layout_black (out, i));
    return;
  }

  for (int g = 0; g < shape.n_guides; g++) {
    shape.channels[g] = gf_source_convert (guide, g, out, first);
    if (shape.n_guides == 1)
      shape.channels[g] = gf_source_mix_luma (shape.channels[g], guide);
  }
  for (int i = 0; i < count; i++) {
    shape.inputs[i] = shape.n_guides + i;
    shape.outputs[i] = first + i;
    shape.channels[shape.inputs[i]] =
        input_source (filter, settings, first + i);
  }
  shape.n_channels = shape.n_guides + count;
  gf_plan_add (plan, &shape, (int) settings->subsample,
      &(GfStrength){ settings->epsilon, 0 });
}

static void
plan_alpha (
    GfPlan *plan, const GfFilter *filter, const GfJointSettings *settings)
{
  const GfLayout *out = &filter->output;

  for (int i = 0; i < 3; i++)
    plan->copies[i] = gf_source_color (&filter->layout, out, i);
  if (filter->second.n_planes > 0)
    plan_group (plan, filter, settings, 3, 1);
  else
    plan->copies[3] = gf_source_constant (
        out, 3, settings->content == GF_JOINT_MASK ? 0 : out->max);
}

static void
plan_filtered (
    GfPlan *plan, const GfFilter *filter, const GfJointSettings *settings)
{
  const GfLayout *out = &filter->output;
  const int colors = gf_layout_colors (out);
  GfJointSettings unfiltered = *settings;

  if (filter->second.n_planes == 0) {
    for (int i = 0; i < out->n_planes; i++)
      plan->copies[i] = gf_source_constant (out, i, gf_layout_black (out, i));
    return;
  }

  const int full_size = out->planes[1].sub_x > 0 ? 1 : colors;
  plan_group (plan, filter, settings, 0, full_size);
  if (full_size < colors)
    plan_group (plan, filter, settings, 1, 2);

  /* Alpha passes through if it can, and is upsampled like the rest if not. */
  if (filter->second.planes[0].width >= out->planes[0].width &&
      filter->second.planes[0].height >= out->planes[0].height)
    unfiltered.epsilon = 0;
  if (out->n_planes > colors)
    plan_group (plan, filter, &unfiltered, colors, 1);
}

static void
make_plan (GfPlan *plan, const GfFilter *filter, gconstpointer data)
{
  const GfJointSettings settings = effective_settings (data);

  plan->delay = joint_delay (&settings);
  if (settings.output == GF_JOINT_ALPHA)
    plan_alpha (plan, filter, &settings);
  else
    plan_filtered (plan, filter, &settings);
}

static void
joint_init (GfFilter *filter, gconstpointer settings, GfArena *arena)
{
  gf_groups_init (filter, make_plan, settings, arena);
}

static void
joint_step (GfFilter *filter, const GfStep *step)
{
  const GfJointSettings *settings = step->settings;
  GfStrength strengths[GF_MAX_GROUPS] = { 0 };

  for (int i = 0; step->in && i < GF_MAX_GROUPS; i++)
    strengths[i].epsilon = settings->epsilon;
  gf_groups_step (filter, step, strengths);
}

const GfFilterClass gf_joint_class = {
  .size = sizeof (GfGroups),
  .init = joint_init,
  .accepts = gf_groups_accepts,
  .step = joint_step,
  .delay = joint_delay,
  .describe = gf_groups_describe,
};
