/* The planes that the denoiser works on, where a picture's own will not do. RGB
 * becomes brightness and two colour differences, and a deep signal that spans
 * little of its range is enlarged to fill the 14 bits of a level.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/filter.h"

typedef struct {
  const GfLayout *layout;
  gboolean converts; /* else the picture's own planes serve */
  /* level = (sample - base) * zoom, before any mixing of colours. */
  float base[3], zoom;
} GfWorkingSpace;

void gf_working_space_init (GfWorkingSpace *space, GfFilter *filter);

/* Fits the range to @picture. Unless @afresh it changes only if it must, and
 * returns whether it did. */
gboolean gf_working_space_fit (
    GfWorkingSpace *space, const GfPicture *picture, gboolean afresh);

/* Planes for gf_working_space_enter() to fill. */
GfPicture gf_working_picture_new (const GfWorkingSpace *space, GfArena *arena);

void gf_working_space_enter (const GfWorkingSpace *space, const GfPicture *in,
    const GfPicture *working, const GfBand *band);

/* Writes @in, changed by as much as @working differs from its converted form.
 * So what was not filtered, or lies outside the range, stays exact. */
void gf_working_space_leave (const GfWorkingSpace *space, const GfPicture *in,
    const GfPicture *working, const GfPicture *out, const GfBand *band);

/* Levels for a sample value of 1.0. */
float gf_working_space_scale (const GfWorkingSpace *space);

/* The variance in @plane, if each component has independent noise of 1. */
float gf_working_space_share (const GfWorkingSpace *space, int plane);

/* The share of @plane's variance that shows in luma, or in RGB's green. */
float gf_working_space_key_share (const GfWorkingSpace *space, int plane);
