/* A plane of floats for a filter's own use.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "source.h"

/* Columns that may be read on each side of a row, beyond its whole vectors. */
#define GF_RASTER_MARGIN 32

typedef struct {
  float *data;
  gssize stride;
  int width, height;
} GfRaster;

typedef struct {
  int x, y, width, height;
} GfRect;

/* Of zeros. */
GfRaster gf_raster_new (GfArena *arena, int width, int height);

/* A row outside the raster is the nearest one inside. */
static inline float *
gf_raster_row (const GfRaster *raster, int y)
{
  return raster->data + CLAMP (y, 0, raster->height - 1) * raster->stride +
      GF_RASTER_MARGIN;
}

static inline void
gf_raster_swap (GfRaster *a, GfRaster *b)
{
  const GfRaster first = *a;

  *a = *b;
  *b = first;
}

/* Copies @rect to @patch. Outside the raster the border repeats. */
void gf_raster_read (
    const GfRaster *raster, GfRect rect, float *patch, gssize stride);

/* The reverse, for a @rect that lies inside. */
void gf_raster_write (
    const GfRaster *raster, GfRect rect, const float *patch, gssize stride);
void gf_raster_fill (const GfRaster *raster, GfRect rect, float value);

/* Row @y of @source, times @gain, into whole vectors at @row. */
gsize gf_source_float_scratch_size (const GfSource *source);
void gf_source_read_floats (const GfSource *source, const GfPlane *planes,
    int y, float gain, float *row, guint8 *scratch);
