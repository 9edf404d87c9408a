/* Estimates the amount and the colour of the haze on a coarse grid of cells
 * over the active area, for dehaze.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "area.h"
#include "atmosphere.h"
#include "core/bilinear.h"
#include "core/floatplane.h"

/* The number of grids that haze.c works on. */
#define GF_HAZE_GRIDS 10

typedef struct {
  const GfActiveArea *area;
  const GfAtmosphere *atmosphere;
  int columns, rows;
  float aspect; /* a cell's width over its height; below 1 in a small field */
  float *grids[GF_HAZE_GRIDS];

  /* The terms are upsampled horizontally to the width of luma, and to that of
   * chroma if it differs. */
  int n_widths;
  GfBilinearAxis axes[2];
  GfPaddedPlane upsampled[2][GF_HAZE_TERMS];
} GfHaze;

/* Keeps both pointers. Call it before the area's first update. */
void gf_haze_init (GfHaze *haze, const GfActiveArea *area,
    const GfAtmosphere *atmosphere, GfArena *arena);

/* Estimates the haze, once the area and the atmosphere have been updated. */
void gf_haze_update (GfHaze *haze, GfWorkers *workers);

/* Returns the terms for row @y of plane 0 or 1. Outside the active area, those
 * at its border repeat. */
GfHazeRow gf_haze_row (const GfHaze *haze, int plane, int y);
