/* A plane with a margin around it, in which kernels may read and write whole
 * vectors. Filters keep their intermediate results in such planes, which
 * gf_padded_plane_new() allocates.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib.h>

/* The owner knows the type of the elements, and picks the accessor for it. */
typedef struct {
  void *data;    /* the top left element inside the margin */
  gssize stride; /* in elements */
  int width, height;
} GfPaddedPlane;

static inline guint16 *
gf_u16_row (const GfPaddedPlane *plane, int y)
{
  return (guint16 *) plane->data + y * plane->stride;
}

static inline guint32 *
gf_u32_row (const GfPaddedPlane *plane, int y)
{
  return (guint32 *) plane->data + y * plane->stride;
}

static inline float *
gf_float_row (const GfPaddedPlane *plane, int y)
{
  return (float *) plane->data + y * plane->stride;
}

/* Returns row @y, or the nearest row if @y lies outside the plane. */
static inline float *
gf_float_row_clamped (const GfPaddedPlane *plane, int y)
{
  return gf_float_row (plane, CLAMP (y, 0, plane->height - 1));
}

static inline void
gf_padded_plane_swap (GfPaddedPlane *a, GfPaddedPlane *b)
{
  const GfPaddedPlane first = *a;

  *a = *b;
  *b = first;
}
