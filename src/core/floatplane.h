/* Planes of floats, and copies between them and small buffers. guidedjoint's
 * mask and depth filters and the motion compensation of obmc.h work on them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "dsp/dsp.h"
#include "source.h"
#include "tiles.h"

/* Columns that may be read on each side of a row, beyond its whole vectors. */
#define GF_FLOAT_MARGIN 32

/* Allocates a plane of zeros. */
GfPaddedPlane gf_float_plane_new (GfArena *arena, int width, int height);

/* Copies @rect of @plane to @buffer, whose rows are @stride floats apart. The
 * plane's border is repeated where @rect lies outside it. */
void gf_float_plane_read (
    const GfPaddedPlane *plane, GfRect rect, float *buffer, gssize stride);

/* Copies @buffer to @rect, which must lie inside @plane. */
void gf_float_plane_write (const GfPaddedPlane *plane, GfRect rect,
    const float *buffer, gssize stride);

/* Sets @rect, which must lie inside @plane and not be empty, to @value. */
void gf_float_plane_fill (const GfPaddedPlane *plane, GfRect rect, float value);

/* Copies @tile and a margin of @margin samples around it into @patch. */
static inline void
gf_patch_read (
    GfPatch *patch, const GfPaddedPlane *plane, GfRect tile, int margin)
{
  const int left = tile.left - margin;

  gf_float_plane_read (plane,
      (GfRect){ left, tile.top - margin, left + GF_PATCH_WIDTH,
          tile.bottom + margin },
      patch->at, GF_PATCH_WIDTH);
}

/* Copies @tile back from such a patch, without the margin. */
static inline void
gf_patch_write (
    const GfPatch *patch, const GfPaddedPlane *plane, GfRect tile, int margin)
{
  gf_float_plane_write (plane, tile,
      patch->at + (gssize) margin * (GF_PATCH_WIDTH + 1), GF_PATCH_WIDTH);
}

/* Returns the bytes of scratch memory that gf_source_read_floats() needs. */
gsize gf_source_float_scratch_size (const GfSource *source);

/* Writes row @y of @source, times @gain, to @row in whole vectors. */
void gf_source_read_floats (const GfSource *source, const GfPlane *planes,
    int y, float gain, float *row, guint8 *scratch);
