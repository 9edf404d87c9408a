/* The steps by which flow.c estimates the flow fields of a pyramid level, in
 * their order. Each prefix names the file that describes the method.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "cost/render.h"
#include "level.h"

/* Starts the field from that of the coarser level, or from zero. */
void gf_resample_start (GfDirection *direction, GfWorkers *workers);

/* Gives the field's median vector to each cell that matches along it. That
 * corrects repeating texture which is off by a period around a moving object.
 */
void gf_match_median (GfDirection *direction, GfWorkers *workers);

/* Finds a match for each cell, among its neighbours' vectors and, if it
 * @searches_range, on a grid. It needs gf_direction_measure(). */
void gf_match_blocks (
    GfDirection *direction, gboolean searches_range, GfWorkers *workers);

/* Gives each pixel the best of the nearby matches. It needs those of both
 * directions. */
void gf_select_init (
    GfLevel *level, int radius, GfFilter *filter, GfArena *arena);
void gf_select_run (GfDirection *direction, double epsilon, GfWorkers *workers);

/* The first sets direction->visible, and the second level->uniqueness. */
void gf_check_visible (GfDirection *direction, GfWorkers *workers);
void gf_check_uniqueness (GfDirection *direction, GfWorkers *workers);

/* Replaces the vectors of occluded pixels. It needs both checks. */
void gf_fill_init (GfLevel *level, GfArena *arena);
void gf_fill_run (GfDirection *direction, GfWorkers *workers);

/* Refines the field. It needs gf_check_visible(). */
void gf_refine_init (GfLevel *level, GfFilter *filter);
void gf_refine_run (GfDirection *direction, int iterations, GfWorkers *workers);

/* Checks the finished forward field. The finest level needs the result of the
 * next coarser one. The two functions below read the results. */
void gf_check_reliable (GfLevel *level, GfWorkers *workers);

/* Returns whether the frames match too well to show different scenes. */
gboolean gf_check_is_related (const GfLevel *level);

/* Narrows level->forward.visible to the pixels whose vectors are valid. */
void gf_check_valid (GfLevel *level, GfWorkers *workers);

/* Denoises the forward field, and overwrites those of the coarser levels. */
void gf_resample_denoise (const GfLevel *finest, GfWorkers *workers);

typedef struct {
  const GfFilter *filter;
  const GfLevel *levels;
  int finest;          /* the level that has the validity */
  gboolean has_motion; /* or else all vectors are zero and invalid */
} GfFlowResult;

/* This is the GfRenderFunc for a GfFlowResult. */
void gf_output_row (gconstpointer data, int y, void *const rows[3]);
