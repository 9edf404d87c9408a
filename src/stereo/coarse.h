/* The coarse search of stereo.c, which limits the disparities that the cost
 * volume tries in each place.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "cost/volume.h"
#include "match.h"

/* The left view is divided into cells three times, once for each shape. */
enum {
  GF_CELL_SQUARE,
  GF_CELL_VERTICAL,
  GF_CELL_HORIZONTAL,
  GF_CELL_SHAPES
};

/* A square cell has this many pixels each way. */
#define GF_STEREO_CELL 4

typedef struct {
  /* These hold the 16-bit results of the find_minimum() kernel. */
  GfPlane cells[GF_CELL_SHAPES], windows;
  const GfView *const *pairs; /* the two views of each frame */
  int n_pairs, n_labels;
} GfCoarse;

/* Allocates the planes for views whose @width is whole square cells. */
void gf_coarse_init (GfCoarse *coarse, int width, int height, GfArena *arena);

/* Finds a disparity for each cell of the left view. */
void gf_coarse_search (const GfCoarse *coarse, GfWorkers *workers);

/* Does the work of a GfCandidateFunc for view @side. The candidates are the
 * disparities of the cells nearby, and for unique matches also those one more
 * and one less. */
void gf_coarse_candidates (
    const GfCoarse *coarse, int side, GfRect tile, guint64 *strips);
