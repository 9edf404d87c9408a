/* The segments of a JPEG file that describe its picture, such as EXIF data and
 * a colour profile. They are carried over byte for byte.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "job.h"

gboolean jpeg_is (GBytes *file);
gboolean jpeg_is_whole (GBytes *file);

typedef enum {
  JPEG_PLAIN, /* 4:2:0 or grey, which jpegdec keeps */
  JPEG_FINE,  /* 4:2:2 or 4:4:4, which only avdec_mjpeg keeps */
  JPEG_RARE,  /* any other, which jpegdec makes 4:2:0 */
  JPEG_CMYK
} JpegSampling;

/* The start of a file will do. */
JpegSampling jpeg_sampling (GBytes *file);

gboolean jpeg_has_profile (GBytes *file);

/* In the form of a TIFF header, or NULL. */
GBytes *jpeg_exif (GBytes *file);

/* @file with the segments of @like, or else with @exif. Both may be NULL. */
GBytes *jpeg_describe (GBytes *file, GBytes *like, GBytes *exif);

/* Returns a copy of @exif that says "upright", and gives what it said, from 1
 * to 8. The start of a TIFF file will do for @exif. */
GBytes *exif_take_orientation (GBytes *exif, int *orientation);

/* The first value of a tag of short integers in the first directory, or 0. */
int exif_short (GBytes *exif, int tag);

gboolean tiff_has_more_pages (GBytes *file);
