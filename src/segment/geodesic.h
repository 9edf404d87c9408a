/* The geodesic distance transform, in which a change of colour counts as
 * length, and a flood fill. tracker.c and unary.c call them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"

typedef struct {
  GfPlane right, down; /* 16 bits: the length of a step from each pixel */
  guint32 *stack;      /* of the flood fill */
} GfGeodesic;

/* Prepares for frames of this size. */
void gf_geodesic_init (GfGeodesic *self, int width, int height, GfArena *arena);

/* A step to a neighbouring pixel has the length @step, plus the amount by which
 * the sum of the channels' absolute differences exceeds @noise. */
typedef struct {
  int step, noise;
} GfMetric;

/* Fills a 16-bit plane for each label with the distance in @frame to the
 * nearest pixel of
 * @seeds that has the label. It makes three sweeps, and so finds the paths that
 * go down, up and down again, but none with more turns. */
void gf_geodesic_distances (const GfGeodesic *self, const GfRgb *frame,
    GfMetric metric, const GfPlane *seeds, const GfPlane distances[],
    int n_labels, GfWorkers *workers);

/* Changes the 8-connected region of @labels that holds @x, @y from the label
 * @from to the label @to. */
void gf_flood_fill (const GfGeodesic *self, const GfPlane *labels, int x, int y,
    int from, int to);
