/* Writes one channel, a matte or a depth map, to guidedjoint's output: as a
 * grey frame in the second input's format, or as the alpha of the guide. mask.c
 * and depth.c call it.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/delay.h"
#include "guided/joint.h"

typedef struct {
  GfJointOutput output;
  int first, count; /* the planes that get the channel */
  /* Each band must run this before it writes the same rows of the channel. */
  GfBypass other_planes;
} GfResult;

/* Chooses the planes for @output, and the sources of the other planes. */
void gf_result_init (
    GfResult *result, GfFilter *filter, GfJointOutput output, GfArena *arena);

/* Writes @row, which has the output's bit depth, as row @y of the channel. */
void gf_result_write_row (
    const GfResult *result, const GfPicture *out, int y, const void *row);
