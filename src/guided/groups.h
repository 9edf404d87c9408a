/* Runs a plan: groups of planes that share a guide and an epsilon, each with
 * its engine, and the planes that are only passed through.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "upsampler.h"

#define GF_MAX_GROUPS 3

typedef struct {
  GfEngineShape shape;
  GfPrecision precision;
  /* If the shape keeps its model: what that is applied to, and the size of a
   * fitted sample there. */
  GfSource full[GF_MAX_CHANNELS];
  int n_full;
  float scale_x, scale_y;
} GfGroupPlan;

/* Everything that a run of frames cannot change. Start from zeros. It has no
 * padding, so two can be compared as bytes. */
typedef struct {
  GfGroupPlan groups[GF_MAX_GROUPS];
  int n_groups;
  GfSource copies[GF_MAX_PLANES]; /* by output plane; no width for none */
  int delay;
} GfPlan;

typedef struct {
  GfPlan plan;
  GfEngine engines[GF_MAX_GROUPS];
  GfUpsampler upsamplers[GF_MAX_GROUPS];
  GfBypass bypass;
  GfStrength history[GF_MAX_DELAY + 1][GF_MAX_GROUPS]; /* by frame */
  const GfStep *step;
} GfGroups;

/* Adds a group that is fitted at 1 / @subsample of @shape's size. */
void gf_plan_add (GfPlan *plan, const GfEngineShape *shape, int subsample,
    const GfStrength *strength);

/* Adds a group whose inputs are smaller than its guides, and are fitted at
 * 1 / @subsample of their own size. */
void gf_plan_add_smaller (GfPlan *plan, const GfEngineShape *shape,
    int subsample, const GfStrength *strength);

void gf_groups_init (
    GfGroups *groups, const GfPlan *plan, GfFilter *filter, GfArena *arena);

/* Whether they can go on under @plan. */
gboolean gf_groups_can_run (const GfGroups *groups, const GfPlan *plan);

/* @strengths, one for each group, go with the step's input. */
void gf_groups_step (
    GfGroups *groups, const GfStep *step, const GfStrength strengths[]);
