/* Declares the saving of a filtered picture, for picture.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "loader.h"

/* Returns the nickname of the libvips operation that saves files with this
 * @extension, or "". With @excludes_magick, BMP through ImageMagick is left
 * out. */
const char *find_saver (const char *extension, gboolean excludes_magick);

/* Converts the value of --quality to libjpeg's scale. */
int jpeg_quality (int quality);

/* Writes @data as the job's output. */
gboolean write_file (const Job *job, GBytes *data, GError **error);

/* Writes @image, the filtered pages of @picture, with the operation @saver. */
gboolean save_picture (const Picture *picture, VipsImage *image,
    const char *saver, gboolean is_same_format, GError **error);
