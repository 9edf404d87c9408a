/* Planes of 16-bit words with a mirrored margin, which lets block and filter
 * kernels read past the borders.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/arena.h"
#include "core/plane.h"
#include "core/workers.h"
#include "dsp/dsp.h"

void gf_mirrored_init (
    GfPaddedPlane *canvas, GfArena *arena, int width, int height);

static inline GfBlock
gf_u16_block (const GfPaddedPlane *canvas, int x, int y)
{
  return (GfBlock){ gf_u16_row (canvas, y) + x, canvas->stride };
}

/* In a cache line. */
#define GF_LINE_WORDS 32

/* Asks for @count cache lines, @pitch words apart. Blocks are read down their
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

/* The canvas without its margin, as a plane of levels. */
static inline GfPlane
gf_mirrored_as_plane (const GfPaddedPlane *canvas)
{
  return (GfPlane){ (guint8 *) gf_u16_row (canvas, 0),
    canvas->stride * (gssize) sizeof (guint16), canvas->width, canvas->height,
    sizeof (guint16), 0, GF_U14_MAX };
}

/* A band's share of a canvas of the same size, with its margin. */
void gf_mirrored_copy (
    const GfPaddedPlane *to, const GfPaddedPlane *from, const GfBand *band);

/* Copies a finished row to wherever the margin shows it. */
void gf_mirrored_finish_row (const GfPaddedPlane *canvas, int y);

/* Row @y as levels. Rows below the plane, and columns up to the end of the
 * last block, are mirrored. @scratch holds a row of samples. */
void gf_read_u14_row (
    const GfPlane *plane, int y, guint16 *levels, guint8 *scratch);
void gf_write_u14_row (const GfPlane *plane, int y, const guint16 *levels,
    GfU14Range range, guint8 *scratch);

/* At most @width columns of @plane, from @left on. */
static inline GfPlane
gf_crop_columns (const GfPlane *plane, int left, int width)
{
  GfPlane part = *plane;

  part.data += (gssize) left * part.step;
  part.width = MIN (part.width - left, width);
  return part;
}
