/* The filter that guided.c and joint.c share. They describe their work as a
 * plan: groups of planes with one guide and one epsilon, each of which gets an
 * engine, and planes that are only copied.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "upsampler.h"

#define GF_MAX_GROUPS 3

typedef struct {
  GfEngineShape shape;
  GfKernelFamily family;
  /* If the shape keeps its model, that is applied to these full-size channels.
   * The scales are their samples for each fitted sample. */
  GfSource full[GF_MAX_CHANNELS];
  int n_full;
  float scale_x, scale_y;
} GfGroupPlan;

/* Everything that cannot change without a new filter. The struct has no
 * padding, so two plans can be compared as bytes. */
typedef struct {
  GfGroupPlan groups[GF_MAX_GROUPS];
  int n_groups;
  GfSource copies[GF_MAX_PLANES]; /* by output plane; width 0 if not copied */
  int delay;
} GfPlan;

/* Fills in @plan, which starts as zeros, for these settings. */
typedef void (*GfPlanFunc) (
    GfPlan *plan, const GfFilter *filter, gconstpointer settings);

typedef struct {
  GfFilter parent;
  GfPlanFunc make_plan;
  GfPlan plan;
  GfEngine engines[GF_MAX_GROUPS];
  GfUpsampler upsamplers[GF_MAX_GROUPS];
  gboolean upsamples; /* any group does */
  GfBypass bypass;
  GfStrength history[GF_MAX_DELAY + 1][GF_MAX_GROUPS]; /* a ring, by frame */
  const GfStep *step;
} GfGroups;

/* Adds a group that is fitted at 1 / @subsample of the size of its inputs,
 * which may themselves be smaller than its guides. */
void gf_plan_add (GfPlan *plan, const GfEngineShape *shape, int subsample,
    const GfStrength *strength);

/* These implement GfFilterClass for a @filter that is a GfGroups. @strengths
 * has an entry for each group, and goes with the step's input frame. */
void gf_groups_init (GfFilter *filter, GfPlanFunc make_plan,
    gconstpointer settings, GfArena *arena);
gboolean gf_groups_accepts (const GfFilter *filter, gconstpointer settings);
void gf_groups_step (
    GfFilter *filter, const GfStep *step, const GfStrength strengths[]);
void gf_groups_describe (const GfFilter *filter, GString *text);
