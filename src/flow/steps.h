/* The steps that improve a level's fields, in their order. Each has a file of
 * its name, which says how it works.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "level.h"
#include "motion/motion.h"

/* Sets the matches. @hints were found on level @hint_level. */
void gf_blocks_search (GfDirection *direction, const GfMotion *hints,
    int hint_level, GfWorkers *workers);

/* Needs the matches of both directions. */
void gf_choice_init (
    GfLevel *level, int radius, GfFilter *filter, GfArena *arena);
void gf_choice_run (GfDirection *direction, double epsilon, GfWorkers *workers);

void gf_check_init (GfLevel *level, GfArena *arena);
void gf_check_visible (GfDirection *direction, GfWorkers *workers);
void gf_check_distinct (GfDirection *direction, GfWorkers *workers);

/* Needs both checks. */
void gf_fill_init (GfLevel *level, GfArena *arena);
void gf_fill_run (GfDirection *direction, GfWorkers *workers);

void gf_refine_init (GfLevel *level, GfFilter *filter, GfArena *arena);
void gf_refine_run (GfDirection *direction, int warps, GfWorkers *workers);

/* The last check, of the finished forward field. It is for the levels up to
 * GF_CHECKED_LEVEL, of which each builds on the one above. */
#define GF_CHECKED_LEVEL 2
void gf_check_found (GfLevel *level, GfWorkers *workers);

/* Its results: for a pixel, and whether the frames have anything in common. */
gboolean gf_check_is_valid (const GfLevel *level, int x, int y);
gboolean gf_check_is_related (const GfLevel *level);
