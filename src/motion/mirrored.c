/* Fills the margins of the planes of mirrored.h, and converts rows between a
 * frame's depth and 14 bits.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mirrored.h"

#include <string.h>

void
gf_mirrored_init (GfPaddedPlane *plane, GfArena *arena, int width, int height)
{
  *plane = gf_padded_plane_new (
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
gf_mirrored_extend_row (const GfPaddedPlane *plane, int y)
{
  const int width = plane->width;
  guint16 *row = gf_u16_row (plane, y);

  if (width >= GF_MIRROR_WIDTH) {
    gf_dsp ()->u14.mirror (row, width);
  } else {
    for (int i = 1; i <= GF_MIRROR_WIDTH; i++) {
      row[-i] = row[mirror (-i, width)];
      row[width - 1 + i] = row[mirror (width - 1 + i, width)];
    }
  }
}

void
gf_mirrored_finish_row (const GfPaddedPlane *plane, int y)
{
  const int height = plane->height;
  const guint16 *row = gf_u16_row (plane, y);

  gf_mirrored_extend_row (plane, y);
  if (y >= GF_MIRROR_WIDTH && y < height - GF_MIRROR_WIDTH)
    return;
  /* Mirrored again and again, the rows repeat at twice the height. */
  for (int i = 0; i < 2; i++) {
    int outside = i ? -1 - y : y;

    while (outside - 2 * height >= -GF_MIRROR_WIDTH)
      outside -= 2 * height;
    for (; outside < height + GF_MIRROR_WIDTH; outside += 2 * height) {
      if (outside != y && outside >= -GF_MIRROR_WIDTH)
        memcpy (gf_u16_row (plane, outside) - GF_MIRROR_WIDTH,
            row - GF_MIRROR_WIDTH, plane->stride * sizeof (guint16));
    }
  }
}

static int
depth_of (const GfPlane *plane)
{
  return (int) g_bit_storage (plane->max);
}

void
gf_read_u14_row (const GfPlane *plane, int y, guint16 *u14, guint8 *scratch)
{
  const guint8 *samples = scratch;

  y = mirror (y, plane->height);
  /* Planes of 14 bits are the filters' own, and have room for whole vectors. */
  if (gf_plane_is_direct (plane) || plane->max == GF_U14_MAX)
    samples = plane->data + y * plane->stride;
  else
    gf_plane_read_row (plane, y, scratch);
  gf_dsp ()->u14.to_u14 (u14, samples, depth_of (plane), plane->width);
  for (int x = plane->width; x % GF_BLOCK; x++)
    u14[x] = u14[mirror (x, plane->width)];
}

void
gf_write_u14_row (const GfPlane *plane, int y, const guint16 *u14,
    GfU14Range range, guint8 *scratch)
{
  const gboolean plain = gf_plane_is_direct (plane);

  gf_dsp ()->u14.from_u14 (plain ? plane->data + y * plane->stride : scratch,
      u14, range, depth_of (plane), plane->width);
  if (!plain)
    gf_plane_write_row (plane, y, scratch);
}
