/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mirrored.h"

#include <string.h>

void
gf_mirrored_init (GfPaddedPlane *canvas, GfArena *arena, int width, int height)
{
  *canvas = gf_padded_plane_new (
      arena, width, height, sizeof (guint16), GF_MIRROR_WIDTH, GF_MIRROR_WIDTH);
}

void
gf_mirrored_copy (
    const GfPaddedPlane *to, const GfPaddedPlane *from, const GfBand *band)
{
  const GfRows rows = gf_band_rows (band, from->height + 2 * GF_MIRROR_WIDTH);

  memcpy (gf_u16_row (to, rows.start - GF_MIRROR_WIDTH) - GF_MIRROR_WIDTH,
      gf_u16_row (from, rows.start - GF_MIRROR_WIDTH) - GF_MIRROR_WIDTH,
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
gf_mirrored_finish_row (const GfPaddedPlane *canvas, int y)
{
  const int width = canvas->width, height = canvas->height;
  guint16 *row = gf_u16_row (canvas, y);

  if (width >= GF_MIRROR_WIDTH) {
    gf_dsp ()->u14.mirror (row, width);
  } else {
    for (int i = 1; i <= GF_MIRROR_WIDTH; i++) {
      row[-i] = row[mirror (-i, width)];
      row[width - 1 + i] = row[mirror (width - 1 + i, width)];
    }
  }

  if (y >= GF_MIRROR_WIDTH && y < height - GF_MIRROR_WIDTH)
    return;
  /* Mirrored again and again, the rows repeat at twice the height. */
  for (int i = 0; i < 2; i++) {
    int outside = i ? -1 - y : y;

    while (outside - 2 * height >= -GF_MIRROR_WIDTH)
      outside -= 2 * height;
    for (; outside < height + GF_MIRROR_WIDTH; outside += 2 * height) {
      if (outside != y && outside >= -GF_MIRROR_WIDTH)
        memcpy (gf_u16_row (canvas, outside) - GF_MIRROR_WIDTH,
            row - GF_MIRROR_WIDTH, canvas->stride * sizeof (guint16));
    }
  }
}

static int
depth_of (const GfPlane *plane)
{
  return (int) g_bit_storage (plane->max);
}

void
gf_read_u14_row (const GfPlane *plane, int y, guint16 *levels, guint8 *scratch)
{
  const guint8 *samples = scratch;

  y = mirror (y, plane->height);
  /* Planes of levels are our own, and have room for whole vectors. */
  if (gf_plane_is_direct (plane) || plane->max == GF_U14_MAX)
    samples = plane->data + y * plane->stride;
  else
    gf_plane_read_row (plane, y, scratch);
  gf_dsp ()->u14.to_u14 (levels, samples, depth_of (plane), plane->width);
  for (int x = plane->width; x % GF_BLOCK; x++)
    levels[x] = levels[mirror (x, plane->width)];
}

void
gf_write_u14_row (const GfPlane *plane, int y, const guint16 *levels,
    GfU14Range range, guint8 *scratch)
{
  const gboolean plain = gf_plane_is_direct (plane);

  gf_dsp ()->u14.from_u14 (plain ? plane->data + y * plane->stride : scratch,
      levels, range, depth_of (plane), plane->width);
  if (!plain)
    gf_plane_write_row (plane, y, scratch);
}
