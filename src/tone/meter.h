/* The light meter of tonemap.c's automatic exposure. It measures a frame's key,
 * which is the trimmed mean of its log luma, and keeps that stable within a
 * shot.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "change.h"

typedef struct {
  GfSlewLimiter key; /* in stops of gamma-coded luma, with 0 at white */

  gboolean has_key;
  GfPlane samples; /* a subsampled copy of the frame */
  GfChangeDetector changes;
} GfMeter;

/* Prepares for frames of this size. */
void gf_meter_init (GfMeter *meter, int width, int height, GfArena *arena);

/* Meters @logs, a plane of log luma whose codes span @stops up to white. Code 0
 * is black, and is left out. The history is reset at a scene cut, or if this is
 * the @first frame. */
void gf_meter_update (
    GfMeter *meter, const GfPlane *logs, float stops, gboolean first);
