/* Loads the pages of a picture with libvips, for picture.c. libvips gets bytes
 * and not a file name, since it would parse options from the name and open
 * other files beside it. Only its OpenEXR loader needs a name, which it does
 * not parse.
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#include "loader.h"

#include "jpeg.h"

static void
ignore_log (const gchar *domain, GLogLevelFlags level, const gchar *message,
    gpointer data)
{
}

void
start_vips (void)
{
  static gboolean is_started;

  if (is_started)
    return;
  is_started = TRUE;
  g_log_set_handler ("VIPS", G_LOG_LEVEL_WARNING, ignore_log, NULL);
  if (VIPS_INIT ("gst-guided"))
    vips_error_exit (NULL);
  vips_cache_set_max (0);
}

const char *
nickname (const char *type)
{
  vips_error_clear ();
  return type ? vips_nickname_find (g_type_from_name (type)) : "";
}

gboolean
is_loaded_by (const Picture *self, const char *prefix)
{
  return g_str_has_prefix (self->loader, prefix);
}

gboolean
file_contains (GBytes *file, gsize within, const char *text)
{
  gsize size;
  const void *data = g_bytes_get_data (file, &size);

  return size > 0 && memmem (data, MIN (size, within), text, strlen (text));
}

static VipsSource *
new_source (GBytes *file)
{
  return vips_source_new_from_memory (
      g_bytes_get_data (file, NULL), g_bytes_get_size (file));
}

const char *
find_loader (GBytes *file)
{
  if (file_contains (file, 4, "v/1\1"))
    return "openexrload";
  if (file_contains (file, 3, "\xff\xd8\xff"))
    return "jpegload_source";
  start_vips ();

  g_autoptr (VipsSource) source =
      g_bytes_get_size (file) > 0 ? new_source (file) : NULL;

  return source ? nickname (vips_foreign_find_load_source (source)) : "";
}

GBytes *
read_input (const char *name, GError **error)
{
  g_autoptr (GMappedFile) mapped =
      g_file_test (name, G_FILE_TEST_IS_REGULAR) && !is_standard_stream (name)
      ? g_mapped_file_new (name, FALSE, NULL)
      : NULL;
  gchar *contents = NULL;
  gsize size = 0;

  if (mapped)
    return g_mapped_file_get_bytes (mapped);
  g_file_get_contents (
      is_standard_stream (name) ? "/dev/stdin" : name, &contents, &size, error);
  return g_bytes_new_take (contents, size);
}

/* From HEIF, libvips gives XMP in a packet wrapper under another name. */
static void
adopt_xmp (VipsImage *image)
{
  g_auto (GStrv) fields = vips_image_get_fields (image);
  const void *data;
  size_t size;

  for (gchar **field = fields; *field; field++) {
    if (g_str_has_prefix (*field, "heif-mime-") &&
        vips_image_get_blob (image, *field, &data, &size) == 0 &&
        memmem (data, size, "<x:xmpmeta", 10))
      vips_image_set_blob_copy (image, VIPS_META_XMP_NAME, data, size);
  }
}

VipsImage *
load_header (
    const char *name, GBytes *file, const char *loader, const char *options)
{
  g_autoptr (VipsSource) source = new_source (file);
  VipsImage *image = NULL;

  if (g_str_equal (loader, "openexrload"))
    vips_openexrload (name, &image, "memory", TRUE, NULL);
  else if (*loader)
    image = vips_image_new_from_source (source, options, NULL);
  if (image)
    adopt_xmp (image);
  return image;
}

gboolean
load_pages (Picture *self, GError **error)
{
  const gboolean is_animation =
      is_loaded_by (self, "gif") || is_loaded_by (self, "webp");
  /* libjpeg's warnings include harmless ones, so jpeg_check() judges them. */
  const char *strict = is_loaded_by (self, "jpeg") ? "memory,fail-on=truncated"
                                                   : "memory,fail-on=error";
  g_autofree gchar *options =
      g_strconcat (strict, is_animation ? ",n=-1" : "", NULL);
  g_autoptr (VipsImage) first =
      load_header (self->job->input, self->file, self->loader, options);
  /* The pages of JPEG 2000 are one picture at several sizes. */
  const int n_pages = first && !is_loaded_by (self, "jp2k")
      ? vips_image_get_n_pages (first)
      : 1;

  if (is_loaded_by (self, "tiff") && tiff_is_preview (self->file))
    return fail (error,
        "libvips would read only its preview: develop a raw photograph first");

  for (int i = 0; i < n_pages && !*error; i++) {
    g_autofree gchar *numbered = g_strdup_printf ("%s,page=%d", strict, i);
    g_autoptr (VipsImage) page = NULL;
    VipsImage *decoded = NULL;

    if (first && is_animation)
      vips_crop (first, &page, 0, i * (first->Ysize / n_pages), first->Xsize,
          first->Ysize / n_pages, NULL);
    else if (first)
      page = n_pages == 1
          ? g_object_ref (first)
          : load_header (self->job->input, self->file, self->loader, numbered);
    if (!page || vips_image_decode (page, &decoded))
      return fail_with_vips (
          error, "the picture is truncated, damaged or of no known type");

    g_ptr_array_add (self->pages, decoded);
    if (check_frame_size (page->Xsize, page->Ysize, error) &&
        is_loaded_by (self, "jpeg"))
      jpeg_check (self->job, self->file, page->Xsize, page->Ysize, error);
  }
  return !*error;
}

void
apply_orientation (GPtrArray *pages)
{
  for (guint i = 0; i < pages->len; i++) {
    VipsImage *turned;

    if (vips_image_get_orientation (pages->pdata[i]) > 1 &&
        vips_autorot (pages->pdata[i], &turned, NULL) == 0) {
      g_object_unref (pages->pdata[i]);
      pages->pdata[i] = turned;
    }
  }
}
