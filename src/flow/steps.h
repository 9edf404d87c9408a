/* The steps by which flow.c improves the flow fields of a pyramid level, in
 * their order. Each prefix names the file that describes the method.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "level.h"
#include "motion/motion.h"

/* Finds a match for each cell. @seeds are block vectors of level @seed_level.
 * Without them it only improves the existing matches. */
void gf_match_blocks (GfDirection *direction, const GfMotion *seeds,
    int seed_level, GfWorkers *workers);

/* Gives each pixel the best of the nearby matches. It needs those of both
 * directions. */
void gf_select_init (
    GfLevel *level, int radius, GfFilter *filter, GfArena *arena);
void gf_select_run (GfDirection *direction, double epsilon, GfWorkers *workers);

void gf_check_init (GfLevel *level, GfArena *arena);
void gf_check_visible (GfDirection *direction, GfWorkers *workers);
void gf_check_uniqueness (GfDirection *direction, GfWorkers *workers);

/* Replaces the vectors of occluded pixels. It needs both checks. */
void gf_fill_init (GfLevel *level, GfArena *arena);
void gf_fill_run (GfDirection *direction, GfWorkers *workers);

void gf_refine_init (GfLevel *level, GfFilter *filter, GfArena *arena);
void gf_refine_run (GfDirection *direction, GfWorkers *workers);

/* Checks the finished forward field, which the coarser level must have done
 * already. The two functions below read the results. */
void gf_check_reliable (GfLevel *level, GfWorkers *workers);

gboolean gf_check_is_valid (const GfLevel *level, int x, int y);

/* Returns whether the frames may show the same scene. Frames without texture
 * count as related, unless the caller has a reason to @expect_cut. */
gboolean gf_check_is_related (const GfLevel *level, gboolean expect_cut);
