/* What dehazing needs to know of a whole scene, measured on thumbnails and kept
 * steady over time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "change.h"
#include "core/thumbnail.h"
#include "follower.h"

typedef struct {
  GfFollower airlight[3]; /* R, G and B, on the 0..1 scale */
  GfFollower veil; /* the dark channel where it is darkest, over the airlight */
  GfPlane dark;    /* the dark channel, with its outlines in place */

  GfPlane spare;
  GfChangeDetector changes;
} GfAtmosphere;

/* For thumbnails of up to this size. */
void gf_atmosphere_init (
    GfAtmosphere *atmosphere, int width, int height, GfArena *arena);

/* The past is forgotten at a cut, or if this is the @first. */
void gf_atmosphere_update (
    GfAtmosphere *atmosphere, const GfRgb *thumbnail, gboolean first);

/* The airlight's brightness, kept above 0 so that it can divide. */
float gf_atmosphere_brightness (const GfAtmosphere *atmosphere);
