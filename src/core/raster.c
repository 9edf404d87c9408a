/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "raster.h"

#include <string.h>

#include "dsp/dsp.h"

GfRaster
gf_raster_new (GfArena *arena, int width, int height)
{
  const gsize stride = gf_row_bytes (width, 1) + (gsize) 2 * GF_RASTER_MARGIN;

  return (GfRaster){ gf_arena_alloc (
                         arena, (guint64) stride * height * sizeof (float)),
    (gssize) stride, width, height };
}

void
gf_raster_read (
    const GfRaster *raster, GfRect rect, float *patch, gssize stride)
{
  const int start = CLAMP (-rect.x, 0, rect.width);
  const int end = CLAMP (raster->width - rect.x, start, rect.width);

  for (int y = 0; y < rect.height; y++, patch += stride) {
    const float *row = gf_raster_row (raster, rect.y + y);

    for (int x = 0; x < start; x++)
      patch[x] = row[0];
    if (end > start)
      memcpy (patch + start, row + rect.x + start, (end - start) * sizeof *row);
    for (int x = end; x < rect.width; x++)
      patch[x] = row[raster->width - 1];
  }
}

void
gf_raster_write (
    const GfRaster *raster, GfRect rect, const float *patch, gssize stride)
{
  for (int y = 0; y < rect.height; y++)
    memcpy (gf_raster_row (raster, rect.y + y) + rect.x, patch + y * stride,
        rect.width * sizeof *patch);
}

void
gf_raster_fill (const GfRaster *raster, GfRect rect, float value)
{
  float *first = gf_raster_row (raster, rect.y) + rect.x;

  for (int x = 0; x < rect.width; x++)
    first[x] = value;
  rect.y++;
  rect.height--;
  gf_raster_write (raster, rect, first, 0);
}

gsize
gf_source_float_scratch_size (const GfSource *source)
{
  return gf_source_row_bytes (source) + gf_source_scratch_size (source);
}

void
gf_source_read_floats (const GfSource *source, const GfPlane *planes, int y,
    float gain, float *row, guint8 *scratch)
{
  gf_source_read_row (
      source, planes, y, scratch, scratch + gf_source_row_bytes (source));
  gf_dsp ()->rows.accumulate (
      row, scratch, gf_sample_size (source->max), gain, TRUE, source->width);
}
