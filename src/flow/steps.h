/* The steps that improve a level's fields, in their order. Each has a file of
 * its name, which says how it works.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "level.h"
#include "motion/motion.h"

/* Sets the matches. @hints were found on level @hint_level. Without them it
 * only improves on the matches that are there. */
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
void gf_refine_run (GfDirection *direction, GfWorkers *workers);

/* The last check, of the finished forward field. The coarser level must have
 * had it. The two functions below read its results. */
void gf_check_found (GfLevel *level, GfWorkers *workers);

gboolean gf_check_is_valid (const GfLevel *level, int x, int y);

/* Whether the frames may show the same scene. Frames without texture get the
 * benefit of the doubt, unless they are @suspect. */
gboolean gf_check_is_related (const GfLevel *level, gboolean suspect);
