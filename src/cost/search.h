/* Dense motion between two pictures. Labels are vectors: at the coarsest size
 * all within range, and from then on, tile by tile, those near what the stage
 * before found there. Stages double the size, and then halve the step.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "match.h"
#include "volume.h"

#define GF_SEARCH_MAX_MOTION 511
#define GF_SEARCH_MAX_LEVELS 8

/* A field holds motion times GF_PIXEL, plus this. */
#define GF_NO_MOTION ((GF_SEARCH_MAX_MOTION + 1) * GF_PIXEL)

typedef struct {
  GfPlane u, v; /* words */
} GfField;

typedef struct {
  GfView levels[GF_SEARCH_MAX_LEVELS]; /* each half the size of the last */
} GfPyramid;

typedef struct {
  int n_levels;
  int max_motion;
  struct {
    GfVolume volume;
    GfField fields[2];
    GfPlane labels;
  } levels[GF_SEARCH_MAX_LEVELS];
} GfSearch;

void gf_search_init (GfSearch *search, int width, int height, int max_motion,
    int radius, GfFilter *filter, GfArena *arena);

/* To a precision of @step / GF_PIXEL, which is a power of two up to 1. The
 * result is the search's own, and lasts until it runs again. */
const GfField *gf_search_run (GfSearch *search, const GfPyramid *from,
    const GfPyramid *to, int step, double epsilon, GfWorkers *workers);

void gf_pyramid_init (GfPyramid *pyramid, const GfSearch *search,
    GfFilter *filter, GfArena *arena);

/* From the colours of its first level. */
void gf_pyramid_build (const GfPyramid *pyramid, GfWorkers *workers);

GfField gf_field_new (GfArena *arena, int width, int height);

/* The pixel that @x, @y moves to, or FALSE if that is outside. */
static inline gboolean
gf_field_follow (const GfField *field, int *x, int *y)
{
  const int u = ((guint16 *) gf_plane_row (&field->u, *y))[*x];
  const int v = ((guint16 *) gf_plane_row (&field->v, *y))[*x];

  *x += (u + GF_PIXEL / 2) / GF_PIXEL - GF_NO_MOTION / GF_PIXEL;
  *y += (v + GF_PIXEL / 2) / GF_PIXEL - GF_NO_MOTION / GF_PIXEL;
  return *x >= 0 && *x < field->u.width && *y >= 0 && *y < field->u.height;
}
