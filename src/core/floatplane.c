/* Allocates and copies the planes of floats that floatplane.h declares, for
 * guidedjoint and for motion compensation.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "floatplane.h"

#include <string.h>

GfPaddedPlane
gf_float_plane_new (GfArena *arena, int width, int height)
{
  return gf_padded_plane_new (
      arena, width, height, sizeof (float), GF_FLOAT_MARGIN, 0);
}

/* The floats that copy_floats() moves at once. */
#define PIECE 8

/* Rows are short, so a call to memcpy would cost more than the copy. The last
 * piece overlaps the one before. */
static inline void
copy_floats (float *to, const float *from, int count)
{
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
    const GfPaddedPlane *plane, GfRect rect, float *buffer, gssize stride)
{
  const int width = rect.right - rect.left;
  const int start = CLAMP (-rect.left, 0, width);
  const int end = CLAMP (plane->width - rect.left, start, width);

  for (int y = rect.top; y < rect.bottom; y++, buffer += stride) {
    const float *row = gf_float_row_clamped (plane, y);

    for (int x = 0; x < start; x++)
      buffer[x] = row[0];
    if (end > start)
      copy_floats (buffer + start, row + rect.left + start, end - start);
    for (int x = end; x < width; x++)
      buffer[x] = row[plane->width - 1];
  }
}

void
gf_float_plane_write (
    const GfPaddedPlane *plane, GfRect rect, const float *buffer, gssize stride)
{
  for (int y = rect.top; y < rect.bottom; y++, buffer += stride)
    copy_floats (
        gf_float_row (plane, y) + rect.left, buffer, rect.right - rect.left);
}

void
gf_float_plane_fill (const GfPaddedPlane *plane, GfRect rect, float value)
{
  float *first = gf_float_row (plane, rect.top);

  for (int x = rect.left; x < rect.right; x++)
    first[x] = value;
  rect.top++;
  gf_float_plane_write (plane, rect, first + rect.left, 0);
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
