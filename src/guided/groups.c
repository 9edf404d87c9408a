/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "groups.h"

#include <math.h>
#include <string.h>

#include "precision.h"

static void
finish_group (GfPlan *plan, const GfEngineShape *full, int n_full,
    const GfStrength *strength)
{
  GfGroupPlan *group = &plan->groups[plan->n_groups++];

  group->shape.radius_x = (int) ceilf ((float) full->radius_x / group->scale_x);
  group->shape.radius_y = (int) ceilf ((float) full->radius_y / group->scale_y);
  group->precision = gf_precision_choose (&group->shape, strength);
  group->n_full = n_full;
  memcpy (group->full, full->channels, n_full * sizeof (GfSource));
}

void
gf_plan_add (GfPlan *plan, const GfEngineShape *shape, int subsample,
    const GfStrength *strength)
{
  GfGroupPlan *group = &plan->groups[plan->n_groups];

  group->shape = *shape;
  group->shape.keeps_model = subsample > 1;
  group->scale_x = group->scale_y = (float) subsample;
  for (int i = 0; subsample > 1 && i < shape->n_channels; i++)
    group->shape.channels[i] =
        gf_source_shrink (&shape->channels[i], subsample);
  finish_group (plan, shape, shape->n_channels, strength);
}

void
gf_plan_add_smaller (GfPlan *plan, const GfEngineShape *shape, int subsample,
    const GfStrength *strength)
{
  GfGroupPlan *group = &plan->groups[plan->n_groups];
  const int width =
      gf_div_up (shape->channels[shape->inputs[0]].width, subsample);
  const int height =
      gf_div_up (shape->channels[shape->inputs[0]].height, subsample);

  group->shape = *shape;
  group->shape.keeps_model = TRUE;
  group->scale_x = (float) shape->channels[0].width / (float) width;
  group->scale_y = (float) shape->channels[0].height / (float) height;
  for (int i = 0; i < shape->n_channels; i++)
    group->shape.channels[i] =
        gf_source_resize (&shape->channels[i], width, height);
  finish_group (plan, shape, shape->n_guides, strength);
}

void
gf_groups_init (
    GfGroups *groups, const GfPlan *plan, GfFilter *filter, GfArena *arena)
{
  groups->plan = *plan;
  for (int i = 0; i < plan->n_groups; i++) {
    const GfGroupPlan *group = &plan->groups[i];

    gf_engine_init (
        &groups->engines[i], &group->shape, group->precision, arena);
    if (group->shape.keeps_model)
      gf_upsampler_init (&groups->upsamplers[i], &groups->engines[i],
          group->full, group->n_full, group->scale_x, group->scale_y, arena);
    gf_filter_need_scratch (filter, groups->engines[i].scratch_size);
    gf_filter_need_scratch (filter, groups->upsamplers[i].scratch_size);
  }
  for (int i = 0; i < GF_MAX_PLANES; i++) {
    if (plan->copies[i].width > 0)
      gf_bypass_add_source (
          &groups->bypass, filter, &plan->copies[i], i, plan->delay, arena);
  }
}

/* Arithmetic that is more precise than needed is slower, and is kept only where
 * a change would lose frames of history. */
gboolean
gf_groups_can_run (const GfGroups *groups, const GfPlan *plan)
{
  GfPlan raised = *plan;

  for (int i = 0; i < raised.n_groups; i++) {
    GfGroupPlan *group = &raised.groups[i];

    if (group->shape.temporal_radius > 0)
      group->precision =
          MAX (group->precision, groups->plan.groups[i].precision);
  }
  /* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): no padding */
  return memcmp (&raised, &groups->plan, sizeof raised) == 0;
}

static const GfStrength *
strength_ago (const GfGroups *groups, int group, int frames)
{
  const gint64 frame =
      CLAMP (groups->step->index - frames, 0, groups->step->length - 1);

  return &groups->history[frame % G_N_ELEMENTS (groups->history)][group];
}

static void
share_band (gpointer data, const GfBand *band)
{
  const GfGroups *groups = data;

  for (int i = 0; i < groups->plan.n_groups; i++)
    gf_engine_share_rows (&groups->engines[i], groups->step, band);
}

static GfStrength
strength_now (const GfGroups *groups, int group)
{
  const int delay = groups->plan.delay;

  return (GfStrength){ strength_ago (groups, group, delay / 2)->epsilon,
    strength_ago (groups, group, delay)->detail };
}

static gboolean
keeps_a_model (const GfGroups *groups)
{
  for (int i = 0; i < groups->plan.n_groups; i++) {
    if (groups->engines[i].shape.keeps_model)
      return TRUE;
  }
  return FALSE;
}

static void
bypass_band (gpointer data, const GfBand *band)
{
  const GfGroups *groups = data;

  gf_bypass_run (&groups->bypass, groups->step, band);
}

static void
filter_band (gpointer data, const GfBand *band)
{
  const GfGroups *groups = data;

  for (int i = 0; i < groups->plan.n_groups; i++) {
    const GfStrength strength = strength_now (groups, i);

    if (groups->engines[i].shape.keeps_model)
      gf_upsampler_filter (
          &groups->upsamplers[i], groups->step, &strength, band);
    else
      gf_engine_filter (
          &groups->engines[i], groups->step, &strength, band, NULL);
  }
  if (!keeps_a_model (groups))
    bypass_band (data, band);
}

static void
finish_band (gpointer data, const GfBand *band)
{
  const GfGroups *groups = data;

  for (int i = 0; i < groups->plan.n_groups; i++) {
    const GfStrength strength = strength_now (groups, i);

    if (groups->engines[i].shape.keeps_model)
      gf_upsampler_finish (
          &groups->upsamplers[i], groups->step, &strength, band);
  }
}

void
gf_groups_step (
    GfGroups *groups, const GfStep *step, const GfStrength strengths[])
{
  const GfEngine *first = &groups->engines[0];
  /* A band repeats two radii of its neighbours' rows. */
  const int most = first->height / 40 / (1 + first->shape.radius_y);

  groups->step = step;
  if (step->in)
    memcpy (groups->history[step->index % G_N_ELEMENTS (groups->history)],
        strengths, groups->plan.n_groups * sizeof *strengths);

  if (first->shape.temporal_radius > 0 && gf_workers_count (step->workers) > 1)
    gf_workers_run_balanced (step->workers, most, share_band, groups);
  gf_workers_run_balanced (step->workers, most, filter_band, groups);
  if (!keeps_a_model (groups))
    return;
  gf_workers_run_balanced (step->workers, most, finish_band, groups);
  /* Its bands are not the upsamplers', and it may share their packed rows. */
  if (groups->bypass.count > 0)
    gf_workers_run (step->workers, bypass_band, groups);
}
