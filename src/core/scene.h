/* The mean absolute difference between consecutive frames.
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

gsize gf_scene_scratch_size (const GfLayout *layout);
void gf_scene_init (GfScene *scene, const GfLayout *layout, GfArena *arena);

/* The difference on the 0..1 scale from the picture of the last call, over
 * luma, or over all of R, G and B. */
double gf_scene_compare (
    GfScene *scene, const GfPicture *picture, GfWorkers *workers);
