/* A channel that is computed from a picture's planes, a row at a time: a
 * plane as it is, a mix of planes, or either at another size.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "plane.h"

typedef struct {
  int width, height;
  int max;

  /* The steps, in order. First a weighted sum of planes... */
  int n_planes;
  int planes[3];
  float weights[3];
  int plane_max;
  /* ...whose samples are repeated (1 or 2 times) to fill a grid... */
  int repeat_x, repeat_y;
  int grid_width, grid_height;
  /* ...whose blocks are averaged. A block ends at the grid's border. With
   * blocks of 0, the grid is divided evenly, and samples on a boundary are
   * shared. */
  int block_x, block_y;

  int constant; /* the value, if there are no planes */
} GfSource;

/* Plane @plane, at the size of plane @like. */
GfSource gf_source_plane (const GfLayout *layout, int plane, int like);

/* Grey, Y, or the BT.709 mix of R, G and B, at the size of plane @like. */
GfSource gf_source_luma (const GfLayout *layout, int like);

/* @source at 1 / @factor of its size, rounded up. */
GfSource gf_source_shrink (const GfSource *source, int factor);

/* @source at a size no larger than its own. */
GfSource gf_source_resize (const GfSource *source, int width, int height);

/* Plane @plane, at the size of plane @like of a picture as large. */
GfSource gf_source_convert (
    const GfLayout *layout, int plane, const GfLayout *other, int like);

/* Turns a source of the first plane into one of luma. */
GfSource gf_source_mix_luma (GfSource source, const GfLayout *layout);

/* Colour plane @plane of @other, from a picture of its colour model or grey. */
GfSource gf_source_color (
    const GfLayout *layout, const GfLayout *other, int plane);

GfSource gf_source_constant (const GfLayout *layout, int plane, int value);
GfSource gf_source_with_max (GfSource source, int max);
GfSource gf_source_of_second (GfSource source);

/* The plane that is the source as it stands, or NULL. */
const GfPlane *gf_source_as_plane (
    const GfSource *source, const GfPlane *planes);

gsize gf_source_row_bytes (const GfSource *source);
gsize gf_source_scratch_size (const GfSource *source);

/* Like gf_plane_read_row(). */
void gf_source_read_row (const GfSource *source, const GfPlane *planes, int y,
    void *row, guint8 *scratch);
