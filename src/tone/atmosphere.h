/* What dehazing needs to know of a whole scene, measured on thumbnails and kept
 * steady over time.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"

/* Of the dark channel's patches, in pixels of the thumbnail. */
#define GF_PATCH_RADIUS 8

typedef struct {
  float value, speed;
} GfFollower;

typedef struct {
  GfFollower airlight[3]; /* R, G and B, on the 0..1 scale */
  GfFollower veil;        /* the dark channel where it is darkest, 0..1 */
  GfPlane dark; /* the least channel in each patch, over the airlight */

  GfPlane spare, previous;
  int motion; /* the peak of recent differences, so repeats do not lower it */
} GfAtmosphere;

void gf_atmosphere_init (
    GfAtmosphere *atmosphere, int width, int height, GfArena *arena);

/* Returns whether the past was forgotten: at a cut, or if this is the @first.
 */
gboolean gf_atmosphere_update (
    GfAtmosphere *atmosphere, const GfRgb *thumbnail, gboolean first);
