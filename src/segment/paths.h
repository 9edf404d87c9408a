/* Ways through a picture: how long they are, and where there are any.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/thumbnail.h"

typedef struct {
  GfPlane right, down; /* words: the length of a step from each pixel */
  guint32 *stack;
} GfPaths;

void gf_paths_init (GfPaths *paths, int width, int height, GfArena *arena);

/* From a pixel to the next is @step, plus what the three channels together
 * change by beyond @noise. */
typedef struct {
  int step, noise;
} GfMetric;

void gf_paths_set_frame (
    const GfPaths *paths, const GfRgb *frame, GfMetric metric);

/* Fills a plane of words for each label, with the way to the nearest of @seeds
 * that has it. It finds the ways that go down, up and down, and no further
 * turn. */
void gf_paths_measure (const GfPaths *paths, const GfPlane *seeds,
    const GfPlane distances[], int n_labels, GfWorkers *workers);

/* Turns the pixels of @labels that are @from into @to, as far as they are
 * joined to @x, @y by others like them, diagonally too. */
void gf_paths_flood (const GfPaths *paths, const GfPlane *labels, int x, int y,
    int from, int to);
