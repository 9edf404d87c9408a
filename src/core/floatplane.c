/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "floatplane.h"

#include <string.h>

#include "dsp/dsp.h"

GfPaddedPlane
gf_float_plane_new (GfArena *arena, int width, int height)
{
  return gf_padded_plane_new (
      arena, width, height, sizeof (float), GF_FLOAT_MARGIN, 0);
}

/* Rows are short, so a call to memcpy would cost more than the copy. The last
 * piece overlaps the one before. */
static inline void
copy_floats (float *to, const float *from, int count)
{
  enum {
    PIECE = 8
  };

  for (int x = 0; count < PIECE && x < count; x++)
    to[x] = from[x];
  if (count < PIECE)
    return;
  for (int x = 0; x < count - PIECE; x += PIECE)
    memcpy (to + x, from + x, PIECE * sizeof *to);
  memcpy (to + count - PIECE, from + count - PIECE, PIECE * sizeof *to);
}

void
gf_float_plane_read (
    const GfPaddedPlane *raster, GfOldRect rect, float *patch, gssize stride)
{
  const int start = CLAMP (-rect.x, 0, rect.width);
  const int end = CLAMP (raster->width - rect.x, start, rect.width);

  for (int y = 0; y < rect.height; y++, patch += stride) {
    const float *row = gf_float_row_clamped (raster, rect.y + y);

    for (int x = 0; x < start; x++)
      patch[x] = row[0];
    if (end > start)
      copy_floats (patch + start, row + rect.x + start, end - start);
    for (int x = end; x < rect.width; x++)
      patch[x] = row[raster->width - 1];
  }
}

void
gf_float_plane_write (const GfPaddedPlane *raster, GfOldRect rect,
    const float *patch, gssize stride)
{
  for (int y = 0; y < rect.height; y++)
    copy_floats (gf_float_row_clamped (raster, rect.y + y) + rect.x,
        patch + y * stride, rect.width);
}

void
gf_float_plane_fill (const GfPaddedPlane *raster, GfOldRect rect, float value)
{
  float *first = gf_float_row_clamped (raster, rect.y) + rect.x;

  for (int x = 0; x < rect.width; x++)
    first[x] = value;
  rect.y++;
  rect.height--;
  gf_float_plane_write (raster, rect, first, 0);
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
