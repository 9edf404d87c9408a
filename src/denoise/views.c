/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "views.h"

#include <math.h>

/* Both would be too faint to see as they are. */
#define NOISE_GAIN 8
#define REMOVED_GAIN 4

typedef struct {
  void *samples, *other;
  gsize size;
} Rows;

static Rows
allocate_rows (const GfLayout *layout, guint8 *base)
{
  const int width = layout->planes[0].width;
  GfSuballocator allocator = { base, 0 };
  Rows rows;

  rows.samples =
      gf_suballocate (&allocator, gf_row_bytes (width, sizeof (guint16)));
  rows.other =
      gf_suballocate (&allocator, gf_row_bytes (width, sizeof (guint16)));
  rows.size = allocator.used;
  return rows;
}

gsize
gf_views_scratch_size (const GfLayout *layout)
{
  return allocate_rows (layout, NULL).size;
}

static int
get (const GfLayout *layout, const void *row, int x)
{
  return layout->max > 255 ? ((const guint16 *) row)[x]
                           : ((const guint8 *) row)[x];
}

static int
white_of (const GfLayout *layout)
{
  return layout->limited_range ? 235 * ((layout->max + 1) / 256) : layout->max;
}

static void
put (const GfLayout *layout, void *row, int x, int value)
{
  const int black = gf_layout_black (layout, 0), white = white_of (layout);

  if (layout->max > 255)
    ((guint16 *) row)[x] = (guint16) CLAMP (value, black, white);
  else
    ((guint8 *) row)[x] = (guint8) CLAMP (value, black, white);
}

static void
draw_noise_row (const GfLayout *layout, const GfBlockMap *map, float scale,
    int y, const Rows *rows)
{
  const int black = gf_layout_black (layout, 0);
  const float gain = NOISE_GAIN * (float) (white_of (layout) - black) / scale;
  const float *variances = gf_block_map_nearest_row (map, y / GF_BLOCK, 0);

  for (int x = 0; x < layout->planes[0].width; x++) {
    const float variance =
        variances[gf_block_map_nearest_column (map, x / GF_BLOCK)];

    put (layout, rows->samples, x,
        black + (int) lrintf (gain * sqrtf (variance)));
  }
}

void
gf_view_noise (const GfLayout *layout, const GfBlockMap *map, float scale,
    const GfPicture *out, const GfBand *band)
{
  const Rows rows = allocate_rows (layout, band->scratch);

  for (int i = 0; i < gf_layout_colors (layout); i++) {
    const GfPlane *plane = &out->planes[i];
    const GfRows part = gf_band_rows (band, plane->height);
    const gboolean is_chroma = layout->model == GF_COLOR_YUV && i > 0;

    for (int x = 0; is_chroma && x < plane->width; x++)
      put (layout, rows.samples, x, gf_layout_black (layout, i));
    for (int y = part.start; y < part.end; y++) {
      if (!is_chroma)
        draw_noise_row (layout, map, scale, y, &rows);
      gf_plane_write_row (plane, y, rows.samples);
    }
  }
}

void
gf_view_removed (const GfLayout *layout, const GfPicture *in,
    const GfPicture *out, const GfBand *band)
{
  const Rows rows = allocate_rows (layout, band->scratch);

  for (int i = 0; i < gf_layout_colors (layout); i++) {
    const GfPlane *plane = &out->planes[i];
    const GfRows part = gf_band_rows (band, plane->height);

    for (int y = part.start; y < part.end; y++) {
      gf_plane_read_row (&in->planes[i], y, rows.other);
      gf_plane_read_row (plane, y, rows.samples);
      for (int x = 0; x < plane->width; x++)
        put (layout, rows.samples, x,
            (layout->max + 1) / 2 +
                REMOVED_GAIN *
                    (get (layout, rows.other, x) -
                        get (layout, rows.samples, x)));
      gf_plane_write_row (plane, y, rows.samples);
    }
  }
}
