/* The light meter of automatic exposure. It measures a picture's key, the
 * typical log of its luma, and keeps that steady within a shot.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "change.h"
#include "follower.h"

typedef struct {
  GfFollower key; /* in stops of coded luma, 0 at white */

  gboolean has_key;
  GfPlane spots;
  GfChangeDetector changes;
} GfMeter;

void gf_meter_init (GfMeter *meter, int width, int height, GfArena *arena);

/* The codes of @logs span @stops, up to white. Code 0 is black, and is not
 * metered. The past is forgotten at a cut, or if this is the @first. */
void gf_meter_update (
    GfMeter *meter, const GfPlane *logs, float stops, gboolean first);
