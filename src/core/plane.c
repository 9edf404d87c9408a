/* Allocates planes, splits frames into fields, and copies rows between packed
 * formats and contiguous buffers, for all filters.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plane.h"

#include <string.h>

#include "dsp/dsp.h"

int
gf_layout_radius_x (const GfLayout *layout, int plane, int radius)
{
  return gf_div_up (radius, 1 << layout->planes[plane].sub_x);
}

int
gf_layout_radius_y (const GfLayout *layout, int plane, int radius)
{
  return gf_div_up (
      radius, (layout->is_field ? 2 : 1) << layout->planes[plane].sub_y);
}

int
gf_layout_black (const GfLayout *layout, int plane)
{
  if (plane >= gf_layout_colors (layout))
    return layout->max;
  if (gf_layout_is_chroma (layout, plane))
    return (layout->max + 1) / 2;
  return layout->limited_range ? (layout->max + 1) / 16 : 0;
}

int
gf_layout_white (const GfLayout *layout)
{
  return layout->limited_range ? (layout->max + 1) / 256 * 235 : layout->max;
}

GfLayout
gf_layout_gray (const GfLayout *like, int width, int height, int max)
{
  return (GfLayout){ GF_COLOR_GRAY, 1, max, { { width, height, 0, 0 } },
    like->is_field, FALSE, like->kr, like->kb };
}

static int
field_height (int height, int parity)
{
  return (height + 1 - parity) / 2;
}

GfLayout
gf_layout_field (const GfLayout *frame, int parity)
{
  GfLayout field = *frame;

  field.is_field = TRUE;
  for (int i = 0; i < field.n_planes; i++)
    field.planes[i].height = field_height (frame->planes[i].height, parity);
  return field;
}

GfPicture
gf_picture_field (const GfPicture *frame, int parity, int n_planes)
{
  GfPicture field = *frame;

  for (int i = 0; i < n_planes; i++) {
    GfPlane *plane = &field.planes[i];

    plane->height = field_height (plane->height, parity);
    if (plane->height > 0)
      plane->data += parity * plane->stride;
    plane->stride *= 2;
  }
  return field;
}

gsize
gf_row_bytes (int width, gsize element_size)
{
  return (gsize) gf_div_up (width, GF_ROW_ALIGN) * GF_ROW_ALIGN * element_size;
}

GfPlane
gf_plane_new (GfArena *arena, int width, int height, int max)
{
  const int size = gf_sample_size (max);
  const gsize stride = gf_row_bytes (width, size);

  return (GfPlane){ gf_arena_alloc (arena,
                        (guint64) stride * height + gf_row_bytes (1, size)),
    (gssize) stride, width, height, size, 0, max };
}

gboolean
gf_plane_is_direct (const GfPlane *plane)
{
  return plane->step == 1 && plane->width % GF_ROW_ALIGN == 0;
}

void
gf_plane_read_row (const GfPlane *plane, int y, void *row)
{
  const GfRowKernels *kernels = &gf_dsp ()->rows;
  const guint8 *source = plane->data + y * plane->stride;
  const int size = gf_sample_size (plane->max);
  const gsize bytes = (gsize) plane->width * size;

  if (size == 1 && plane->step == 1)
    memcpy (row, source, bytes);
  else
    kernels->gather (row, source, plane->width,
        &(GfPacking){ size, plane->step, plane->shift, plane->max });
  memset ((guint8 *) row + bytes, 0, gf_row_bytes (plane->width, size) - bytes);
}

void
gf_plane_write_row (const GfPlane *plane, int y, const void *row)
{
  guint8 *target = plane->data + y * plane->stride;
  const int size = gf_sample_size (plane->max);

  if (plane->step == size && plane->shift == 0)
    memcpy (target, row, (gsize) plane->width * size);
  else
    gf_dsp ()->rows.scatter (target, row, plane->width,
        &(GfPacking){ size, plane->step, plane->shift, plane->max });
}

GfPaddedPlane
gf_padded_plane_new (GfArena *arena, int width, int height, gsize element_size,
    int margin_x, int margin_y)
{
  const gsize margin = margin_x * element_size;
  /* With an even number of cache lines, the rows of a block would compete for
   * a few of the cache's sets. */
  const gsize used = gf_row_bytes (width, element_size) + 2 * margin;
  const gsize stride = (((used - 1) / GF_CACHE_LINE + 1) | 1) * GF_CACHE_LINE;
  /* A vector may be read from the last element on. */
  guint8 *data = gf_arena_alloc (arena,
      (guint64) stride * (height + 2 * margin_y) +
          gf_row_bytes (1, element_size));

  return (GfPaddedPlane){ data ? data + margin_y * stride + margin : NULL,
    (gssize) (stride / element_size), width, height };
}
