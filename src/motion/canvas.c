/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "canvas.h"

#include <string.h>

/* Words in a row with both margins, and room for a vector beyond them. It is
 * an odd number of cache lines, or the rows of a block would share a few sets.
 */
static gssize
stride_for (int width)
{
  const int lines =
      gf_div_up (width + 2 * GF_CANVAS_MARGIN + GF_ROW_ALIGN, GF_LINE_WORDS);

  return (gssize) (lines | 1) * GF_LINE_WORDS;
}

void
gf_canvas_init (GfCanvas *canvas, GfArena *arena, int width, int height)
{
  canvas->width = width;
  canvas->height = height;
  canvas->stride = stride_for (width);
  canvas->data = gf_arena_alloc (arena,
      sizeof (guint16) * canvas->stride * (height + 2 * GF_CANVAS_MARGIN));
}

void
gf_canvas_copy (const GfCanvas *to, const GfCanvas *from, const GfBand *band)
{
  const GfRows rows = gf_band_rows (band, from->height + 2 * GF_CANVAS_MARGIN);

  memcpy (to->data + rows.start * to->stride,
      from->data + rows.start * to->stride,
      (rows.end - rows.start) * to->stride * sizeof (guint16));
}

static int
mirror (int position, int length)
{
  while (position < 0 || position >= length)
    position = position < 0 ? -1 - position : 2 * length - 1 - position;
  return position;
}

void
gf_canvas_finish_row (const GfCanvas *canvas, int y)
{
  const int width = canvas->width, height = canvas->height;
  guint16 *row = gf_canvas_row (canvas, y);

  if (width >= GF_CANVAS_MARGIN) {
    gf_dsp ()->level.mirror (row, width);
  } else {
    for (int i = 1; i <= GF_CANVAS_MARGIN; i++) {
      row[-i] = row[mirror (-i, width)];
      row[width - 1 + i] = row[mirror (width - 1 + i, width)];
    }
  }

  if (y >= GF_CANVAS_MARGIN && y < height - GF_CANVAS_MARGIN)
    return;
  /* Mirrored again and again, the rows repeat at twice the height. */
  for (int i = 0; i < 2; i++) {
    int outside = i ? -1 - y : y;

    while (outside - 2 * height >= -GF_CANVAS_MARGIN)
      outside -= 2 * height;
    for (; outside < height + GF_CANVAS_MARGIN; outside += 2 * height) {
      if (outside != y && outside >= -GF_CANVAS_MARGIN)
        memcpy (gf_canvas_row (canvas, outside) - GF_CANVAS_MARGIN,
            row - GF_CANVAS_MARGIN, canvas->stride * sizeof (guint16));
    }
  }
}

static int
depth_of (const GfPlane *plane)
{
  return (int) g_bit_storage (plane->max);
}

void
gf_read_levels (const GfPlane *plane, int y, guint16 *levels, guint8 *scratch)
{
  const guint8 *samples = scratch;

  y = mirror (y, plane->height);
  /* Planes of levels are our own, and have room for whole vectors. */
  if (gf_plane_is_plain (plane) || plane->max == GF_LEVEL_MAX)
    samples = plane->data + y * plane->stride;
  else
    gf_plane_read_row (plane, y, scratch);
  gf_dsp ()->level.to_levels (levels, samples, depth_of (plane), plane->width);
  for (int x = plane->width; x % GF_BLOCK; x++)
    levels[x] = levels[mirror (x, plane->width)];
}

void
gf_write_levels (const GfPlane *plane, int y, const guint16 *levels,
    GfLevelRange range, guint8 *scratch)
{
  const gboolean plain = gf_plane_is_plain (plane);

  gf_dsp ()->level.from_levels (
      plain ? plane->data + y * plane->stride : scratch, levels, range,
      depth_of (plane), plane->width);
  if (!plain)
    gf_plane_write_row (plane, y, scratch);
}
