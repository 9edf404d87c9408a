/* Holds a channel back by a filter's delay, unchanged.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "filter.h"
#include "ring.h"
#include "source.h"

typedef struct {
  GfSource source;
  GfRing ring;
} GfDelay;

void gf_delay_init (
    GfDelay *delay, const GfSource *source, int frames, GfArena *arena);

/* Stores row @y of the step's input, and puts that of its output frame in
 * @row. @scratch is the source's. */
void gf_delay_exchange (const GfDelay *delay, const GfStep *step, int y,
    void *row, guint8 *scratch);

/* The planes that a filter passes through. */
typedef struct {
  int count;
  GfDelay planes[GF_MAX_PLANES];
  int targets[GF_MAX_PLANES];
} GfBypass;

void gf_bypass_add (
    GfBypass *bypass, GfFilter *filter, int plane, GfArena *arena);
void gf_bypass_add_source (GfBypass *bypass, GfFilter *filter,
    const GfSource *source, int target, int frames, GfArena *arena);
void gf_bypass_run (
    const GfBypass *bypass, const GfStep *step, const GfBand *band);
