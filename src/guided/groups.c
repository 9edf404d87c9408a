/* Runs the engines, upsamplers and copies of a plan on bands of rows, for
 * guided.c and joint.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "groups.h"

#include <math.h>
#include <string.h>

#include "precision.h"

/* A band repeats the work of two radii of its neighbours' rows, so extra bands
 * for load balancing need this many rows for each unit of radius. */
#define BAND_ROWS_PER_RADIUS 40

void
gf_plan_add (GfPlan *plan, const GfEngineShape *shape, int subsample,
    const GfStrength *strength)
{
  GfGroupPlan *group = &plan->groups[plan->n_groups++];
  const GfSource *guide = &shape->channels[0];
  const GfSource *input = &shape->channels[shape->inputs[0]];
  const gboolean smaller =
      input->width < guide->width || input->height < guide->height;
  const int width = gf_div_up (input->width, subsample);
  const int height = gf_div_up (input->height, subsample);

  group->shape = *shape;
  group->shape.keeps_model = smaller || subsample > 1;
  group->scale_x =
      smaller ? (float) guide->width / (float) width : (float) subsample;
  group->scale_y =
      smaller ? (float) guide->height / (float) height : (float) subsample;
  for (int i = 0; group->shape.keeps_model && i < shape->n_channels; i++)
    group->shape.channels[i] = smaller
        ? gf_source_resize (&shape->channels[i], width, height)
        : gf_source_shrink (&shape->channels[i], subsample);
  group->shape.radius_x =
      (int) ceilf ((float) shape->radius_x / group->scale_x);
  group->shape.radius_y =
      (int) ceilf ((float) shape->radius_y / group->scale_y);
  group->family = gf_precision_choose (&group->shape, strength);
  group->n_full = smaller ? shape->n_guides : shape->n_channels;
  memcpy (group->full, shape->channels, group->n_full * sizeof (GfSource));
}

void
gf_groups_init (GfFilter *filter, GfPlanFunc make_plan, gconstpointer settings,
    GfArena *arena)
{
  GfGroups *self = (GfGroups *) filter;
  const GfPlan *plan = &self->plan;

  self->make_plan = make_plan;
  make_plan (&self->plan, filter, settings);
  for (int i = 0; i < plan->n_groups; i++) {
    const GfGroupPlan *group = &plan->groups[i];

    gf_engine_init (&self->engines[i], &group->shape, group->family, arena);
    if (group->shape.keeps_model)
      gf_upsampler_init (&self->upsamplers[i], &self->engines[i], group->full,
          group->n_full, group->scale_x, group->scale_y, arena);
    self->upsamples |= group->shape.keeps_model;
    gf_filter_need_scratch (filter, self->engines[i].scratch_size);
    gf_filter_need_scratch (filter, self->upsamplers[i].scratch_size);
  }
  for (int i = 0; i < GF_MAX_PLANES; i++) {
    if (plan->copies[i].width > 0)
      gf_bypass_add_source (
          &self->bypass, filter, &plan->copies[i], i, plan->delay, arena);
  }
}

/* A family that is more precise than the new settings need is slower, so it is
 * kept only where a change would reset the temporal window. */
gboolean
gf_groups_accepts (const GfFilter *filter, gconstpointer settings)
{
  const GfGroups *self = (const GfGroups *) filter;
  GfPlan plan = { 0 };

  self->make_plan (&plan, filter, settings);
  for (int i = 0; i < plan.n_groups; i++) {
    GfGroupPlan *group = &plan.groups[i];

    if (group->shape.temporal_radius > 0)
      group->family = MAX (group->family, self->plan.groups[i].family);
  }
  /* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): no padding */
  return memcmp (&plan, &self->plan, sizeof plan) == 0;
}

void
gf_groups_describe (const GfFilter *filter, GString *text)
{
  const GfGroups *self = (const GfGroups *) filter;

  for (int i = 0; i < self->plan.n_groups; i++) {
    const GfEngine *engine = &self->engines[i];

    g_string_append (text, engine->shape.n_inputs > 1 ? "planes" : "plane");
    for (int p = 0; p < engine->shape.n_inputs; p++)
      g_string_append_printf (text, " %d", engine->shape.outputs[p]);
    g_string_append_printf (text, ": %s at %dx%d, ",
        gf_engine_family_name (engine), engine->width, engine->height);
  }
  g_string_append_printf (text, "%d copied", self->bypass.count);
}

/* Returns the settings that came with the input of some @frames ago. */
static const GfStrength *
strength_ago (const GfGroups *self, int group, int frames)
{
  const gint64 frame =
      CLAMP (self->step->index - frames, 0, self->step->length - 1);

  return &self->history[frame % G_N_ELEMENTS (self->history)][group];
}

static GfStrength
current_strength (const GfGroups *self, int group)
{
  return (
      GfStrength){ strength_ago (self, group, self->plan.delay / 2)->epsilon,
    strength_ago (self, group, self->plan.delay)->detail };
}

static void
store_band (gpointer data, const GfBand *band)
{
  const GfGroups *self = data;

  for (int i = 0; i < self->plan.n_groups; i++)
    gf_engine_store_shared_rows (&self->engines[i], self->step, band);
}

static void
copy_band (gpointer data, const GfBand *band)
{
  const GfGroups *self = data;

  gf_bypass_run (&self->bypass, self->step, band);
}

static void
filter_band (gpointer data, const GfBand *band)
{
  const GfGroups *self = data;

  for (int i = 0; i < self->plan.n_groups; i++) {
    const GfStrength strength = current_strength (self, i);

    if (self->engines[i].shape.keeps_model)
      gf_upsampler_filter (&self->upsamplers[i], self->step, &strength, band);
    else
      gf_engine_filter (&self->engines[i], self->step, &strength, band, NULL);
  }
  if (!self->upsamples)
    copy_band (data, band);
}

static void
finish_band (gpointer data, const GfBand *band)
{
  const GfGroups *self = data;

  for (int i = 0; i < self->plan.n_groups; i++) {
    if (self->engines[i].shape.keeps_model)
      gf_upsampler_finish (&self->upsamplers[i], self->step,
          current_strength (self, i).detail, band);
  }
}

void
gf_groups_step (
    GfFilter *filter, const GfStep *step, const GfStrength strengths[])
{
  GfGroups *self = (GfGroups *) filter;
  const GfEngine *first = &self->engines[0];
  const int max_bands =
      first->height / BAND_ROWS_PER_RADIUS / (1 + first->shape.radius_y);

  self->step = step;
  if (step->in)
    memcpy (self->history[step->index % G_N_ELEMENTS (self->history)],
        strengths, self->plan.n_groups * sizeof *strengths);

  if (first->shape.temporal_radius > 0 && gf_workers_count (step->workers) > 1)
    gf_workers_run_balanced (step->workers, max_bands, store_band, self);
  gf_workers_run_balanced (step->workers, max_bands, filter_band, self);
  if (!self->upsamples)
    return;
  gf_workers_run_balanced (step->workers, max_bands, finish_band, self);
  /* Copies come last, since they divide the rows differently from an upsampler,
   * and in a packed format two threads must not write the same row. */
  if (self->bypass.count > 0)
    gf_workers_run (step->workers, copy_band, self);
}
