/* Declares the filtering of one page of a picture, which is a libvips image.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <vips/vips.h>

#include "frames.h"

/* Later versions of libvips define these. */
#if VIPS_MAJOR_VERSION == 8 && VIPS_MINOR_VERSION < 15
G_DEFINE_AUTOPTR_CLEANUP_FUNC (VipsImage, g_object_unref)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (VipsOperation, g_object_unref)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (VipsSource, g_object_unref)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (VipsTarget, g_object_unref)
#endif

/* Gives an array of @count image pointers, which are unreferenced with
 * @scope. */
#define new_scoped_images(scope, count) \
  ((VipsImage **) vips_object_local_array (VIPS_OBJECT (scope), count))

/* Fails with what libvips has reported, after these words. */
gboolean fail_with_vips (GError **error, const char *what);

/* Each of these converts to 8 or 16 bits of grey or RGB, with any alpha, and
 * returns NULL on failure. */
AVFrame *page_to_frame (VipsImage *page, GError **error);
VipsImage *page_from_frame (const AVFrame *frame, GError **error);

/* Filters a @page of any bands and number format. It returns the pixels, in the
 * same bands and format but without metadata, or NULL on failure. */
VipsImage *page_filter (Job *job, VipsImage *page, GError **error);
