/* Delay lines for channels that a filter does not change, or that it needs
 * again when a frame goes out.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "filter.h"
#include "ring.h"
#include "source.h"

typedef struct {
  GfSource source;
  GfRing ring;
} GfDelay;

/* Sets up a delay of @frames, which may be 0, for @source. */
void gf_delay_init (
    GfDelay *delay, const GfSource *source, int frames, GfArena *arena);

/* Stores row @y of the step's input, and copies row @y of the frame that goes
 * out to @row. @scratch has gf_source_scratch_size() bytes. */
void gf_delay_exchange (const GfDelay *delay, const GfStep *step, int y,
    void *row, guint8 *scratch);

/* The planes that a filter passes through. */
typedef struct {
  int count;
  GfDelay planes[GF_MAX_PLANES];
  int targets[GF_MAX_PLANES];
} GfBypass;

/* Passes @plane through with no delay. */
void gf_bypass_add (
    GfBypass *bypass, GfFilter *filter, int plane, GfArena *arena);
/* Writes @source to output plane @target, @frames later. */
void gf_bypass_add_source (GfBypass *bypass, GfFilter *filter,
    const GfSource *source, int target, int frames, GfArena *arena);
/* Copies a band's rows of all the planes that were added. */
void gf_bypass_run (
    const GfBypass *bypass, const GfStep *step, const GfBand *band);
