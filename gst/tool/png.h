/* PNG with 8 or 16 bits in each sample. GStreamer 1.22 damages 16-bit colour
 * when it reads it, cannot write it, and drops the other chunks.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "job.h"

typedef struct {
  int width, height, depth;
  int channels; /* grey, grey and alpha, RGB or RGBA */
} PngShape;

gboolean png_is (GBytes *file);

/* The data of the first chunk of this @type, or NULL. */
GBytes *png_chunk (GBytes *file, const char *type);

/* Returns FALSE for kinds that are left to GStreamer: those with a palette, a
 * transparent colour, fewer bits or interlacing. @shape is still set. */
gboolean png_read_shape (GBytes *file, PngShape *shape);

/* Rows of big-endian samples, with no gaps. */
GBytes *png_read (GBytes *file, const PngShape *shape, GError **error);

/* With the descriptive chunks of @like, or else with @exif. Both may be NULL.
 */
GBytes *png_write (
    GBytes *samples, const PngShape *shape, GBytes *like, GBytes *exif);
