/* Puts one channel into guidedjoint's output: as a grey picture in the second
 * input's format, or as the alpha of the guide.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/delay.h"
#include "guided/joint.h"

typedef struct {
  GfJointOutput output;
  int first, count; /* the planes that get the channel */
  GfBypass rest;
} GfResult;

void gf_result_init (
    GfResult *result, GfFilter *filter, GfJointOutput output, GfArena *arena);

/* A band's share of the other planes. Call it before writing the same rows. */
static inline void
gf_result_begin (const GfResult *result, const GfStep *step, const GfBand *band)
{
  gf_bypass_run (&result->rest, step, band);
}

void gf_result_write_row (
    const GfResult *result, const GfPicture *out, int y, const void *row);
