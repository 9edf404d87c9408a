/* Scene cut detection by the mean absolute difference between consecutive
 * frames. A stream uses it for filters that have a scene threshold.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "plane.h"
#include "ring.h"
#include "workers.h"

typedef struct {
  GfRing previous; /* one slot for each plane compared */

  const GfPicture *picture;
  guint64 band_totals[GF_MAX_THREADS];
} GfScene;

/* Returns the scratch memory that each thread needs for a comparison. */
gsize gf_scene_scratch_size (const GfLayout *layout);
/* Allocates the copy of the previous frame. */
void gf_scene_init (GfScene *scene, const GfLayout *layout, GfArena *arena);

/* Returns the difference, on the 0..1 scale, from the frame of the last call.
 * It is taken over luma, or over all of R, G and B. */
double gf_scene_compare (
    GfScene *scene, const GfPicture *picture, GfWorkers *workers);
