/* Padded planes of 14-bit samples whose margin of GF_MIRROR_WIDTH mirrors the
 * inside, so that kernels can read past the borders. The motion search and the
 * denoiser keep their reference frames in them. This header also converts a
 * frame's rows to and from 14 bits, prefetches blocks, and crops a plane to
 * some columns.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/arena.h"
#include "core/plane.h"
#include "core/workers.h"
#include "dsp/dsp.h"

/* Allocates such a plane, filled with zeros. */
void gf_mirrored_init (
    GfPaddedPlane *plane, GfArena *arena, int width, int height);

/* Returns the block whose top left sample is at @x, @y. */
static inline GfBlock
gf_u16_block (const GfPaddedPlane *plane, int x, int y)
{
  return (GfBlock){ gf_u16_row (plane, y) + x, plane->stride };
}

/* The number of 16-bit words in a cache line. */
#define GF_LINE_WORDS 32

/* Prefetches @count cache lines, @pitch words apart. Blocks are read down their
 * columns, which the processor's own prefetching does not foresee. */
static inline void
gf_prefetch (const guint16 *start, int count, gssize pitch)
{
#ifdef __GNUC__
#pragma GCC unroll 8
  for (int i = 0; i < count; i++)
    __builtin_prefetch (start + i * pitch, 0, 2);
#endif
}

/* Returns a view of the plane without its margin. */
static inline GfPlane
gf_mirrored_as_plane (const GfPaddedPlane *plane)
{
  return (GfPlane){ (guint8 *) gf_u16_row (plane, 0),
    plane->stride * (gssize) sizeof (guint16), plane->width, plane->height,
    sizeof (guint16), 0, GF_U14_MAX };
}

/* Copies a band's rows, with their margin, between planes of the same size. */
void gf_mirrored_copy (
    const GfPaddedPlane *to, const GfPaddedPlane *from, const GfBand *band);

/* Mirrors row @y into the margins. Call it when the row is complete. */
void gf_mirrored_finish_row (const GfPaddedPlane *plane, int y);

/* Fills only the margins to the left and right of row @y. */
void gf_mirrored_extend_row (const GfPaddedPlane *plane, int y);

/* Reads row @y, scaled to 14 bits. Rows below the plane, and columns up to the
 * end of the last block, are mirrored. @scratch holds a row of samples. */
void gf_read_u14_row (
    const GfPlane *plane, int y, guint16 *u14, guint8 *scratch);
/* Writes row @y from 14-bit samples, which are first clamped to @range. */
void gf_write_u14_row (const GfPlane *plane, int y, const guint16 *u14,
    GfU14Range range, guint8 *scratch);

/* Returns a view of at most @width columns of @plane, from @left on. */
static inline GfPlane
gf_crop_columns (const GfPlane *plane, int left, int width)
{
  GfPlane part = *plane;

  part.data += (gssize) left * part.step;
  part.width = MIN (part.width - left, width);
  return part;
}
