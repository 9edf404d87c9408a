/* A source describes a channel that is computed from a frame's planes a row at
 * a time: a plane as it is, a weighted sum of planes, or either one resampled.
 * Filters read their guides and inputs through sources.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <string.h>

#include "plane.h"

typedef struct {
  int width, height;
  int max;

  /* The steps, in order. First a weighted sum of planes... */
  int n_planes;
  int planes[3];
  float weights[3];
  int plane_max;
  /* ...whose samples are repeated (1 or 2 times) to give the input... */
  int repeat_x, repeat_y;
  int input_width, input_height;
  /* ...whose blocks are averaged. A block ends at the input's border. With
   * blocks of 0, the input is divided evenly, and samples on a boundary are
   * shared. */
  int block_x, block_y;

  int constant; /* the value, if there are no planes */
} GfSource;

/* Returns @plane at the size of plane @like. */
GfSource gf_source_plane (const GfLayout *layout, int plane, int like);

/* Returns grey, Y, or the BT.709 luma of R, G and B, at the size of plane
 * @like. */
GfSource gf_source_luma (const GfLayout *layout, int like);

/* Returns @source at 1 / @factor of its size, rounded up. */
GfSource gf_source_shrink (const GfSource *source, int factor);

/* Returns @source at a size no larger than its own. */
GfSource gf_source_resize (const GfSource *source, int width, int height);

/* Returns @plane at a size no larger than the frame's. Subsampled chroma is
 * upsampled first only if it is too small. */
GfSource gf_source_plane_resized (
    const GfLayout *layout, int plane, int width, int height);

/* Returns @plane at the size of plane @like of @other, a layout of the same
 * frame size. */
GfSource gf_source_convert (
    const GfLayout *layout, int plane, const GfLayout *other, int like);

/* Turns a source of the first plane into one of luma. */
GfSource gf_source_mix_luma (GfSource source, const GfLayout *layout);

/* Returns colour plane @plane of @other, computed from a frame of @layout,
 * which has the same colour model or is grey. */
GfSource gf_source_color (
    const GfLayout *layout, const GfLayout *other, int plane);

/* Returns a source of the size of @plane that is @value everywhere. */
GfSource gf_source_constant (const GfLayout *layout, int plane, int value);
/* Returns @source rescaled so that its greatest code is @max. */
GfSource gf_source_with_max (GfSource source, int max);
/* Returns @source, but read from the second input's planes. */
GfSource gf_source_of_second (GfSource source);

/* Returns the plane that equals @source, or NULL if it must be computed. */
const GfPlane *gf_source_as_plane (
    const GfSource *source, const GfPlane *planes);

/* These return the bytes of the @row and the @scratch that reading needs. */
gsize gf_source_row_bytes (const GfSource *source);
gsize gf_source_scratch_size (const GfSource *source);

/* Computes row @y from a frame's @planes, padded as by gf_plane_read_row(). */
void gf_source_read_row (const GfSource *source, const GfPlane *planes, int y,
    void *row, guint8 *scratch);

/* Sets @count samples of a row whose codes go up to @max to @value. */
static inline void
gf_samples_fill (void *row, int count, int max, int value)
{
  memset (row, value, count);
  for (int x = 0; max > 255 && x < count; x++)
    ((guint16 *) row)[x] = (guint16) value;
}

/* A filter that reads sources divides its scratch memory into rows with room
 * for @width floats, followed by what the sources need. This returns the offset
 * of row @index. */
static inline gsize
gf_scratch_offset (int width, int index)
{
  return index * gf_row_bytes (width, sizeof (float));
}
