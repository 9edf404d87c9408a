/* Describes frames in memory as planes, whatever their pixel format. The
 * elements fill in these views, and all filters read and write through them.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "arena.h"
#include "dsp/padded.h"

#define GF_MAX_PLANES 4
#define GF_MAX_SIDE 16384

/* One component of a frame, wherever its format puts it. Rows are copied in and
 * out with the functions below. */
typedef struct {
  guint8 *data;
  gssize stride;
  int width, height;
  int step;  /* bytes from one sample to the next */
  int shift; /* unused low bits in each sample */
  int max;   /* the code for 1.0; samples take two bytes if it is over 255 */
} GfPlane;

/* The planes of a frame: Y, U, V or R, G, B or grey alone, and then alpha or
 * padding, if there is any. The planes of a second input start at GF_SECOND. */
#define GF_SECOND GF_MAX_PLANES
typedef struct {
  GfPlane planes[2 * GF_MAX_PLANES];
  gboolean second_is_new; /* differs from the last frame's */
} GfPicture;

typedef enum {
  GF_COLOR_GRAY,
  GF_COLOR_YUV,
  GF_COLOR_RGB,
} GfColorModel;

/* The format that all frames of a stream have in common. */
typedef struct {
  GfColorModel model;
  int n_planes;
  int max;
  struct {
    int width, height;
    int sub_x, sub_y; /* log2 of the subsampling against the first plane */
  } planes[GF_MAX_PLANES];
  gboolean is_field; /* holds every second row of a frame */
  gboolean limited_range;
  float kr, kb; /* the luma coefficients of red and blue */
} GfLayout;

/* Returns the bytes of a sample whose greatest code is @max. */
static inline int
gf_sample_size (int max)
{
  return max > 255 ? 2 : 1;
}

/* These read and write sample @x of a row whose codes go up to @max. */
static inline int
gf_sample_get (const void *row, int x, int max)
{
  return max > 255 ? ((const guint16 *) row)[x] : ((const guint8 *) row)[x];
}

static inline void
gf_sample_set (void *row, int x, int max, int value)
{
  if (max > 255)
    ((guint16 *) row)[x] = (guint16) value;
  else
    ((guint8 *) row)[x] = (guint8) value;
}

/* Divides, and rounds up. */
static inline int
gf_div_up (int value, int divisor)
{
  return (value + divisor - 1) / divisor;
}

/* Returns the number of colour planes, which leaves out alpha and padding. */
static inline int
gf_layout_colors (const GfLayout *layout)
{
  return layout->model == GF_COLOR_GRAY ? 1 : 3;
}

/* Returns whether @plane is U or V. */
static inline gboolean
gf_layout_is_chroma (const GfLayout *layout, int plane)
{
  return layout->model == GF_COLOR_YUV && (plane == 1 || plane == 2);
}

/* Returns the code of @plane in opaque black. */
int gf_layout_black (const GfLayout *layout, int plane);

/* Returns the code of luma, or of each of R, G and B, in white. */
int gf_layout_white (const GfLayout *layout);

/* Returns a full-range layout of one plane, which is a field if @like is. */
GfLayout gf_layout_gray (const GfLayout *like, int width, int height, int max);

/* These convert a radius in luma pixels to samples of @plane. */
int gf_layout_radius_x (const GfLayout *layout, int plane, int radius);
int gf_layout_radius_y (const GfLayout *layout, int plane, int radius);

/* Returns the layout of the top (0) or the bottom (1) field. */
GfLayout gf_layout_field (const GfLayout *frame, int parity);
/* Returns a view of one field of the first @n_planes. The others stay whole. */
GfPicture gf_picture_field (const GfPicture *frame, int parity, int n_planes);

/* Returns the bytes of a row of @width elements, rounded up to whole vectors.
 */
gsize gf_row_bytes (int width, gsize element_size);

/* Allocates a plane whose rows are whole vectors. A vector may be read from any
 * of its samples on. */
GfPlane gf_plane_new (GfArena *arena, int width, int height, int max);

/* Allocates a plane of zeros with at least @margin_x elements on both sides and
 * @margin_y rows above and below. The right margin starts after the row has
 * been rounded up to whole vectors. Equal arguments give equal strides. */
GfPaddedPlane gf_padded_plane_new (GfArena *arena, int width, int height,
    gsize element_size, int margin_x, int margin_y);

/* Returns the first sample of row @y. */
static inline gpointer
gf_plane_row (const GfPlane *plane, int y)
{
  return plane->data + y * plane->stride;
}

/* Returns whether kernels can work on the plane's own rows, with no copy. */
gboolean gf_plane_is_direct (const GfPlane *plane);

/* Copies row @y to the contiguous @row, limited to the plane's range. @row has
 * gf_row_bytes() of room, and what follows the samples is cleared. */
void gf_plane_read_row (const GfPlane *plane, int y, void *row);

/* Copies the contiguous @row to row @y. It may rewrite other components' bytes
 * with their own values, so two threads must not write the same row of
 * interleaved planes. */
void gf_plane_write_row (const GfPlane *plane, int y, const void *row);
