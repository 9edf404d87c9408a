/* Declares the operations on JPEG and TIFF files that libvips lacks.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "frames.h"

/* Returns the number of bytes after the end of the first image in @file, where
 * phones append a second image or a video. */
gsize jpeg_trailer_size (GBytes *file);

/* Returns the planes of an undamaged JPEG @file of 4:4:4, 4:2:2 or 4:2:0 YCbCr,
 * and NULL for any other file. */
AVFrame *jpeg_decode_planes (GBytes *file);

/* Fails if the coded data of a JPEG @file of this size are damaged. */
gboolean jpeg_check (
    const Job *job, GBytes *file, int width, int height, GError **error);

/* Encodes such planes, progressively if the file @like is. It returns NULL on
 * failure. */
GBytes *jpeg_encode_planes (const AVFrame *frame, GBytes *like, int quality);

/* Returns the picture of @encoded with the metadata segments and the trailer of
 * @original, byte for byte but for the offsets of the appended images. */
GBytes *jpeg_merge (GBytes *encoded, GBytes *original);

/* Tells whether a TIFF @file starts with a preview, as raw photographs do. */
gboolean tiff_is_preview (GBytes *file);

/* Tells whether a TIFF @file has tags that belong to EXIF. */
gboolean tiff_has_exif (GBytes *file);
