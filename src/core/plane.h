/* Views of samples in memory, and the shape of a picture.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "arena.h"
#include "dsp/padded.h"

#define GF_MAX_PLANES 4
#define GF_MAX_SIDE 16384

/* One component of a picture, wherever its format puts it. Rows are
 * copied in and out with the functions below. */
typedef struct {
  guint8 *data;
  gssize stride;
  int width, height;
  int step;  /* bytes from one sample to the next */
  int shift; /* unused low bits in each sample */
  int max;   /* the code for 1.0; samples take two bytes if it is over 255 */
} GfPlane;

/* Y, U, V or R, G, B or grey alone; then alpha or padding, if there is any.
 * An input picture has those of a second input from GF_SECOND on. */
#define GF_SECOND GF_MAX_PLANES
typedef struct {
  GfPlane planes[2 * GF_MAX_PLANES];
  gboolean second_is_new; /* not the one that came with the last picture */
} GfPicture;

typedef enum {
  GF_COLOR_GRAY,
  GF_COLOR_YUV,
  GF_COLOR_RGB,
} GfColorModel;

/* What all pictures of a stream have in common. */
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
  float kr, kb; /* the shares of red and blue in luma */
} GfLayout;

static inline int
gf_sample_size (int max)
{
  return max > 255 ? 2 : 1;
}

static inline int
gf_div_up (int value, int divisor)
{
  return (value + divisor - 1) / divisor;
}

/* The planes that hold colour, as opposed to alpha or padding. */
static inline int
gf_layout_colors (const GfLayout *layout)
{
  return layout->model == GF_COLOR_GRAY ? 1 : 3;
}

static inline gboolean
gf_layout_is_chroma (const GfLayout *layout, int plane)
{
  return layout->model == GF_COLOR_YUV && (plane == 1 || plane == 2);
}

/* The code of @plane in opaque black. */
int gf_layout_black (const GfLayout *layout, int plane);

/* The code of luma, or of each of R, G and B, in white. */
int gf_layout_white (const GfLayout *layout);

/* One plane, of the same kind of picture as @like. */
GfLayout gf_layout_gray (const GfLayout *like, int width, int height, int max);

/* A radius in luma pixels, as samples of @plane. */
int gf_layout_radius_x (const GfLayout *layout, int plane, int radius);
int gf_layout_radius_y (const GfLayout *layout, int plane, int radius);

GfLayout gf_layout_field (const GfLayout *frame, int parity);
/* Of the first @n_planes; any others stay whole. */
GfPicture gf_picture_field (const GfPicture *frame, int parity, int n_planes);

/* Bytes for a row of @width elements, rounded up to whole vectors. */
gsize gf_row_bytes (int width, gsize element_size);

/* A plane for a filter's own use, with rows of whole vectors. A vector may
 * be read from any of its samples on. */
GfPlane gf_plane_new (GfArena *arena, int width, int height, int max);

/* Allocates a plane of zeros with at least @margin_x elements on both sides and
 * @margin_y rows above and below. The right margin starts after the row has
 * been rounded up to whole vectors. Equal arguments give equal strides. */
GfPaddedPlane gf_padded_plane_new (GfArena *arena, int width, int height,
    gsize element_size, int margin_x, int margin_y);

static inline gpointer
gf_plane_row (const GfPlane *plane, int y)
{
  return plane->data + y * plane->stride;
}

/* Whether kernels can work on the plane's own rows, with no copy. */
gboolean gf_plane_is_direct (const GfPlane *plane);

/* Copies row @y to the contiguous @row, limited to the plane's range. @row has
 * gf_row_bytes() of room, and what follows the samples is cleared. */
void gf_plane_read_row (const GfPlane *plane, int y, void *row);

/* The reverse. It may rewrite other components' bytes with their own values,
 * so two threads must not write the same row of interleaved planes. */
void gf_plane_write_row (const GfPlane *plane, int y, const void *row);
