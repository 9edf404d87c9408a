/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "extremes.h"

#include <string.h>

#include "dsp/dsp.h"

/* Each round widens the window by up to what it already reaches, plus
 * one: first along rows, then down columns. */
void
gf_erode (const GfPlane *plane, const GfPlane *spare, int radius)
{
  const GfToneKernels *kernels = &gf_dsp ()->tone;
  const int width = plane->width, height = plane->height;

  for (int reach = 0, step; reach < radius; reach += step) {
    step = MIN (reach + 1, radius - reach);

    for (int y = 0; y < height; y++) {
      const guint8 *in = gf_plane_row (plane, y);
      guint8 *out = gf_plane_row (spare, y);

      memcpy (out, in, width);
      if (step < width) {
        kernels->lower (out, in + step, width - step);
        kernels->lower (out + step, in, width - step);
      }
      for (int x = 0; x < MIN (step, width); x++) {
        out[x] = MIN (out[x], in[0]);
        out[width - 1 - x] = MIN (out[width - 1 - x], in[width - 1]);
      }
    }
    for (int y = 0; y < height; y++) {
      guint8 *out = gf_plane_row (plane, y);

      memcpy (out, gf_plane_row (spare, y), width);
      kernels->lower (out, gf_plane_row (spare, MAX (y - step, 0)), width);
      kernels->lower (
          out, gf_plane_row (spare, MIN (y + step, height - 1)), width);
    }
  }
}

static void
invert (const GfPlane *plane)
{
  for (gssize i = 0; i < plane->stride * plane->height; i++)
    plane->data[i] ^= 255;
}

void
gf_dilate (const GfPlane *plane, const GfPlane *spare, int radius)
{
  invert (plane);
  gf_erode (plane, spare, radius);
  invert (plane);
}
