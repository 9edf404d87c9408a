/* Planes of 16-bit words with a mirrored margin, which lets block and filter
 * kernels read past the borders.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "core/arena.h"
#include "core/plane.h"
#include "core/workers.h"
#include "dsp/dsp.h"

#define GF_CANVAS_MARGIN GF_MIRROR_WIDTH

typedef struct {
  guint16 *data;
  gssize stride;
  int width, height;
} GfCanvas;

void gf_canvas_init (GfCanvas *canvas, GfArena *arena, int width, int height);

static inline guint16 *
gf_canvas_row (const GfCanvas *canvas, int y)
{
  return canvas->data + (y + GF_CANVAS_MARGIN) * canvas->stride +
      GF_CANVAS_MARGIN;
}

static inline GfBlock
gf_canvas_block (const GfCanvas *canvas, int x, int y)
{
  return (GfBlock){ gf_canvas_row (canvas, y) + x, canvas->stride };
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
gf_canvas_plane (const GfCanvas *canvas)
{
  return (GfPlane){ (guint8 *) gf_canvas_row (canvas, 0),
    canvas->stride * (gssize) sizeof (guint16), canvas->width, canvas->height,
    sizeof (guint16), 0, GF_LEVEL_MAX };
}

/* A band's share of a canvas of the same size, with its margin. */
void gf_canvas_copy (
    const GfCanvas *to, const GfCanvas *from, const GfBand *band);

/* Copies a finished row to wherever the margin shows it. */
void gf_canvas_finish_row (const GfCanvas *canvas, int y);

/* Row @y as levels. Rows below the plane, and columns up to the end of the
 * last block, are mirrored. @scratch holds a row of samples. */
void gf_read_levels (
    const GfPlane *plane, int y, guint16 *levels, guint8 *scratch);
void gf_write_levels (const GfPlane *plane, int y, const guint16 *levels,
    GfLevelRange range, guint8 *scratch);

/* At most @width columns of @plane, from @left on. */
static inline GfPlane
gf_crop_columns (const GfPlane *plane, int left, int width)
{
  GfPlane part = *plane;

  part.data += (gssize) left * part.step;
  part.width = MIN (part.width - left, width);
  return part;
}
