/* A plane of floats for a filter's own use.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "source.h"

/* Columns that may be read on each side of a row, beyond its whole vectors. */
#define GF_FLOAT_MARGIN 32

typedef struct {
  int x, y, width, height;
} GfOldRect;

/* Of zeros. */
GfPaddedPlane gf_float_plane_new (GfArena *arena, int width, int height);

/* Copies @rect to @patch. Outside the raster the border repeats. */
void gf_float_plane_read (
    const GfPaddedPlane *raster, GfOldRect rect, float *patch, gssize stride);

/* The reverse, for a @rect that lies inside. */
void gf_float_plane_write (const GfPaddedPlane *raster, GfOldRect rect,
    const float *patch, gssize stride);
void gf_float_plane_fill (
    const GfPaddedPlane *raster, GfOldRect rect, float value);

/* Row @y of @source, times @gain, into whole vectors at @row. */
gsize gf_source_float_scratch_size (const GfSource *source);
void gf_source_read_floats (const GfSource *source, const GfPlane *planes,
    int y, float gain, float *row, guint8 *scratch);
