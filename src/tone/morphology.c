/* Separable erosion and dilation in a logarithmic number of passes, for the
 * dark channel of atmosphere.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "atmosphere.h"

#include <string.h>

void
gf_min_of_three (guint8 *restrict out, const guint8 *a, const guint8 *b,
    const guint8 *c, int width)
{
  for (int x = 0; x < width; x++) {
    const guint8 lesser = MIN (a[x], b[x]);

    out[x] = MIN (lesser, c[x]);
  }
}

/* Each pass takes the minimum of three windows, which about doubles the radius
 * that has been covered. */
void
gf_erode (const GfPlane *plane, const GfPlane *temp, int radius)
{
  const int width = plane->width, last = plane->height - 1;
  guint8 padded[GF_MORPHOLOGY_MAX_ROW];

  for (int covered = 0, step; covered < radius; covered += step) {
    step = MIN (covered + 1, radius - covered);

    for (int y = 0; y <= last; y++) {
      const guint8 *in = gf_plane_row (plane, y);
      guint8 *middle = padded + step;

      memset (padded, in[0], step);
      memcpy (middle, in, width);
      memset (middle + width, in[width - 1], step);
      gf_min_of_three (
          gf_plane_row (temp, y), padded, middle, middle + step, width);
    }
    for (int y = 0; y <= last; y++)
      gf_min_of_three (gf_plane_row (plane, y),
          gf_plane_row (temp, MAX (y - step, 0)), gf_plane_row (temp, y),
          gf_plane_row (temp, MIN (y + step, last)), width);
  }
}

static void
invert (const GfPlane *plane)
{
  guint8 *samples = plane->data;

  for (gssize i = 0, size = plane->stride * plane->height; i < size; i++)
    samples[i] ^= 255;
}

void
gf_dilate (const GfPlane *plane, const GfPlane *temp, int radius)
{
  invert (plane);
  gf_erode (plane, temp, radius);
  invert (plane);
}
