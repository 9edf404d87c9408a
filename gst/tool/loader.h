/* Declares a picture in memory and its loading, for picture.c and saver.c.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "page.h"

typedef struct {
  Job *job;
  GBytes *file;       /* empty if FFmpeg reads it */
  const char *loader; /* the nickname of an operation of libvips, or "" */
  GPtrArray *pages;   /* of VipsImage */
} Picture;

/* Initialises libvips once. This is left until it is needed, since loading its
 * modules takes as long as denoising a small picture. */
void start_vips (void);

/* Returns the nickname of the libvips operation of this @type, or "" for
 * NULL. */
const char *nickname (const char *type);

/* Maps a regular file, and reads any other to its end. */
GBytes *read_input (const char *name, GError **error);

/* Tells whether @text occurs @within so many bytes of the start of @file. */
gboolean file_contains (GBytes *file, gsize within, const char *text);

/* Returns the nickname of the operation that loads @file, or "". */
const char *find_loader (GBytes *file);

/* Tells whether the picture's loader starts with @prefix, such as "jpeg". */
gboolean is_loaded_by (const Picture *picture, const char *prefix);

/* Opens @file with these libvips @options, or returns NULL. Its pixels are
 * decoded when they are used. */
VipsImage *load_header (
    const char *name, GBytes *file, const char *loader, const char *options);

/* Appends all pages of the picture's file to its pages. */
gboolean load_pages (Picture *picture, GError **error);

/* Applies the EXIF orientation of each of the @pages to its pixels. */
void apply_orientation (GPtrArray *pages);
